"""The level through time, against importance sampling of the same prior and against plain counts."""

import numpy as np
import pytest
from scipy import stats

from mainshare_models.forecasting.trend import Trend
from mainshare_models.forecasting.trend_prior import TrendPrior
from mainshare_schemas.card import Priors

PRIOR = TrendPrior.for_utility(Priors())


def fitted(observed, expected, prior=PRIOR):
    years = len(observed)
    return Trend.fit(prior, 2000 + np.arange(years + 1.0), np.array(observed) * 1.0, np.full(years, float(expected)))


def sampled_levels(prior, years, count=200_000):
    """Step the prior along a quarter at a time: the log level of each past year and of five more, and its weather."""
    random = np.random.default_rng(0)
    step = 0.25
    component = random.choice(len(prior.weight), count, p=prior.weight)
    constant = np.sqrt(prior.constant_variance[component])
    weather = np.sqrt(prior.weather_variance[component])
    walk = np.sqrt(prior.walk_variance[component])
    slope = np.sqrt(prior.slope_variance[component])
    rate = random.normal(0, slope)
    level = np.zeros(count)
    path = []
    keep = np.exp(-step / 10)
    for now in np.arange(-years, 5, step):
        path.append(level)
        drift = prior.mean_slope[component] * np.exp(-max(now + step / 2, 0) / 10)
        level = level + (rate + drift) * step + random.normal(0, walk * np.sqrt(step))
        rate = keep * rate + random.normal(0, slope * np.sqrt(1 - keep**2))
    levels = np.array(path[2::4]) - path[4 * years] + random.normal(0, constant)
    return levels, random.normal(-(weather**2) / 2, weather, levels.shape)


@pytest.mark.parametrize(("observed", "expected"), [([9, 14, 6, 8], 10), ([30, 41], 4), ([2, 0, 1], 6)])
def test_the_forecast_and_its_variance_are_those_of_the_prior_weighed_by_the_likelihood(observed, expected):
    years = len(observed)
    levels, weather = sampled_levels(PRIOR, years)
    rates = np.exp(levels + weather)
    weight = stats.poisson.pmf(np.array(observed)[:, None], expected * rates[:years]).prod(axis=0)
    ahead = rates[years:].mean(axis=0)
    mean_log = np.average(np.log(ahead), weights=weight)
    trend = fitted(observed, expected)
    assert trend.mean_over(0, np.array([5.0]))[0] == pytest.approx(np.average(ahead, weights=weight), rel=0.06)
    assert trend.relative_variance(0, 5) == pytest.approx(
        np.average((np.log(ahead) - mean_log) ** 2, weights=weight), rel=0.2
    )


@pytest.mark.parametrize("times", [0.1, 10, 20])
def test_a_level_far_from_the_model_is_hardly_shrunk(times):
    assert fitted([50], 50 / times).at(np.zeros(1))[0] == pytest.approx(times, rel=0.12)


@pytest.mark.parametrize("slope", [-0.04, 0.04])
def test_a_clear_trend_is_followed_and_then_damped(slope):
    trend = fitted((400 * np.exp(slope * (np.arange(-25, 0) + 0.5))).round(), 400)
    now, in_five, in_fifty, in_a_hundred = np.log(trend.at(np.array([0, 5, 50, 100.0])))
    assert now == pytest.approx(0, abs=0.06)
    assert 0.4 < (in_five - now) / (5 * slope) < 1
    assert abs(in_a_hundred - in_fifty) < 0.01


def test_one_hard_winter_is_not_a_new_level():
    assert fitted([100] * 14 + [170], 100).at(np.array([2.5]))[0] == pytest.approx(1.05, abs=0.1)


def test_without_records_the_level_is_one_for_ever_and_very_unsure():
    trend = fitted([0, 0], 0)
    assert trend.at(np.array([0, 50.0])).tolist() == [1, 1]
    assert trend.relative_variance(0, 5) > 1 / Priors().utility


def test_the_variance_of_a_later_year_grows_as_the_sampled_levels_spread():
    levels, weather = sampled_levels(PRIOR, 4)
    weight = stats.poisson.pmf(60, 60 * np.exp(levels + weather)[:4]).prod(axis=0)
    trend = fitted([60] * 4, 60)
    spreads = [float(np.cov(levels[year] + weather[year], aweights=weight)) for year in (4, 8)]
    assert [trend.relative_variance(0, 1), trend.relative_variance(4, 5)] == pytest.approx(spreads, rel=0.12)
    over_five = float(np.cov((levels + weather)[4:].mean(axis=0), aweights=weight))
    assert trend.relative_variance(0, 5) == pytest.approx(over_five, rel=0.12)
    assert trend.relative_variance(0, 40) > 2 * trend.relative_variance(0, 4)


def test_no_breaks_at_all_lower_the_level_and_leave_it_above_zero():
    assert 0.01 < fitted([0, 0, 0], 2).at(np.zeros(1))[0] < 0.4


def test_a_few_months_weigh_less_than_a_year_with_as_many_breaks():
    months, year = (Trend.fit(PRIOR, np.array([0, span]), np.array([200.0]), np.array([100.0])) for span in (0.25, 1))
    assert months.relative_variance(0, 5) > 1.5 * year.relative_variance(0, 5)


def test_a_card_that_is_sure_of_its_level_is_moved_less():
    sure, unsure = (fitted([4], 2, TrendPrior.for_utility(Priors(utility=shape))) for shape in (1000, 0.5))
    assert sure.at(np.zeros(1))[0] == pytest.approx(1, abs=0.05)
    assert unsure.at(np.zeros(1))[0] == pytest.approx((0.5 + 4) / (0.5 + 2), rel=0.1)
