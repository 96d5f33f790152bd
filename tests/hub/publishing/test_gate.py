import pytest

from mainshare_hub.publishing import gate
from mainshare_models.training.transfer import Result


def judged(areas, breaks, changed=(), totals=(1, 1), **options):
    candidate = {member: Result(area, totals[1]) for member, area in enumerate(areas)}
    current = dict.fromkeys(candidate, Result(0.8, totals[0]))
    return gate.judge_candidate(
        candidate, current, gate.ValidationMembers(dict(enumerate("ABC")), dict(enumerate(breaks)), changed), **options
    )


@pytest.mark.parametrize(
    ("candidate", "passed", "words"),
    [
        ([0.799, 0.799, 0.70], True, "is 0.798, a change of -0.002, and no member is badly harmed"),
        ([0.79, 0.79, 0.80], False, "worse than the current release, by 0.010"),
        ([0.85, 0.76, 0.80], False, "for B"),
        ([0.4, 0.5, 0.5], False, "no better than chance"),
    ],
)
def test_the_gate(candidate, passed, words):
    verdict = judged(candidate, [500, 100, 3])
    assert (verdict.passed, words in verdict.reason) == (passed, True)


def test_a_members_say_stops_growing_at_two_hundred_breaks():
    """Weighed by all its breaks, the first member would outvote the other two."""
    verdict = judged([0.81, 0.78, 0.78], [9000, 200, 200])
    assert (verdict.passed, "by 0.010" in verdict.reason) == (False, True)


@pytest.mark.parametrize(("breaks", "passed"), [(29, True), (30, False)])
def test_a_member_with_few_breaks_cannot_hold_a_release(breaks, passed):
    assert judged([0.82, 0.75], [200, breaks]).passed is passed


@pytest.mark.parametrize(("changed", "passed"), [((), True), ({0}, False), ({0, 1, 2}, False)])
def test_a_changed_member_cannot_vote_its_own_data_in(changed, passed):
    assert judged([0.9, 0.79, 0.79], [200] * 3, changed).passed is passed


def test_nor_can_it_hold_a_release():
    assert judged([0.6, 0.8, 0.8], [200] * 3, {0}).passed


@pytest.mark.parametrize(
    ("totals", "passed"), [((1, 1.1), True), ((1, 1.11), False), ((0.95, 0.85), False), ((1.5, 1.1), True)]
)
def test_totals_may_not_drift_away_from_the_breaks(totals, passed):
    assert judged([0.8] * 3, [200] * 3, totals=totals).passed is passed


@pytest.mark.parametrize(
    ("candidate", "passed", "words"),
    [([], True, "only the export"), ([0.51], True, "0.510, with no earlier release"), ([0.5], False, "chance")],
)
def test_a_first_release_need_only_beat_chance(candidate, passed, words):
    verdict = gate.judge_candidate(
        {n: Result(area, 1) for n, area in enumerate(candidate)}, {}, gate.ValidationMembers({}, {0: 100})
    )
    assert (verdict.passed, words in verdict.reason) == (passed, True)
