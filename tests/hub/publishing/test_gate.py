"""The limits are those of docs/hub.md. They are written out here, so that a change to one in the code fails a test."""

import pytest

from mainshare_hub.publishing import gate
from mainshare_models.training.transfer import MemberResult


def judge(areas, breaks, changed=(), totals=(1, 1), **options):
    """Judge a candidate on members A, B, C and so on, on each of which the current release has an area of 0.8.

    `totals` are the current release's expected over observed breaks, and then the candidate's.
    """
    current_total, candidate_total = totals
    candidate = {member: MemberResult(area, candidate_total) for member, area in enumerate(areas)}
    current = dict.fromkeys(candidate, MemberResult(0.8, current_total))
    return gate.judge_candidate(candidate, current, members_with(breaks, changed), **options)


def members_with(breaks, changed=()):
    return gate.ValidationMembers(dict(enumerate("ABCD")), dict(enumerate(breaks)), changed)


@pytest.mark.parametrize(
    ("candidate", "passed", "phrase"),
    [
        ([0.799, 0.799, 0.70], True, "is 0.798, a change of -0.002, and no member is badly harmed"),
        ([0.79, 0.79, 0.80], False, "worse than the current release, by 0.010"),
        ([0.85, 0.76, 0.80], False, "for B"),
        ([0.4, 0.5, 0.5], False, "no better than chance"),
    ],
)
def test_the_gate(candidate, passed, phrase):
    verdict = judge(candidate, [500, 100, 3])
    assert (verdict.passed, phrase in verdict.reason) == (passed, True)


def test_a_members_weight_stops_growing_at_two_hundred_breaks():
    """Weighed by all its breaks, the first member would outvote the other two."""
    verdict = judge([0.81, 0.78, 0.78], [9000, 200, 200])
    assert (verdict.passed, "by 0.010" in verdict.reason) == (False, True)


@pytest.mark.parametrize(("breaks", "passed"), [(29, True), (30, False)])
def test_a_member_with_few_breaks_cannot_hold_a_release(breaks, passed):
    assert judge([0.82, 0.75], [200, breaks]).passed is passed


@pytest.mark.parametrize(("changed", "passed"), [((), True), ({0}, False), ({0, 1, 2}, False)])
def test_a_changed_member_cannot_vote_its_own_data_in(changed, passed):
    assert judge([0.9, 0.79, 0.79], [200] * 3, changed).passed is passed


def test_nor_can_it_hold_a_release():
    assert judge([0.6, 0.8, 0.8], [200] * 3, {0}).passed


@pytest.mark.parametrize(
    ("totals", "passed"), [((1, 1.1), True), ((1, 1.11), False), ((0.95, 0.85), False), ((1.5, 1.1), True)]
)
def test_totals_may_not_drift_away_from_the_breaks(totals, passed):
    assert judge([0.8] * 3, [200] * 3, totals=totals).passed is passed


@pytest.mark.parametrize(
    ("candidate", "passed", "phrase"),
    [([], True, "only the export"), ([0.51], True, "0.510, with no earlier release"), ([0.5], False, "chance")],
)
def test_a_first_release_need_only_beat_chance(candidate, passed, phrase):
    verdict = gate.judge_candidate(
        {n: MemberResult(area, 1) for n, area in enumerate(candidate)}, {}, gate.ValidationMembers({}, {0: 100})
    )
    assert (verdict.passed, phrase in verdict.reason) == (passed, True)


@pytest.mark.parametrize(
    ("breaks_of_c_and_d", "passed", "phrase"),
    [
        # Too few: only A is left out. With C and D at n breaks, the change is (200 * 0.05 - n * 0.01) / (200 + n).
        ((1, 1), True, "a change of +0.049"),
        ((50, 49), True, "a change of +0.030"),
        # Enough: C and D decide alone, and each loses 0.01.
        ((50, 50), False, "by 0.010"),
        ((50, 51), False, "by 0.010"),
    ],
)
def test_the_unchanged_members_decide_alone_from_a_hundred_breaks_between_them(breaks_of_c_and_d, passed, phrase):
    verdict = judge([0.90, 0.85, 0.79, 0.79], [200, 200, *breaks_of_c_and_d], changed={0, 1})
    assert verdict.passed is passed
    assert phrase in verdict.reason


def test_a_small_unchanged_member_is_never_the_one_left_out():
    """C gains most, but A is left out. B and C remain: (200 * 0.01 + 50 * 0.10) / 250 = 0.028."""
    assert "a change of +0.028" in judge([0.85, 0.81, 0.90], [200, 200, 50], changed={0, 1}).reason


def test_a_changed_member_is_left_out_unless_it_is_the_only_one():
    assert "by 0.100" in judge([0.7], [200], changed={0}).reason
    assert "by 0.010" in judge([0.9, 0.79], [200, 200], changed={0}).reason


@pytest.mark.parametrize(("area", "passed"), [(0.7951, True), (0.7949, False)])
def test_the_mean_area_may_fall_by_five_thousandths(area, passed):
    assert judge([area] * 3, [200] * 3).passed is passed


@pytest.mark.parametrize(("area", "passed"), [(0.7701, True), (0.7699, False)])
def test_one_members_area_may_fall_by_three_hundredths(area, passed):
    assert judge([0.85, area], [200, 200]).passed is passed


@pytest.mark.parametrize(
    "current",
    [{0: MemberResult(0.005, 1)}, {0: MemberResult(0.03, 1), 1: MemberResult(0.5, 1)}],
    ids=["in the mean", "for one member"],
)
def test_a_loss_of_exactly_the_limit_passes(current):
    """A fall to zero, and a weight that is a power of two, leave no rounding error in the loss."""
    candidate = {0: MemberResult(0, 1), 1: MemberResult(1, 1)}
    verdict = gate.judge_candidate(candidate, current, members_with([128, 200]))
    assert "no member is badly harmed" in verdict.reason


def test_any_area_above_a_half_beats_chance():
    assert gate.judge_candidate({0: MemberResult(0.5001, 1)}, {}, members_with([100])).passed


def test_a_large_member_weighs_exactly_two_hundred_breaks():
    """The mean is 200 / 300. A weight of 199 would give 0.666, and one of 201 would give 0.668."""
    verdict = gate.judge_candidate({0: MemberResult(1, 1), 1: MemberResult(0, 1)}, {}, members_with([9000, 100]))
    assert "is 0.667" in verdict.reason


@pytest.mark.parametrize(
    ("totals", "passed"),
    [
        # The limit is a factor of e^0.1 = 1.10517 upwards, or 0.90484 downwards.
        ((1, 1.105), True),
        ((1, 1.106), False),
        ((1, 0.905), True),
        ((1, 0.904), False),
        # Half too few is as far off as twice too many, so the limit is then 2 * 1.10517 = 2.2103.
        ((0.5, 2.21), True),
        ((0.5, 2.22), False),
    ],
)
def test_totals_may_lie_a_tenth_further_from_the_breaks_in_logs(totals, passed):
    assert judge([0.8] * 3, [200] * 3, totals=totals).passed is passed


def test_totals_can_be_left_unchecked():
    assert judge([0.8] * 3, [200] * 3, totals=(1, 3), check_totals=False).passed


@pytest.mark.parametrize(
    ("current_totals", "candidate_totals", "passed"), [((1, 1), (4, 1), True), ((4, 1), (1, 1.5), False)]
)
def test_the_totals_of_a_changed_member_do_not_count(current_totals, candidate_totals, passed):
    current = {member: MemberResult(0.8, total) for member, total in enumerate(current_totals)}
    candidate = {member: MemberResult(0.8, total) for member, total in enumerate(candidate_totals)}
    assert gate.judge_candidate(candidate, current, members_with([200, 200], changed={0})).passed is passed
