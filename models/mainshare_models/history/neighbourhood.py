"""Sums over the pipes that lie near each pipe."""

import itertools

import numpy as np

from mainshare_schemas.columns import Floats
from mainshare_schemas.network import BreakHistory, PipeRecords, Pipes

CLUSTER = "break_cluster"

_CELL_M = 150.0
_REACH_CELLS = 2
_BREAKS_BEHIND_NETWORK_RATE = 2.0


def sums_nearby(pipes: PipeRecords, *columns: Floats) -> list[Floats]:
    """Sum each column over a pipe's neighbours, itself left out, with a bell-shaped weight by distance."""
    sums: list[Floats] = [np.zeros(len(pipes)) for _ in columns]
    if not isinstance(pipes, Pipes) or len(placed := np.flatnonzero(np.isfinite(pipes.x_m + pipes.y_m))) == 0:
        return sums
    east, north = (((v[placed] - v[placed].min()) // _CELL_M).astype(np.int64) for v in (pipes.x_m, pipes.y_m))
    stride = int(north.max()) + _REACH_CELLS + 1
    cells, cell = np.unique(east * stride + north, return_inverse=True)
    totals = np.column_stack([np.bincount(cell, column[placed]) for column in columns])
    around = np.zeros_like(totals)
    for across, up in itertools.product(range(-_REACH_CELLS, _REACH_CELLS + 1), repeat=2):
        wanted = cells + across * stride + up
        found = np.minimum(np.searchsorted(cells, wanted), len(cells) - 1)
        around += np.exp(-(across**2 + up**2) / 3) * (cells[found] == wanted)[:, None] * totals[found]
    for total, column, nearby in zip(sums, columns, around.T, strict=True):
        total[placed] = np.maximum(nearby[cell] - column[placed], 0)
    return sums


def break_cluster(history: BreakHistory) -> dict[str, Floats]:
    """Give I-WARP's cluster covariate, or nothing without places: the log of the rate nearby over the network's.

    Kleiner and Rajani (2010) do not give their formula. This one leaves out each pipe's own breaks.
    """
    if len(history.breaks) == 0:
        return {}
    breaks = np.bincount(history.breaks.pipe, minlength=len(history.pipes)).astype(np.float64)
    observed, expected = sums_nearby(history.pipes, breaks, history.km_years * breaks.sum() / history.km_years.sum())
    prior = _BREAKS_BEHIND_NETWORK_RATE
    return {CLUSTER: np.log((prior + observed) / (prior + expected)).round(1)} if expected.any() else {}
