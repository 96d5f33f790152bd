"""The capture curve: how many later breaks lie on the share of length that a ranking puts first."""

from dataclasses import dataclass

import numpy as np

from mainshare_models.history.state import PipeState
from mainshare_schemas.columns import Floats


@dataclass(frozen=True)
class CaptureCurve:
    """Shares of length and of breaks, both from 0 to 1, joined by straight lines."""

    length_share: Floats
    break_share: Floats

    @property
    def area(self) -> float:
        """The area under the curve: 0.5 for a ranking by chance."""
        return float(np.trapezoid(self.break_share, self.length_share))

    def at(self, length_share: float) -> float:
        """Give the share of breaks on the first `length_share` of the network."""
        return float(np.interp(length_share, self.length_share, self.break_share))


def capture_curve(priority: Floats, length: Floats, breaks: Floats) -> CaptureCurve:
    """Sort by falling priority. Tied pipes form one straight stretch, so they share their breaks evenly.

    There must be at least one break.
    """
    _, tie = np.unique(-priority, return_inverse=True)
    lengths, counts = (np.concatenate([[0], np.cumsum(np.bincount(tie, w))]) for w in (length, breaks))
    return CaptureCurve(lengths / lengths[-1], counts / counts[-1])


def length_ahead(priority: Floats, length: Floats) -> Floats:
    """Give the share of length ranked before the middle of each pipe, or of the pipes that it ties with."""
    _, tie = np.unique(-priority, return_inverse=True)
    lengths = np.bincount(tie, length)
    ahead: Floats = ((np.cumsum(lengths) - lengths / 2) / lengths.sum())[tie]
    return ahead


def oldest_first(state: PipeState) -> Floats:
    """The first spreadsheet rule."""
    return state.age_years


def past_breaks_then_age(state: PipeState) -> Floats:
    """The second spreadsheet rule: past breaks per km, with ties settled by age."""
    _, by_rate = np.unique(state.past_breaks / state.length_m, return_inverse=True)
    ages, by_age = np.unique(state.age_years, return_inverse=True)
    return (by_rate * len(ages) + by_age).astype(np.float64)
