"""The gate: whether a candidate may be published, judged on members that the models were not trained on.

It is compared with the base model and with the current release. The tests and their limits are our own choice, and
docs/hub.md states them for the administrator.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from mainshare_models.judging.member_results import (
    NEGLIGIBLE_AREA,
    Difference,
    MemberResult,
    are_clear,
    mean_over_members,
    pooled_area,
    pooled_difference,
    typical_total_factor,
)

# Keyed by member id.
Results = Mapping[int, MemberResult]

# The capture area of a random ranking.
_CHANCE_AREA = 0.5
# A loss of capture area holds a release if it passes a limit, and also so many standard errors. Each member is a test
# of its own, so it takes more of them.
_POOLED_STANDARD_ERRORS = 2
_MAX_LOSS_FOR_ONE_MEMBER = 0.03
_STANDARD_ERRORS_FOR_ONE_MEMBER = 3
# How much further from the members' breaks the unadapted totals may lie, as the log of a ratio. A twin lacks one
# member, which costs a small hub's totals more beside the base than beside another release's twins.
_MAX_GROWTH_IN_LOG_ERROR = 0.1
_MAX_GROWTH_IN_LOG_ERROR_OVER_BASE = 0.25
# The members whose data are unchanged decide alone only if they have this many breaks between them.
_MIN_BREAKS_OF_UNCHANGED_MEMBERS = 100
_MOST_MEMBERS_NAMED = 5


@dataclass(frozen=True)
class Verdict:
    """Whether a candidate passed the gate, and why, in sentences for the administrator."""

    passed: bool
    reason: str


@dataclass(frozen=True)
class Rival:
    """A model that a candidate is compared with.

    Attributes:
        name: What a sentence calls it.
        results: Its held-out results, on the same data as the candidate's.
        is_base: Whether it is the base model, and not a release.
    """

    name: str
    results: Results
    is_base: bool = False


def judge_candidate(
    candidate: Results,
    rivals: list[Rival],
    names: Mapping[int, str],
    changed: Collection[int] = (),
    *,
    check_totals: bool = True,
) -> Verdict:
    """Decide whether a candidate may be published. The first test that it fails gives the reason.

    1. Over all members together, it ranks better than chance.
    2. It does not rank clearly worse than any rival.
    3. Its totals are not clearly further from the members' breaks than any rival's.
    4. No member loses much beside the model that members use now, which is the last of the rivals.

    Args:
        candidate: The candidate's held-out results. If they are too few to test it, it passes, and the reason says so.
        rivals: The base model, if there is one, and then the current release, if there is one.
        names: Each member's name, by its id.
        changed: The members whose data in the candidate are new, or differ from the current release's.
        check_totals: Whether to apply the third test.
    """
    results = list(candidate.values())
    if not results:
        return Verdict(True, "No member could be held out, so only the export was checked.")
    if not are_clear(results):
        return Verdict(True, "Even together, the members' breaks do not stand clear of their noise, so it is untested.")
    area = pooled_area(results)
    if area <= _CHANCE_AREA:
        return Verdict(False, f"It ranks no better than chance: a capture area of {area:.3f}.")

    sentences = [f"Its capture area on members held out is {area:.3f}."]
    for rival in rivals:
        verdict = _compare_on_all_members(candidate, rival, changed, check_totals=check_totals)
        if not verdict.passed:
            return verdict
        sentences.append(verdict.reason)
    if rivals:
        verdict = _compare_on_each_member(candidate, rivals[-1], names)
        if not verdict.passed:
            return verdict
        sentences.append(verdict.reason)
    return Verdict(True, " ".join(filter(None, sentences)))


def _compare_on_all_members(
    candidate: Results, rival: Rival, changed: Collection[int], *, check_totals: bool
) -> Verdict:
    judges = [member for member in candidate if member in rival.results]
    if not rival.is_base:
        judges = _impartial_judges(judges, candidate, rival.results, changed)
    own = [candidate[member] for member in judges]
    other = [rival.results[member] for member in judges]
    if not are_clear(own):
        return Verdict(True, f"Too few breaks stand clear of their noise to compare it with {rival.name}.")
    judged_on = "" if len(judges) == len(candidate) else f", on {len(judges)} of the {len(candidate)} members"

    difference = pooled_difference(own, other)
    error = f"standard error {difference.standard_error:.3f}{judged_on}"
    if rival.is_base:
        # A twin has learned the other members' quirks, and the base none. So only what a client would refuse is held.
        ranks_worse = difference.area < 0 and difference.is_clear
    else:
        ranks_worse = _is_clear_loss(difference, NEGLIGIBLE_AREA, _POOLED_STANDARD_ERRORS)
    if ranks_worse:
        return Verdict(False, f"It ranks worse than {rival.name}, by {-difference.area:.3f} in capture area ({error}).")

    limit = _MAX_GROWTH_IN_LOG_ERROR_OVER_BASE if rival.is_base else _MAX_GROWTH_IN_LOG_ERROR
    if check_totals and _growth_in_log_error(own, other) > limit:
        return Verdict(
            False,
            f"Its total for a member is typically out by a factor of {typical_total_factor(own):.2f}, and that of "
            f"{rival.name} by {typical_total_factor(other):.2f}{judged_on}.",
        )
    return Verdict(True, f"Beside {rival.name}, that is a change of {difference.area:+.3f} ({error}).")


def _impartial_judges(members: list[int], candidate: Results, current: Results, changed: Collection[int]) -> list[int]:
    """Leave the changed members out, as far as the evidence allows.

    False data are best served by a model that has learned from their like, so they would vouch for each other. But if
    the unchanged members have too few breaks to decide alone, only the changed member that gains most is left out. A
    member that is the only one is never left out.
    """
    unchanged = [member for member in members if member not in changed]
    if len(members) == 1 or len(unchanged) == len(members):
        return members
    if sum(candidate[member].clear_breaks for member in unchanged) >= _MIN_BREAKS_OF_UNCHANGED_MEMBERS:
        return unchanged

    def gain(member: int) -> float:
        own = candidate[member]
        return float(own.breaks @ (own.credit - current[member].credit))

    largest_gainer = max((member for member in members if member in changed), key=gain)
    return [member for member in members if member != largest_gainer]


def _is_clear_loss(difference: Difference, limit: float, standard_errors: float) -> bool:
    return -difference.area > max(limit, standard_errors * difference.standard_error)


def _growth_in_log_error(own: list[MemberResult], other: list[MemberResult]) -> float:
    """Give how much further out a model's totals are than another's, with each count a standard error in its favour.

    Each member's error counts by its size, so four times too many and four times too few do not cancel.
    """
    growths = [
        min(result.total.log_error(shift) - rival.total.log_error(shift) for shift in (-1, 1))
        for result, rival in zip(own, other, strict=True)
    ]
    return mean_over_members(growths, own)


def _compare_on_each_member(candidate: Results, rival: Rival, names: Mapping[int, str]) -> Verdict:
    """Look for members that lose much. One whose loss chance could explain is named, and holds nothing back."""
    judges = [member for member, result in candidate.items() if member in rival.results and result.is_clear]
    if not judges:
        return Verdict(True, "No member has enough breaks to be judged alone.")

    clear_losses = []
    unclear_losses = []
    for member in judges:
        before = rival.results[member]
        after = candidate[member]
        if before.area - after.area <= _MAX_LOSS_FOR_ONE_MEMBER:
            continue
        loss = f"{names[member]} from {before.area:.2f} to {after.area:.2f}"
        difference = pooled_difference([after], [before])
        if _is_clear_loss(difference, _MAX_LOSS_FOR_ONE_MEMBER, _STANDARD_ERRORS_FOR_ONE_MEMBER):
            clear_losses.append(loss)
        else:
            unclear_losses.append(loss)

    if clear_losses:
        return Verdict(False, f"Beside {rival.name}, the capture area falls for {_listed(clear_losses)}.")
    if unclear_losses:
        return Verdict(True, f"It falls for {_listed(unclear_losses)}, which with so few breaks could be chance.")
    members = (
        "No member" if len(judges) == len(names) else f"Of the {len(judges)} members that can be judged alone, none"
    )
    return Verdict(True, f"{members} loses more than {_MAX_LOSS_FOR_ONE_MEMBER} beside {rival.name}.")


def _listed(losses: list[str]) -> str:
    further_count = len(losses) - _MOST_MEMBERS_NAMED
    named = ", ".join(losses[:_MOST_MEMBERS_NAMED])
    return f"{named}, and {further_count} more" if further_count > 0 else named
