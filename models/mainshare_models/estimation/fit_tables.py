"""The tables of coefficients and checks that a family puts in its model's card."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.stats import norm

from mainshare_schemas.card import FitTable
from mainshare_schemas.columns import Floats

# A 95% normal interval reaches this many standard errors to each side.
Z_95 = 1.959964


def table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> FitTable:
    """Build a table. Floats are rounded to four significant digits, and NaN and infinity become blanks."""
    return FitTable(title=title, columns=list(columns), rows=[[_json_value(value) for value in row] for row in rows])


def coefficient_table(title: str, names: Sequence[str], estimates: Floats, standard_errors: Floats) -> FitTable:
    """Tabulate estimates with their 95% intervals, and the two-sided Wald p-value that each is zero."""
    low = estimates - Z_95 * standard_errors
    high = estimates + Z_95 * standard_errors
    p_values = 2 * norm.sf(np.abs(estimates / standard_errors))
    rows = zip(names, estimates, low, high, p_values, strict=True)
    return table(title, ["term", "estimate", "95% from", "95% to", "p"], rows)


def _json_value(value: object) -> str | int | float | None:
    if isinstance(value, int | np.integer):
        return int(value)
    if isinstance(value, float | np.floating):
        return float(f"{value:.4g}") if math.isfinite(value) else None
    return None if value is None else str(value)
