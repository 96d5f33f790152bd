"""A level through time: how many times its expected rate a utility, or one of its materials, has had and will have.

    breaks in a year ~ Poisson(expected breaks x exp(log level + that year's weather))

`trend_prior` gives the log level and the weather a prior, which is a mixture of Gaussian processes. Each component is
fitted to the yearly counts by Laplace's approximation, and is then weighed by how well it explains them.

In the subscripts of `einsum`, c is the component, and i and j are times.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from mainshare_models.forecasting.trend_prior import TrendPrior
from mainshare_schemas.columns import Floats

# Added to a total of breaks, so that records without any still give a level above zero.
HALF_A_BREAK = 0.5

_MOST_YEARS_FITTED = 25
# Weather varies more over part of a year than over a whole one. A shorter part is taken to vary as this one does.
_SHORTEST_PART_OF_A_YEAR = 0.25

_MOST_NEWTON_STEPS = 30
_LARGEST_NEWTON_STEP = 2
_NEWTON_TOLERANCE = 1e-5

# A mean over a span of time is taken at the middles of its tenths.
_MIDPOINTS = (np.arange(10) + 0.5) / 10


@dataclass(frozen=True)
class Trend:
    """The posterior of a level, given the recorded years. Times are in years after the end of the records.

    The usual equations of Gaussian process regression then give the log level at any time. With k for the prior
    covariances between that time and the recorded years:

        mean     = prior mean + k . coefficients
        variance = prior variance - k . precision . k

    Attributes:
        prior: The mixture that was fitted.
        recorded_times: The middle of each year that was fitted. It is empty if there were no records.
        weight: The posterior probability of each component.
        coefficients: Shape (components, years).
        precision: The inverse covariance of the years' log rates, with their weather and their Poisson noise. Shape
            (components, years, years).
    """

    prior: TrendPrior
    recorded_times: Floats
    weight: Floats
    coefficients: Floats
    precision: Floats

    @classmethod
    def without_records(cls, prior: TrendPrior) -> Self:
        """Give a level of 1 at all times, which is as uncertain as the body of the prior."""
        component_count = len(prior.weight)
        return cls(
            prior=prior.without_heavy_tails(),
            recorded_times=np.empty(0),
            weight=prior.weight,
            coefficients=np.empty((component_count, 0)),
            precision=np.empty((component_count, 0, 0)),
        )

    @classmethod
    def fit(cls, prior: TrendPrior, year_edges: Floats, observed: Floats, expected: Floats) -> Self:
        """Fit a level to yearly counts of breaks.

        Args:
            prior: How the level may move.
            year_edges: The rising dates between which the years lie. The last is the end of the records.
            observed: The breaks of each year.
            expected: The breaks of each year at a level of 1. A year with none, such as a gap, is left out.
        """
        years = np.flatnonzero(expected > 0)[-_MOST_YEARS_FITTED:]
        if len(years) == 0:
            return cls.without_records(prior)
        observed = observed[years]
        expected = expected[years]
        times = (year_edges[years] + year_edges[years + 1]) / 2 - year_edges[-1]

        year_lengths = np.maximum(np.diff(year_edges)[years], _SHORTEST_PART_OF_A_YEAR)
        weather_variance = prior.weather_variance[:, None] / year_lengths
        prior_covariance = prior.covariance(times, times) + weather_variance[:, :, None] * np.eye(len(years))

        # The weather multiplies a year's rate by 1 on average, so its log has a mean of minus half its variance. That
        # applies only as far as the year's count can show its weather through the Poisson noise.
        at_steady_level = expected * (observed.sum() + HALF_A_BREAK) / expected.sum()
        signal_to_noise = weather_variance * at_steady_level
        visible_fraction = signal_to_noise / (1 + signal_to_noise)
        prior_mean = prior.mean(times) - visible_fraction * weather_variance / 2

        first_guess = np.log(at_steady_level / expected)
        laplace = _fit_by_laplace(prior_mean, prior_covariance, observed, expected, first_guess)
        weight = prior.weight * np.exp(laplace.log_likelihood - laplace.log_likelihood.max())
        return cls(prior, times, weight / weight.sum(), laplace.coefficients, laplace.precision)

    def at(self, times: Floats) -> Floats:
        """Give the best estimate of the level at each time.

        No half variance is added to the log, as it would be for a lognormal mean. After a Poisson count the posterior
        is nearer to a gamma, for which the mode of the log is already the log of the mean.
        """
        if len(self.recorded_times) == 0:
            return np.ones(len(times))
        return self.weight @ np.exp(self._log_level_by_component(times))

    def mean_over(self, since: float, span_years: Floats) -> Floats:
        """Give the mean level over each of some spans, which all start at the time `since`."""
        times = since + np.outer(span_years, _MIDPOINTS)
        level = self.at(times.ravel()).reshape(times.shape)
        return np.asarray(level.mean(axis=1))

    def relative_variance(self, since: float, until: float) -> float:
        """Give the variance of the mean break rate between two times, over its square.

        It is taken as the variance of the mean log rate. By the law of total variance that is the variance within
        each component plus the variance between them, and the weather of those years adds its own.
        """
        times = since + (until - since) * _MIDPOINTS
        covariance_with_records = self.prior.covariance(times, self.recorded_times).mean(axis=1)
        explained = np.einsum("ci,cij,cj->c", covariance_with_records, self.precision, covariance_with_records)
        within_components = self.prior.covariance(times, times).mean(axis=(1, 2)) - explained

        mean_log_level = self._log_level_by_component(times).mean(axis=1)
        between_components = (mean_log_level - self.weight @ mean_log_level) ** 2

        of_weather = self.prior.weather_variance / max(until - since, 1)
        return float(self.weight @ (within_components + between_components + of_weather))

    def _log_level_by_component(self, times: Floats) -> Floats:
        """Give the posterior mode of the log level, with shape (components, times)."""
        covariance_with_records = self.prior.covariance(times, self.recorded_times)
        correction = np.einsum("cij,cj->ci", covariance_with_records, self.coefficients)
        return np.asarray(self.prior.mean(times) + correction)


class _LaplaceFit(NamedTuple):
    """Each component's `coefficients` and `precision`, as in `Trend`, and its marginal log-likelihood."""

    coefficients: Floats
    precision: Floats
    log_likelihood: Floats


def _fit_by_laplace(
    prior_mean: Floats, prior_covariance: Floats, observed: Floats, expected: Floats, first_guess: Floats
) -> _LaplaceFit:
    """Find the likeliest log rate f of each year by Newton's method, for all components at once.

    Near f, a Poisson count with the mean u = expected x exp(f) is like a Gaussian measurement of the log rate, with
    the value z = f + observed / u - 1 and the variance 1 / u. So each step is a Gaussian process regression on z,
    with the prior mean m and the prior covariance K:

        coefficients a = inverse(K + diag(1 / u)) (z - m)
        next f         = m + K a

    Laplace's approximation to the marginal log-likelihood, less what all components share, is then

        sum(observed f - u - a (f - m) / 2) - (log det(K + diag(1 / u)) + sum(log u)) / 2
    """
    identity = np.eye(len(observed))
    log_rate = np.broadcast_to(first_guess, prior_mean.shape)
    for _ in range(_MOST_NEWTON_STEPS):
        fitted = expected * np.exp(log_rate)
        noisy_covariance = prior_covariance + identity / fitted[:, :, None]
        working_residual = log_rate - prior_mean + observed / fitted - 1
        coefficients = np.linalg.solve(noisy_covariance, working_residual[:, :, None])[:, :, 0]

        step = prior_mean + np.einsum("cij,cj->ci", prior_covariance, coefficients) - log_rate
        log_rate = log_rate + np.clip(step, -_LARGEST_NEWTON_STEP, _LARGEST_NEWTON_STEP)
        if np.abs(step).max() < _NEWTON_TOLERANCE:
            break

    prior_penalty = coefficients * (log_rate - prior_mean) / 2
    log_density_at_mode = (observed * log_rate - fitted - prior_penalty).sum(axis=1)
    log_determinant = np.linalg.slogdet(noisy_covariance).logabsdet + np.log(fitted).sum(axis=1)
    return _LaplaceFit(coefficients, np.linalg.inv(noisy_covariance), log_density_at_mode - log_determinant / 2)
