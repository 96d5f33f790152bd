"""Whether a candidate may replace the current release, judged on members that neither was trained on."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from mainshare_models.training.transfer import Result

# In capture area. Noise is about 0.005 for a city or a whole pool, and 0.015 for one small town.
MOST_MEAN_LOSS = 0.005
MOST_LOSS_FOR_A_MEMBER = 0.03
LEAST_BREAKS_TO_BE_HARMED = 30
_CHANCE = 0.5
# A member's say grows with its breaks, up to this many.
_MOST_SAY = 200
# How much further from the members' breaks the unadapted totals may lie, as the log of a ratio.
MOST_DRIFT_OF_TOTALS = 0.1
_LEAST_BREAKS_OF_THE_UNCHANGED = 100


@dataclass(frozen=True)
class Verdict:
    """The gate's decision, and its reason in a sentence."""

    passed: bool
    reason: str


@dataclass(frozen=True)
class Jury:
    """The members' names, their breaks less what noise hides, and those whose data the candidate brings in."""

    names: Mapping[int, str]
    breaks: Mapping[int, float]
    changed: Collection[int] = ()

    def mean(self, values: Mapping[int, float]) -> float:
        """Average some members' values by their say."""
        return float(np.average(list(values.values()), weights=[min(self.breaks[m], _MOST_SAY) for m in values]))

    def heard(self, gains: Mapping[int, float]) -> dict[int, float]:
        """Leave out the changed members: false data are best served by a model that has learned from them.

        If too few are unchanged, leave out only the changed member that gains most.
        """
        unchanged = {member: gain for member, gain in gains.items() if member not in self.changed}
        if len(gains) == 1 or len(unchanged) == len(gains):
            return dict(gains)
        if sum(self.breaks[member] for member in unchanged) >= _LEAST_BREAKS_OF_THE_UNCHANGED:
            return unchanged
        best = max(gains.keys() - unchanged.keys(), key=gains.__getitem__)
        return {member: gain for member, gain in gains.items() if member != best}


def judge(
    candidate: Mapping[int, Result], current: Mapping[int, Result], jury: Jury, *, totals: bool = True
) -> Verdict:
    """Compare rankings and totals by member. With no current release, the candidate need only beat chance."""
    if not candidate:
        return Verdict(True, "No member could be held out, so only the export was checked.")
    area = jury.mean({member: result.area for member, result in candidate.items()})
    if area <= _CHANCE:
        return Verdict(False, f"It ranks no better than chance: a capture area of {area:.3f}.")
    gains = jury.heard({m: result.area - current[m].area for m, result in candidate.items() if m in current})
    if not gains:
        return Verdict(True, f"Its mean capture area is {area:.3f}, with no earlier release to compare.")
    if (gain := jury.mean(gains)) < -MOST_MEAN_LOSS:
        return Verdict(False, f"It is worse than the current release, by {-gain:.3f} in mean capture area.")
    losers = [m for m in gains if gains[m] < -MOST_LOSS_FOR_A_MEMBER and jury.breaks[m] >= LEAST_BREAKS_TO_BE_HARMED]
    if harmed := ", ".join(jury.names[member] for member in losers):
        return Verdict(False, f"It loses more than {MOST_LOSS_FOR_A_MEMBER} in capture area for {harmed}.")
    bias, before = (jury.mean({m: float(np.log(results[m].total)) for m in gains}) for results in (candidate, current))
    if totals and abs(bias) - abs(before) > MOST_DRIFT_OF_TOTALS:
        return Verdict(
            False,
            f"Its totals are {np.exp(bias):.2f} times the breaks of the members that judged it, and those of the "
            f"current release {np.exp(before):.2f}.",
        )
    return Verdict(
        True, f"Its mean capture area is {area:.3f}, a change of {gain:+.3f}, and no member is badly harmed."
    )
