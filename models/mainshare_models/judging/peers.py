"""Each member's breaks beside those that the usual member would have on the same pipes.

    a member's breaks in a material = exposure x the material's usual rate x the member's level

The exposure is first standardised for vintage and diameter. The usual rate is a median over the members, so that no
one member sets the yardstick by which it is judged. The weights and thresholds here are our own choices.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mainshare_models.disclosure.grid_totals import GridTotals
from mainshare_models.history.grouping import TINY
from mainshare_schemas.columns import Floats

# It takes three members for a majority.
LEAST_TO_COMPARE = 3

# The axes of the members' grids, once they are stacked.
_MEMBER, _MATERIAL, _VINTAGE, _DIAMETER = range(4)
_WITHIN_A_MATERIAL = (_VINTAGE, _DIAMETER)
_WITHIN_A_MEMBER = (_MATERIAL, _VINTAGE, _DIAMETER)

_POLISH_SWEEPS = 6
_STANDARDISING_SWEEPS = 2

# How many breaks each prior is worth. They are added to both sides of a ratio, so that a handful counts for little.
_RATIO_PRIOR_BREAKS = 2.0
_OWN_RATE_PRIOR_BREAKS = 0.5
_EFFECT_PRIOR_BREAKS = 10.0
# No member weighs as more than this many breaks: in the first guess at a rate, and in the effects of vintage and size.
_MOST_WEIGHT_IN_FIRST_GUESS = 10.0
_MOST_WEIGHT_IN_EFFECTS = 300
# The standard deviation of the log of one material's rate between honest members, beyond their levels.
_HONEST_LOG_SPREAD = 0.4


@dataclass(frozen=True)
class Counts:
    """Observed and expected breaks, in arrays of one shape whose last axis is usually the material.

    Attributes:
        observed: The breaks that were reported. The noise of a private summary can take them below zero.
        noise: The variance of that noise, which is 0 for exact data.
        expected: The breaks that were to be expected.
    """

    observed: Floats
    noise: Floats
    expected: Floats

    @property
    def ratio(self) -> Floats:
        """Observed over expected breaks, drawn towards 1 where there are few."""
        return (np.maximum(self.observed, 0) + _RATIO_PRIOR_BREAKS) / (self.expected + _RATIO_PRIOR_BREAKS)

    def ratio_beyond_chance(self, standard_errors: float) -> Floats:
        """Give the ratio nearest to 1 that lies within so many standard errors of `ratio`.

        So it differs from 1 only by as much as Poisson chance and the added noise cannot explain.
        """
        error_in_breaks = np.sqrt(np.maximum(self.observed, 1) + self.noise)
        margin = standard_errors * error_in_breaks / (self.expected + _RATIO_PRIOR_BREAKS)
        nearest: Floats = np.clip(1, self.ratio - margin, self.ratio + margin)
        return nearest

    def over_all_materials(self) -> "Counts":
        """Give the counts of all materials together."""
        return Counts(self.observed.sum(axis=-1), self.noise.sum(axis=-1), self.expected.sum(axis=-1))

    def weighted_sum(self, axis: tuple[int, ...]) -> "Counts":
        """Add up cells along some axes, each weighted by the share of its variance that is not added noise.

            weight = expected / (expected + noise)

        This is inverse-variance weighting of the cells' ratios, so a cell that expects next to no breaks brings next to
        none of its noise. The sums are scaled so that chance gives them the variance of a Poisson count, and so they
        can be read like any other counts. Without noise they are the plain sums.
        """
        weight = self.expected / (self.expected + self.noise + TINY)
        weighted_expected = (weight * self.expected).sum(axis)
        poisson_variance = (weight**2 * self.expected).sum(axis)
        scale = weighted_expected / (poisson_variance + TINY)
        return Counts(
            observed=scale * (weight * self.observed).sum(axis),
            noise=scale**2 * (weight**2 * self.noise).sum(axis),
            expected=scale * weighted_expected,
        )


@dataclass(frozen=True)
class Peers:
    """The members side by side. Every array but those of `cells` has the shape (members, materials).

    Attributes:
        counts: Each member's breaks, with those expected at the usual member's rates.
        km_years: Each member's exposure.
        cells: The counts in each cell of the grid, with the shape (members, materials, vintages, diameters).
    """

    counts: Counts
    km_years: Floats
    cells: Counts

    @property
    def weighted_overall(self) -> Counts:
        """Each member's counts on all its mains, with as little of the noise as can be."""
        return self.cells.weighted_sum(_WITHIN_A_MEMBER)

    @property
    def weighted_by_material(self) -> Counts:
        """The same for each member's materials."""
        return self.cells.weighted_sum(_WITHIN_A_MATERIAL)

    @property
    def pattern(self) -> Counts:
        """The counts with each member's own level allowed for, so that only its pattern over the materials shows.

        A material that too few members have cannot be judged, and is taken to be just as expected.
        """
        counts = self.counts
        member_level = counts.over_all_materials().ratio
        is_common = np.count_nonzero(self.km_years, axis=_MEMBER) >= LEAST_TO_COMPARE
        expected = np.where(is_common, counts.expected * member_level[:, None], np.maximum(counts.observed, 0))
        return Counts(counts.observed, counts.noise, expected)


def compare_members(member_totals: Sequence[GridTotals]) -> Peers:
    """Set each member's breaks beside those that it would have at the usual member's rates."""
    km_years, breaks, noise_by_cell = np.stack([totals.on_grid() for totals in member_totals], axis=1)
    exposure_by_cell = _standardised_exposure(km_years, breaks)
    exposure = exposure_by_cell.sum(axis=_WITHIN_A_MATERIAL)
    observed = breaks.sum(axis=_WITHIN_A_MATERIAL)
    noise = noise_by_cell.sum(axis=_WITHIN_A_MATERIAL)
    rates = _usual_rates(observed, noise, exposure)
    return Peers(
        counts=Counts(observed, noise, exposure * rates),
        km_years=km_years.sum(axis=_WITHIN_A_MATERIAL),
        cells=_centred(Counts(breaks, noise_by_cell, exposure_by_cell * rates[:, None, None])),
    )


def _centred(cells: Counts) -> Counts:
    """Scale the expected breaks so that the median member has a ratio of 1 by the weighted sums, which are surer."""
    median_level = np.median(cells.weighted_sum(_WITHIN_A_MEMBER).ratio)
    return Counts(cells.observed, cells.noise, cells.expected * median_level)


def _usual_rates(observed: Floats, noise: Floats, exposure: Floats) -> Floats:
    """Give each material's break rate in the usual member, by a weighted form of Tukey's median polish.

    The members' levels and the materials' rates are corrected in turn. Each argument has the shape (members,
    materials).
    """
    overall_rate = max(observed.sum(), 1) / exposure.sum()
    prior_exposure = _OWN_RATE_PRIOR_BREAKS / overall_rate
    own_rates = (np.maximum(observed, 0) + _OWN_RATE_PRIOR_BREAKS) / (exposure + prior_exposure)
    rates = _weighted_median(own_rates, np.minimum(exposure * overall_rate, _MOST_WEIGHT_IN_FIRST_GUESS))

    for _ in range(_POLISH_SWEEPS):
        member_level = Counts(observed, noise, exposure * rates).over_all_materials().ratio
        expected = exposure * rates * member_level[:, None]
        # A count varies by the honest differences between members, by Poisson chance, and by its added noise.
        variance = expected**2 * _HONEST_LOG_SPREAD**2 + expected + noise + TINY
        precision_of_ratio = expected**2 / variance
        median_ratio = _weighted_median(Counts(observed, noise, expected).ratio, precision_of_ratio)
        # The median level moves into the rates, so that the usual member has a level of 1.
        rates = rates * median_ratio * np.median(member_level)
    return rates


def _standardised_exposure(km_years: Floats, breaks: Floats) -> Floats:
    """Weigh each cell's exposure by what its vintage and its diameter do to the break rate.

    The two effects are common to all members, and are fitted in turn. They are measured within each member's own
    materials, so that no member's level or mix of materials passes for them. The arrays have all four axes.
    """
    material_breaks = np.maximum(breaks.sum(axis=_WITHIN_A_MATERIAL, keepdims=True), 0)
    member_breaks = material_breaks.sum(axis=_MATERIAL, keepdims=True)
    member_weight = np.minimum(_MOST_WEIGHT_IN_EFFECTS / np.maximum(member_breaks, 1), 1)

    def pool_by_vintage_or_diameter(values: Floats, other_axis: int) -> Floats:
        pooled: Floats = (member_weight * values).sum(axis=(_MEMBER, _MATERIAL, other_axis), keepdims=True)
        return np.maximum(pooled, 0) + _EFFECT_PRIOR_BREAKS

    exposure = km_years
    for _ in range(_STANDARDISING_SWEEPS):
        # Summing over the diameters gives the effect of vintage, and then the other way round.
        for other_axis in (_DIAMETER, _VINTAGE):
            material_exposure = np.maximum(exposure.sum(axis=_WITHIN_A_MATERIAL, keepdims=True), TINY)
            expected_by_cell = exposure * material_breaks / material_exposure
            observed = pool_by_vintage_or_diameter(breaks, other_axis)
            expected = pool_by_vintage_or_diameter(expected_by_cell, other_axis)
            exposure = exposure * observed / expected
    return exposure


def _weighted_median(values: Floats, weights: Floats) -> Floats:
    """Give each column's weighted median, which may lie between two values, or 1 if it has no weight."""
    medians = np.ones(values.shape[1])
    for column in np.flatnonzero(weights.sum(axis=0)):
        rows = np.flatnonzero(weights[:, column])
        rows = rows[np.argsort(values[rows, column])]
        weight = weights[rows, column]
        weight_to_middle = np.cumsum(weight) - weight / 2
        medians[column] = np.interp(weight.sum() / 2, weight_to_middle, values[rows, column])
    return medians
