import numpy as np
import pytest
from scipy import stats

from mainshare_models.estimation.lifetimes import Lives, fit_life


def test_a_fit_that_the_check_refuses_falls_back_on_another_distribution():
    lives = stats.lognorm.rvs(0.9, scale=50, size=5000, random_state=0)
    life = fit_life(Lives(0 * lives, lives, lives > 0, np.ones(5000)), 5000)
    assert (life.name, life.distance < life.critical_distance) == ("log-normal", True)
    assert life.distance == pytest.approx(stats.kstest(lives, life.distribution.cdf).statistic)
    assert life.characteristic_life == pytest.approx(np.quantile(lives, 0.632), rel=0.04)
