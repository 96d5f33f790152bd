"""Totals where the export has lost links, deleted pipes or cut its lines."""

import numpy as np
import pytest

from mainshare_client.models.loading import load_model
from mainshare_models.forecasting.forecast import make_forecast
from mainshare_models.forecasting.unlinked import unlinked_weights
from mainshare_models.simulator.exports import cut_into_pieces
from mainshare_schemas.materials import Material
from mainshare_schemas.network import UnlinkedReason
from tests.rigs.models import stated_model
from tests.rigs.networks import network, steady_breaks
from tests.rigs.unlike_utilities import at_other_rates, with_a_flaw

IRON = Material.CAST_IRON.code
PVC = Material.PVC.code
UNKNOWN = Material.UNKNOWN.code


def by_material(material, why):
    """Each material has 10 linked breaks a year, and 20 more link to nothing."""
    breaks = steady_breaks(range(1000), 10) + steady_breaks(range(1000, 2000), 10)
    unlinked = [(year, material, why) for _, year in steady_breaks([0], 20)]
    history = network(2000, breaks, unlinked=unlinked, material=np.repeat([IRON, PVC], 1000))
    return make_forecast(stated_model(), history, 2020, 1).expected_breaks.reshape(2, -1).sum(axis=1)


@pytest.mark.parametrize(
    ("material", "why", "expected"),
    [
        (UNKNOWN, UnlinkedReason.UNNAMED, [20, 20]),
        (PVC, UnlinkedReason.UNNAMED, [10, 30]),
        (Material.STEEL.code, UnlinkedReason.UNNAMED, [20, 20]),
        (PVC, UnlinkedReason.NOT_FOUND, [20, 20]),
        (PVC, UnlinkedReason.ELSEWHERE, [10, 10]),
    ],
)
def test_unlinked_breaks_count_in_the_level_and_towards_the_material_that_they_name(material, why, expected):
    assert by_material(material, why) == pytest.approx(expected, rel=0.1)


def weights(unlinked, as_of=2020, laid=1960.0):
    """Nine breaks link around 2005, and nine in the last year."""
    history = network(2, [(0, 2005), (0, 2019.5)] * 9, unlinked=unlinked, install_year=np.array([1960, laid]))
    return unlinked_weights(history, as_of, 0.4)


def test_a_replaced_pipes_break_counts_by_its_share_of_luck_and_an_unnamed_one_like_those_of_its_time():
    unlinked = [
        (2005, UNKNOWN, why)
        for why in (UnlinkedReason.REPLACED, UnlinkedReason.NOT_FOUND, UnlinkedReason.ELSEWHERE, UnlinkedReason.UNNAMED)
    ]
    assert weights(unlinked) == pytest.approx([0.4, 0.4, 0, (10 + 2 * 0.4) / 12])
    # An inventory of 2025 holds only the pipes that got through to then.
    assert weights(unlinked, laid=2025.0) == pytest.approx([0, 0, 0, 10 / 12])
    assert weights(unlinked, 2025, laid=2025.0)[0] == 0.4


def test_ids_that_are_not_found_up_to_the_export_are_slips():
    """One id in ten links is not found at the end, so of four around 2005, one is a slip."""
    found = weights([(2019.5, UNKNOWN, UnlinkedReason.NOT_FOUND)] + [(2005, UNKNOWN, UnlinkedReason.NOT_FOUND)] * 4)
    assert found[:2] == pytest.approx([1, 0.25 + 0.75 * 0.4])


@pytest.mark.parametrize(
    "flaw",
    [
        "half of the ids blank",
        "half of the ids mistyped",
        "worst 0.25% a year by breaks per km deleted",
        "the same, kept with a date of retirement",
        "worst 0.25% a year by number of breaks deleted",
    ],
)
def test_the_total_of_a_flawed_export_is_within_fifteen_per_cent_of_the_truth(flaw):
    assert with_a_flaw(8, flaw).mean() == pytest.approx(1, rel=0.15)


def test_deleting_their_breaks_too_hides_the_replaced_pipes():
    assert with_a_flaw(8, "the same, with their breaks deleted too").mean() < 0.8


@pytest.mark.parametrize("adapted", [False, True])
def test_how_a_gis_cuts_its_lines_does_not_move_the_total(kitchener, adapted):
    whole, cut = (
        make_forecast(load_model("starter").artifact, history, 2022, 5, adapted=adapted).expected_breaks.sum()
        for history in (kitchener.network, cut_into_pieces(kitchener.network, 10, 0))
    )
    assert cut == pytest.approx(whole, rel=0.03 if adapted else 1e-9)


@pytest.mark.parametrize(("times", "count"), [(0.1, 10), (10, 60)])
def test_three_years_of_records_set_the_total_at_any_rate(times, count):
    totals = at_other_rates(count, times)
    assert totals.ratio.mean() == pytest.approx(1, rel=0.15)
    assert totals.covered.mean() >= 0.8


@pytest.mark.parametrize(("broken", "shape", "luck"), [(range(0, 2000, 5), 1, 0.8), (range(10), 0.02, 0)])
def test_replaced_pipes_count_where_breaks_are_chance_and_not_where_they_are_frailty(broken, shape, luck):
    """Ten breaks a year link, and ten were on pipes that have gone. No pipe breaks twice, or ten have them all."""
    breaks = steady_breaks(broken, 10)
    history = network(2000, breaks, unlinked=[(year, UNKNOWN, UnlinkedReason.REPLACED) for _, year in breaks])
    total = make_forecast(stated_model(pipe=shape), history, 2020, 1).expected_breaks.sum()
    assert total == pytest.approx(10 + 10 * luck, abs=1.3)
