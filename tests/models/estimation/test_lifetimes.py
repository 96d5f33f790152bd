import numpy as np
import pytest
from scipy import stats

from mainshare_models.estimation.lifetimes import Lifetimes, fit_distribution


def test_a_fit_that_the_check_refuses_falls_back_on_another_distribution():
    lives = stats.lognorm.rvs(0.9, scale=50, size=5000, random_state=0)
    life = fit_distribution(Lifetimes(0 * lives, lives, lives > 0, np.ones(5000)), 5000)
    assert (life.name, life.ks_distance < life.critical_distance) == ("log-normal", True)
    assert life.ks_distance == pytest.approx(stats.kstest(lives, life.distribution.cdf).statistic)
    assert life.characteristic_life == pytest.approx(np.quantile(lives, 0.632), rel=0.04)


def test_a_failure_among_the_few_that_are_watched_longest_refuses_nothing():
    """1% of 50,000 fail at a steady rate. So does one of the ten that are watched a little longer."""
    failures = np.linspace(0.02, 20, 500)
    exits = np.append(failures, [20, 20.1, 20.2])
    weights = np.append(np.ones(500), [49_490, 1, 9])
    lives = Lifetimes(0 * exits, exits, np.append(np.ones(500, dtype=bool), [False, True, False]), weights)
    life = fit_distribution(lives, 50_000)
    assert (life.name, life.ks_distance < life.critical_distance / 10) == ("Weibull", True)
