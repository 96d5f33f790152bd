"""The gate: whether a candidate may replace the current release, judged on members that neither was trained on.

The tests and their limits are our own choice. docs/hub.md states them for the administrator.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from mainshare_models.training.transfer import MemberResult

# Both are in capture area, whose noise is about 0.005 for a city or a whole pool, and 0.015 for one small town.
_MAX_MEAN_LOSS = 0.005
_MAX_LOSS_FOR_ONE_MEMBER = 0.03
# A member with fewer breaks than this cannot hold a release back by its own loss.
_MIN_BREAKS_TO_BLOCK = 30
# The capture area of a random ranking.
_CHANCE_AREA = 0.5
# A member weighs by its breaks, but only up to this many, so that one large member cannot outweigh all the others.
_MAX_WEIGHT = 200
# How much further from the members' breaks the unadapted totals may lie, as the log of a ratio.
_MAX_GROWTH_IN_LOG_BIAS = 0.1
# The members whose data are unchanged decide alone only if they have this many breaks between them.
_MIN_BREAKS_OF_UNCHANGED_MEMBERS = 100


@dataclass(frozen=True)
class Verdict:
    """Whether a candidate passed the gate, and why, in sentences for the administrator."""

    passed: bool
    reason: str


@dataclass(frozen=True)
class ValidationMembers:
    """The members on whose data a candidate is judged.

    Attributes:
        names: Each member's name, by its id.
        effective_breaks: Each member's number of breaks, by its id. A private summary counts for fewer breaks than it
            holds, because of its noise.
        changed: The ids of the members whose data in the candidate are new, or differ from the current release's.
    """

    names: Mapping[int, str]
    effective_breaks: Mapping[int, float]
    changed: Collection[int] = ()

    def weighted_mean(self, values: Mapping[int, float]) -> float:
        """Average a value for each of some members, weighting each member by its breaks up to a limit."""
        weights = [min(self.effective_breaks[member], _MAX_WEIGHT) for member in values]
        return float(np.average(list(values.values()), weights=weights))

    def impartial_gains(self, gains: Mapping[int, float]) -> dict[int, float]:
        """Leave the changed members out of the gains in capture area, as far as the evidence allows.

        False data are best served by a model that has learned from them, so they would vouch for themselves. But if
        the unchanged members have too few breaks to decide alone, only the changed member that gains most is left
        out. A member that is the only one is never left out.
        """
        unchanged_gains = {member: gain for member, gain in gains.items() if member not in self.changed}
        changed_members = gains.keys() - unchanged_gains.keys()
        if len(gains) == 1 or not changed_members:
            return dict(gains)

        breaks_of_unchanged = sum(self.effective_breaks[member] for member in unchanged_gains)
        if breaks_of_unchanged >= _MIN_BREAKS_OF_UNCHANGED_MEMBERS:
            return unchanged_gains

        largest_gainer = max(changed_members, key=lambda member: gains[member])
        return {member: gain for member, gain in gains.items() if member != largest_gainer}


def judge_candidate(
    candidate: Mapping[int, MemberResult],
    current: Mapping[int, MemberResult],
    members: ValidationMembers,
    *,
    check_totals: bool = True,
) -> Verdict:
    """Decide whether a candidate may replace the current release.

    It must pass four tests, and the first that it fails gives the reason:

    1. Its mean capture area is better than chance.
    2. Its mean capture area is not clearly lower than the current release's.
    3. No member with enough breaks loses much capture area.
    4. Its expected totals are not much further from the observed breaks than the current release's are.

    The last three need a current release, and count only the members that `impartial_gains` keeps.

    Args:
        candidate: The candidate's held-out result on each member, by member id.
        current: The current release's held-out results on the same data; empty if there is no current release.
        members: The members' names and breaks, and whose data have changed.
        check_totals: Whether to apply the fourth test.
    """
    if not candidate:
        return Verdict(True, "No member could be held out, so only the export was checked.")

    mean_area = members.weighted_mean({member: result.area for member, result in candidate.items()})
    if mean_area <= _CHANCE_AREA:
        return Verdict(False, f"It ranks no better than chance: a capture area of {mean_area:.3f}.")

    all_gains = {member: candidate[member].area - current[member].area for member in candidate if member in current}
    gains = members.impartial_gains(all_gains)
    if not gains:
        return Verdict(True, f"Its mean capture area is {mean_area:.3f}, with no earlier release to compare.")

    mean_gain = members.weighted_mean(gains)
    if mean_gain < -_MAX_MEAN_LOSS:
        return Verdict(False, f"It is worse than the current release, by {-mean_gain:.3f} in mean capture area.")

    harmed_names = [
        members.names[member]
        for member, gain in gains.items()
        if gain < -_MAX_LOSS_FOR_ONE_MEMBER and members.effective_breaks[member] >= _MIN_BREAKS_TO_BLOCK
    ]
    if harmed_names:
        names = ", ".join(harmed_names)
        return Verdict(False, f"It loses more than {_MAX_LOSS_FOR_ONE_MEMBER} in capture area for {names}.")

    # In logs, twice too many is as far off as half too few.
    candidate_bias = members.weighted_mean(
        {member: float(np.log(candidate[member].expected_over_observed)) for member in gains}
    )
    current_bias = members.weighted_mean(
        {member: float(np.log(current[member].expected_over_observed)) for member in gains}
    )
    if check_totals and abs(candidate_bias) - abs(current_bias) > _MAX_GROWTH_IN_LOG_BIAS:
        return Verdict(
            False,
            f"Its totals are {np.exp(candidate_bias):.2f} times the breaks of the members that judged it, "
            f"and those of the current release {np.exp(current_bias):.2f}.",
        )

    return Verdict(
        True, f"Its mean capture area is {mean_area:.3f}, a change of {mean_gain:+.3f}, and no member is badly harmed."
    )
