import numpy as np
import pytest

from mainshare_models.forecasting.survival import SURVIVAL_YEARS, survival_bands
from mainshare_models.history.state import state_at
from mainshare_schemas.materials import Material
from tests.rigs.models import stated_model
from tests.rigs.networks import network


def test_each_band_is_the_survival_of_its_own_material_and_history():
    """Of 200 pipes of 100 m, 120 are iron, 79 PVC, and one steel. Ten of the iron ones have broken once."""
    material = np.repeat([Material.CAST_IRON.code, Material.PVC.code, Material.STEEL.code], [120, 79, 1])
    laid = np.where(np.arange(200) < 10, 1940.0, 1960)
    state = state_at(network(200, [(n, 2010) for n in range(10)], material=material, install_year=laid), 2020)
    model = stated_model(0.5, by_material={Material.PVC: 0.1}, after_a_break=3)
    bands = survival_bands(model, state, np.full(200, 2.0), state.length_m)
    assert [(band.material, band.previous_breaks, band.data_end_years) for band in bands] == [
        ("cast iron", "no break yet", 20),
        ("cast iron", "1 break", 0),
        ("PVC", "no break yet", 0),
    ]
    for band, rate in zip(bands, (0.1, 0.3, 0.02), strict=True):
        assert np.array(band.survival) == pytest.approx(np.tile(np.exp(-rate * SURVIVAL_YEARS), (5, 1)), abs=1e-4)


def test_the_bands_hold_three_quarters_and_nineteen_twentieths_of_the_length():
    multiplier = np.linspace(0, 1, 1001)
    state = state_at(network(1001), 2020)
    (band,) = survival_bands(stated_model(1), state, multiplier, state.length_m)
    at_ten_years = np.array(band.survival)[:, 5]
    assert at_ten_years == pytest.approx(np.exp(-np.array([0.975, 0.875, 0.5, 0.125, 0.025])), abs=0.002)
