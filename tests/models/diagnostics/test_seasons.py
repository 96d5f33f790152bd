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
PIPES, ALPHA, GAMMA = np.full(5000, 0.004), 0.04, 0.2


def weather(random, months, shape):
    return np.resize(SEASON, months) * (random.gamma(shape, 1 / shape, months) if shape else 1)


@pytest.mark.parametrize("shape", [None, 6])
def test_the_months_have_the_true_means_and_their_bands_hold_nine_in_ten(shape):
    """The records end in June, so the forecast starts in July."""
    random = np.random.default_rng(0)
    past = simulate_self_exciting(PIPES, weather(random, 246, shape), ALPHA, GAMMA, random)
    history = network(5000, list(zip(past[0], 2000 + past[1] / 12, strict=True)), (2000, 2020.5))
    rows = (
        fit_family("hawkes", Pool([anonymous_records(history)], 0, {"months": "12"}))
        .report_sections()[0]
        .tables[0]
        .rows
    )
    mean, low, high = np.array([row[1:] for row in rows]).T
    futures = [
        simulate_self_exciting(PIPES, weather(random, 258, shape), ALPHA, GAMMA, random, start=246, past=past)[1]
        for _ in range(200)
    ]
    counts = np.array([np.bincount(time.astype(int) - 246, minlength=12) for time in futures])
    assert (rows[0][0], rows[mean.argmax()][0]) == ("2020-07", "2021-02")
    assert mean == pytest.approx(counts.mean(axis=0), rel=0.3 if shape else 0.15)
    assert mean.sum() == pytest.approx(counts.sum(axis=1).mean(), rel=0.08)
    assert 0.85 < np.mean((low <= counts) & (counts <= high)) < 0.96
