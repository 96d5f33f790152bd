"""What a family trains on: one contribution from each member, weighted so that none dominates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.disclosure.evidence import Evidence, evidence_of
from mainshare_schemas.columns import Floats
from mainshare_schemas.contribution import Contribution, Records
from mainshare_schemas.documents import describe_validation_error
from mainshare_schemas.errors import ModelError

# Among at least three members, none may have more than this share of the weighted breaks.
_LARGEST_SHARE = 1 / 3
_LEAST_MEMBERS_TO_CAP = 3


class FamilyOptions(BaseModel):
    """The options of a family that takes none, and the base class of the others. An unknown option is refused."""

    model_config = ConfigDict(extra="forbid", frozen=True)


Options = TypeVar("Options", bound=FamilyOptions)


@dataclass(frozen=True)
class Pool:
    """Everything that a family's `fit` is given.

    Attributes:
        contributions: A summary or records from each member. A utility that fits its own model is a pool of one.
        seed: The seed of every random draw in the fit.
        options: The family's options, as the text that the user wrote.
        base: A model to correct, in place of training the family from nothing.
    """

    contributions: Sequence[Contribution]
    seed: int = 0
    options: Mapping[str, str] = field(default_factory=dict)
    base: Artifact | None = None

    @cached_property
    def evidence(self) -> list[Evidence]:
        """Each member's contribution in the one form that all kinds of contribution can take."""
        return [evidence_of(contribution) for contribution in self.contributions]

    @cached_property
    def weights(self) -> Floats:
        """A weight up to 1 for each member, such that among three or more none has over a third of the breaks."""
        breaks = np.array([max(member.breaks, 1) for member in self.evidence], dtype=np.float64)
        largest_first = np.sort(breaks)[::-1]
        if len(breaks) < _LEAST_MEMBERS_TO_CAP or largest_first[0] <= _LARGEST_SHARE * breaks.sum():
            return np.ones(len(breaks))

        # The largest member has a third when it has half as many breaks as all the others.
        cap = largest_first[1:].sum() / 2
        if largest_first[1] > cap:
            # The two largest have a third each when each has as many as the rest. No third member can exceed that.
            cap = largest_first[2:].sum()
        return np.minimum(float(cap) / breaks, 1)

    @cached_property
    def records(self) -> list[Records]:
        """Every member's records. A member with a weight below 1 gives that share of its pipes, chosen at random."""
        random = np.random.default_rng(self.seed)
        records = []
        for contribution, weight in zip(self.contributions, self.weights, strict=True):
            if not isinstance(contribution, Records):
                raise ModelError("This family trains from records, and a member sent a summary. Leave that member out.")
            is_kept = random.random(len(contribution.pipes)) < weight
            records.append(contribution.select(is_kept))
        return records

    def parse_options(self, options_class: type[Options]) -> Options:
        """Parse the user's options as a family's class of options, or raise a `ModelError` that lists its fields."""
        try:
            return options_class.model_validate(self.options)
        except ValidationError as error:
            accepted = ", ".join(options_class.model_fields) or "no options"
            raise ModelError(
                f"{describe_validation_error(error, 'An option')} This family takes: {accepted}."
            ) from None

    def of_members(self, members: Sequence[int]) -> Self:
        """Give a pool of only the members at these positions."""
        return replace(self, contributions=[self.contributions[member] for member in members])
