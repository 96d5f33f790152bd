import numpy as np
import pytest

from mainshare_models.disclosure.records import anonymous_records
from mainshare_models.disclosure.summary import summarise
from mainshare_models.forecasting.forecast import make_forecast
from mainshare_models.history.ownership import assign_shared_breaks, owned_breaks
from mainshare_models.history.rates import by_material
from mainshare_models.judging.trials import run_trial
from mainshare_models.simulator.exports import with_breaks_by_block
from mainshare_schemas.materials import Material
from tests.rigs.models import stated_model
from tests.rigs.networks import network, pooled_model, simulated, steady_breaks

CI = Material.CAST_IRON.code
PVC = Material.PVC.code


def test_like_pipes_share_a_break_by_length_and_by_what_the_log_says():
    history = network(3, [(2, 2003)], shared=[((0, 1), 2010)], length_m=np.array([300, 100, 50]))
    assert owned_breaks(history).by_pipe(3) == pytest.approx([0.75, 0.25, 1])
    ill_fitting = history.with_shared(history.shared.model_copy(update={"fit": np.array([1 / 9, 1])}))
    assert owned_breaks(ill_fitting).by_pipe(3) == pytest.approx([0.25, 0.75, 1])
    assert (owned_breaks(history).likeliest_pipe.tolist(), owned_breaks(ill_fitting).likeliest_pipe.tolist()) == (
        [2, 0],
        [2, 1],
    )


def test_a_pipe_laid_late_is_as_likely_on_the_day_as_its_neighbour():
    history = network(2, shared=[((0, 1), 2019)], install_year=np.array([2010, 2018]))
    assert owned_breaks(history).share == pytest.approx([0.5, 0.5])


def test_a_models_expectation_decides_where_nothing_else_does():
    history = network(2, shared=[((0, 1), 2010)])
    assert owned_breaks(history, np.array([1.0, 4])).share == pytest.approx([0.2, 0.8])


def test_the_utilitys_own_breaks_overrule_the_survey():
    material = np.tile([CI, PVC], 50)
    assert owned_breaks(network(100, shared=[((0, 1), 2010)], material=material)).share[0] > 0.85
    on_pvc = network(100, steady_breaks(range(1, 100, 2), 10), shared=[((0, 1), 2010)], material=material)
    assert owned_breaks(on_pvc).share[-1] > 0.85


def test_a_draw_follows_the_shares_and_is_the_same_each_time():
    history = network(2, shared=[((0, 1), 2000 + n / 200) for n in range(4000)], length_m=np.array([400, 100]))
    drawn = assign_shared_breaks(history)
    assert (len(drawn.breaks), len(drawn.shared), drawn.to_bytes()) == (
        4000,
        0,
        assign_shared_breaks(history).to_bytes(),
    )
    assert drawn.breaks.pipe.mean() == pytest.approx(0.2, abs=0.015)


@pytest.fixture(scope="module")
def town():
    """A simulated town, and the same with breaks known only by blocks of pipes from two unlike streets."""
    exact = simulated(3, pipes=8000, climate=2)
    return exact, with_breaks_by_block(exact, (np.arange(8000) + 2) // 4)


def test_shared_breaks_give_back_each_materials_count_and_all_reach_a_contribution(town):
    exact, vague = town
    large = by_material(exact).breaks > 100
    assert by_material(vague).breaks[large] == pytest.approx(by_material(exact).breaks[large], rel=0.1)
    assert summarise(vague).breaks == len(anonymous_records(vague).breaks) == len(exact.breaks)


def test_they_give_the_same_total_and_most_of_the_gain_in_ranking(town):
    exact, vague = town
    totals = [make_forecast(pooled_model(), history, 2021, 5).expected_breaks.sum() for history in town]
    assert totals[1] == pytest.approx(totals[0], rel=0.03)
    later = exact.breaks.take(exact.breaks.year >= 2021)
    judged_exactly = vague.until(2021).model_copy(update={"breaks": later, "window": exact.window})
    full, shared, none = (
        run_trial(history, [pooled_model()], 2021, 5).rankings[0].curve.area
        for history in (exact, judged_exactly, exact.since(2021))
    )
    assert shared - none > 0.5 * (full - none) > 0


@pytest.mark.parametrize("after_a_break", [1, 3])
def test_a_block_that_keeps_breaking_rises_whether_or_not_the_model_takes_history(after_a_break):
    history = network(200, shared=[((0, 1), 2005 + n) for n in range(8)])
    result = make_forecast(stated_model(after_a_break=after_a_break), history, 2020, 5)
    assert result.past_breaks[:3].tolist() == [4, 4, 0]
    assert result.expected_breaks[0] > 3 * result.expected_breaks[2]


def test_a_later_shared_break_counts_once_and_for_each_pipe_by_its_share():
    history = network(4, shared=[((0, 3), 2012)], install_year=np.array([1961, 1962, 1963, 1964]))
    trial = run_trial(history, [], 2010, 5)
    assert (len(trial.pipe_of_break), trial.rankings[0].credit.tolist()) == (1, [pytest.approx(0.5)])
    assert trial.rankings[0].curve.at(0.25) == pytest.approx(0.5)
