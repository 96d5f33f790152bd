"""Which model a backtest recommends, and its advice in words.

One ranking is "clearly better" than another if the 5th percentile of the difference between their capture areas is
above zero, over the same resamples of the pipes that broke. This is a one-sided paired bootstrap test at the 5% level.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from mainshare_schemas.columns import Floats
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Message, Remedy

LEAST_BREAKS_TO_CHOOSE = 30

_PERCENTILE_OF_A_CLEAR_LEAD = 5


@dataclass(frozen=True)
class Candidate:
    """How one model or rule did.

    Attributes:
        name: What the user knows it by.
        capture_area: The area under its capture curve, over all the trials.
        resampled_areas: That area in each resample. Every candidate has the same resamples.
        in_sample: Whether it was trained on the breaks that it is judged on.
    """

    name: str
    capture_area: float
    resampled_areas: Floats
    in_sample: bool = False

    def is_clearly_better_than(self, other: "Candidate") -> bool:
        """Tell whether chance can hardly explain this one's lead."""
        lead = self.resampled_areas - other.resampled_areas
        return bool(np.percentile(lead, _PERCENTILE_OF_A_CLEAR_LEAD) > 0)


class Recommendation(NamedTuple):
    """The name of the model to use, and the reason in a few sentences."""

    model: str
    advice: str


def recommend(
    default: Candidate, models: Sequence[Candidate], rules: Sequence[Candidate], observed_breaks: int, first_split: date
) -> Recommendation:
    """Recommend the default, which is one of the models, unless another is clearly better.

    A model that has seen the judged breaks is never called better than anything.
    """
    if observed_breaks < LEAST_BREAKS_TO_CHOOSE:
        advice = (
            f"{observed_breaks} breaks are too few to tell the models apart; that takes {LEAST_BREAKS_TO_CHOOSE} or "
            f"more. Use {default.name}."
        )
        return Recommendation(default.name, advice)

    fair_models = [model for model in models if not model.in_sample]
    best = max(fair_models, key=lambda model: model.capture_area, default=default)
    chosen = best if best.is_clearly_better_than(default) else default
    if chosen is not default:
        choice = f"Use {chosen.name}: it ranked your later breaks clearly better than {default.name}."
    elif len(fair_models) > 1:
        choice = f"Use {chosen.name}: no other model did clearly better."
    else:
        choice = f"Use {chosen.name}."

    if chosen.in_sample:
        problem = f"This backtest cannot say how well {chosen.name} forecasts, since it has seen these years."
        remedy = Remedy(Action.TEST_FAMILY_ON_EARLIER_YEARS, {"split": str(first_split)})
        # A model that was tried alone has not been chosen over anything.
        return Recommendation(chosen.name, Message(f"{choice} {problem}" if len(models) > 1 else problem, remedy))
    return Recommendation(chosen.name, f"{choice} {_compare_with_rules(chosen, rules)}")


def _compare_with_rules(model: Candidate, rules: Sequence[Candidate]) -> str:
    """Say how a model did beside the better of the rules that a spreadsheet offers."""
    best_rule = max(rules, key=lambda rule: rule.capture_area)
    if model.is_clearly_better_than(best_rule):
        verdict = "clearly better than"
    elif best_rule.is_clearly_better_than(model):
        verdict = "clearly worse than"
    else:
        verdict = "about as well as"
    return f'It did {verdict} the better spreadsheet rule, "{best_rule.name}".'
