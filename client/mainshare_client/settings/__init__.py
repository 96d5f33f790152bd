"""The settings file: a utility's costs, currency, logo, assumptions of ageing, and factors of consequence."""
