"""How a model did on a hub's members, and how far two models differ on the evidence of all members together.

A capture area is the mean credit of the breaks, where a break's credit is the share of the length that was ranked
behind it. So the members' breaks can be pooled, even where each has too few to tell anything through its noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mainshare_schemas.columns import Floats

# A member weighs by its breaks, but only up to this many, so that one large member cannot outweigh all the others.
_MOST_WEIGHT = 200
# Breaks come in clusters on frail pipes, so a count varies by this many times its mean.
OVERDISPERSION = 1.3
# Breaks stand clear of their noise if they exceed this many of its standard deviations.
_CLEAR_STANDARD_DEVIATIONS = 3
# Two models whose capture areas differ by less than this are as good as each other.
NEGLIGIBLE_AREA = 0.005
_STANDARD_ERRORS_OF_A_CLEAR_DIFFERENCE = 2


class Total(NamedTuple):
    """A member's breaks: as a model expected them before any adaptation, as observed, and the variance of the noise."""

    expected: float
    observed: float
    noise: float

    def log_error(self, shift: float = 0) -> float:
        """Give the size of the model's error as a log ratio, if the count were `shift` standard errors higher."""
        standard_error = np.sqrt(OVERDISPERSION * self.observed + self.noise)
        return abs(float(np.log(self.expected / max(self.observed + shift * standard_error, 1))))


@dataclass(frozen=True)
class MemberResult:
    """How a model did on one member. The arrays have one value for each of its cells, or for each of its breaks.

    Attributes:
        credit: The share of the member's length that the model ranked behind the cell.
        breaks: The cell's breaks, which noise can make negative.
        noise: The variance of that noise.
        total: The model's total beside the member's.
    """

    credit: Floats
    breaks: Floats
    noise: Floats
    total: Total

    @property
    def is_clear(self) -> bool:
        """Whether this member's breaks stand clear of their noise, so that its own figures mean something."""
        return are_clear([self])

    @property
    def area(self) -> float:
        """The capture area on this member alone."""
        return pooled_area([self])

    @property
    def expected_over_observed(self) -> float:
        """The breaks that the model expected, over those observed."""
        return self.total.expected / max(self.total.observed, 1)

    @property
    def clear_breaks(self) -> float:
        """The number of breaks that, with no noise, would tell as much as these do."""
        breaks = max(float(self.breaks.sum()), 0)
        return breaks**2 / max(breaks + float(self.noise.sum()), 1)


class Difference(NamedTuple):
    """One model's capture area less another's, and the standard error of that."""

    area: float
    standard_error: float

    @property
    def is_clear(self) -> bool:
        """Whether it is more than negligible, even if chance has made the most of it."""
        return abs(self.area) > NEGLIGIBLE_AREA + _STANDARD_ERRORS_OF_A_CLEAR_DIFFERENCE * self.standard_error


def _weights(results: Sequence[MemberResult]) -> Floats:
    """Give each member the weight of one of its breaks: less if it has very many, or if they are mostly noise."""
    clear_breaks = np.array([result.clear_breaks for result in results])
    breaks = np.array([float(result.breaks.sum()) for result in results])
    capped = np.clip(clear_breaks, 1, _MOST_WEIGHT) / np.maximum(breaks, 1)
    noise_spread = np.sqrt([float(result.noise.sum()) for result in results])
    # A count that noise has taken near zero must not pass for a small, clean one.
    weights: Floats = np.minimum(capped, np.maximum(breaks, 1) / np.maximum(noise_spread, 1))
    return weights


def _weighted_cells(results: Sequence[MemberResult]) -> tuple[Floats, Floats]:
    """Give the weighted breaks of all the members' cells, and the variance of each."""
    weighted = list(zip(_weights(results), results, strict=True))
    breaks = [weight * result.breaks for weight, result in weighted]
    variance = [
        weight**2 * (OVERDISPERSION * np.maximum(result.breaks, 0) + result.noise) for weight, result in weighted
    ]
    return np.concatenate(breaks), np.concatenate(variance)


def are_clear(results: Sequence[MemberResult]) -> bool:
    """Tell whether the breaks of some members together stand clear of their noise."""
    weights = _weights(results)
    breaks = weights @ [result.breaks.sum() for result in results]
    noise = weights**2 @ [result.noise.sum() for result in results]
    return bool(breaks > _CLEAR_STANDARD_DEVIATIONS * np.sqrt(noise))


def pooled_area(results: Sequence[MemberResult]) -> float:
    """Give the capture area over some members, whose breaks must be clear of their noise."""
    breaks, _ = _weighted_cells(results)
    credit = np.concatenate([result.credit for result in results])
    # Noise can take the area out of its range.
    return float(np.clip(breaks @ credit / breaks.sum(), 0, 1))


def pooled_difference(results: Sequence[MemberResult], others: Sequence[MemberResult]) -> Difference:
    """Compare two models on the same members, cell by cell. The standard error is the delta method's for a ratio."""
    breaks, variance = _weighted_cells(results)
    lead = np.concatenate([result.credit - other.credit for result, other in zip(results, others, strict=True)])
    area = breaks @ lead / breaks.sum()
    standard_error = np.sqrt(variance @ (lead - area) ** 2) / breaks.sum()
    return Difference(float(area), float(standard_error))


def mean_over_members(values: Sequence[float], results: Sequence[MemberResult]) -> float:
    """Average a value for each member, each weighing by its clear breaks up to a limit."""
    weights = [min(max(result.clear_breaks, 1), _MOST_WEIGHT) for result in results]
    return float(np.average(values, weights=weights))


def typical_total_factor(results: Sequence[MemberResult]) -> float:
    """Give the factor by which a member's total is typically out. Too many and too few do not cancel."""
    return float(np.exp(mean_over_members([result.total.log_error() for result in results], results)))
