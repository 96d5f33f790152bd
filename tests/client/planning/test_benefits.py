"""What a renewal avoids, against sums that are written out."""

import numpy as np
import pytest

from mainshare_client.planning.benefits import YearlyBreaks
from mainshare_client.planning.schedule import NEVER
from mainshare_models.forecasting.forecast import make_forecast
from mainshare_schemas.materials import Material
from tests.rigs.models import stated_model
from tests.rigs.networks import network, steady_breaks

BREAKS = YearlyBreaks(kept=np.array([[4.0, 5, 6], [1, 1, 1]]), renewed=np.array([[1.0, 2, 3], [0, 0, 0.5]]))


def test_a_later_benefit_counts_for_less_from_the_middle_of_its_year():
    at_once = 3 / 1.1**0.5 + 3 / 1.1**1.5 + 3 / 1.1**2.5
    a_year_on = (5 - 1) / 1.1**1.5 + (6 - 2) / 1.1**2.5
    assert [BREAKS.avoided_if_renewed_in(year, 0.1)[0] for year in (0, 1)] == pytest.approx([at_once, a_year_on])
    assert BREAKS.avoided_if_renewed_in(0).tolist() == [9, 2.5]


@pytest.mark.parametrize(
    ("schedule", "avoided"), [([1, NEVER], [0, 4, 4]), ([2, 0], [1, 1, 5.5]), ([0, 0], [4, 4, 3.5])]
)
def test_a_new_pipe_starts_its_own_life_in_the_year_of_renewal(schedule, avoided):
    assert BREAKS.avoided_by_year(np.array(schedule)).tolist() == avoided


def test_pipes_add_up_to_their_project_and_one_without_a_project_is_left_out():
    weighted = BREAKS.summed(np.array([1, -1]), 3, np.array([2.0, 9]))
    assert weighted.kept.tolist() == [[0, 0, 0], [8, 10, 12], [0, 0, 0]]
    assert BREAKS.summed(np.array([0, 0]), 1).renewed.tolist() == [[1, 2, 3.5]]


def test_a_new_pipe_breaks_too_at_the_rate_of_its_own_material_and_age():
    model = stated_model(0.5, by_material={Material.PVC: 0.02}, growth=0.1)
    breaks = YearlyBreaks.of(make_forecast(model, network(1, length_m=2000.0), 2020, 5, adapted=False), Material.PVC, 2)
    # Two km, laid 60 years ago or today. The rate in a year is that of its middle.
    assert breaks.kept[0] == pytest.approx([2 * 0.5 * (1 + 6.05), 2 * 0.5 * (1 + 6.15)])
    assert breaks.renewed[0] == pytest.approx([2 * 0.02 * 1.05, 2 * 0.02 * 1.15])


def test_a_new_pipe_does_not_inherit_the_old_ones_breaks():
    history = network(400, [*steady_breaks(range(1, 400), 4), *steady_breaks([0], 1)])
    for model in (stated_model(), stated_model(after_a_break=3)):
        breaks = YearlyBreaks.of(make_forecast(model, history, 2020, 5), Material.PVC, 1)
        assert breaks.kept[0, 0] > 2 * breaks.kept[399, 0]
        assert breaks.renewed[0, 0] == pytest.approx(breaks.renewed[399, 0])


def test_a_new_pipe_takes_on_the_utilitys_level_and_its_ground():
    """Clay breaks at 6 times the model's rate, and sand at twice."""
    breaks = steady_breaks(range(1000), 60) + steady_breaks(range(1000, 2000), 20)
    history = network(2000, breaks, classes={"soil": np.arange(2000) // 1000})
    renewed = YearlyBreaks.of(make_forecast(stated_model(0.1), history, 2020, 5), Material.PVC, 3).renewed
    assert renewed[[0, 1999], 0] == pytest.approx([0.06, 0.02], rel=0.1)
