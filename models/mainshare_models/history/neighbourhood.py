"""Sums over the pipes that lie near each pipe.

Measuring between all pairs of pipes would be slow. So their midpoints are put on a square grid, and a pipe's neighbours
are the pipes in its own cell and in those around it, with a weight that falls with the distance between the cells.
"""

import itertools
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from mainshare_models.history.ownership import owned_breaks
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.network import BreakHistory, PipeRecords, Pipes

# The name of the covariate that `break_cluster` gives.
CLUSTER = "break_cluster"

_CELL_M = 150.0
_REACH_CELLS = 2
# A cell at a distance of d cells has the weight exp(-d^2 / this).
_KERNEL_WIDTH = 3
# The network's own rate weighs as much as this many breaks in each neighbourhood.
_CLUSTER_PRIOR_BREAKS = 2.0


class _Shift(NamedTuple):
    """One offset on the grid: for each cell, the cell that lies there and its weight, which is 0 if it has no pipe."""

    cell: Integers
    weight: Floats


@dataclass(frozen=True)
class Neighbours:
    """A network's pipes on the grid.

    Attributes:
        pipe_count: How many pipes there are, with or without a place.
        placed: The rows of the pipes that have a place.
        cell: The cell of each of those. Only the cells that hold a pipe are numbered.
        shifts: One for each offset within reach, the zero offset included.
    """

    pipe_count: int
    placed: Integers
    cell: Integers
    shifts: list[_Shift]

    @classmethod
    def from_pipes(cls, pipes: PipeRecords) -> Self | None:
        """Put the pipes on the grid, or give None if no pipe has a place."""
        if not isinstance(pipes, Pipes):
            return None
        placed = np.flatnonzero(np.isfinite(pipes.x_m + pipes.y_m))
        if len(placed) == 0:
            return None

        # A cell's key counts up each column of the grid in turn. Spare cells at the top of a column keep a shift from
        # reaching the pipes of the next one.
        column = _grid_line(pipes.x_m[placed])
        row = _grid_line(pipes.y_m[placed])
        cells_a_column = int(row.max()) + _REACH_CELLS + 1
        keys, cell = np.unique(column * cells_a_column + row, return_inverse=True)

        shifts = []
        offsets = range(-_REACH_CELLS, _REACH_CELLS + 1)
        for east, north in itertools.product(offsets, repeat=2):
            shifted_keys = keys + east * cells_a_column + north
            shifted_cell = np.minimum(np.searchsorted(keys, shifted_keys), len(keys) - 1)
            has_pipes = keys[shifted_cell] == shifted_keys
            weight = np.exp(-(east**2 + north**2) / _KERNEL_WIDTH)
            shifts.append(_Shift(shifted_cell, np.where(has_pipes, weight, 0)))
        return cls(len(pipes), placed, cell, shifts)

    def sums(self, *columns: Floats) -> list[Floats]:
        """Give the weighted sum of each column over each pipe's neighbours, with the pipe itself left out.

        A column has one value a pipe, and none is negative. The sum is 0 for a pipe without a place.
        """
        return [self._sum_around(column) for column in columns]

    def _sum_around(self, values: Floats) -> Floats:
        own_values = values[self.placed]
        in_cell = np.bincount(self.cell, own_values)
        around_cell = np.sum([shift.weight * in_cell[shift.cell] for shift in self.shifts], axis=0)
        sums = np.zeros(self.pipe_count)
        sums[self.placed] = np.maximum(around_cell[self.cell] - own_values, 0)
        return sums


def _grid_line(coordinate_m: Floats) -> Integers:
    """Give the column, or the row, in which each coordinate lies, counted from the lowest."""
    from_lowest_m: Floats = coordinate_m - coordinate_m.min()
    return (from_lowest_m // _CELL_M).astype(np.int64)


def break_cluster(history: BreakHistory) -> dict[str, Floats]:
    """Give I-WARP's cluster covariate: the log of the break rate near each pipe over that of the whole network.

    Kleiner and Rajani (2010) do not give their formula, so this one is our own. The ratio is a gamma-Poisson update,
    and leaves out the pipe's own breaks.

    Returns:
        The covariate under its name, or nothing if there are no breaks or no pipe has a neighbour.
    """
    neighbours = Neighbours.from_pipes(history.pipes)
    if neighbours is None or len(history.break_dates) == 0:
        return {}
    breaks = owned_breaks(history).by_pipe(len(history.pipes))
    at_network_rate = history.km_years * breaks.sum() / history.km_years.sum()
    observed, expected = neighbours.sums(breaks, at_network_rate)
    if not expected.any():
        return {}
    ratio = (_CLUSTER_PRIOR_BREAKS + observed) / (_CLUSTER_PRIOR_BREAKS + expected)
    return {CLUSTER: np.log(ratio).round(1)}
