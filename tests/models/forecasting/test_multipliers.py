import numpy as np
import pytest
from scipy import stats

from mainshare_models.forecasting.groups import Partition
from mainshare_models.forecasting.multipliers import fit_multipliers


def test_a_variance_between_groups_is_recovered():
    random = np.random.default_rng(0)
    group = np.arange(20_000) // 10
    expected = np.full(20_000, 0.5)
    effect = random.gamma(2, 1 / 2, 2000)
    observed = random.poisson(expected * effect[group] * random.gamma(1.25, 1 / 1.25, 20_000)) * 1.0
    multipliers = fit_multipliers({"group": Partition(10.0, group)}, observed, expected, 0.3, 1.0)
    assert np.median(multipliers.pipe_variance[observed == 0]) == pytest.approx(1 / 1.25, rel=0.25)
    # Posterior means are calibrated: the true effect rises one for one with them.
    assert np.polyfit(multipliers.by_grouping["group"], effect[group], 1)[0] == pytest.approx(1, abs=0.1)


def test_a_pipes_multiplier_and_its_variance_are_the_gamma_posteriors():
    """With like pipes, the prior shape is that of an unbroken pipe's posterior, and each break adds 1 to it."""
    observed = np.random.default_rng(0).negative_binomial(2, 2 / 2.5, 5000) * 1.0
    multipliers = fit_multipliers({}, observed, np.full(5000, 0.5), 0.5, 1.0)
    shape = 1 / multipliers.pipe_variance[observed.argmin()]
    assert shape == pytest.approx(2, rel=0.2)
    posterior = stats.gamma(shape + observed, scale=1 / (shape + 0.5))
    assert multipliers.pipe == pytest.approx(posterior.mean())
    assert multipliers.pipe_variance == pytest.approx(posterior.var() / posterior.mean() ** 2)


def test_frailty_that_falls_with_the_expected_count_is_recovered_for_short_and_long_pipes():
    random = np.random.default_rng(0)
    expected = np.tile([0.01, 0.16, 2.56], 6000)
    variance = np.tile([2, 1, 0.5], 6000)
    observed = random.poisson(expected * random.gamma(1 / variance, variance)) * 1.0
    unbroken = fit_multipliers({}, observed, expected, 1, 1.0).pipe_variance * (observed == 0)
    assert unbroken.reshape(-1, 3).max(axis=0) == pytest.approx([2, 1, 0.5], rel=0.1)


def test_frail_pipes_do_not_pass_for_bad_groups():
    random = np.random.default_rng(1)
    expected = np.tile([0.05, 3.0], 10_000)
    variance = 1.5 * (expected / 3) ** -0.25
    observed = random.poisson(expected * random.gamma(1 / variance, variance)) * 1.0
    multipliers = fit_multipliers({"group": Partition(10.0, np.arange(20_000) // 20)}, observed, expected, 1, 1.0)
    assert np.std(multipliers.by_grouping["group"]) < 0.08


def test_with_two_groups_the_prior_variance_all_but_stands():
    """Each group expects 10 breaks, and a shape of 10 weighs as much, so each goes half of the way."""
    observed = np.array([6.0, 14])
    groups = {"group": Partition(10.0, np.arange(2))}
    assert fit_multipliers(groups, observed, np.full(2, 10.0), 0, 1.0).by_grouping["group"] == pytest.approx(
        [0.8, 1.2], abs=0.01
    )
