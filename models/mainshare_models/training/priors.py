"""Estimating, from summaries, how far utilities, years and pipes stray from a fitted model."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize_scalar

from mainshare_models.estimation.cells import cell_rates, tempered
from mainshare_models.export.fitted import Fitted
from mainshare_schemas.card import Priors
from mainshare_schemas.contribution import Summary

_DEFAULT = Priors()
# The defaults weigh as much as this many members, or this many years of a large utility.
_MEMBERS_BEHIND_DEFAULT = 4
_YEARS_BEHIND_DEFAULT = 5
_PIPE_SHAPE_BOUNDS = (0.3, 10.0)


def estimate_priors(fitted: Fitted, summaries: Sequence[Summary]) -> Priors:
    """Give the card's priors. With little data they stay near the defaults."""
    observed = np.array([summary.breaks for summary in summaries])
    expected = np.array([cell_rates(fitted, s.cohorts) @ s.cohorts.km_years for s in summaries])
    levels = (observed + 1) / (expected + 1)
    scatter = ((tempered(levels) / tempered(levels).mean() - 1) ** 2).sum() + _MEMBERS_BEHIND_DEFAULT / _DEFAULT.utility
    return Priors(
        utility=round((len(levels) - 1 + _MEMBERS_BEHIND_DEFAULT) / scatter, 3),
        year=round(_year_shape(summaries), 3),
        pipe=_DEFAULT.pipe if fitted.uses_history else round(_pipe_shape(fitted, summaries, list(levels)), 3),
    )


def _year_shape(summaries: Sequence[Summary]) -> float:
    """Compare each year's rate with the next one's, so that a slow trend does not pass for weather."""
    default = 1 / _DEFAULT.year
    excess, weights = _YEARS_BEHIND_DEFAULT * default, float(_YEARS_BEHIND_DEFAULT)
    for summary in summaries:
        years = summary.years
        typical = years.km_years * max(summary.breaks, 1) / summary.km_years
        noise = (1 / typical[1:] + 1 / typical[:-1]) / 2
        weight = (default / (default + noise)) ** 2
        excess += weight @ (np.diff(years.breaks / typical) ** 2 / 2 - noise)
        weights += weight.sum()
    return float(1 / np.clip(excess / weights, 0.005, 0.5))


def _pipe_shape(fitted: Fitted, summaries: Sequence[Summary], levels: Sequence[float]) -> float:
    """Find the shape whose gamma-Poisson update best explains the cells that are split by history."""
    rates = [cell_rates(fitted, s.history) * level for s, level in zip(summaries, levels, strict=True)]

    def cost(log_shape: float) -> float:
        shape, total = np.exp(log_shape), (log_shape - np.log(_DEFAULT.pipe)) ** 2 / 2
        for summary, rate in zip(summaries, rates, strict=True):
            cells = summary.history
            so_far = rate * cells.length_m / 1000 * cells.years_observed
            expected = rate * cells.km_years * (shape + cells.past_breaks) / (shape + so_far)
            total -= cells.breaks @ np.log(expected / expected.sum())
        return float(total)

    return float(np.exp(minimize_scalar(cost, bounds=np.log(_PIPE_SHAPE_BOUNDS), method="bounded").x))
