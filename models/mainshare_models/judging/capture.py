"""The capture curve: how many later breaks lie on the share of length that a ranking puts first.

It is the ROC curve of breaks against metres of pipe. It goes by length, and not by pipes, because renewal is paid for
by the metre, and because a ranking would otherwise do well merely by putting long pipes first.
"""

from dataclasses import dataclass

import numpy as np

from mainshare_models.history.state import PipeState
from mainshare_schemas.columns import Floats, Integers


@dataclass(frozen=True)
class CaptureCurve:
    """The points of a capture curve, which straight lines join.

    Attributes:
        length_share: How much of the network's length has been taken, in the ranking's order, from 0 to 1.
        break_share: How much of the breaks lies on that length, from 0 to 1.
    """

    length_share: Floats
    break_share: Floats

    @property
    def area(self) -> float:
        """The area under the curve: 0.5 for a ranking by chance, and near 1 for a perfect one."""
        return float(np.trapezoid(self.break_share, self.length_share))

    def at(self, length_share: float) -> float:
        """Give the share of breaks on the first `length_share` of the network."""
        return float(np.interp(length_share, self.length_share, self.break_share))


def capture_curve(priority: Floats, length: Floats, breaks: Floats) -> CaptureCurve:
    """Give the capture curve of a ranking. Tied pipes form one straight stretch, so they share their breaks evenly.

    Args:
        priority: Each pipe's score. The highest comes first.
        length: Each pipe's length, or its exposure, in any unit.
        breaks: Each pipe's later breaks. There must be at least one in all.
    """
    rank = _dense_rank(-priority)
    return CaptureCurve(length_share=_cumulative_share(rank, length), break_share=_cumulative_share(rank, breaks))


def length_ahead(priority: Floats, length: Floats) -> Floats:
    """Give the share of length that is ranked before the middle of each pipe, or of the pipes that it ties with."""
    rank = _dense_rank(-priority)
    length_by_rank = np.bincount(rank, length)
    length_to_middle = np.cumsum(length_by_rank) - length_by_rank / 2
    share_by_rank: Floats = length_to_middle / length_by_rank.sum()
    return share_by_rank[rank]


def oldest_first(state: PipeState) -> Floats:
    """Give each pipe's priority under the simple rule that the oldest comes first."""
    return state.age_years


def past_breaks_then_age(state: PipeState) -> Floats:
    """Give each pipe's priority under the simple rule of most past breaks per km, with ties going to the oldest."""
    rank_by_rate = _dense_rank(state.past_breaks / state.length_m)
    distinct_ages, rank_by_age = np.unique(state.age_years, return_inverse=True)
    # One step in the rate outweighs all the steps in age.
    return (rank_by_rate * len(distinct_ages) + rank_by_age).astype(np.float64)


def _dense_rank(values: Floats) -> Integers:
    """Number the values from 0 for the lowest, with one number for those that are equal."""
    _, rank = np.unique(values, return_inverse=True)
    return rank


def _cumulative_share(rank: Integers, amounts: Floats) -> Floats:
    """Give 0, and then the share of the total that has been reached after each rank."""
    running_total: Floats = np.concatenate([[0], np.cumsum(np.bincount(rank, amounts))])
    return running_total / float(running_total[-1])
