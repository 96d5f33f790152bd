"""Following each common material through time, so that one whose breaks have stopped is no longer blamed for them."""

import numpy as np

from mainshare_models.forecasting.groups import Partition
from mainshare_models.forecasting.replay import Replay
from mainshare_models.forecasting.trend import Trend
from mainshare_models.forecasting.trend_prior import TrendPrior
from mainshare_models.history.grouping import TINY, sum_by
from mainshare_schemas.columns import Floats

# A material gets a trend if it has this many breaks, observed or expected. Those with the most come first.
_LEAST_BREAKS_FOR_A_TREND = 10
_MOST_TRENDS = 12


def latest_material_multipliers(
    materials: Partition, steady_multiplier: Floats, replay: Replay, observed: Floats, fitted: Floats
) -> Floats:
    """Fit a trend to each common material, and give its multiplier as it stands at the end of the records.

    A forecast holds the multiplier there. A material with few breaks keeps its steady one.

    Args:
        materials: The pipes by material, or by the utility's own material codes.
        steady_multiplier: For each pipe, the one multiplier that was fitted to all of its material's years.
        replay: The cohorts and years.
        observed: The breaks, with shape (cohorts, years).
        fitted: The fitted breaks with that shape, which include `steady_multiplier`.

    Returns:
        The multiplier of each pipe's material.
    """
    cohort_material = replay.to_cohorts(materials.group)
    multiplier = np.ones(int(materials.group.max()) + 1)
    multiplier[materials.group] = steady_multiplier

    # Each year is scaled to its observed total, so that only the differences between materials remain. The steady
    # multiplier is taken out, since the trend replaces it.
    expected = fitted * observed.sum(axis=0) / np.maximum(fitted.sum(axis=0), TINY)
    expected /= multiplier[cohort_material, None]

    observed_by_material = sum_by(cohort_material, observed.sum(axis=1))
    expected_by_material = sum_by(cohort_material, expected.sum(axis=1))
    break_count = np.maximum(observed_by_material, expected_by_material)

    prior = TrendPrior.for_material(materials.prior_shape)
    end_of_records = np.zeros(1)
    for material in np.argsort(-break_count)[:_MOST_TRENDS]:
        if break_count[material] >= _LEAST_BREAKS_FOR_A_TREND:
            cohorts = cohort_material == material
            trend = Trend.fit(prior, replay.year_edges, observed[cohorts].sum(axis=0), expected[cohorts].sum(axis=0))
            multiplier[material] = trend.at(end_of_records).item()
    return materials.to_pipes(multiplier)
