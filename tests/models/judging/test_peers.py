import numpy as np
import pytest

from mainshare_models.disclosure.evidence import evidence_of
from mainshare_models.disclosure.grid_totals import grid_totals_of
from mainshare_models.disclosure.summary import summarise
from mainshare_models.judging.peers import Counts, compare_members
from tests.rigs.networks import network, steady_breaks


def member(old, new, times=1):
    """Hundreds of like pipes of 1950 and of 1980. The older break five times as often."""
    breaks = steady_breaks(range(100 * old), 5 * old * times) + steady_breaks(
        range(100 * old, 100 * (old + new)), new * times
    )
    laid = [1950] * 100 * old + [1980] * 100 * new
    return grid_totals_of(evidence_of(summarise(network(len(laid), breaks, install_year=laid))))


def test_a_mix_of_vintages_is_allowed_for_and_one_member_does_not_move_the_yardstick():
    members = [member(1, 9), member(3, 7), member(5, 5), member(9, 1), member(5, 5, times=6)]
    ratios = compare_members(members).counts.over_all_materials().ratio
    assert ratios == pytest.approx(np.array([1, 1, 1, 1, 6]), rel=0.15)


def test_a_cell_that_expects_no_breaks_brings_none_of_its_noise():
    cells = Counts(observed=np.array([30.0, -3.0]), noise=np.array([4.0, 4.0]), expected=np.array([20.0, 0.0]))
    total = cells.weighted_sum((0,))
    assert [total.observed, total.noise, total.expected] == pytest.approx([30, 4, 20])


def test_exact_counts_are_simply_added():
    cells = Counts(observed=np.array([30.0, 1.0]), noise=np.zeros(2), expected=np.array([20.0, 0.1]))
    total = cells.weighted_sum((0,))
    assert [total.observed, total.noise, total.expected] == pytest.approx([31, 0, 20.1])
