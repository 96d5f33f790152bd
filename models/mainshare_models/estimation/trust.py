"""Robust pooling: a member, or one material of a member, loses weight as it strays from all the others.

This limits the harm that false or badly recorded data can do to a shared model. The scheme and its thresholds are our
own.
"""

from collections.abc import Sequence

import numpy as np

from mainshare_models.disclosure.evidence import Evidence
from mainshare_models.disclosure.grid_totals import grid_totals_of
from mainshare_models.judging.peers import LEAST_TO_COMPARE, compare_members
from mainshare_schemas.columns import Floats
from mainshare_schemas.materials import MATERIALS

# A material has full weight while its rate is within the first of these factors of the usual one, up or down, and the
# least weight from the second. The member's own level is allowed for.
_MATERIAL_RATIO_LIMITS = (1.5, 3.0)
# So much of a difference, in standard errors, is put down to chance and noise.
_STANDARD_ERRORS_FORGIVEN = 1.0
# An outlier keeps a little weight, in case nobody else has such pipes.
_LEAST_WEIGHT = 0.01

# A member's level has full weight within the first of these distances from the median, and none from the second. They
# are in standard deviations of the members' log levels.
_LEVEL_DISTANCE_LIMITS = (1.5, 3.5)
# The same for the levels of a hierarchical model, which their prior has already drawn together.
_SHRUNKEN_LEVEL_DISTANCE_LIMITS = (1.0, 3.0)
# There it is next to none, since a variance is divided by it.
_LEAST_WEIGHT_OF_A_LEVEL = 1e-3
_LEAST_STANDARD_DEVIATION = 0.2
# For a normal distribution, this times the median absolute deviation (MAD) is the standard deviation.
_MAD_TO_STANDARD_DEVIATION = 1.4826


def weights_by_material(members: Sequence[Evidence]) -> Floats:
    """Give weights up to 1, one row a member and one column a material. With too few members to compare, all are 1."""
    if len(members) < LEAST_TO_COMPARE:
        return np.ones((len(members), len(MATERIALS)))

    peers = compare_members([grid_totals_of(member) for member in members])
    log_distance = np.abs(np.log(peers.pattern.ratio_beyond_chance(_STANDARD_ERRORS_FORGIVEN)))
    weight = np.interp(log_distance, np.log(_MATERIAL_RATIO_LIMITS), (1, _LEAST_WEIGHT))

    # A member with a high rate has more breaks on the same pipes, which must not buy it more influence.
    level = peers.counts.over_all_materials().ratio_beyond_chance(_STANDARD_ERRORS_FORGIVEN)
    trust: Floats = weight / np.maximum(level, 1)[:, None]
    return trust


def weights_by_level(log_levels: Floats) -> Floats:
    """Give each member a weight up to 1, which falls as its level lies further from the median.

    The far outliers are found first, and left out of the median and the spread by which all are then judged. So a false
    level does not even shift the weights of the others. With too few members to compare, all weights are 1.
    """
    if len(log_levels) < LEAST_TO_COMPARE:
        return np.ones(len(log_levels))
    _, far_distance = _SHRUNKEN_LEVEL_DISTANCE_LIMITS
    is_near = _distances(log_levels, log_levels) < far_distance
    distance = _distances(log_levels, log_levels[is_near])
    return np.interp(distance, _SHRUNKEN_LEVEL_DISTANCE_LIMITS, (1, _LEAST_WEIGHT_OF_A_LEVEL))


def _distances(log_levels: Floats, yardstick: Floats) -> Floats:
    """Give each level's distance from the median of some levels, in their robust standard deviations."""
    distances: Floats = np.abs(log_levels - np.median(yardstick)) / _robust_standard_deviation(yardstick)
    return distances


def robust_mean_level(levels: Floats, weights: Floats) -> float:
    """Give a robust weighted mean of the members' levels.

    Where there are enough members to compare, a level that is far from the median loses its weight. The levels are
    also winsorised: on the log scale, each is drawn in to within one standard deviation of the median.
    """
    if len(levels) < LEAST_TO_COMPARE:
        return float(np.average(levels, weights=weights))
    log_levels = np.log(levels)
    log_median = np.median(log_levels)
    standard_deviation = _robust_standard_deviation(log_levels)
    winsorised = np.clip(log_levels, log_median - standard_deviation, log_median + standard_deviation)
    nearness = np.interp(_distances(log_levels, log_levels), _LEVEL_DISTANCE_LIMITS, (1, 0))
    return float(np.average(np.exp(winsorised), weights=weights * nearness))


def _robust_standard_deviation(log_levels: Floats) -> float:
    median_absolute_deviation = float(np.median(np.abs(log_levels - np.median(log_levels))))
    return max(_MAD_TO_STANDARD_DEVIATION * median_absolute_deviation, _LEAST_STANDARD_DEVIATION)
