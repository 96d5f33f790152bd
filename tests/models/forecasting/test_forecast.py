import numpy as np
import pytest
from scipy import integrate, stats

from mainshare_models.disclosure.records import anonymous_records
from mainshare_models.disclosure.summary import summarise
from mainshare_models.estimation.pool import Pool
from mainshare_models.forecasting.forecast import condition_score, make_forecast
from mainshare_models.forecasting.waits import mean_wait
from mainshare_models.history.neighbourhood import CLUSTER, break_cluster
from mainshare_models.judging.trials import run_trial
from mainshare_models.training.trainer import train
from tests.rigs.models import stated_model
from tests.rigs.networks import network, pooled_model, simulated, steady_breaks


def total(history, **more):
    return make_forecast(pooled_model(), history, 2020, 5, **more).expected_breaks.sum()


def test_what_came_later_does_not_change_a_forecast():
    history = simulated()
    assert total(history) == total(history.until(2020))


def test_the_mean_wait_is_the_area_under_the_survival_curve():
    times = np.linspace(0, 100, 201)
    assert mean_wait(np.outer([0.5, 0.001], times), times) == pytest.approx([2, 1000])
    weibull = integrate.quad(lambda t: np.exp(-((t / 30) ** 2)), 0, np.inf)[0]
    assert mean_wait((times[None, :] / 30) ** 2, times)[0] == pytest.approx(weibull, rel=1e-3)


def test_the_condition_score_is_rifaais_equation_with_a_floor():
    assert condition_score(np.array([0, 2.0, 50]), 5, 0.2) == pytest.approx([5, 5 / 1.44, 1])


def test_the_chance_of_a_break_is_calibrated():
    history = simulated(11, pipes=30_000, year_shape=1e6)
    result = make_forecast(pooled_model(), history, 2021, 5)
    broke = np.bincount(history.since(2021).breaks.pipe, minlength=30_000)[result.in_service] > 0
    for low, high in ((0, 0.05), (0.05, 0.2), (0.2, 1)):
        rows = (result.probability >= low) & (result.probability < high)
        assert result.probability[rows].mean() == pytest.approx(broke[rows].mean(), rel=0.15, abs=0.005)


@pytest.mark.parametrize(("split", "least"), [(2007, 0.836), (2012, 0.849), (2017, 0.840)])
def test_kitchener_is_forecast_from_a_summary_of_its_earlier_years(kitchener, split, least):
    model = train(Pool([summarise(kitchener.network.until(split))]), name="earlier")
    trial = run_trial(kitchener.network, [model], split, 5)
    ours, _, past_breaks = trial.rankings
    assert ours.curve.area >= max(least, past_breaks.curve.area + 0.010)
    assert ours.interval[0] <= len(trial.pipe_of_break) <= ours.interval[1]
    assert ours.expected_breaks == pytest.approx(len(trial.pipe_of_break), rel=0.25)


@pytest.mark.parametrize("after_a_break", [1, 3])
def test_the_mean_wait_and_the_chance_of_a_break_come_from_one_distribution(after_a_break):
    """Hardly a pipe gets through a century, so its mean wait is the area under its chances of no break."""
    history = network(200, steady_breaks(range(150), 40), length_m=400.0)
    model = stated_model(0.2, after_a_break=after_a_break, pipe=6)
    horizons = np.geomspace(0.05, 100, 30)
    unbroken = [1 - make_forecast(model, history, 2020, horizon).probability[[0, 199]] for horizon in horizons]
    area = integrate.simpson([[1, 1], *unbroken], x=[0, *horizons], axis=0)
    assert make_forecast(model, history, 2020, 5).mean_years_to_break[[0, 199]] == pytest.approx(area, rel=0.04)


def test_the_chance_of_a_break_is_the_negative_binomials():
    result = make_forecast(stated_model(0.2, pipe=2), network(1, length_m=1000.0), 2020, 5, adapted=False)
    assert result.probability[0] == pytest.approx(stats.nbinom.sf(0, 2, 2 / (2 + 1)))


def test_the_years_of_a_forecast_add_up_and_follow_its_trend():
    falling = [(n, year + 0.5) for year in range(2000, 2020) for n in range(round(200 * 0.95 ** (year - 2000)))]
    history = network(2000, falling)
    result = make_forecast(stated_model(), history, 2020, 5)
    by_year = np.diff(result.expected_by(np.arange(6.0)).sum(axis=0))
    assert by_year.sum() == pytest.approx(result.expected_breaks.sum())
    assert by_year[0] == pytest.approx(200 * 0.95**20, rel=0.12)
    assert (np.diff(by_year) < 0).all()
    # A forecast from a later date takes up the trend where this one has got to, and is less sure.
    later = make_forecast(stated_model(), history, 2024, 1)
    assert later.expected_breaks.sum() == pytest.approx(by_year[4], rel=1e-3)
    assert later.interval(1e4, 0, 1) == result.interval(1e4, 4, 5)
    assert later.interval(1e4, 0, 1)[1] > result.interval(1e4, 0, 1)[1]


@pytest.mark.parametrize("split", [2010, 2015])
def test_so_is_calgary_whose_rate_falls(calgary, split):
    model = train(Pool([summarise(calgary.network.until(split))]), name="earlier")
    trial = run_trial(calgary.network, [model], split, 5)
    ours, _, past_breaks = trial.rankings
    assert ours.curve.area >= past_breaks.curve.area + 0.007
    assert ours.interval[0] <= len(trial.pipe_of_break) <= ours.interval[1]
    assert abs(ours.expected_breaks - len(trial.pipe_of_break)) < abs(
        trial.breaks_at_recent_rate - len(trial.pipe_of_break)
    )


def test_a_pipes_multiplier_is_its_forecast_over_the_models():
    history = network(200, steady_breaks(range(50), 8))
    result = make_forecast(stated_model(0.1), history, 2020, 5)
    assert result.multiplier == pytest.approx(result.expected_breaks / 0.05)
    assert result.breaks_per_km_year == pytest.approx(0.1 * result.multiplier)


def test_a_part_of_the_network_has_a_wider_interval_than_a_whole_of_its_size():
    result = make_forecast(stated_model(0.1), network(200, steady_breaks(range(50), 8)), 2020, 5)
    low, high = result.interval(100, 0, 1)
    part_low, part_high = result.interval(100, 0, 1, 0.02)
    assert part_low < low < high < part_high


def test_past_its_last_time_a_wait_goes_on_at_the_final_rate():
    """No hazard for 80 years, and then 0.05 a year."""
    assert mean_wait(np.array([[0, 0, 0, 1.0]]), np.array([0, 30, 80, 100.0]))[0] == pytest.approx(80 + 20)


def test_a_model_that_takes_the_break_cluster_gets_it_from_the_breaks_known_by_then():
    history = simulated(pipes=2000, climate=3)
    model = train(Pool([anonymous_records(history)]), name="t", family="iwarp")
    result = make_forecast(model, history, 2020, 1)
    assert (result.state.covariates[CLUSTER] == break_cluster(history.until(2020))[CLUSTER][result.in_service]).all()


def test_records_are_forecast_like_the_network_that_they_came_from():
    history = network(200, steady_breaks(range(50), 8))
    assert total(anonymous_records(history)) == pytest.approx(total(history))
