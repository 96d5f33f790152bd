"""Telling which column holds which field, which columns classify the rows, and which pair joins two tables.

- `detection` chooses each field's column, by its header (`header_scores`, `data_models`) and by its values
  (`value_fit` and the three `..._fits`).
- `role_columns` finds the columns of status, kind and owner, and `unrecognised_roles` warns of those not understood.
- `keys` finds the columns by which one table refers to another.

The thresholds and weights of these heuristics are our own choice.
"""
