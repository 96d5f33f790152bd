"""The monthly forecast, against the process that made the records."""

import numpy as np
import pytest

from mainshare_models.disclosure.records import anonymous_records
from mainshare_models.estimation.pool import Pool
from mainshare_models.estimation.processes.monte_carlo import simulate_self_exciting
from mainshare_models.training.trainer import fit_family
from tests.rigs.networks import network

# A sharp February, which no cosine can follow.
SEASON = np.array([1, 4, 1, 1, 1, 1, 0.5, 0.5, 1, 1, 1, 1])
PIPE_FACTORS = np.full(5000, 0.004)
ALPHA = 0.04
GAMMA = 0.2


def simulate_months(random, months, weather_shape, **from_the_past):
    weather = random.gamma(weather_shape, 1 / weather_shape, months) if weather_shape else 1
    month_factors = np.resize(SEASON, months) * weather
    return simulate_self_exciting(PIPE_FACTORS, month_factors, ALPHA, GAMMA, random, **from_the_past)


@pytest.mark.parametrize("weather_shape", [None, 6])
def test_the_months_have_the_true_means_and_their_bands_hold_nine_in_ten(weather_shape):
    """The records end in June, so the forecast starts in July."""
    random = np.random.default_rng(0)
    past = simulate_months(random, 246, weather_shape)
    history = network(5000, list(zip(past.pipe, 2000 + past.time / 12, strict=True)), (2000, 2020.5))
    fitted = fit_family("hawkes", Pool([anonymous_records(history)], 0, {"months": "12"}))
    rows = fitted.report_sections()[0].tables[0].rows
    mean, low, high = np.array([row[1:] for row in rows]).T

    futures = [simulate_months(random, 258, weather_shape, start=246, past=past) for _ in range(200)]
    counts = np.array([np.bincount(future.time.astype(int) - 246, minlength=12) for future in futures])
    assert (rows[0][0], rows[mean.argmax()][0]) == ("2020-07", "2021-02")
    assert mean == pytest.approx(counts.mean(axis=0), rel=0.3 if weather_shape else 0.15)
    assert mean.sum() == pytest.approx(counts.sum(axis=1).mean(), rel=0.08)
    assert 0.85 < np.mean((low <= counts) & (counts <= high)) < 0.96
