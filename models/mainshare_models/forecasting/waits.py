"""From the hazard of a pipe's next break to the mean time until it comes."""

import numpy as np

from mainshare_models.history.grouping import TINY
from mainshare_schemas.columns import Floats

# The times at which a hazard is read for a mean wait. They lie closest at the start, where it changes fastest.
WAIT_GRID_YEARS = np.array([0, 0.25, 1, 2, 4, 7, 11, 16, 24, 35, 50, 70, 100])

_LONGEST_WAIT_YEARS = 9999.0
# Stands in for a variance of 0, at which the equation would divide 0 by 0.
_LEAST_VARIANCE = 1e-12


def marginal_hazard(hazard: Floats, relative_variance: Floats) -> Floats:
    """Give the cumulative hazard of pipes whose own multipliers are known only as gamma distributions.

    This is the gamma frailty model. With a cumulative hazard H and a multiplier of mean 1 and variance v, the chance of
    no break is (1 + v H)^(-1 / v), which is that of a cumulative hazard of log(1 + v H) / v.

    Args:
        hazard: The cumulative hazard at the mean multiplier, with shape (pipes, times).
        relative_variance: v for each pipe.
    """
    variance = np.maximum(relative_variance, _LEAST_VARIANCE)[:, None]
    return np.log1p(hazard * variance) / variance


def mean_wait(hazard: Floats, times: Floats) -> Floats:
    """Give each pipe's mean years to its next break: the area under its survival curve, exp(-hazard).

    The rate is taken as steady between the times, and after the last one. Over a step in which the cumulative hazard
    rises from H by r, the mean of the curve is then exp(-H) (1 - exp(-r)) / r.

    Args:
        hazard: The cumulative hazard, with shape (pipes, times).
        times: Years from now, rising from 0.
    """
    rise = np.maximum(np.diff(hazard, axis=1), TINY)
    mean_survival = np.exp(-hazard[:, :-1]) * -np.expm1(-rise) / rise
    area_within_times = mean_survival @ np.diff(times)

    # The hazard of a model whose data ran out is flat at the end. Its mean rate then stands in.
    rate_in_last_step = rise[:, -1] / (times[-1] - times[-2])
    mean_rate = hazard[:, -1] / times[-1]
    area_beyond = np.exp(-hazard[:, -1]) / np.maximum(rate_in_last_step, mean_rate)

    wait: Floats = np.minimum(area_within_times + area_beyond, _LONGEST_WAIT_YEARS)
    return wait
