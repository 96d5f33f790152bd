"""Mean counts of the families that take history, against a Monte Carlo of the same model and a closed form."""

import numpy as np
import pytest

from mainshare_models.artifacts.runtime import encode_for_model
from mainshare_models.disclosure.records import anonymous_records
from mainshare_models.estimation.pool import Pool
from mainshare_models.estimation.processes.monte_carlo import simulate_breaks
from mainshare_models.forecasting.counts import mean_counts
from mainshare_models.history.state import state_at
from mainshare_models.training.trainer import fit_family, train
from tests.rigs.models import stated_model
from tests.rigs.networks import network, simulated


@pytest.mark.parametrize("family", ["iwarp", "wphm", "lin-yuan"])
def test_long_horizons_agree_with_a_monte_carlo(family):
    history = simulated(pipes=2000, climate=3, pipe_shape=0.7)
    pool = Pool([anonymous_records(history)])
    state = state_at(history, 2026)
    fitted = fit_family(family, pool)
    graph = train(pool, name="t", family=family).graph
    runs = encode_for_model(state.take(np.tile(np.arange(2000), 4)), fitted.materials, fitted.covariates)
    _, when = simulate_breaks(fitted, runs, 50, np.random.default_rng(0))
    for years in (25.0, 50.0):
        assert mean_counts(graph, state, np.array([years])).sum() == pytest.approx((when < years).sum() / 4, rel=0.04)


@pytest.mark.parametrize(("multiplier", "years"), [(1, 5), (1, 50), (4, 20)])
def test_a_rate_that_steps_up_at_the_first_break_has_a_closed_form(multiplier, years):
    """The pipe spends the time up to its first break at one rate, and the rest at three times that."""
    rate = 0.05 * multiplier
    times = np.array([0, years / 2, years])
    first = 1 - np.exp(-rate * times)
    state = state_at(network(1, length_m=500.0), 2020)
    counts = mean_counts(stated_model(0.1, after_a_break=3).graph, state, times, multiplier)[0]
    assert counts == pytest.approx(first + 3 * rate * (times - first / rate), rel=0.01)


def test_the_wait_after_a_break_is_that_of_the_pipes_age_by_then():
    """A break changes next to nothing, so the mean count is the cumulative hazard, although that triples with age."""
    model = stated_model(0.4, after_a_break=1 + 1e-9, growth=0.05)
    state = state_at(network(1, install_year=2020.0), 2020)
    times = np.array([10, 25, 40.0])
    assert mean_counts(model.graph, state, times)[0] == pytest.approx(0.04 * (times + 0.025 * times**2), rel=0.02)
