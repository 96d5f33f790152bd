"""Whether a candidate may replace the current release, judged on members that neither was trained on."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

# In capture area. Noise is about 0.005 for a city or a whole pool, and 0.015 for one small town.
MOST_MEAN_LOSS = 0.005
MOST_LOSS_FOR_A_MEMBER = 0.03
LEAST_BREAKS_TO_BE_HARMED = 30
_CHANCE = 0.5
# A member's say grows with its breaks, up to this many.
_MOST_SAY = 200


@dataclass(frozen=True)
class Verdict:
    """The gate's decision, and its reason in a sentence."""

    passed: bool
    reason: str


def judge(
    candidate: Mapping[int, float], current: Mapping[int, float], breaks: Mapping[int, int], names: Mapping[int, str]
) -> Verdict:
    """Compare capture areas by member. With no current release, the candidate need only beat chance."""

    def mean(values: Mapping[int, float]) -> float:
        return float(np.average(list(values.values()), weights=[min(breaks[member], _MOST_SAY) for member in values]))

    if not candidate:
        return Verdict(True, "No member could be held out, so only the export was checked.")
    if mean(candidate) <= _CHANCE:
        return Verdict(False, f"It ranks no better than chance: a capture area of {mean(candidate):.3f}.")
    gains = {member: area - current[member] for member, area in candidate.items() if member in current}
    if not gains:
        return Verdict(True, f"Its mean capture area is {mean(candidate):.3f}, with no earlier release to compare.")
    if mean(gains) < -MOST_MEAN_LOSS:
        return Verdict(False, f"It is worse than the current release, by {-mean(gains):.3f} in mean capture area.")
    harmed = [
        names[m]
        for m, gain in gains.items()
        if gain < -MOST_LOSS_FOR_A_MEMBER and breaks[m] >= LEAST_BREAKS_TO_BE_HARMED
    ]
    if harmed:
        return Verdict(False, f"It loses more than {MOST_LOSS_FOR_A_MEMBER} in capture area for {', '.join(harmed)}.")
    return Verdict(
        True,
        f"Its mean capture area is {mean(candidate):.3f}, a change of {mean(gains):+.3f}, and no member is badly "
        "harmed.",
    )
