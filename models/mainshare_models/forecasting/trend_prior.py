"""How a level may move through time, before any of its breaks are known.

A level is how many times its expected break rate a utility, or one of its materials, has. Our model of it is

    log level              = a constant + a random walk + a damped trend
    log of one year's rate = log level + that year's weather

All four terms are Gaussian. How large each is differs between utilities, so the prior is a mixture, with one component
for each combination of the sizes below. The mixture gives the constant heavy tails, and lets a fit shrink a trend that
the recorded years do not bear out.

Times are in years after the end of the records, so the recorded years have negative times.
"""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from mainshare_schemas.card import Priors
from mainshare_schemas.columns import Floats


class _Slope(NamedTuple):
    """A normal prior on the change of the log level in a year. A mean of -0.025 is a fall of about 2.5% a year."""

    mean: float
    standard_deviation: float


# Each table maps a size that is tried to its prior weight. The first two multiply the variances on the model's card.
_CONSTANT_VARIANCE_MULTIPLES = {1.0: 0.7, 9.0: 0.25, 49.0: 0.05}
_WEATHER_VARIANCE_MULTIPLES = {1 / 3: 0.25, 1.0: 0.5, 3.0: 0.25}
_WALK_VARIANCES_A_YEAR = {0.0002: 0.8, 0.003: 0.2}
# A model already ages its pipes, so a utility's level seldom rises further. Renewal, anodes and pressure control often
# bring it down.
_UTILITY_SLOPES = {
    _Slope(mean=0.0, standard_deviation=0.005): 0.37,
    _Slope(mean=-0.025, standard_deviation=0.01): 0.53,
    _Slope(mean=0.035, standard_deviation=0.01): 0.05,
    _Slope(mean=0.0, standard_deviation=0.04): 0.05,
}
_MATERIAL_SLOPES = {
    _Slope(mean=0.0, standard_deviation=0.01): 0.5,
    _Slope(mean=0.0, standard_deviation=0.03): 0.5,
}

# A material has weather of its own, beside the utility's: frost breaks iron, and drought breaks asbestos cement.
_MATERIAL_WEATHER_SHAPE = 30.0
# A slope fades by a factor of e in this time.
_DAMPING_YEARS = 10.0
# This one multiple of the card's variance stands in for all of the constant's, where there are no records.
_CONSTANT_VARIANCE_MULTIPLE_WITHOUT_TAILS = 2.5


@dataclass(frozen=True)
class TrendPrior:
    """A mixture of Gaussian processes for the log of a level. Every array has one value for each component.

    Attributes:
        constant_variance: The variance of the log level at the end of the records.
        weather_variance: The variance that its own weather adds to the log rate of one whole year.
        walk_variance: The variance that the random walk adds in a year.
        slope_variance: The variance of the trend's slope about `mean_slope`.
        mean_slope: The expected change of the log level in a year.
        weight: The component's prior probability.
    """

    constant_variance: Floats
    weather_variance: Floats
    walk_variance: Floats
    slope_variance: Floats
    mean_slope: Floats
    weight: Floats

    @classmethod
    def for_utility(cls, priors: Priors) -> Self:
        """Give the prior for a utility's break rate over the model's, from the `priors` on the model's card."""
        return cls._from_shapes(priors.utility, priors.year, _UTILITY_SLOPES)

    @classmethod
    def for_material(cls, shape: float) -> Self:
        """Give the prior for a material's break rate over what the rest of the utility suggests.

        `shape` is that of the gamma prior on the material's multiplier.
        """
        return cls._from_shapes(shape, _MATERIAL_WEATHER_SHAPE, _MATERIAL_SLOPES)

    @classmethod
    def _from_shapes(cls, constant_shape: float, weather_shape: float, slopes: Mapping[_Slope, float]) -> Self:
        """Make one component for each combination of sizes. Its weight is the product of their weights."""
        tables = (_CONSTANT_VARIANCE_MULTIPLES, _WEATHER_VARIANCE_MULTIPLES, _WALK_VARIANCES_A_YEAR, slopes)
        # Both products run through the combinations in the same order.
        sizes = itertools.product(*tables)
        weights = itertools.product(*(table.values() for table in tables))
        constant_multiples, weather_multiples, walk_variances, slope_priors = zip(*sizes, strict=True)
        return cls(
            constant_variance=np.array(constant_multiples) * _variance_of_log(constant_shape),
            weather_variance=np.array(weather_multiples) * _variance_of_log(weather_shape),
            walk_variance=np.array(walk_variances),
            slope_variance=np.array([slope.standard_deviation**2 for slope in slope_priors]),
            mean_slope=np.array([slope.mean for slope in slope_priors]),
            weight=np.prod(list(weights), axis=1),
        )

    def without_heavy_tails(self) -> Self:
        """Give the same prior with one moderate variance for the constant, in every component.

        With no records to rule them out, the tails would swamp the variance from which an interval is made.
        """
        variance = _CONSTANT_VARIANCE_MULTIPLE_WITHOUT_TAILS * self.constant_variance.min()
        return replace(self, constant_variance=np.full(len(self.weight), variance))

    def mean(self, times: Floats) -> Floats:
        """Give the prior mean of the log level, with shape (components, times).

        It is slope x t in the past. In the future the slope fades over the damping time D, so that the mean is
        slope x D x (1 - exp(-t / D)).
        """
        damped_years = -_DAMPING_YEARS * np.expm1(-np.abs(times) / _DAMPING_YEARS)
        return np.outer(self.mean_slope, np.where(times < 0, times, damped_years))

    def covariance(self, row_times: Floats, column_times: Floats) -> Floats:
        """Give the prior covariance of the log level, with shape (components, row times, column times).

        The walk and the trend are both 0 at time 0. If V(d) is the variance of their change over d years, then

            covariance(s, t) = variance of the constant + (V(s) + V(t) - V(s - t)) / 2

        The weather is left out, since it belongs to single years and not to the level.
        """
        s = row_times[:, None]
        t = column_times[None, :]
        of_change = (self._variance_of_change(s) + self._variance_of_change(t) - self._variance_of_change(s - t)) / 2
        return self.constant_variance[:, None, None] + of_change

    def _variance_of_change(self, years: Floats) -> Floats:
        """Give the variance of the log level's change over each of a table of spans, for each component.

        The walk's part grows in proportion to the span d. The slope is an Ornstein-Uhlenbeck process with the damping
        time D, so the trend's part is that of its integral: slope variance x 2 D^2 (d / D - 1 + exp(-d / D)).
        """
        damping_times = np.abs(years) / _DAMPING_YEARS
        per_slope_variance = 2 * _DAMPING_YEARS**2 * (damping_times + np.expm1(-damping_times))
        of_walk = self.walk_variance[:, None, None] * np.abs(years)
        of_trend = self.slope_variance[:, None, None] * per_slope_variance
        return np.asarray(of_walk + of_trend)


def _variance_of_log(gamma_shape: float) -> float:
    """Give the variance of the log of a lognormal multiplier that varies as much as a gamma one of this shape."""
    return float(np.log1p(1 / gamma_shape))
