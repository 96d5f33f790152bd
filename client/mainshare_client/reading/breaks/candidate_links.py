"""The pipes that each break could have been on, and how well each fits what the break log says."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.materials import Material

# What is left of a pipe's weight if the log gives another material or size. Logs are wrong about as often as that.
MISMATCH_FACTOR = 0.1

# A bore may differ from its nominal size by up to this factor.
_SAME_SIZE_RATIO = 1.15
_MATERIAL_FAMILIES = {
    Material.IRON: (Material.CAST_IRON, Material.DUCTILE_IRON),
    Material.PLASTIC: (Material.PVC, Material.POLYETHYLENE),
}


@dataclass(frozen=True)
class CandidateLinks:
    """Pairs of a break and a pipe that it could have been on. A break may be in many pairs, or in none.

    Attributes:
        event: The row of the breaks file in each pair.
        pipe: The row of the pipes file in each pair.
        fit: How well the pipe matches what the log says. The pipe's share of the break is in proportion to this times
            its expected breaks.
    """

    event: Integers
    pipe: Integers
    fit: Floats

    @classmethod
    def empty(cls) -> Self:
        """Give the table with no pairs."""
        no_rows = np.empty(0, dtype=np.int64)
        return cls(no_rows, no_rows, np.empty(0))

    def followed_by(self, other: "CandidateLinks") -> Self:
        """Give these pairs and then the other's."""
        return type(self)(
            np.concatenate([self.event, other.event]),
            np.concatenate([self.pipe, other.pipe]),
            np.concatenate([self.fit, other.fit]),
        )

    def take(self, rows: Flags | Integers) -> Self:
        """Give the chosen pairs."""
        return type(self)(self.event[rows], self.pipe[rows], self.fit[rows])

    def best_pipes(self, event_count: int, weight: Floats) -> Integers:
        """Give each break the pipe of its pair with the most `weight`, or -1 if it is in no pair."""
        best_pipe = np.full(event_count, -1)
        # Of the values that are assigned to one element, the last stays.
        lightest_first = np.argsort(weight, kind="stable")
        best_pipe[self.event[lightest_first]] = self.pipe[lightest_first]
        return best_pipe


def materials_differ(stated: Integers, actual: Integers) -> Flags:
    """Mark the pairs of codes that cannot be one material. A family fits each of its members, and unknown fits all."""
    unknown = Material.UNKNOWN.code
    differ: Flags = (stated != actual) & (stated != unknown) & (actual != unknown)
    for family, members in _MATERIAL_FAMILIES.items():
        member_codes = [member.code for member in members]
        stated_covers_actual = (stated == family.code) & np.isin(actual, member_codes)
        actual_covers_stated = (actual == family.code) & np.isin(stated, member_codes)
        differ &= ~(stated_covers_actual | actual_covers_stated)
    return differ


def sizes_differ(stated_mm: Floats, actual_mm: Floats) -> Flags:
    """Mark the pairs of known sizes that differ by more than a bore does from its nominal size."""
    differ: Flags = np.abs(np.log(stated_mm / actual_mm)) > np.log(_SAME_SIZE_RATIO)
    return differ
