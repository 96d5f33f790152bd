"""Each level of adaptation, on networks whose true rates are known or can be read off their breaks."""

import numpy as np
import pytest
from hypothesis import given

from mainshare_models.disclosure.records import anonymous_records
from mainshare_models.estimation.pool import Pool
from mainshare_models.forecasting.adaptation import adapt
from mainshare_models.forecasting.forecast import make_forecast
from mainshare_models.forecasting.groups import LAID_TOGETHER, NEARBY, build_groupings
from mainshare_models.forecasting.replay import replay_records
from mainshare_models.simulator.towns import Town, simulate
from mainshare_models.training.trainer import train
from mainshare_schemas.card import Priors
from mainshare_schemas.materials import Material
from tests.rigs.models import stated_model
from tests.rigs.networks import network, networks, pooled_model, simulated, steady_breaks

FIRST = range(1000)
SECOND = range(1000, 2000)


def total(history, **more):
    return make_forecast(pooled_model(), history, 2020, 5, **more).expected_breaks.sum()


def yearly(history, model=None):
    return make_forecast(model or stated_model(), history, 2020, 1).expected_breaks


def test_each_material_gets_its_own_level():
    """Each material has 100 km. So many decades share it that they cannot stand in for it."""
    material = np.repeat([Material.CAST_IRON.code, Material.PVC.code], 1000)
    laid = 1810.0 + np.arange(2000) % 19 * 10
    breaks = steady_breaks(FIRST, 18) + steady_breaks(SECOND, 2)
    expected = yearly(network(2000, breaks, material=material, install_year=laid))
    assert [expected[FIRST].sum(), expected[SECOND].sum()] == pytest.approx([18, 2], rel=0.15)


def test_each_decade_of_a_material_gets_its_own_level():
    """The first pipe of each decade is alone in its year and has not broken, so no other level can speak for it."""
    breaks = steady_breaks(FIRST[1:], 30) + steady_breaks(SECOND[1:], 10)
    laid = np.repeat([1951.0, 1955, 1961, 1965], [1, 999, 1, 999])
    expected = yearly(network(2000, breaks, install_year=laid))
    assert [expected[FIRST].sum(), expected[SECOND].sum()] == pytest.approx([30, 10], rel=0.1)
    assert 1.2 < expected[FIRST[0]] / expected[SECOND[0]] < 3


def test_the_lower_levels_share_the_breaks_out_and_do_not_move_the_total():
    """All 20 breaks a year are on ten stubs, whose levels rise by far less than those of the other pipes fall."""
    length_m = np.where(np.arange(500) < 10, 1.0, 400)
    assert yearly(network(500, steady_breaks(range(10), 20), length_m=length_m)).sum() == pytest.approx(20, rel=0.03)


def test_with_no_records_the_shared_model_stands_alone():
    blank = network(50, window=(2020, 2020))
    assert total(blank) == total(blank, adapted=False)


@pytest.mark.parametrize("climate", [0.25, 4])
def test_with_much_history_local_evidence_rules(climate):
    utility = simulate(Town(pipes=20_000, records_from=2000, climate=climate, year_shape=1e6), 3)
    in_service = utility.network.pipes.in_service(2020)
    assert total(utility.network) == pytest.approx(utility.true_breaks(2020, 2025)[in_service].sum(), rel=0.12)


def test_history_is_not_counted_twice():
    """A network that breaks three times as often everywhere gets three times the forecast, not nine."""
    mild, harsh = (simulated(5, pipes=15_000, records_from=2000, climate=c, year_shape=1e6) for c in (1, 3))
    assert total(harsh) / total(mild) == pytest.approx(3, rel=0.1)


def test_three_breaks_in_three_years_are_not_three_in_twenty_five():
    def multiplier(start):
        background = [
            (n, year + 0.5) for year in range(start, 2020) for n in range(1 + year % 25 * 8, 9 + year % 25 * 8)
        ]
        history = network(300, [(0, 2017.5), (0, 2018.5), (0, 2019.5), *background], (start, 2020))
        return adapt(pooled_model(), history, 2020).pipe_multiplier[0]

    assert multiplier(2017) > 1.2 * multiplier(1995) > 1.4


def test_a_gap_in_the_records_is_not_a_run_of_good_years():
    breaks = [(n + 10 * (year % 20), year + 0.5) for year in range(2000, 2020) for n in range(10)]
    kept = [(pipe, year) for pipe, year in breaks if not 2015 <= year < 2018]
    whole = total(network(300, breaks))
    assert total(network(300, kept, gaps=[2015, 2016, 2017])) == pytest.approx(whole, rel=0.05)
    assert total(network(300, kept)) < 0.85 * whole


def test_breaks_raise_the_forecast_of_their_neighbours():
    x_m = np.repeat([0.0, 5000], 100) + np.tile(np.arange(100), 2)
    history = network(200, [(n, 2010 + n / 10) for n in range(1, 60)], x_m=x_m, y_m=0)
    nearby = adapt(pooled_model(), history, 2020).group_multipliers[NEARBY]
    assert nearby[0] > 1.3 > 0.7 > nearby[199]


def test_a_utility_far_from_the_model_is_believed_after_one_year():
    """500 km of PVC, of which the model expects 7 breaks a year, have 50."""
    history = network(5000, steady_breaks(range(5000), 50, [2019]), (2019, 2020), material=Material.PVC.code)
    result = make_forecast(stated_model(0.014), history, 2020, 5)
    expected = result.expected_breaks.sum()
    low, high = result.interval(expected, 0, 5)
    assert expected == pytest.approx(250, rel=0.1)
    assert low < 200 < 300 < high


def test_one_break_too_many_does_not_double_a_small_utilitys_forecast():
    assert 1 < yearly(network(100, [(0, 2019.2), (1, 2019.7)], (2019, 2020))).sum() < 1.5


def test_a_material_whose_breaks_have_stopped_is_no_longer_blamed():
    """Both materials had 40 breaks a year until 2012. Since then, one has had 8."""
    material = np.repeat([Material.CAST_IRON.code, Material.DUCTILE_IRON.code], 1000)
    cured = steady_breaks(SECOND, 40, range(2000, 2012)) + steady_breaks(SECOND, 8, range(2012, 2020))
    expected = yearly(network(2000, steady_breaks(FIRST, 40) + cured, material=material))
    assert expected[SECOND].sum() / expected[FIRST].sum() == pytest.approx(8 / 40, abs=0.08)


def test_a_new_pipe_is_not_blamed_for_a_run_of_bad_years():
    """All pipes break alike, and five times as often from 2015, when the second half are laid."""
    breaks = steady_breaks(FIRST, 10, range(2000, 2015)) + steady_breaks(np.arange(500) * 4, 100, range(2015, 2020))
    expected = yearly(network(2000, breaks, install_year=np.repeat([1960.0, 2015], 1000)))
    assert expected[SECOND].sum() / expected[FIRST].sum() == pytest.approx(1, rel=0.2)


@pytest.mark.parametrize(
    "columns",
    [
        {"classes": {"street": np.arange(2000) // 100}},
        {"classes": {"zone": np.arange(2000) // 500}},
        {"classes": {"soil": np.arange(2000) // 1000}},
        {"classes": {"material_code": np.arange(2000) // 1000}},
        {"install_year": np.repeat([1961.0, 1962], 1000)},
        {"diameter_mm": np.repeat([150.0, 200], 1000)},
    ],
    ids=lambda columns: next(iter(columns.get("classes", columns))),
)
def test_an_unbroken_pipe_shares_the_rate_of_its_group(columns):
    """The odd pipes of one half break five times as often as those of the other. No even pipe has broken."""
    breaks = steady_breaks(FIRST[1::2], 50) + steady_breaks(SECOND[1::2], 10)
    expected = yearly(network(2000, breaks, **columns), stated_model(pipe=1e6))
    assert expected[FIRST[::2]].sum() / expected[SECOND[::2]].sum() == pytest.approx(5, rel=0.3)


def test_pipes_with_no_street_are_not_neighbours():
    streets = [""] * 1000 + [f"S{n // 10}" for n in range(1000)]
    adaptation = adapt(stated_model(), network(2000, steady_breaks(FIRST, 20), classes={"street": streets}), 2020)
    assert (adaptation.group_multipliers["street"][FIRST] == 1).all()


def test_how_much_a_grouping_counts_is_learned():
    """Streets with a gamma shape of 1 differ with a variance of 1, and those of the other town not at all.

    A simulated street is laid all at once, so the two levels share its effect.
    """

    def spread(street_shape):
        history = simulated(pipes=8000, climate=3, street_shape=street_shape)
        multipliers = adapt(pooled_model(), history, 2026).group_multipliers
        return np.var(multipliers["street"] * multipliers[LAID_TOGETHER])

    assert spread(1) > 0.3 > 0.1 > spread(None)


@given(networks())
def test_any_network_gets_a_finite_forecast_that_does_not_depend_on_its_order(history):
    as_of = history.window.end
    order = np.random.default_rng(0).permutation(len(history.pipes))
    breaks = history.breaks.model_copy(update={"pipe": np.argsort(order)[history.breaks.pipe]})
    shuffled = history.model_copy(update={"pipes": history.pipes.take(order), "breaks": breaks})
    original, reordered = (make_forecast(pooled_model(), h, as_of, 5) for h in (history, shuffled))
    low, high = original.interval(original.expected_breaks.sum(), 0, 5)
    assert 0 <= low <= high < np.inf
    assert (original.probability <= original.expected_breaks + 1e-12).all()
    assert np.sort(original.expected_breaks) == pytest.approx(np.sort(reordered.expected_breaks), rel=1e-4)


def test_a_code_is_a_level_only_where_it_tells_one_material_apart():
    def multipliers(material):
        return build_groupings(network(2, material=material, classes={"material_code": ["A", "B"]}).pipes, Priors())

    assert ("material_code" in multipliers(0), "material_code" in multipliers(np.array([0, 1]))) == (True, False)


def test_a_part_year_counts_as_a_part_year():
    """Half a year at 40 breaks a year, and then two whole ones."""
    breaks = steady_breaks(range(2000), 40, [2018, 2019]) + [(n, 2017.7) for n in range(100, 120)]
    history = network(2000, breaks, (2017.5, 2020))
    past = replay_records(stated_model().graph, history, history.pipes.material)
    assert (past.expected.sum(axis=0).tolist(), past.observed.sum(axis=0).tolist()) == (
        pytest.approx([10, 20, 20]),
        [20, 40, 40],
    )


def test_the_replay_follows_a_hazard_that_falls_away_after_a_break():
    history = simulated(pipes=2000, climate=3, pipe_shape=0.7)
    pool = Pool([anonymous_records(history)])
    graph = train(pool, name="t", family="wphm").graph
    # At the maximum of a likelihood with a constant, the hazard that was run through equals the number of breaks.
    assert replay_records(graph, history, history.pipes.material).expected.sum() == pytest.approx(
        len(history.breaks), rel=0.01
    )
