"""Numbering groups, and sums by group."""

import numpy as np
import pandas as pd

from mainshare_schemas.columns import Floats, Integers

# A floor under a divisor that may be 0, such as the sum of an empty group. It is too small to change any other.
TINY = 1e-300


def sum_by(group: Integers, values: Floats, groups: int = 0) -> Floats:
    """Add up the values of each group, for at least `groups` groups numbered from 0."""
    return np.bincount(group, values, groups).astype(np.float64, copy=False)


def combined(*keys: Floats | Integers) -> Integers:
    """Number the distinct combinations of some columns from 0. Their values, none negative, are rounded down."""
    group = np.zeros(len(keys[0]), dtype=np.int64)
    for key in keys:
        group = pd.factorize(group * (int(key.max(initial=0)) + 1) + key.astype(np.int64))[0]
    return group


def one_of_each(group: Integers) -> Integers:
    """Give a row of each group, where the groups are numbered from 0 without a gap."""
    rows = np.zeros(group.max(initial=-1) + 1, dtype=np.int64)
    rows[group] = np.arange(len(group))
    return rows


def pairs(one: Integers, other: Integers) -> tuple[Integers, Integers]:
    """Give the positions in two columns of every pair of equal values, in the first one's order. -1 equals nothing."""
    order = np.argsort(other, kind="stable")
    start, end = (np.searchsorted(other[order], one, side) for side in ("left", "right"))
    counts = (end - start) * (one >= 0)
    left = np.repeat(np.arange(len(one)), counts)
    return left, order[np.arange(len(left)) + (start - (np.cumsum(counts) - counts))[left]]


def lowest_of_each(group: Integers, values: Floats) -> Integers:
    """Give the position of each group's lowest value, the first of a tie, in the order of the groups."""
    order = np.lexsort((values, group))
    lowest: Integers = order[np.diff(group[order], prepend=-1) != 0]
    return lowest
