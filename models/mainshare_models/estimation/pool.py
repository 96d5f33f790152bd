"""What a family trains on: one contribution from each member, weighted so that none dominates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from mainshare_models.disclosure.evidence import Evidence, evidence_of
from mainshare_schemas.columns import Floats
from mainshare_schemas.contribution import Contribution, Records
from mainshare_schemas.documents import explain
from mainshare_schemas.errors import ModelError

MOST_SHARE = 1 / 3


class NoOptions(BaseModel):
    """The base of each family's options."""

    model_config = ConfigDict(extra="forbid", frozen=True)


Options = TypeVar("Options", bound=NoOptions)


@dataclass(frozen=True)
class Pool:
    """The contributions, the seed for anything random, and the family's options as the user wrote them."""

    contributions: Sequence[Contribution]
    seed: int = 0
    options: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def evidence(self) -> list[Evidence]:
        """What every member's contribution says, whatever its kind."""
        return [evidence_of(contribution) for contribution in self.contributions]

    @cached_property
    def weights(self) -> Floats:
        """A weight for each member, such that among three or more none has over a third of the breaks."""
        breaks = np.array([max(member.breaks, 1) for member in self.evidence], dtype=np.float64)
        falling = np.sort(breaks)[::-1]
        if len(breaks) < 3 or falling[0] <= MOST_SHARE * breaks.sum():
            return np.ones(len(breaks))
        # With shares of a third, at most two members can be over the cap.
        cap = falling[1:].sum() / 2
        cap = cap if falling[1] <= cap else falling[2:].sum()
        return np.minimum(float(cap) / breaks, 1)

    @cached_property
    def records(self) -> list[Records]:
        """Every member's records; a member with a weight below 1 gives that share of its pipes, at random."""
        random, kept = np.random.default_rng(self.seed), []
        for contribution, weight in zip(self.contributions, self.weights, strict=True):
            if not isinstance(contribution, Records):
                raise ModelError("This family trains from records, and a member sent a summary. Leave that member out.")
            kept.append(contribution.select(random.random(len(contribution.pipes)) < weight))
        return kept

    def settings(self, kind: type[Options]) -> Options:
        """Check the options against those that a family takes."""
        try:
            return kind.model_validate(self.options)
        except ValidationError as error:
            raise ModelError(
                f"{explain(error, 'An option')} This family takes: {', '.join(kind.model_fields) or 'no options'}."
            ) from None

    def only(self, members: Sequence[int]) -> Self:
        """Give the pool of some of the members."""
        return replace(self, contributions=[self.contributions[member] for member in members])
