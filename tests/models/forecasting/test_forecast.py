import numpy as np
import pytest
from scipy import integrate

from mainshare_models.disclosure.summary import summarise
from mainshare_models.estimation.pool import Pool
from mainshare_models.forecasting.adaptation import adapt
from mainshare_models.forecasting.forecast import condition_score, forecast, mean_wait
from mainshare_models.judging.trials import run_trial
from mainshare_models.simulator import Town, simulate
from mainshare_models.training.trainer import train
from tests.rigs.networks import network, pooled_model, simulated


def total(history, **more):
    return forecast(pooled_model(), history, 2020, 5, **more).expected_breaks.sum()


def test_with_no_records_the_shared_model_stands_alone():
    blank = network(50, window=(2020, 2020))
    assert total(blank) == total(blank, adapted=False)


@pytest.mark.parametrize("climate", [0.25, 4])
def test_with_much_history_local_evidence_rules(climate):
    utility = simulate(Town(pipes=20_000, records_from=2000, climate=climate, year_shape=1e6), 3)
    in_service = utility.network.pipes.in_service(2020)
    assert total(utility.network) == pytest.approx(utility.true_breaks(2020, 2025)[in_service].sum(), rel=0.12)


def test_history_is_not_counted_twice():
    """A network that breaks three times as often everywhere gets three times the forecast, not nine."""
    mild, harsh = (simulated(5, pipes=15_000, records_from=2000, climate=c, year_shape=1e6) for c in (1, 3))
    assert total(harsh) / total(mild) == pytest.approx(3, rel=0.1)


def test_three_breaks_in_three_years_are_not_three_in_twenty_five():
    def multiplier(start):
        background = [
            (n, year + 0.5) for year in range(start, 2020) for n in range(1 + year % 25 * 8, 9 + year % 25 * 8)
        ]
        return adapt(
            pooled_model(), network(300, [(0, 2017.5), (0, 2018.5), (0, 2019.5), *background], (start, 2020))
        ).pipe[0]

    assert multiplier(2017) > 1.2 * multiplier(1995) > 1.5


def test_a_gap_in_the_records_is_not_a_run_of_good_years():
    breaks = [(n + 10 * (year % 20), year + 0.5) for year in range(2000, 2020) for n in range(10)]
    kept = [(pipe, year) for pipe, year in breaks if not 2015 <= year < 2018]
    whole = total(network(300, breaks))
    assert total(network(300, kept, gaps=[2015, 2016, 2017])) == pytest.approx(whole, rel=0.05)
    assert total(network(300, kept)) < 0.85 * whole


def test_breaks_raise_the_forecast_of_their_neighbours():
    x_m = np.repeat([0.0, 5000], 100) + np.tile(np.arange(100), 2)
    adaptation = adapt(pooled_model(), network(200, [(n, 2010 + n / 10) for n in range(1, 60)], x_m=x_m, y_m=0))
    assert adaptation.neighbourhood[0] > 1.3 > 0.7 > adaptation.neighbourhood[199]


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
    outlook = forecast(pooled_model(), history, 2021, 5)
    broke = np.bincount(history.since(2021).breaks.pipe, minlength=30_000)[outlook.in_service] > 0
    for low, high in ((0, 0.05), (0.05, 0.2), (0.2, 1)):
        rows = (outlook.probability >= low) & (outlook.probability < high)
        assert outlook.probability[rows].mean() == pytest.approx(broke[rows].mean(), rel=0.15, abs=0.005)


@pytest.mark.parametrize(("split", "least"), [(2012, 0.840), (2017, 0.835)])
def test_kitchener_is_forecast_from_a_summary_of_its_earlier_years(kitchener, split, least):
    model = train(Pool([summarise(kitchener.network.until(split))]), name="earlier")
    trial = run_trial(kitchener.network, [model], split, 5)
    ours, _, past_breaks = trial.rankings
    assert ours.curve.area >= max(least, past_breaks.curve.area + 0.010)
    assert ours.interval[0] <= len(trial.broken) <= ours.interval[1]
    assert ours.expected_breaks == pytest.approx(len(trial.broken), rel=0.25)
