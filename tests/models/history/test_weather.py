import numpy as np

from mainshare_models.history import weather


def test_a_dry_summer_leaves_a_rain_deficit_and_a_cold_winter_a_freezing_index():
    month = 12 * 2000 + np.arange(24)
    degrees = np.tile([-10.0, -5, 2, 8, 14, 19, 22, 21, 16, 9, 3, -2], 2)
    rain = np.repeat([200.0, 10], 12)
    indices = weather.yearly_indices(month, degrees, np.maximum(-degrees, 0) * 30, rain)
    assert indices["freezing_index"].tolist() == [510] * 24
    assert indices["rain_deficit"][0] == 0
    assert indices["rain_deficit"][12] > 70
