"""The statistics that the families share: their training data, their terms, and the ways of fitting and checking."""
