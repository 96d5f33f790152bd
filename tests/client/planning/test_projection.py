"""The projection of breaks, against sums that are written out, and what a new pipe inherits."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mainshare_client.api import plan, score
from mainshare_client.planning.new_pipes import breaks_if_renewed
from mainshare_client.planning.projection import NEVER, Projection, Work
from mainshare_client.settings.settings_file import Settings
from mainshare_models.forecasting.forecast import make_forecast
from mainshare_schemas.materials import Material
from tests.rigs.models import stated_model
from tests.rigs.networks import network, steady_breaks
from tests.rigs.tables import utility_with


def projection(**lining):
    """Two pipes with 4 breaks in the first year, where a new one would have 1."""
    settings = Settings.model_validate({"lining": {"effect": 0.75, "life_years": 5} | lining})
    ones = np.ones(2)
    return Projection(settings, 2020, ones, 4 * ones, ones, ones, ones, ones, 0 * ones, 0 * ones)


def work(year):
    """The first pipe is renewed, and the second lined."""
    return Work(np.full(2, year), np.array([False, True]))


def test_a_new_pipe_starts_its_own_life_and_a_lining_wears_out():
    by_year = [projection().breaks_in(year, 1.0, work(1)).tolist() for year in (0, 1, 2, 5, 6)]
    assert by_year == [[4, 4], [1, 2], [2, 4], [16, 32], [32, 256]]
    assert projection().breaks_in(2, 1.0, work(NEVER)).tolist() == [16, 16]


@given(st.integers(0, 9), st.floats(0, 0.15), st.floats(0, 0.5))
def test_the_closed_form_of_breaks_avoided_is_the_sum_over_the_years(start, ageing, discount_rate):
    pipes = projection()
    by_year = [pipes.breaks_in(t, ageing) - pipes.breaks_in(t, ageing, work(start)) for t in range(12)]
    in_mid_year = (1 + discount_rate) ** -(np.arange(12) + 0.5)
    assert pipes.breaks_avoided(work(start), ageing, 12, discount_rate) == pytest.approx(in_mid_year @ by_year)


def test_the_annuity_is_that_of_a_table_brought_forward_by_half_a_year():
    """Tables of interest give the capital recovery factor at 4% as 0.04121 over 90 years, and 0.22463 over 5."""
    assert projection().annuity_factor(work(0).is_lining) * 1.04**0.5 == pytest.approx([0.04121, 0.22463], abs=1e-5)


def test_a_new_pipe_breaks_too_at_the_rate_of_its_own_material_and_age():
    model = stated_model(0.5, by_material={Material.PVC: 0.02}, growth=0.1)
    forecast = make_forecast(model, network(1, length_m=2000.0), 2020, 5, adapted=False)
    # Two km, laid today. The rate in a year is that of its middle.
    assert breaks_if_renewed(forecast, Material.PVC) == pytest.approx([2 * 0.02 * 1.05])


def test_a_new_pipe_does_not_inherit_the_old_ones_breaks():
    history = network(400, [*steady_breaks(range(1, 400), 4), *steady_breaks([0], 1)])
    for model in (stated_model(), stated_model(after_a_break=3)):
        forecast = make_forecast(model, history, 2020, 5)
        renewed = breaks_if_renewed(forecast, Material.PVC)
        assert forecast.expected_breaks[0] > 2 * forecast.expected_breaks[399]
        assert renewed[0] == pytest.approx(renewed[399])


def test_a_new_pipe_takes_on_the_utilitys_level_and_its_ground():
    """Clay breaks at 6 times the model's rate, and sand at twice."""
    breaks = steady_breaks(range(1000), 60) + steady_breaks(range(1000, 2000), 20)
    history = network(2000, breaks, classes={"soil": np.arange(2000) // 1000})
    renewed = breaks_if_renewed(make_forecast(stated_model(0.1), history, 2020, 5), Material.PVC)
    assert renewed[[0, 1999]] == pytest.approx([0.06, 0.02], rel=0.1)


def failing_polyethylene(laid, broken):
    """Of 400 iron pipes every tenth breaks once, and each of the `broken` among the 400 of polyethylene does."""
    breaks = [(pipe, 2000.5 + pipe % 19) for pipe in (*range(0, 400, 10), *broken)]
    utility = utility_with(800, breaks, material=["CI"] * 400 + ["PE"] * 400, laid=[1960] * 400 + laid)
    return score(utility, stated_model(0.05))


def test_failing_polyethylene_is_not_replaced_by_better_polyethylene_and_the_plan_says_why():
    scores = failing_polyethylene([1990] * 400, range(400, 800))
    pipes = Projection.of(scores, scores.settings)
    assert pipes.new_breaks[400:].sum() == pytest.approx(pipes.breaks[400:].sum(), rel=0.05)
    assert "Your polyethylene breaks more often" in plan(scores, budget=1e6, years=1).warnings[1]
    in_ductile_iron = plan(
        scores, budget=1e6, years=1, settings=Settings.model_validate({"new_material": "ductile_iron"})
    )
    assert set(in_ductile_iron.pipes["material"]) == {"polyethylene"}


def test_a_new_pipe_goes_by_the_newest_of_its_material():
    scores = failing_polyethylene([1960] * 200 + [2000] * 200, range(400, 600))
    pipes = Projection.of(scores, scores.settings)
    assert pipes.new_breaks[400:600].sum() < 0.25 * pipes.breaks[400:600].sum()
