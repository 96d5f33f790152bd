"""A level through time: how many times its expected rate a utility, or one of its materials, has had and will have.

    log level = a constant + a random walk + a damped trend
    log of one year's rate = log level + that year's weather

All four terms are Gaussian, and the breaks are Poisson. How large each term is differs between utilities, so several
sizes of each are tried, and weighed by how well they explain the recorded years. That mixture gives the constant its
heavy tails, and shrinks a trend that the years do not bear out. Each fit is Laplace's approximation.
"""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mainshare_schemas.card import Priors
from mainshare_schemas.columns import Floats

# Each table gives the sizes that are tried, with their prior weights. These two multiply the card's variances.
_CONSTANT = {1.0: 0.7, 9.0: 0.25, 49.0: 0.05}
_WEATHER = {1 / 3: 0.25, 1.0: 0.5, 3.0: 0.25}
# With no records, the tails would swamp the variance from which an interval is made, so one multiple stands in.
_UNKNOWN_CONSTANT = 2.5
# The variance that the walk adds in a year.
_WALK = {0.0002: 0.8, 0.003: 0.2}
# The mean and the spread of the slope, a year. A model already ages its pipes, so a utility's level seldom rises
# further; but renewal, anodes and pressure control often bring it down.
_UTILITY_SLOPE = {(0.0, 0.005): 0.37, (-0.025, 0.01): 0.53, (0.035, 0.01): 0.05, (0.0, 0.04): 0.05}
_MATERIAL_SLOPE = {(0.0, 0.01): 0.5, (0.0, 0.03): 0.5}
# A material's own weather, beside the utility's: frost breaks iron, and drought asbestos cement.
_MATERIAL_YEAR_SHAPE = 30.0

# A slope fades by a factor of e in this time.
_DAMPING_YEARS = 10.0
_MOST_YEARS = 25
_SHORTEST_YEAR = 0.25
_NEWTON_STEPS = 30
_MIDDLES = (np.arange(10) + 0.5) / 10


@dataclass(frozen=True)
class Beliefs:
    """The combinations that are tried, one value each: four variances, the mean slope, and the prior weight."""

    constant: Floats
    weather: Floats
    walk: Floats
    slope: Floats
    mean_slope: Floats
    weight: Floats

    @classmethod
    def about_a_utility(cls, priors: Priors) -> Self:
        """For a utility's rate against the model's."""
        return cls._of(priors.utility, priors.year, _UTILITY_SLOPE)

    @classmethod
    def about_a_material(cls, shape: float) -> Self:
        """For a material's rate against what the rest of the utility suggests."""
        return cls._of(shape, _MATERIAL_YEAR_SHAPE, _MATERIAL_SLOPE)

    @classmethod
    def _of(cls, shape: float, year_shape: float, slopes: Mapping[tuple[float, float], float]) -> Self:
        rows = [
            (constant * np.log1p(1 / shape), weather * np.log1p(1 / year_shape), walk, spread**2, mean_slope)
            for constant, weather, walk, (mean_slope, spread) in itertools.product(_CONSTANT, _WEATHER, _WALK, slopes)
        ]
        weights = itertools.product(_CONSTANT.values(), _WEATHER.values(), _WALK.values(), slopes.values())
        constant, weather, walk, slope, mean_slope = np.array(rows).T
        return cls(constant, weather, walk, slope, mean_slope, np.prod(list(weights), axis=1))

    def mean(self, times: Floats) -> Floats:
        """Give that of the log level, for each combination and time."""
        damped = -_DAMPING_YEARS * np.expm1(-np.abs(times) / _DAMPING_YEARS)
        return np.outer(self.mean_slope, np.where(times < 0, times, damped))

    def covariance(self, times: Floats, others: Floats) -> Floats:
        """Give that of the log level at two sets of times, for each combination."""

        def change(years: Floats) -> Floats:
            spans = np.abs(years) / _DAMPING_YEARS
            by_slope = 2 * _DAMPING_YEARS**2 * (spans + np.expm1(-spans))
            return np.asarray(self.walk[:, None, None] * np.abs(years) + self.slope[:, None, None] * by_slope)

        rows, columns = times[:, None], others[None, :]
        return self.constant[:, None, None] + (change(rows) + change(columns) - change(rows - columns)) / 2


@dataclass(frozen=True)
class Trend:
    """What the recorded years say of a level. Times are in years after the end of the records."""

    beliefs: Beliefs
    times: Floats
    weight: Floats
    residuals: Floats
    precision: Floats

    @classmethod
    def unknown(cls, beliefs: Beliefs) -> Self:
        """The level without records: 1 at all times, with the doubt of the prior's body and not of its tails."""
        tried = len(beliefs.weight)
        body = np.full(tried, _UNKNOWN_CONSTANT * beliefs.constant.min())
        return cls(
            replace(beliefs, constant=body), np.empty(0), beliefs.weight, np.empty((tried, 0)), np.empty((tried, 0, 0))
        )

    @classmethod
    def fit(cls, beliefs: Beliefs, edges: Floats, observed: Floats, expected: Floats) -> Self:
        """Fit to the breaks that were observed, and expected, between each pair of dates."""
        years = np.flatnonzero(expected > 0)[-_MOST_YEARS:]
        if len(years) == 0:
            return cls.unknown(beliefs)
        observed, expected, unit = observed[years], expected[years], np.eye(len(years))
        times = (edges[years] + edges[years + 1]) / 2 - edges[-1]
        weather = beliefs.weather[:, None] / np.maximum(np.diff(edges)[years], _SHORTEST_YEAR)
        prior = beliefs.covariance(times, times) + weather[:, :, None] * unit
        typical = expected * (observed.sum() + 0.5) / expected.sum()
        # A year's weather has a mean of 1, so its log has a mean below 0, as far as that year's count can show it.
        shown = weather * typical / (1 + weather * typical)
        centre = beliefs.mean(times) - shown * weather / 2

        log_rate = np.broadcast_to(np.log(typical / expected), weather.shape)
        for _ in range(_NEWTON_STEPS):
            mean = expected * np.exp(log_rate)
            total = prior + unit / mean[:, :, None]
            working = log_rate - centre + observed / mean - 1
            residuals = np.linalg.solve(total, working[:, :, None])[:, :, 0]
            step = centre + np.einsum("sij,sj->si", prior, residuals) - log_rate
            log_rate = log_rate + np.clip(step, -2, 2)
            if np.abs(step).max() < 1e-5:
                break
        at_the_mode = (observed * log_rate - mean - residuals * (log_rate - centre) / 2).sum(axis=1)
        evidence = at_the_mode - (np.linalg.slogdet(total)[1] + np.log(mean).sum(axis=1)) / 2
        weight = beliefs.weight * np.exp(evidence - evidence.max())
        return cls(beliefs, times, weight / weight.sum(), residuals, np.linalg.inv(total))

    def at(self, times: Floats) -> Floats:
        """Give the best estimate of the level. For a Poisson count, the mode of the log is the log of the mean."""
        if len(self.times) == 0:
            return np.ones(len(times))
        return self.weight @ np.exp(self._log_levels(times))

    def mean_over(self, since: float, years: Floats) -> Floats:
        """Give the mean level over each of some spans of years, all from one time."""
        times = since + np.outer(years, _MIDDLES)
        return np.asarray(self.at(times.ravel()).reshape(times.shape).mean(axis=1))

    def variance(self, since: float, until: float) -> float:
        """Give the relative variance of the mean rate between two times, with the weather of those years."""
        times = since + (until - since) * _MIDDLES
        with_records = self.beliefs.covariance(times, self.times).mean(axis=1)
        explained = np.einsum("si,sij,sj->s", with_records, self.precision, with_records)
        within = self.beliefs.covariance(times, times).mean(axis=(1, 2)) - explained
        logs = self._log_levels(times).mean(axis=1)
        between = (logs - self.weight @ logs) ** 2
        return float(self.weight @ (within + between + self.beliefs.weather / max(until - since, 1)))

    def _log_levels(self, times: Floats) -> Floats:
        learned = np.einsum("sij,sj->si", self.beliefs.covariance(times, self.times), self.residuals)
        return np.asarray(self.beliefs.mean(times) + learned)
