"""The pipes that could own each break, and how well each fits what the log says."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.materials import Material

# What is left of a pipe's weight if the log gives another material or size. Logs are wrong about as often as that.
MISFIT = 0.1

_SAME_SIZE = 1.15
_FAMILIES = {
    Material.IRON: (Material.CAST_IRON, Material.DUCTILE_IRON),
    Material.PLASTIC: (Material.PVC, Material.POLYETHYLENE),
}


@dataclass(frozen=True)
class Claims:
    """Pairs of a row of the breaks file and a row of the pipes file. `fit` multiplies the pipe's expected breaks."""

    event: Integers
    pipe: Integers
    fit: Floats

    @classmethod
    def joined(cls, *parts: Self) -> Self:
        """Put claims end to end."""
        every = [cls(np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64), np.empty(0)), *parts]
        return cls(**{name: np.concatenate([getattr(part, name) for part in every]) for name in vars(every[0])})

    def take(self, rows: Flags | Integers) -> Self:
        """Give the chosen claims."""
        return type(self)(self.event[rows], self.pipe[rows], self.fit[rows])

    def strongest(self, events: int, weight: Floats) -> Integers:
        """Give each break's pipe of most weight, or -1."""
        pipe, weakest_first = np.full(events, -1), np.argsort(weight, kind="stable")
        pipe[self.event[weakest_first]] = self.pipe[weakest_first]
        return pipe


def materials_differ(stated: Integers, actual: Integers) -> Flags:
    """Mark the pairs that cannot be one material. A family fits each of its members, and unknown fits all."""
    differ: Flags = (stated != actual) & (stated != Material.UNKNOWN.code) & (actual != Material.UNKNOWN.code)
    for family, members in _FAMILIES.items():
        codes = [member.code for member in members]
        differ &= ~((stated == family.code) & np.isin(actual, codes) | (actual == family.code) & np.isin(stated, codes))
    return differ


def sizes_differ(stated_mm: Floats, actual_mm: Floats) -> Flags:
    """Mark the pairs of known sizes that differ by more than a bore does from its nominal size."""
    differ: Flags = np.abs(np.log(stated_mm / actual_mm)) > np.log(_SAME_SIZE)
    return differ
