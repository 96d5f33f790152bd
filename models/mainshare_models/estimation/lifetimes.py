"""Fitting a distribution to weighted lifetimes with censoring and delayed entry, and checking the fit.

This is the statistical step of BPLA (Ramirez et al. 2020): fit a Weibull, check it by Kolmogorov-Smirnov (K-S), and try
other distributions if the check refuses it. The Weibull's survival function is their equation 3:

    S(t) = exp(-(t / scale) ^ shape)
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from scipy.optimize import minimize, minimize_scalar

from mainshare_schemas.columns import Flags, Floats

# A SciPy distribution with its parameters set.
Distribution = Any

# At the 5% level, the K-S check refuses a distance above this divided by the square root of the number of units.
_KS_AT_5_PERCENT = 1.36
_LEAST_SHARE_AT_RISK = 0.05
_SHAPE_BOUNDS = (0.2, 25.0)
# Each takes a shape that narrows it and a scale near its middle, so that the Weibull's values can start its search.
_FALLBACKS: dict[str, Callable[[float, float], Distribution]] = {
    "log-normal": lambda shape, scale: stats.lognorm(1 / shape, scale=scale),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale / shape),
    "normal": lambda shape, scale: stats.norm(scale, scale / shape),
}
# The cost of parameters under which the data are impossible.
_IMPOSSIBLE_COST = 1e30


@dataclass(frozen=True)
class Lifetimes:
    """Observed lifetimes. Each row stands for a number of units, such as metres of pipe, with the same history.

    Attributes:
        entry: The age at which observation began. Above 0 this is delayed entry, also called left truncation.
        exit: The age at which observation ended.
        failed: Whether it ended in a failure. Otherwise the lifetime is censored.
        weight: How many units the row stands for.
    """

    entry: Floats
    exit: Floats
    failed: Flags
    weight: Floats


@dataclass(frozen=True)
class LifetimeFit:
    """A fitted distribution of lifetimes, and its Kolmogorov-Smirnov check.

    Attributes:
        name: Which distribution was chosen.
        distribution: That distribution, with its fitted parameters.
        shape: The best Weibull's shape, even if another distribution was chosen.
        scale: The best Weibull's scale, likewise.
        ks_distance: The largest gap between the chosen distribution and the Kaplan-Meier estimate.
        critical_distance: The gap above which the check refuses a distribution.
    """

    name: str
    distribution: Distribution
    shape: float
    scale: float
    ks_distance: float
    critical_distance: float

    @property
    def verdict(self) -> str:
        """The distribution's name, marked if the check refuses it."""
        return f"{self.name} (refused)" if self.ks_distance > self.critical_distance else self.name

    @property
    def characteristic_life(self) -> float:
        """The age by which 63.2% have failed, which is 1 - 1/e. For a Weibull this is its scale."""
        return float(self.distribution.isf(np.exp(-1)))


class SurvivalCurve(NamedTuple):
    """The share of units that survive just beyond each of some rising ages."""

    ages: Floats
    surviving: Floats


def fit_weibull(lifetimes: Lifetimes) -> tuple[float, float]:
    """Give the Weibull's shape and scale, by maximum likelihood.

    For any shape, the best scale has a closed form, so only the shape is searched for (a profile likelihood):

        scale ^ shape = sum(weight x (exit ^ shape - entry ^ shape)) / failures
    """
    failures = lifetimes.weight @ lifetimes.failed
    # Ages are taken as shares of the oldest, so that their powers cannot grow huge.
    oldest = lifetimes.exit.max()
    sum_of_log_failure_ages = (lifetimes.weight * lifetimes.failed) @ np.log(lifetimes.exit / oldest)

    def exposure(shape: float) -> float:
        return float(lifetimes.weight @ ((lifetimes.exit / oldest) ** shape - (lifetimes.entry / oldest) ** shape))

    def negative_log_likelihood(shape: float) -> float:
        return float(failures * np.log(exposure(shape) / shape) - shape * sum_of_log_failure_ages)

    best = minimize_scalar(negative_log_likelihood, bounds=_SHAPE_BOUNDS, method="bounded", options={"xatol": 1e-8})
    shape = float(best.x)
    scale = float(oldest * (exposure(shape) / failures) ** (1 / shape))
    return shape, scale


def fit_distribution(lifetimes: Lifetimes, unit_count: float) -> LifetimeFit:
    """Fit a Weibull. If the check refuses it, fit three other distributions too, and keep the closest of the four.

    `unit_count` is the size of the sample for the K-S check, such as the metres of a cohort.
    """
    shape, scale = fit_weibull(lifetimes)
    weibull = stats.weibull_min(shape, scale=scale)
    critical_distance = _critical_distance(unit_count)

    candidates = {"Weibull": weibull}
    if _ks_distance(lifetimes, weibull) > critical_distance:
        for name, make_distribution in _FALLBACKS.items():
            candidates[name] = _fit_fallback(lifetimes, make_distribution, shape, scale)

    distances = {name: _ks_distance(lifetimes, distribution) for name, distribution in candidates.items()}
    closest = min(distances, key=lambda name: distances[name])
    return LifetimeFit(closest, candidates[closest], shape, scale, distances[closest], critical_distance)


def is_weibull_refused(lifetimes: Lifetimes, unit_count: float) -> bool:
    """Tell whether the K-S check refuses even the best Weibull."""
    shape, scale = fit_weibull(lifetimes)
    return _ks_distance(lifetimes, stats.weibull_min(shape, scale=scale)) > _critical_distance(unit_count)


def kaplan_meier(lifetimes: Lifetimes) -> SurvivalCurve:
    """Estimate survival as the running product of (1 - failures / units at risk) over the ages of failure.

    The curve covers only the ages from the first to the last at which enough units are at risk, and starts there at 1.
    Where few are at risk, one failure is a step so large that it alone would refuse any distribution.
    """
    # The number at risk changes only at these ages.
    edges = np.unique(np.append(lifetimes.entry, lifetimes.exit))
    at_risk_between_edges = _units_at_risk(lifetimes, edges[1:])
    has_enough = np.flatnonzero(at_risk_between_edges >= _LEAST_SHARE_AT_RISK * at_risk_between_edges.max())
    first_age = edges[has_enough[0]]
    last_age = edges[has_enough[-1] + 1]

    failed = lifetimes.failed & (lifetimes.exit > first_age) & (lifetimes.exit <= last_age)
    failure_ages, age_of_failure = np.unique(lifetimes.exit[failed], return_inverse=True)
    failures = np.bincount(age_of_failure, lifetimes.weight[failed])
    surviving = np.cumprod(1 - failures / np.maximum(_units_at_risk(lifetimes, failure_ages), 1))
    return SurvivalCurve(np.append(first_age, failure_ages), np.append(1, surviving))


def _units_at_risk(lifetimes: Lifetimes, ages: Floats) -> Floats:
    """Count the units that entered before each age, and had not left before it."""

    def units_before(event_ages: Floats) -> Floats:
        order = np.argsort(event_ages)
        running_total = np.append(0, np.cumsum(lifetimes.weight[order]))
        return np.asarray(running_total[np.searchsorted(event_ages[order], ages)])

    return units_before(lifetimes.entry) - units_before(lifetimes.exit)


def _critical_distance(unit_count: float) -> float:
    return float(_KS_AT_5_PERCENT / np.sqrt(unit_count))


def _ks_distance(lifetimes: Lifetimes, distribution: Distribution) -> float:
    """Give the largest gap between the fitted and the Kaplan-Meier survival, both from the same first age."""
    ages, after_step = kaplan_meier(lifetimes)
    before_step = np.append(1, after_step[:-1])
    fitted = np.exp(distribution.logsf(ages) - distribution.logsf(ages[0]))
    gaps = np.abs([after_step - fitted, before_step - fitted])
    return float(np.nan_to_num(gaps, nan=1).max())


def _fit_fallback(
    lifetimes: Lifetimes, make_distribution: Callable[[float, float], Distribution], shape: float, scale: float
) -> Distribution:
    """Fit a distribution by maximum likelihood, starting from the Weibull's shape and scale.

    A failure contributes the density at its exit, and a censored row the survival there. Both are divided by the
    survival at entry, since a unit had to last that long to be observed.
    """

    def negative_log_likelihood(log_parameters: Floats) -> float:
        distribution = make_distribution(*np.exp(log_parameters))
        with np.errstate(all="ignore"):
            at_entry = distribution.logsf(lifetimes.entry)
            at_exit = np.where(
                lifetimes.failed, distribution.logpdf(lifetimes.exit), distribution.logsf(lifetimes.exit)
            )
            cost = lifetimes.weight @ (at_entry - at_exit)
            return float(np.nan_to_num(cost, nan=_IMPOSSIBLE_COST, posinf=_IMPOSSIBLE_COST))

    start = np.log([shape, scale])
    best = minimize(negative_log_likelihood, start, method="Nelder-Mead", options={"xatol": 1e-3, "fatol": 1e-3})
    return make_distribution(*np.exp(best.x))
