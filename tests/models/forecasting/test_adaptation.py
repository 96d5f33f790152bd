"""Each level of adaptation, on networks whose true rates can be read off their breaks."""

import numpy as np
import pytest

from mainshare_models.forecasting.forecast import forecast
from mainshare_schemas.materials import Material
from tests.rigs.models import stated_model
from tests.rigs.networks import network, steady_breaks

FIRST, SECOND = range(1000), range(1000, 2000)


def yearly(history, model=None):
    return forecast(model or stated_model(), history, 2020, 1).expected_breaks


def test_each_material_gets_its_own_level():
    """Each material has 100 km. So many decades share it that they cannot stand in for it."""
    material = np.repeat([Material.CAST_IRON.code, Material.PVC.code], 1000)
    laid = 1810.0 + np.arange(2000) % 19 * 10
    breaks = steady_breaks(FIRST, 18) + steady_breaks(SECOND, 2)
    expected = yearly(network(2000, breaks, material=material, install_year=laid))
    assert [expected[FIRST].sum(), expected[SECOND].sum()] == pytest.approx([18, 2], rel=0.15)


def test_each_decade_of_a_material_gets_its_own_level():
    breaks = steady_breaks(FIRST, 30) + steady_breaks(SECOND, 10)
    expected = yearly(network(2000, breaks, install_year=np.repeat([1955.0, 1965], 1000)))
    assert [expected[FIRST].sum(), expected[SECOND].sum()] == pytest.approx([30, 10], rel=0.1)


def test_the_lower_levels_share_the_breaks_out_and_do_not_move_the_total():
    """All 20 breaks a year are on ten stubs, whose levels rise by far less than those of the other pipes fall."""
    length_m = np.where(np.arange(500) < 10, 1.0, 400)
    assert yearly(network(500, steady_breaks(range(10), 20), length_m=length_m)).sum() == pytest.approx(20, rel=0.02)
