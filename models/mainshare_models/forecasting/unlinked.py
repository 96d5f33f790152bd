"""Breaks that link to no pipe: how much each counts in the utility's level, and towards which pipes.

A linked break counts as 1. So does one whose pipe is still in the inventory, but whose link was lost.

A break on a pipe that has since been replaced counts for less. A utility renews the pipes that broke most. Some of
those were frail, and some only unlucky, so the pipes that remain have been lucky, and their record understates their
rate. What they lack is the bad luck that left with the others. So a replaced pipe's break counts by the fraction of a
break that is chance. This correction is our own.
"""

import numpy as np

from mainshare_models.forecasting.replay import Replay
from mainshare_models.history.grouping import TINY, sum_by
from mainshare_schemas.columns import Flags, Floats
from mainshare_schemas.materials import Material
from mainshare_schemas.network import Network, UnlinkedReason

# A break is compared with those up to this long before or after it.
_REACH_YEARS = 2.0
# An inventory that is this much newer than a forecast shows which pipes survived the years of the forecast too.
_HINDSIGHT_YEARS = 1.0


def fraction_due_to_chance(observed: Floats, fitted: Floats) -> float:
    """Give the fraction of the broken pipes' breaks that their fitted rates do not account for.

    Both arrays have one value a pipe, and `fitted` includes the pipe's own multiplier.
    """
    has_broken = observed > 0
    if not has_broken.any():
        return 1
    accounted_for = float(fitted[has_broken].sum() / observed.sum())
    return max(1 - accounted_for, 0)


def unlinked_weights(network: Network, as_of: float, chance_fraction: float) -> Floats:
    """Give how much each unlinked break counts, from 0 to 1. One on a main outside the inventory counts for nothing.

    Args:
        network: The records, with their unlinked breaks.
        as_of: The date of the forecast.
        chance_fraction: The fraction of a break that is bad luck, and not frailty.
    """
    dates = network.unlinked.year
    why = network.unlinked.why
    linked_dates = network.break_dates
    not_found_dates = dates[why == UnlinkedReason.NOT_FOUND]
    replaced_dates = dates[why == UnlinkedReason.REPLACED]

    export_date = max(network.window.end, network.pipes.install_year.max())
    # The pipes of a much later export are known to have stayed lucky, so they need no correction.
    weight_if_replaced = 0 if export_date > as_of + _HINDSIGHT_YEARS else chance_fraction

    # The breaks of each kind around the time of each unlinked one. The 1 that is added to the linked ones below keeps
    # the ratios defined where there are none.
    linked = _count_near(linked_dates, dates)
    not_found = _count_near(not_found_dates, dates)
    replaced = _count_near(replaced_dates, dates)

    # An id that is not found was mistyped, or else its pipe has gone. Few pipes that broke just before the export can
    # have gone already, so the ids that are not found then show how often ids are mistyped.
    at_export = np.array([export_date])
    mistyped_per_link = _count_near(not_found_dates, at_export) / (_count_near(linked_dates, at_export) + 1)
    mistyped_fraction = np.minimum(mistyped_per_link * (linked + 1) / np.maximum(not_found, 1), 1)
    weight_if_not_found = mistyped_fraction + (1 - mistyped_fraction) * weight_if_replaced

    # A break that names no pipe gets the mean weight of those of its time that name one.
    weight_of_named = 1 + linked + weight_if_not_found * not_found + weight_if_replaced * replaced
    weight_if_unnamed = weight_of_named / (1 + linked + not_found + replaced)

    return np.select(
        [why == UnlinkedReason.UNNAMED, why == UnlinkedReason.NOT_FOUND, why == UnlinkedReason.REPLACED],
        [weight_if_unnamed, weight_if_not_found, weight_if_replaced],
    )


def allocate_unlinked(network: Network, weights: Floats, replay: Replay, fitted: Floats) -> Floats:
    """Divide each unlinked break among the cohorts of its year, in proportion to their fitted breaks.

    A break that states its material goes to the cohorts of that material, if the network had any in that year.

    Args:
        network: The records, with their unlinked breaks.
        weights: How much each unlinked break counts.
        replay: The cohorts and years.
        fitted: The fitted breaks, with shape (cohorts, years).

    Returns:
        The unlinked breaks, with the same shape.
    """
    unlinked = network.unlinked
    year = replay.year_of(unlinked.year)
    year_count = len(replay.year_weight)
    cohort_material = replay.to_cohorts(network.pipes.material)
    # The row of a pipe that has gone often gives the material of the pipe that replaced it, and so is not believed.
    stated_material = np.where(unlinked.why == UnlinkedReason.UNNAMED, unlinked.material, Material.UNKNOWN.code)
    allocated = np.zeros_like(fitted)

    def allocate_to(cohorts: Flags, breaks_by_year: Floats) -> Floats:
        """Add breaks to some cohorts, and give those that were added: none in a year without such pipes."""
        fitted_by_year = fitted[cohorts].sum(axis=0)
        allocated[cohorts] += fitted[cohorts] / np.maximum(fitted_by_year, TINY) * breaks_by_year
        return np.where(fitted_by_year > 0, breaks_by_year, 0)

    remaining = sum_by(year, weights, year_count)
    for material in np.setdiff1d(stated_material, Material.UNKNOWN.code):
        of_material = sum_by(year, np.where(stated_material == material, weights, 0), year_count)
        remaining = remaining - allocate_to(cohort_material == material, of_material)
    all_cohorts = np.ones(len(cohort_material), dtype=bool)
    allocate_to(all_cohorts, np.maximum(remaining, 0))
    return allocated


def _count_near(dates: Floats, centres: Floats) -> Floats:
    """Count the dates that lie within `_REACH_YEARS` of each centre."""
    dates = np.sort(dates)
    first = np.searchsorted(dates, centres - _REACH_YEARS)
    past_last = np.searchsorted(dates, centres + _REACH_YEARS)
    return (past_last - first).astype(np.float64)
