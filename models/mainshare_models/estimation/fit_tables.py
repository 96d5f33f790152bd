"""The tables in which a family gives an account of its fit."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.stats import norm

from mainshare_schemas.card import FitTable
from mainshare_schemas.columns import Floats

Z_95 = 1.959964


def table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> FitTable:
    """Build a table, with numbers to four significant digits."""
    return FitTable(title=title, columns=list(columns), rows=[[_cell(value) for value in row] for row in rows])


def coefficient_table(title: str, names: Sequence[str], estimates: Floats, errors: Floats) -> FitTable:
    """Give estimates with their 95% intervals and Wald p-values."""
    p_values = 2 * norm.sf(np.abs(estimates / errors))
    rows = zip(names, estimates, estimates - Z_95 * errors, estimates + Z_95 * errors, p_values, strict=True)
    return table(title, ["term", "estimate", "95% from", "95% to", "p"], rows)


def _cell(value: object) -> str | int | float | None:
    if isinstance(value, int | np.integer):
        return int(value)
    if isinstance(value, float | np.floating):
        return float(f"{value:.4g}") if math.isfinite(value) else None
    return None if value is None else str(value)
