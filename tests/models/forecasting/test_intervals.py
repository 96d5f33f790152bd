import pytest
from scipy import stats

from mainshare_models.forecasting.intervals import count_interval


@pytest.mark.parametrize(("mean", "variance"), [(0.3, 0.5), (20, 0.05), (420, 0.012), (5e6, 0.02)])
def test_intervals_are_the_negative_binomials(mean, variance):
    expected = stats.nbinom.ppf([0.05, 0.95], 1 / variance, 1 / (1 + mean * variance))
    assert count_interval(mean, variance) == pytest.approx(tuple(expected), rel=1e-3)
