"""Sums over the pipes that lie near each pipe."""

import itertools
from dataclasses import dataclass
from typing import Self

import numpy as np

from mainshare_models.history.ownership import owned_breaks
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.network import BreakHistory, PipeRecords, Pipes

CLUSTER = "break_cluster"

_CELL_M = 150.0
_REACH_CELLS = 2
_BREAKS_BEHIND_NETWORK_RATE = 2.0


@dataclass(frozen=True)
class Neighbours:
    """The `placed` ones of some pipes, on a grid. Each of `steps` gives every cell one near it, with a weight."""

    pipes: int
    placed: Integers
    cell: Integers
    steps: list[tuple[Integers, Floats]]

    @classmethod
    def of(cls, pipes: PipeRecords) -> Self | None:
        """Lay the grid; None if no pipe has a place."""
        if not isinstance(pipes, Pipes) or len(placed := np.flatnonzero(np.isfinite(pipes.x_m + pipes.y_m))) == 0:
            return None
        east, north = (((v[placed] - v[placed].min()) // _CELL_M).astype(np.int64) for v in (pipes.x_m, pipes.y_m))
        stride = int(north.max()) + _REACH_CELLS + 1
        cells, cell = np.unique(east * stride + north, return_inverse=True)
        steps = []
        for across, up in itertools.product(range(-_REACH_CELLS, _REACH_CELLS + 1), repeat=2):
            wanted = cells + across * stride + up
            found = np.minimum(np.searchsorted(cells, wanted), len(cells) - 1)
            steps.append((found, np.exp(-(across**2 + up**2) / 3) * (cells[found] == wanted)))
        return cls(len(pipes), placed, cell, steps)

    def sums(self, *columns: Floats) -> list[Floats]:
        """Sum each column over a pipe's neighbours, itself left out, with a bell-shaped weight by distance."""
        sums: list[Floats] = []
        for column in columns:
            by_cell, total = np.bincount(self.cell, column[self.placed]), np.zeros(self.pipes)
            around = np.sum([weight * by_cell[found] for found, weight in self.steps], axis=0)
            total[self.placed] = np.maximum(around[self.cell] - column[self.placed], 0)
            sums.append(total)
        return sums


def break_cluster(history: BreakHistory) -> dict[str, Floats]:
    """Give I-WARP's cluster covariate, or nothing without places: the log of the rate nearby over the network's.

    Kleiner and Rajani (2010) do not give their formula. This one leaves out each pipe's own breaks.
    """
    neighbours = Neighbours.of(history.pipes)
    if neighbours is None or len(history.break_dates) == 0:
        return {}
    breaks = owned_breaks(history).by_pipe(len(history.pipes))
    observed, expected = neighbours.sums(breaks, history.km_years * breaks.sum() / history.km_years.sum())
    prior = _BREAKS_BEHIND_NETWORK_RATE
    return {CLUSTER: np.log((prior + observed) / (prior + expected)).round(1)} if expected.any() else {}
