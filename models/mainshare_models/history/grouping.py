"""Group-by and join on plain arrays. A `group` array gives each row's group, numbered from 0."""

import numpy as np
import pandas as pd

from mainshare_schemas.columns import Floats, Integers

# A floor under a divisor that may be 0, such as the sum of an empty group. It is too small to change any other.
TINY = 1e-300


def sum_by(group: Integers, values: Floats, group_count: int = 0) -> Floats:
    """Add up the values of each group. The result has at least `group_count` sums, and an empty group's is 0."""
    return np.bincount(group, weights=values, minlength=group_count).astype(np.float64, copy=False)


def number_groups(*keys: Floats | Integers) -> Integers:
    """Give each row a group, which it shares with the rows that agree with it in all of the key columns.

    The groups are numbered in the order in which they first appear. No key may be negative, and each is rounded down.
    """
    group = np.zeros(len(keys[0]), dtype=np.int64)
    for key in keys:
        # The group so far and the key are two digits of one number. Numbering those afresh keeps them from overflowing.
        base = int(key.max(initial=0)) + 1
        group, _ = pd.factorize(group * base + key.astype(np.int64))
    return group


def one_row_per_group(group: Integers) -> Integers:
    """Give the position of one row of each group. The groups must be numbered without a gap."""
    group_count = group.max(initial=-1) + 1
    rows = np.zeros(group_count, dtype=np.int64)
    rows[group] = np.arange(len(group))
    return rows


def argmin_by_group(group: Integers, values: Floats) -> Integers:
    """Give the position of each group's lowest value, in the order of the groups. Of a tie, the first is taken."""
    by_group_then_value = np.lexsort((values, group))
    starts_a_group = np.diff(group[by_group_then_value], prepend=-1) != 0
    lowest: Integers = by_group_then_value[starts_a_group]
    return lowest


def join_on_keys(left_keys: Integers, right_keys: Integers) -> tuple[Integers, Integers]:
    """Join two columns on equal keys, as a database's inner join does. A key of -1 equals nothing.

    Returns:
        The left row and the right row of every pair, in the order of the left rows.
    """
    right_order = np.argsort(right_keys, kind="stable")
    sorted_keys = right_keys[right_order]
    first_match = np.searchsorted(sorted_keys, left_keys, side="left")
    past_last_match = np.searchsorted(sorted_keys, left_keys, side="right")
    match_count = np.where(left_keys >= 0, past_last_match - first_match, 0)

    # A left row's pairs lie side by side in the result, as its matches do among the sorted keys.
    left_rows = np.repeat(np.arange(len(left_keys)), match_count)
    first_pair = np.cumsum(match_count) - match_count
    pair_to_match = first_match - first_pair
    right_rows = right_order[np.arange(len(left_rows)) + pair_to_match[left_rows]]
    return left_rows, right_rows


def median_by_length(values: Floats, length_m: Floats) -> float:
    """Give the value of the middle metre. Unlike the median of the rows, it does not move when a GIS cuts its lines."""
    return float(np.quantile(values, 0.5, weights=length_m, method="inverted_cdf"))


def positions_by_group(group: Integers) -> list[Integers]:
    """Give the positions of each group's rows, in the order of the groups."""
    ends = np.cumsum(np.bincount(group))
    return np.split(np.argsort(group, kind="stable"), ends)[:-1]
