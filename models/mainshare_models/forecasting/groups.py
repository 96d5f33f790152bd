"""The groupings of a utility's pipes: each sorts them into groups that may share a cause of breaks.

By material is one grouping, and by street is another. `multipliers` gives each group a multiplier on its break rate.
The multiplier has a gamma prior with mean 1, whose shape is the number of expected breaks at which the group's own
record weighs as much as the model.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from mainshare_models.history.grouping import number_groups, sum_by
from mainshare_models.history.neighbourhood import Neighbours
from mainshare_schemas.card import Priors
from mainshare_schemas.columns import Floats, Integers, Texts
from mainshare_schemas.network import MATERIAL_CODE, STREET, ZONE, PipeRecords, Pipes

# The names of the groupings that are not class columns. Each holds a space, which no class's name can.
MATERIAL = "by material"
DECADE = "by decade"
SIZE = "by size"
NEARBY = "near by"
LAID_TOGETHER = "laid together"
# These groupings describe the pipe itself. Every other one describes its ground, and so outlasts a renewal.
OF_THE_PIPE = (MATERIAL, MATERIAL_CODE, DECADE, SIZE, LAID_TOGETHER)

# Our own prior shapes for the groupings that the card does not describe. The utility's breaks then move them.
_SIZE_SHAPE = 15.0
_CLASS_SHAPE = 10.0
_STREET_SHAPE = 5.0
_LAID_TOGETHER_SHAPE = 5.0


@dataclass(frozen=True)
class Partition:
    """A grouping that puts each pipe in one group at most.

    Attributes:
        prior_shape: The shape of the gamma prior on each group's multiplier.
        group: Each pipe's group, numbered from 0.
        membership: 1 for each pipe that counts in its group, and 0 for one that has none, such as a blank street.
        overlap: How many groups hold the same pipes, which in a partition is always 1.
    """

    overlap: ClassVar[float] = 1.0

    prior_shape: float
    group: Integers
    membership: Floats | float = 1.0

    def totals(self, *columns: Floats) -> list[Floats]:
        """Sum each column, which has one value a pipe, by group."""
        return [sum_by(self.group, column * self.membership) for column in columns]

    def to_pipes(self, by_group: Floats) -> Floats:
        """Give each pipe its group's value."""
        return by_group[self.group]


@dataclass(frozen=True)
class Neighbourhoods:
    """The grouping in which each pipe has a group of its own: the pipes around it."""

    prior_shape: float
    neighbours: Neighbours

    @cached_property
    def overlap(self) -> float:
        """How many of these groups hold much the same pipes, and so are together the evidence of only one."""
        (neighbour_counts,) = self.neighbours.sums(np.ones(self.neighbours.pipe_count))
        return max(float(neighbour_counts.mean()), 1)

    def totals(self, *columns: Floats) -> list[Floats]:
        """Sum each column, which has one value a pipe, over each pipe's neighbours."""
        return self.neighbours.sums(*columns)

    def to_pipes(self, by_group: Floats) -> Floats:
        """Give each pipe its group's value. There is one group a pipe, in the same order."""
        return by_group


Grouping = Partition | Neighbourhoods


def build_groupings(pipes: PipeRecords, priors: Priors) -> dict[str, Grouping]:
    """Give the groupings that an inventory allows, by name, in the order in which they are fitted: coarsest first."""
    classes = pipes.classes if isinstance(pipes, Pipes) else {}
    by_class = {name: _partition_by_class(name, labels) for name, labels in classes.items()}
    by_code = by_class.pop(MATERIAL_CODE, None)
    by_street = by_class.pop(STREET, None)

    # A kind is a material, split further by the utility's own codes for it, such as PVC and PVCO.
    kind = number_groups(pipes.material, by_code.group) if by_code else pipes.material
    decade = pipes.install_year // 10
    size_mm = pipes.diameter_mm.round()

    groupings: dict[str, Grouping] = {MATERIAL: Partition(priors.material, pipes.material)}
    if len(np.unique(kind)) > len(np.unique(pipes.material)):
        groupings[MATERIAL_CODE] = Partition(_CLASS_SHAPE, kind)
    groupings[DECADE] = Partition(priors.vintage, number_groups(kind, decade))
    groupings[SIZE] = Partition(_SIZE_SHAPE, number_groups(kind, size_mm))
    groupings.update(by_class)
    if neighbours := Neighbours.from_pipes(pipes):
        groupings[NEARBY] = Neighbourhoods(priors.neighbourhood, neighbours)

    alike_in: list[Floats | Integers] = [kind, size_mm, pipes.install_year]
    if ZONE in by_class:
        alike_in.append(by_class[ZONE].group)
    groupings[LAID_TOGETHER] = Partition(_LAID_TOGETHER_SHAPE, number_groups(*alike_in))
    if by_street:
        groupings[STREET] = by_street
    return groupings


def _partition_by_class(name: str, labels: Texts) -> Partition:
    """Group the pipes by their labels in one class column. Pipes with a blank label have nothing in common."""
    prior_shape = _STREET_SHAPE if name == STREET else _CLASS_SHAPE
    group, _ = pd.factorize(labels)
    return Partition(prior_shape, group, membership=(labels != "").astype(np.float64))
