"""What a hub's model card says for or against the model, and what the members have added to its base.

This is the first half of the rule by which a model is chosen. The second, in `scoring/choice.py`, lets the utility's
own records overrule the card.
"""

from typing import Literal, NamedTuple

from mainshare_models.artifacts.starter import STARTER
from mainshare_models.judging.member_results import Difference
from mainshare_schemas.card import Base, GainOverBase, ModelCard, RateRatio

GLOBAL = "global"

# A model of the members alone that has fewer breaks than this behind it tends to rank worse than the starter.
LEAST_BREAKS_BEHIND_A_MODEL = 500

Standing = Literal["clearly better", "clearly worse", "unclear", "untested"]


class Verdict(NamedTuple):
    """Whether a `global` model's card makes it the default in place of the starter, and the evidence as a sentence."""

    is_default: bool
    evidence: str


class RatioRow(NamedTuple):
    """The members' break rate on some mains over the base's: in words, and as a figure with its interval."""

    mains: str
    reading: str
    ratio: str


class Additions(NamedTuple):
    """What a hub's members have added to the base, in words.

    Attributes:
        title: The heading of the rows.
        rows: One for all mains, and then one for each material.
        note: How to read the rows.
        trial: How the model did beside the base.
    """

    title: str
    rows: list[RatioRow]
    note: str
    trial: str

    @property
    def headers(self) -> tuple[str, str, str]:
        """The heading of each column."""
        return ("mains", "in words", "times the rate (90% interval)")


def standing_beside_base(card: ModelCard) -> Standing:
    """Say how a model ranked beside its base in the hub's tests."""
    gain = card.base.gain if card.base else None
    if gain is None:
        return "untested"
    if not Difference(gain.area, gain.standard_error).is_clear:
        return "unclear"
    return "clearly better" if gain.area > 0 else "clearly worse"


def judge_global(card: ModelCard) -> Verdict:
    """Decide by its card whether a hub's `global` model is the default.

    One that is built on a base stays close to the base while evidence is scarce, so only a clear loss counts against
    it. One that was trained on the members alone has to show that it has enough behind it.
    """
    if card.base is None:
        return _judge_by_size(card)
    base_name = _name_of(card.base)
    standing = standing_beside_base(card)
    if standing == "clearly worse":
        return Verdict(False, f"In the hub's tests, {card.label} ranked pipes clearly worse than {base_name}.")
    outcomes = {
        "clearly better": "it ranked pipes clearly better in the hub's tests",
        "unclear": "the hub's tests show no clear difference in how the two rank pipes",
        "untested": "the hub could not test whether it ranks pipes better",
    }
    return Verdict(True, f"The hub's model is {base_name} corrected by its members' breaks; {outcomes[standing]}.")


def _judge_by_size(card: ModelCard) -> Verdict:
    behind_it = f"The hub's model rests on about {card.training.breaks:,} breaks of its members"
    if card.training.breaks < LEAST_BREAKS_BEHIND_A_MODEL:
        return Verdict(False, f"{behind_it} alone, which is too few to prefer it to the starter.")
    return Verdict(True, f"{behind_it}, which is enough to use it; the hub has not tested it against the starter.")


def describe_default(card: ModelCard) -> str:
    """Say which model results will use, now that this `global` model has been pulled."""
    verdict = judge_global(card)
    default = card.label if verdict.is_default else "the starter"
    return f"{verdict.evidence} Results use {default}, unless your own breaks clearly favour another model."


def describe_additions(card: ModelCard) -> Additions | None:
    """Put what the members have added to a model's base into words, or give None if it has no base."""
    base = card.base
    if base is None:
        return None
    base_name = _name_of(base)
    material_rows = [_ratio_row(material.label, ratio) for material, ratio in base.by_material.items()]
    return Additions(
        title=f"The members' break rates beside those that {base_name} expects on the same pipes",
        rows=[_ratio_row("all mains", base.overall), *material_rows],
        note='"Cannot tell" means that the interval holds 1, so the rates may be the same.',
        trial=_describe_trial(base.gain, standing_beside_base(card), base_name),
    )


def _name_of(base: Base) -> str:
    return "the starter" if base.name == STARTER else base.name


def _ratio_row(mains: str, ratio: RateRatio) -> RatioRow:
    return RatioRow(mains, ratio.reading, "{} ({} to {})".format(*ratio.figures))


def _describe_trial(gain: GainOverBase | None, standing: Standing, base_name: str) -> str:
    if gain is None:
        return f"The hub could not test this model beside {base_name}, so it is not known to be better."
    comparison = "neither clearly better nor clearly worse" if standing == "unclear" else standing
    return (
        f"Tried on members that were left out of its training, it ranked pipes {comparison} than {base_name} "
        f"(capture area {gain.area:+.3f}, with a standard error of {gain.standard_error:.3f}). Without a member's own "
        f"records, its total of breaks was typically out by a factor of {gain.total_factor:.2f}, and that of "
        f"{base_name} by {gain.base_total_factor:.2f}."
    )
