"""The limits are those of docs/hub.md. They are written out here, so that a change to one in the code fails a test."""

import numpy as np
import pytest

from mainshare_hub.publishing import gate
from tests.rigs.hubs import member_result

NAMES = dict(enumerate("ABCD"))


def results(areas, breaks, totals=1, **options):
    totals = np.broadcast_to(totals, len(areas))
    return {n: member_result(*values, **options) for n, values in enumerate(zip(areas, breaks, totals, strict=True))}


def judge(areas, breaks, changed=(), totals=(1, 1), is_base=False, check_totals=True, **options):
    """Judge a candidate on members A, B, C and so on, on each of which its rival has an area of 0.8.

    `totals` are the rival's expected over observed breaks, and then the candidate's.
    """
    rival_totals, own_totals = totals
    rival = gate.Rival(
        "the rival", results([0.8] * len(areas), breaks, rival_totals, noise=options.get("noise", 0)), is_base
    )
    names = {member: NAMES[member] for member in range(len(areas))}
    candidate = results(areas, breaks, own_totals, **options)
    return gate.judge_candidate(candidate, [rival], names, changed, check_totals=check_totals)


@pytest.mark.parametrize("is_base", [False, True])
@pytest.mark.parametrize(
    ("candidate", "passed", "phrase"),
    [
        ([0.799, 0.799, 0.799], True, "a change of -0.001 (standard error 0.000). No member loses more than 0.03"),
        ([0.79, 0.79, 0.79], False, "ranks worse than the rival, by 0.010"),
        ([0.85, 0.76, 0.80], False, "falls for B from 0.80 to 0.76"),
        ([0.4, 0.5, 0.5], False, "no better than chance"),
    ],
)
def test_the_gate(candidate, passed, phrase, is_base):
    verdict = judge(candidate, [500, 100, 30], is_base=is_base)
    assert (verdict.passed, phrase in verdict.reason) == (passed, True)


def test_a_release_that_beats_the_current_one_is_still_held_if_it_is_worse_than_the_base():
    base, candidate, current = (results([area] * 3, [200] * 3) for area in (0.82, 0.80, 0.78))
    rivals = [gate.Rival("starter", base, is_base=True), gate.Rival("global@1", current)]
    assert "worse than starter, by 0.020" in gate.judge_candidate(candidate, rivals, NAMES).reason


def test_a_members_weight_stops_growing_at_two_hundred_breaks():
    """Weighed by all its breaks, the first member would outvote the other two."""
    verdict = judge([0.81, 0.78, 0.78], [9000, 200, 200])
    assert (verdict.passed, "by 0.010" in verdict.reason) == (False, True)


@pytest.mark.parametrize(("area", "passed"), [(0.7951, True), (0.7949, False)])
def test_the_pooled_area_may_fall_by_five_thousandths(area, passed):
    assert judge([area] * 3, [200] * 3).passed is passed


@pytest.mark.parametrize(("area", "passed"), [(0.7775, True), (0.7770, False)])
def test_or_by_two_standard_errors(area, passed):
    """With 100 breaks whose credits change by 0.1 either way, one is 0.1 x sqrt(1.3 / 100) = 0.0114."""
    assert judge([area] * 2, [50] * 2, scatter=0.1).passed is passed


@pytest.mark.parametrize(("area", "passed"), [(0.7725, True), (0.7720, False)])
def test_beside_the_base_it_may_fall_by_both_together(area, passed):
    assert judge([area] * 2, [50] * 2, scatter=0.1, is_base=True).passed is passed


@pytest.mark.parametrize(("area", "passed"), [(0.7701, True), (0.7699, False)])
def test_one_members_area_may_fall_by_three_hundredths(area, passed):
    assert judge([0.85, area], [200, 200]).passed is passed


def test_a_fall_that_could_be_chance_is_named_and_never_denied():
    verdict = judge([0.85, 0.85, 0.55], [200, 200, 3], scatter=0.15)
    assert (verdict.passed, "C from 0.80 to 0.55, which with so few" in verdict.reason) == (True, True)
    assert "No member loses" not in verdict.reason


def test_a_changed_member_that_loses_much_holds_the_release():
    assert "falls for A from 0.80 to 0.55" in judge([0.55, 0.8, 0.8], [200] * 3, {0}).reason


def test_members_that_are_each_lost_in_noise_can_hold_a_release_together():
    assert not member_result(0.7, 10, noise=20).is_clear
    assert "ranks worse" in judge([0.7] * 4, [10] * 4, noise=20).reason
    assert "No member has enough breaks to be judged alone" in judge([0.8] * 4, [10] * 4, noise=20).reason
    assert "so it is untested" in judge([0.7] * 4, [3] * 4, noise=20).reason


@pytest.mark.parametrize(("changed", "passed"), [((), True), ({0}, False), ({0, 1, 2}, False)])
def test_a_changed_member_cannot_vote_its_own_data_in(changed, passed):
    assert judge([0.9, 0.79, 0.79], [200] * 3, changed).passed is passed


@pytest.mark.parametrize(("breaks_of_c_and_d", "phrase"), [((50, 49), "+0.030"), ((50, 50), "by 0.010")])
def test_the_unchanged_members_decide_alone_from_a_hundred_breaks_between_them(breaks_of_c_and_d, phrase):
    """With too few, only A is left out, and the change is (200 x 0.05 - 99 x 0.01) / 299."""
    assert phrase in judge([0.90, 0.85, 0.79, 0.79], [200, 200, *breaks_of_c_and_d], changed={0, 1}).reason


def test_a_changed_member_is_left_out_unless_it_is_the_only_one():
    assert "by 0.100" in judge([0.7], [200], changed={0}).reason
    assert "on 1 of the 2 members" in judge([0.9, 0.79], [200, 200], changed={0}).reason


@pytest.mark.parametrize(
    ("totals", "is_base", "passed"),
    [
        # The limit is a factor of e^0.1 = 1.105 beside a release, and e^0.25 = 1.284 beside the base.
        ((1, 1.10), False, True),
        ((1, 1.11), False, False),
        ((1, 0.90), False, False),
        ((1, 1.28), True, True),
        ((1, 1.29), True, False),
        # Half too few is as far off as twice too many.
        ((0.5, 2.2), False, True),
        ((0.5, 2.22), False, False),
    ],
)
def test_totals_may_not_drift_away_from_the_breaks(totals, is_base, passed):
    assert judge([0.8] * 3, [10**7] * 3, totals=totals, is_base=is_base).passed is passed


def test_totals_of_four_times_and_a_quarter_do_not_cancel():
    verdict = judge([0.8] * 2, [200] * 2, totals=(1, [4, 0.25]))
    assert (verdict.passed, "by a factor of 4.00, and that of the rival by 1.00" in verdict.reason) == (False, True)


def test_a_total_is_given_the_benefit_of_chance():
    assert judge([0.8] * 3, [20] * 3, totals=(1, 1.3)).passed


def test_totals_can_be_left_unchecked():
    assert judge([0.8] * 3, [200] * 3, totals=(1, 3), check_totals=False).passed


@pytest.mark.parametrize(
    ("areas", "passed", "phrase"), [([], True, "only the export"), ([0.51], True, "0.510"), ([0.5], False, "chance")]
)
def test_with_no_rival_a_release_need_only_beat_chance(areas, passed, phrase):
    verdict = gate.judge_candidate(results(areas, [100] * len(areas)), [], NAMES)
    assert (verdict.passed, phrase in verdict.reason) == (passed, True)
