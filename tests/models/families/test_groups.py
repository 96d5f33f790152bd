"""The user's own groups, regrouping, and the families that fit each group or material apart."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from mainshare_models.disclosure.records import anonymous_records
from mainshare_models.estimation.cohorts import CohortGrid
from mainshare_models.estimation.pool import Pool
from mainshare_models.estimation.processes.monte_carlo import simulate_self_exciting
from mainshare_models.estimation.processes.self_exciting import HawkesLikelihood
from mainshare_models.estimation.sample import Sample
from mainshare_models.history.state import state_at
from mainshare_models.training.trainer import fit_family, train
from mainshare_schemas.errors import ModelError
from mainshare_schemas.materials import Material
from tests.rigs.networks import network, simulated

IRON = Material.CAST_IRON.code
PVC = Material.PVC.code


def pool(history, **options):
    return Pool([anonymous_records(history)], 0, options)


def cohorts_of(groups):
    sample = Sample.from_pool(pool(simulated(0, pipes=3000, climate=2)))
    return sample.pipes, CohortGrid.from_sample(sample, sample.breaks.pipe, 30, groups)


def test_a_pipe_is_in_the_first_group_that_it_fits_and_both_ends_are_included():
    pipes, cohorts = cohorts_of("cast_iron:100-150; Cast_iron+steel::-1950, any:-200:1960-")
    iron, steel = (pipes.material == material.code for material in (Material.CAST_IRON, Material.STEEL))
    size = pipes.diameter_mm
    laid = np.floor(pipes.install_year)
    fits = [iron & (size >= 100) & (size <= 150), (iron | steel) & (laid <= 1950), (size <= 200) & (laid >= 1960)]
    assert cohorts.look_up(cohorts.sample.inputs).tolist() == np.select(fits, range(3), 3).tolist()


def test_a_rest_with_few_breaks_takes_the_fit_of_all_pipes_and_the_card_says_so():
    _, cohorts = cohorts_of("any:-400")
    assert (cohorts.groups()[1][1].all(), "take that of all pipes" in cohorts.limits[-1]) == (True, True)
    assert len(cohorts_of("any")[1]) == 1


@pytest.mark.parametrize(
    ("groups", "message"),
    [("cast_iron:150", "is no group"), ("lead", 'too little "lead"'), ("pvc:600-", "needs 30"), ("any,any", "has 0")],
)
def test_a_group_that_cannot_be_used_is_named(groups, message):
    with pytest.raises(ModelError, match=message):
        cohorts_of(groups)


def test_a_cohort_of_two_populations_is_halved_where_they_part():
    """Pipes of 1950 break twenty times as often as those of 1963, and no Weibull of age fits both."""
    random = np.random.default_rng(0)
    laid = np.repeat([1950.0, 1963], 500)
    broken = np.repeat(np.arange(1000), random.poisson(np.where(laid == 1950, 6, 0.3)))
    history = network(1000, list(zip(broken, random.uniform(2000, 2020, len(broken)), strict=True)), install_year=laid)
    halved, whole = (fit_family("bpla", pool(history, regroup=choice)) for choice in ("true", "false"))
    assert [row[0] for row in halved.tables[0].rows] == ["cast iron, 150 mm, 1950", "cast iron, 150 mm, 1963"]
    assert [row[5] for row in halved.tables[0].rows] == ["Weibull"] * 2 != [row[5] for row in whole.tables[0].rows] * 2
    assert halved.tables[-1].rows == [["cast iron, 150 mm, 1950-1963"]]
    old, young = train(pool(history), name="t", family="bpla").graph.cumulative_hazard(
        state_at(history, 2020).take(np.array([0, -1])), np.ones(1)
    )
    assert (old[0], young[0]) == pytest.approx((6 / 20, 0.3 / 20), rel=0.25)

    life, bath = halved.report_sections()
    observed, fitted = bath.panels[0].curves
    assert observed.y.mean() == pytest.approx(100 * np.count_nonzero(broken < 500) / (50 * 20), rel=0.05)
    assert fitted.y.mean() == pytest.approx(observed.y.mean(), rel=0.03)
    assert [curve.y[-1] for curve in life.panels[0].curves] == pytest.approx([np.sum(broken < 500) / 50] * 2, rel=0.03)


def test_wphm_by_group_recovers_each_groups_shape_and_its_residuals_lie_on_the_line():
    random = np.random.default_rng(0)
    material = np.repeat([IRON, PVC], 1000)
    breaks = []
    for pipe, shape in enumerate(np.where(material == IRON, 0.7, 1.6)):
        times = 2000 + np.cumsum(15 * random.weibull(shape, 30))
        breaks += [(pipe, year) for year in times[times < 2019.9]]
    history = network(2000, breaks, material=material)
    fitted = fit_family("wphm", pool(history, groups="true"))
    assert fitted.shapes == pytest.approx([0.7, 1.6], rel=0.08)
    new = state_at(network(2, material=np.array([IRON, PVC])), 2000)
    hazard = train(pool(history, groups="true"), name="t", family="wphm").graph.cumulative_hazard(new, np.array([5.0]))
    assert hazard[:, 0] == pytest.approx([3**-0.7, 3**-1.6], rel=0.15)
    for panel in fitted.report_sections()[0].panels:
        assert panel.curves[1].y[20:-5] == pytest.approx(panel.curves[1].x[20:-5], rel=0.15)


def excited_network(months=240):
    random = np.random.default_rng(3)
    breaks = []
    for first, alpha, gamma in ((0, 0.06, 0.2), (8000, 0.01, 0.1)):
        pipe, time = simulate_self_exciting(np.full(8000, 0.002), np.ones(months), alpha, gamma, random)
        breaks += zip(first + pipe, 2000 + time / 12, strict=True)
    return network(16_000, breaks, material=np.repeat([IRON, PVC], 8000))


def test_hawkes_recovers_each_materials_excitation_and_forecasts_with_it():
    model = train(pool(excited_network()), name="t", family="hawkes")
    tables = {table.title: [row[1] for row in table.rows] for table in model.card.fit}
    assert tables["Excitation: cast iron"] == pytest.approx([0.06, 0.2, 0.3], rel=0.12)
    assert tables["Excitation: PVC and any other"] == pytest.approx([0.01, 0.1, 0.1], rel=0.25)
    state = state_at(network(2, material=np.array([IRON, PVC])), 2010)
    broken, quiet = (model.graph.cumulative_hazard(s, np.array([30.0])) for s in (state.after_a_break(0.0), state))
    assert (broken - quiet)[:, 0] == pytest.approx([0.3, 0.1], abs=0.025)
    shared = fit_family("hawkes", pool(excited_network(), excitation="shared"))
    assert [table.title for table in shared.tables if "Excitation" in table.title] == ["Excitation: all materials"]


def test_its_gradient_is_right_with_several_groups():
    pipe, time = simulate_self_exciting(np.full(90, 0.02), np.ones(60), 0.05, 0.2, np.random.default_rng(0))
    data = np.ones((90, 1)), np.zeros((60, 0)), np.zeros(90), np.full(90, 60.0), pipe, time, np.arange(90) % 2
    likelihood = HawkesLikelihood(*data)
    parameters = np.array([-4, -1, -2, -2, -1.0])
    assert likelihood(parameters)[1] == pytest.approx(
        approx_fprime(parameters, lambda x: likelihood(x)[0], 1e-7), abs=1e-3
    )


def test_a_forest_without_previous_breaks_does_not_see_them():
    history = simulated(0, pipes=3000, climate=2)
    state = state_at(history, 2026).after_a_break(0.0)
    for kept in ("true", "false"):
        graph = train(pool(history, trees="5", previous_breaks=kept), name="t", family="forest").graph
        one, four = (graph.cumulative_hazard(s, np.ones(1)) for s in (state, state.after_several_breaks(3, 0.0)))
        assert np.array_equal(one, four) == (kept == "false")
