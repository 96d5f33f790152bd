"""How an upload differs from its member's previous one.

A network changes little in a year, so these limits are much tighter than those between members. They are our own
choice.
"""

import numpy as np

from mainshare_models.disclosure.grid_totals import GridTotals
from mainshare_models.judging.peers import Counts
from mainshare_schemas.columns import Floats
from mainshare_schemas.private_summary import MAX_LENGTH_IN_TOTAL_M

# With fewer cells than this, a private summary's totals and shares are mostly noise.
MIN_CELLS = 11

# A change in a rate counts only as far as it goes beyond this many standard errors of chance and noise.
_STANDARD_ERRORS = 2.5
# The factors by which the whole break rate and the whole length may change, up or down.
_MAX_RATE_FACTOR = 1.6
_MAX_LENGTH_FACTOR = 1.6
# A period may be a single year, and one hard winter can double its rate.
_MAX_RATE_FACTOR_OF_A_PERIOD = 2.5
# The factor between the material whose rate rose most and the one whose rate fell most.
_MAX_SPREAD_OF_MATERIALS = 5
_MAX_SHARE_RELABELLED = 0.3
# A floor for divisors, so that a class with no pipes gives 0 and not 0 / 0.
_TINY_KM_YEARS = 1e-12
_PREVIOUS = "its last accepted contribution"


def implausible_changes(new: GridTotals, previous: GridTotals, *, is_one_period: bool = False) -> list[str]:
    """Describe each difference between two uploads of one member that is too large to be a year's."""
    # A grid's axes are the quantity (km-years, breaks, noise), the material, the vintage and the diameter.
    new_grid = new.on_grid()
    previous_grid = previous.on_grid()
    concerns = []

    by_material = _counts_at_previous_rates(new_grid.sum(axis=(2, 3)), previous_grid.sum(axis=(2, 3)))
    overall = by_material.over_all_materials()
    overall_ratio = overall.ratio_beyond_chance(_STANDARD_ERRORS)
    max_rate_factor = _MAX_RATE_FACTOR_OF_A_PERIOD if is_one_period else _MAX_RATE_FACTOR
    if max(overall_ratio, 1 / overall_ratio) > max_rate_factor:
        concerns.append(f"Its break rate is {overall.ratio:.2g} times that of {_PREVIOUS}.")

    material_ratios = by_material.ratio_beyond_chance(_STANDARD_ERRORS)
    if material_ratios.max() / material_ratios.min() > _MAX_SPREAD_OF_MATERIALS:
        concerns.append(f"Its breaks lie on other materials than in {_PREVIOUS}.")

    if _is_much_longer(new, than=previous) or _is_much_longer(previous, than=new):
        concerns.append(
            f"It has {new.length_km:,.0f} km of mains, and {_PREVIOUS} had {previous.length_km:,.0f}: check the unit."
        )

    new_km_years, _, _ = new_grid
    previous_km_years, _, _ = previous_grid
    relabelled = _share_relabelled(new_km_years.sum(axis=2), previous_km_years.sum(axis=2))
    has_enough_cells = min(len(new.cells), len(previous.cells)) >= MIN_CELLS
    if has_enough_cells and relabelled > _MAX_SHARE_RELABELLED:
        concerns.append(f"{relabelled:.0%} of it has another material than in {_PREVIOUS}.")
    return concerns


def _counts_at_previous_rates(new: Floats, previous: Floats) -> Counts:
    """Set the new upload's breaks beside those expected at the previous upload's rates, for the materials in both.

    For each material, expected = previous breaks * new km-years / previous km-years. That is itself uncertain, so its
    variance is added to the noise of the new breaks.

    Args:
        new: Rows of km-years, breaks and the variance of the breaks' noise, with a column for each material.
        previous: The same for the previous upload.
    """
    km_years, breaks, noise = new
    previous_km_years, previous_breaks, previous_noise = previous
    is_in_both = (km_years > 0) & (previous_km_years > 0)
    exposure_ratio = np.where(is_in_both, km_years, 0) / np.maximum(previous_km_years, _TINY_KM_YEARS)

    # Noise can take a count below zero.
    previous_breaks = np.maximum(previous_breaks, 0)
    # The variance of a Poisson count is its mean. The 1 keeps a count of zero from passing for certain.
    previous_variance = previous_breaks + 1 + previous_noise
    return Counts(
        observed=np.where(is_in_both, breaks, 0),
        noise=np.where(is_in_both, noise, 0) + exposure_ratio**2 * previous_variance,
        expected=exposure_ratio * previous_breaks,
    )


def _share_relabelled(new_km_years: Floats, previous_km_years: Floats) -> float:
    """Estimate the share of the network that has another material than before, from km-years by material and vintage.

    More years of records do not change the mix of materials within a vintage. So this takes the total variation
    distance between the two mixes of each vintage, and weights it by that vintage's smaller share of the two uploads.
    """
    new_by_vintage = new_km_years.sum(axis=0)
    previous_by_vintage = previous_km_years.sum(axis=0)
    weights = np.minimum(new_by_vintage / new_km_years.sum(), previous_by_vintage / previous_km_years.sum())

    new_mix = new_km_years / np.maximum(new_by_vintage, _TINY_KM_YEARS)
    previous_mix = previous_km_years / np.maximum(previous_by_vintage, _TINY_KM_YEARS)
    # What one material loses another gains, so the sum counts each relabelled pipe twice.
    differences = np.abs(new_mix - previous_mix).sum(axis=0)
    return float(weights @ differences / 2)


def _is_much_longer(totals: GridTotals, *, than: GridTotals) -> bool:
    """Tell whether one network is too much longer than another, even with the margins of both allowed for."""
    length_km = totals.length_km
    if than.epsilon and not totals.epsilon:
        # A private summary counts only so much of a long pipe, so it can honestly be shorter than an exact one.
        # Of long pipes whose lengths vary as usual, it still counts a mean of at least half that limit.
        surely_counted_m = totals.pipes * MAX_LENGTH_IN_TOTAL_M / 2
        length_km = min(length_km, surely_counted_m / 1000)
    # The two noises are independent, so their margins add as the root of the sum of their squares.
    margin_km = float(np.hypot(totals.length_margin_km, _MAX_LENGTH_FACTOR * than.length_margin_km))
    return length_km - _MAX_LENGTH_FACTOR * than.length_km > margin_km
