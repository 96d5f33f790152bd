"""What linking gives: each break's likeliest pipe, and how that was found."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mainshare_client.reading.breaks.candidate_links import CandidateLinks
from mainshare_schemas.columns import Flags, Floats, Integers, Texts


class LinkMethod(IntEnum):
    """What a row of the breaks file offers to find its pipe by."""

    NONE = 0
    ID = 1
    PLACE = 2
    ADDRESS = 3


@dataclass(frozen=True)
class Links:
    """The pipes of the breaks. Each array has one value for every row of the breaks file.

    Attributes:
        pipe: The likeliest row of the pipes file, or -1.
        method: The last `LinkMethod` that was tried, whether or not it found a pipe.
        has_id: Whether the row gives an id, be it a known one or not.
        distance_m: How far from its pipe a break lies, if it was linked by place.
        confidence: The pipe's share of the weight for a link by place, 1 for any other link, and NaN for none.
        address_code: A number that the rows with one address share, or -1.
        street: The street that the address was taken to be in, or "".
        candidates: All the pipes of each break that could be on several.
        totals_only: Whether the log links to nothing, yet is this network's, so that it still sets the totals.
    """

    pipe: Integers
    method: Integers
    has_id: Flags
    distance_m: Floats
    confidence: Floats
    address_code: Integers
    street: Texts
    candidates: CandidateLinks
    totals_only: bool = False

    @classmethod
    def without_pipes(cls, row_count: int) -> Self:
        """Give the links of rows that have no pipes."""
        no_match = np.full(row_count, -1)
        unknown = np.full(row_count, np.nan)
        return cls(
            pipe=no_match,
            method=np.full(row_count, LinkMethod.NONE),
            has_id=np.zeros(row_count, dtype=bool),
            distance_m=unknown,
            confidence=unknown,
            address_code=no_match,
            street=np.full(row_count, "", dtype=object),
            candidates=CandidateLinks.empty(),
        )

    def with_rows(self, rows: Flags, method: LinkMethod, candidates: CandidateLinks, **fields: NDArray[Any]) -> Self:
        """Give these links with the marked rows taken from another method.

        Args:
            rows: The rows that the method was tried on.
            method: The method.
            candidates: The candidates that it found, which replace those that the rows had.
            **fields: New values of some of the arrays. Each has every row, but only the marked ones are taken.
        """
        merged: dict[str, Any] = {name: np.where(rows, new, getattr(self, name)) for name, new in fields.items()}
        kept_candidates = self.candidates.take(~rows[self.candidates.event])
        return replace(
            self,
            **merged,
            method=np.where(rows, method, self.method),
            candidates=kept_candidates.followed_by(candidates),
        )
