"""Estimating, from summaries, how far utilities, years and pipes stray from a fitted model."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize_scalar

from mainshare_models.disclosure.evidence import Evidence
from mainshare_models.estimation.cells import cell_rates, tempered
from mainshare_models.export.fitted import Fitted
from mainshare_schemas.card import Priors

_DEFAULT = Priors()
# The defaults weigh as much as this many members, or this many years of a large utility.
_MEMBERS_BEHIND_DEFAULT = 4
_YEARS_BEHIND_DEFAULT = 5
_PIPE_SHAPE_BOUNDS = (0.3, 10.0)


def estimate_priors(fitted: Fitted, members: Sequence[Evidence]) -> Priors:
    """Give the card's priors. With little data they stay near the defaults; only exact data show years and pipes."""
    observed, noise = np.array([(member.breaks, member.noise) for member in members]).T
    expected = np.array([cell_rates(fitted, m.cohorts) @ m.cohorts.km_years for m in members])
    # A level that is mostly noise is drawn towards 1, as far as the default prior says.
    cushion = 1 + _DEFAULT.utility * noise / expected
    levels = (observed + cushion) / (expected + cushion)
    scatter = ((tempered(levels) / tempered(levels).mean() - 1) ** 2).sum() + _MEMBERS_BEHIND_DEFAULT / _DEFAULT.utility
    return Priors(
        utility=round((len(levels) - 1 + _MEMBERS_BEHIND_DEFAULT) / scatter, 3),
        year=round(_year_shape(members), 3),
        pipe=_DEFAULT.pipe if fitted.uses_history else round(_pipe_shape(fitted, members, list(levels)), 3),
    )


def _year_shape(members: Sequence[Evidence]) -> float:
    """Compare each year's rate with the next one's, so that a slow trend does not pass for weather."""
    default = 1 / _DEFAULT.year
    excess, weights = _YEARS_BEHIND_DEFAULT * default, float(_YEARS_BEHIND_DEFAULT)
    for years in (member.years for member in members if member.years):
        typical = years.km_years * max(years.breaks.sum(), 1) / years.km_years.sum()
        noise = (1 / typical[1:] + 1 / typical[:-1]) / 2
        weight = (default / (default + noise)) ** 2
        excess += weight @ (np.diff(years.breaks / typical) ** 2 / 2 - noise)
        weights += weight.sum()
    return float(1 / np.clip(excess / weights, 0.005, 0.5))


def _pipe_shape(fitted: Fitted, members: Sequence[Evidence], levels: Sequence[float]) -> float:
    """Find the shape whose gamma-Poisson update best explains the cells that are split by history."""
    rated = [
        (m.history, cell_rates(fitted, m.history) * level)
        for m, level in zip(members, levels, strict=True)
        if m.history
    ]

    def cost(log_shape: float) -> float:
        shape, total = np.exp(log_shape), (log_shape - np.log(_DEFAULT.pipe)) ** 2 / 2
        for cells, rate in rated:
            so_far = rate * cells.length_m / 1000 * cells.years_observed
            expected = rate * cells.km_years * (shape + cells.past_breaks) / (shape + so_far)
            total -= cells.breaks @ np.log(expected / expected.sum())
        return float(total)

    return float(np.exp(minimize_scalar(cost, bounds=np.log(_PIPE_SHAPE_BOUNDS), method="bounded").x))
