"""Each member's breaks beside those that the usual member would have on the same pipes.

The usual member is a median, by material, so that no one member sets the yardstick by which it is judged.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mainshare_models.disclosure.grid_totals import GridTotals
from mainshare_schemas.columns import Floats

# It takes three for a majority.
LEAST_TO_COMPARE = 3

_SWEEPS = 6
# Breaks that are added to both sides of a ratio, so that a handful says little.
_CUSHION = 2.0
_BREAKS_BEHIND_NO_EFFECT = 10.0
_MOST_SAY = 300
# The spread of the log of one material's rate between honest members, beyond their levels.
_HONEST_SPREAD = 0.4


@dataclass(frozen=True)
class Counts:
    """Breaks, the variance of their noise, and how many were to be expected."""

    observed: Floats
    noise: Floats
    expected: Floats

    @property
    def ratio(self) -> Floats:
        """Observed over expected, drawn towards 1 where there are few."""
        return (np.maximum(self.observed, 0) + _CUSHION) / (self.expected + _CUSHION)

    def clear_ratio(self, errors: float) -> Floats:
        """Give the ratio nearest to 1 that lies within so many standard errors of chance and noise."""
        margin = errors * np.sqrt(np.maximum(self.observed, 1) + self.noise) / (self.expected + _CUSHION)
        nearest: Floats = np.clip(1, self.ratio - margin, self.ratio + margin)
        return nearest

    def summed(self) -> "Counts":
        """Give the counts of all materials together."""
        return Counts(self.observed.sum(axis=-1), self.noise.sum(axis=-1), self.expected.sum(axis=-1))


@dataclass(frozen=True)
class Peers:
    """One row a member and one column a material. `expected` is at the usual member's rates."""

    counts: Counts
    km_years: Floats

    @property
    def pattern(self) -> Counts:
        """The same, with each member's own level allowed for. A material that few members have is as expected."""
        counts = self.counts
        is_common = np.count_nonzero(self.km_years, axis=0) >= LEAST_TO_COMPARE
        expected = counts.expected * counts.summed().ratio[:, None]
        return Counts(counts.observed, counts.noise, np.where(is_common, expected, np.maximum(counts.observed, 0)))


def compare(member_totals: Sequence[GridTotals]) -> Peers:
    """Find the usual rate of each material, allowing for vintage and diameter, by Tukey's median polish."""
    km_years, breaks, noise = np.stack([totals.on_grid() for totals in member_totals], axis=1)
    exposure, observed, noise = (v.sum(axis=(2, 3)) for v in (_standardised(km_years, breaks), breaks, noise))
    overall = max(observed.sum(), 1) / exposure.sum()
    own_rates = (np.maximum(observed, 0) + 0.5) / (exposure + 0.5 / overall)
    rates = _weighted_median(own_rates, np.minimum(exposure * overall, _BREAKS_BEHIND_NO_EFFECT))
    for _ in range(_SWEEPS):
        levels = Counts(observed, noise, exposure * rates).summed().ratio
        expected = exposure * rates * levels[:, None]
        precision = expected**2 / (expected**2 * _HONEST_SPREAD**2 + expected + noise + 1e-300)
        rates = rates * _weighted_median(Counts(observed, noise, expected).ratio, precision) * np.median(levels)
    return Peers(Counts(observed, noise, exposure * rates), km_years.sum(axis=(2, 3)))


def _standardised(km_years: Floats, breaks: Floats) -> Floats:
    """Weigh exposure by what vintage and diameter do to the rate within one member's one material."""
    totals = np.maximum(breaks.sum(axis=(2, 3), keepdims=True), 0)
    say = np.minimum(_MOST_SAY / np.maximum(totals.sum(axis=1, keepdims=True), 1), 1)
    exposure = km_years
    for others in [(0, 1, 3), (0, 1, 2)] * 2:
        expected = exposure * totals / np.maximum(exposure.sum(axis=(2, 3), keepdims=True), 1e-300)
        seen, due = (np.maximum((say * v).sum(axis=others, keepdims=True), 0) for v in (breaks, expected))
        exposure = exposure * (seen + _BREAKS_BEHIND_NO_EFFECT) / (due + _BREAKS_BEHIND_NO_EFFECT)
    return exposure


def _weighted_median(values: Floats, weights: Floats) -> Floats:
    """Give each column's median, between two values where it falls so; 1 for a column with no weight."""
    medians = np.ones(values.shape[1])
    for column in np.flatnonzero(weights.sum(axis=0)):
        rows = np.flatnonzero(weights[:, column])
        rows = rows[np.argsort(values[rows, column])]
        weight = weights[rows, column]
        medians[column] = np.interp(weight.sum() / 2, np.cumsum(weight) - weight / 2, values[rows, column])
    return medians
