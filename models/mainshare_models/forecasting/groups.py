"""The levels below the utility: each sorts the pipes into groups that may share a cause of breaks."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from mainshare_models.history.grouping import combined, sum_by
from mainshare_models.history.neighbourhood import Neighbours
from mainshare_schemas.card import Priors
from mainshare_schemas.columns import Floats, Integers, Texts
from mainshare_schemas.network import MATERIAL_CODE, STREET, ZONE, PipeRecords, Pipes

# No class can have one of these names, since they hold a space.
MATERIAL, DECADE, SIZE = "by material", "by decade", "by size"
NEARBY, LAID_TOGETHER = "near by", "laid together"
# These belong to the pipes themselves. Every other level belongs to their ground, and outlasts a renewal.
OF_THE_PIPE = (MATERIAL, MATERIAL_CODE, DECADE, SIZE, LAID_TOGETHER)

# Gamma shapes for the levels that the card does not describe. The utility's own breaks then move them.
_SIZE_SHAPE, _CLASS_SHAPE, _STREET_SHAPE, _LAID_TOGETHER_SHAPE = 15.0, 10.0, 5.0, 5.0


@dataclass(frozen=True)
class Groups:
    """One level. `group` numbers each pipe's group from 0, and `member` is 0 for a pipe that has none."""

    overlap: ClassVar[float] = 1.0

    shape: float
    group: Integers
    member: Floats | float = 1.0

    def totals(self, *columns: Floats) -> list[Floats]:
        """Sum each column by group."""
        return [sum_by(self.group, column * self.member) for column in columns]

    def to_pipes(self, by_group: Floats) -> Floats:
        """Give each pipe its group's value."""
        return by_group[self.group]


@dataclass(frozen=True)
class Nearby:
    """The level in which each pipe has a group of its own: its neighbours."""

    shape: float
    neighbours: Neighbours

    @cached_property
    def overlap(self) -> float:
        """How many of these groups hold much the same pipes, and so are the evidence of only one."""
        return max(float(self.neighbours.sums(np.ones(self.neighbours.pipes))[0].mean()), 1)

    def totals(self, *columns: Floats) -> list[Floats]:
        """Sum each column over each pipe's neighbours."""
        return self.neighbours.sums(*columns)

    def to_pipes(self, by_group: Floats) -> Floats:
        """Give each pipe its group's value."""
        return by_group


Level = Groups | Nearby


def levels_of(pipes: PipeRecords, priors: Priors) -> dict[str, Level]:
    """Give the levels that an inventory allows, the coarsest first."""
    classes = pipes.classes if isinstance(pipes, Pipes) else {}
    named = {name: _by_label(v, _STREET_SHAPE if name == STREET else _CLASS_SHAPE) for name, v in classes.items()}
    code, street = named.pop(MATERIAL_CODE, None), named.pop(STREET, None)
    kind = combined(pipes.material, code.group) if code else pipes.material
    size = pipes.diameter_mm.round()
    zone = [named[ZONE].group] if ZONE in named else []
    neighbours = Neighbours.of(pipes)
    levels = {
        MATERIAL: Groups(priors.material, pipes.material),
        MATERIAL_CODE: Groups(_CLASS_SHAPE, kind) if len(np.unique(kind)) > len(np.unique(pipes.material)) else None,
        DECADE: Groups(priors.vintage, combined(kind, pipes.install_year // 10)),
        SIZE: Groups(_SIZE_SHAPE, combined(kind, size)),
        **named,
        NEARBY: neighbours and Nearby(priors.neighbourhood, neighbours),
        LAID_TOGETHER: Groups(_LAID_TOGETHER_SHAPE, combined(kind, size, pipes.install_year, *zone)),
        STREET: street,
    }
    return {name: level for name, level in levels.items() if level}


def _by_label(labels: Texts, shape: float) -> Groups:
    return Groups(shape, pd.factorize(labels)[0], (labels != "") * 1.0)
