"""Sums by group."""

import numpy as np

from mainshare_schemas.columns import Floats, Integers


def sum_by(group: Integers, values: Floats, groups: int = 0) -> Floats:
    """Add up the values of each group, for at least `groups` groups numbered from 0."""
    return np.bincount(group, values, groups).astype(np.float64, copy=False)
