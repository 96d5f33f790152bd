import pytest

from mainshare_hub.publishing import gate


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
    verdict = gate.judge(
        dict(enumerate(candidate)), dict.fromkeys(range(3), 0.8), {0: 500, 1: 100, 2: 3}, dict(enumerate("ABC"))
    )
    assert (verdict.passed, words in verdict.reason) == (passed, True)


def test_a_members_say_stops_growing_at_two_hundred_breaks():
    """Weighed by all its breaks, the first member would outvote the other two."""
    verdict = gate.judge({0: 0.81, 1: 0.78, 2: 0.78}, dict.fromkeys(range(3), 0.8), {0: 9000, 1: 200, 2: 200}, {})
    assert (verdict.passed, "by 0.010" in verdict.reason) == (False, True)


@pytest.mark.parametrize(("breaks", "passed"), [(29, True), (30, False)])
def test_a_member_with_few_breaks_cannot_hold_a_release(breaks, passed):
    assert gate.judge({0: 0.82, 1: 0.75}, {0: 0.8, 1: 0.8}, {0: 200, 1: breaks}, {1: "B"}).passed is passed


@pytest.mark.parametrize(
    ("candidate", "passed", "words"),
    [({}, True, "only the export"), ({0: 0.51}, True, "0.510, with no earlier release"), ({0: 0.5}, False, "chance")],
)
def test_a_first_release_need_only_beat_chance(candidate, passed, words):
    verdict = gate.judge(candidate, {}, {0: 100}, {})
    assert (verdict.passed, words in verdict.reason) == (passed, True)
