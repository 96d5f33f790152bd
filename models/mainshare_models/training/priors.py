"""Estimating, from summaries, how far utilities, years and pipes stray from a fitted model.

Each answer is the shape of a gamma multiplier with mean 1, which is 1 over its variance. It goes on the model's card,
and adaptation starts from it.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize_scalar

from mainshare_models.disclosure.evidence import Evidence
from mainshare_models.estimation.cells import cap_highest_level, cell_rates
from mainshare_models.export.fitted import FittedModel
from mainshare_schemas.card import Priors
from mainshare_schemas.columns import Floats

# The defaults weigh as much as this many members, or this many years of a large utility.
_DEFAULT_WEIGHT_IN_MEMBERS = 4
_DEFAULT_WEIGHT_IN_YEARS = 5
_YEAR_VARIANCE_BOUNDS = (0.005, 0.5)
_PIPE_SHAPE_BOUNDS = (0.3, 10.0)


def estimate_priors(fitted: FittedModel, members: Sequence[Evidence], defaults: Priors) -> Priors:
    """Give the card's priors. Only exact data show how years and pipes vary.

    With little data they stay near the `defaults`, which are those of the base model if there is one.
    """
    levels = _member_levels(fitted, members, defaults)
    # A model that takes history has already allowed for the differences between pipes that their breaks show.
    pipe_shape = defaults.pipe if fitted.uses_history else round(_pipe_shape(fitted, members, levels, defaults), 3)
    estimates = {
        "utility": round(_utility_shape(levels, defaults), 3),
        "year": round(_year_shape(members, defaults), 3),
        "pipe": pipe_shape,
    }
    return defaults.model_copy(update=estimates)


def _member_levels(fitted: FittedModel, members: Sequence[Evidence], defaults: Priors) -> Floats:
    """Give each member's breaks over those that the model expects of it."""
    observed = np.array([member.breaks for member in members], dtype=np.float64)
    noise = np.array([member.noise for member in members])
    expected = np.array([cell_rates(fitted, member.cohorts) @ member.cohorts.km_years for member in members])
    # A level that is mostly noise is drawn towards 1, as far as the default prior says.
    prior_breaks = 1 + defaults.utility * noise / expected
    levels: Floats = (observed + prior_breaks) / (expected + prior_breaks)
    return levels


def _utility_shape(levels: Floats, defaults: Priors) -> float:
    """Give 1 over the relative variance of the members' levels, pooled with the default variance."""
    tempered_levels = cap_highest_level(levels)
    sum_of_squares = ((tempered_levels / tempered_levels.mean() - 1) ** 2).sum()
    default_sum_of_squares = _DEFAULT_WEIGHT_IN_MEMBERS / defaults.utility
    degrees_of_freedom = len(levels) - 1 + _DEFAULT_WEIGHT_IN_MEMBERS
    shape: float = degrees_of_freedom / (sum_of_squares + default_sum_of_squares)
    return shape


def _year_shape(members: Sequence[Evidence], defaults: Priors) -> float:
    """Give 1 over the variance that weather adds to a year's break rate.

    Each year's rate is compared with the next one's, so that a slow trend does not pass for weather. Half the square of
    the difference, less its Poisson variance, is one estimate. These are averaged with the default, and each weighs
    less as its Poisson variance grows.
    """
    default_variance = 1 / defaults.year
    weighted_sum = _DEFAULT_WEIGHT_IN_YEARS * default_variance
    total_weight = float(_DEFAULT_WEIGHT_IN_YEARS)
    for member in members:
        years = member.years
        if not years:
            continue
        expected = years.km_years * max(years.breaks.sum(), 1) / years.km_years.sum()
        poisson_variance = (1 / expected[1:] + 1 / expected[:-1]) / 2
        estimates = np.diff(years.breaks / expected) ** 2 / 2 - poisson_variance
        weight = (default_variance / (default_variance + poisson_variance)) ** 2
        weighted_sum += weight @ estimates
        total_weight += weight.sum()
    return float(1 / np.clip(weighted_sum / total_weight, *_YEAR_VARIANCE_BOUNDS))


def _pipe_shape(fitted: FittedModel, members: Sequence[Evidence], levels: Floats, defaults: Priors) -> float:
    """Find the shape whose gamma-Poisson update best explains the cells that are split by history.

    The likelihood is multinomial within each member, so only where its breaks fell counts, and not how many there were.
    The log of the shape has a standard normal prior about that of the default.
    """
    cells_and_rates = [
        (member.history, cell_rates(fitted, member.history) * level)
        for member, level in zip(members, levels, strict=True)
        if member.history
    ]

    def negative_log_posterior(log_shape: float) -> float:
        shape = np.exp(log_shape)
        total = (log_shape - np.log(defaults.pipe)) ** 2 / 2
        for cells, breaks_per_km_year in cells_and_rates:
            expected_past_breaks = breaks_per_km_year * cells.length_m / 1000 * cells.years_observed
            unadapted = breaks_per_km_year * cells.km_years
            expected = unadapted * (shape + cells.past_breaks) / (shape + expected_past_breaks)
            total -= cells.breaks @ np.log(expected / expected.sum())
        return float(total)

    optimum = minimize_scalar(negative_log_posterior, bounds=np.log(_PIPE_SHAPE_BOUNDS), method="bounded")
    return float(np.exp(optimum.x))
