"""From the hazard of the next break to the mean number of breaks, for any family."""

import numpy as np

from mainshare_models.artifacts.runtime import Graph, batches
from mainshare_models.history.state import PipeState
from mainshare_schemas.columns import Floats, Integers

_STEPS_A_YEAR = 4
_MOST_STEPS = 40
_MOST_BREAKS = 200
# A pipe is followed until the chance of one more break is under this share of its count so far.
_NEGLIGIBLE = 0.005
# The hazard changes fastest just after a break, so the first step is cut at these shares of it.
_EARLY_SHARES = np.array([1 / 16, 1 / 4])
# The wait after a break is worked out for a break at these shares of the span, and blended between them.
_MOMENTS, _MOMENTS_IN_A_LONG_SPAN, _LONG_SPAN_YEARS = (0, 0.7), (0, 0.35, 0.8), 10


def mean_counts(graph: Graph, state: PipeState, times: Floats, multiplier: Floats | float = 1.0) -> Floats:
    """Give each pipe's mean number of breaks from now to each of the rising `times`, with its hazard multiplied.

    Where a break changes nothing, that is the cumulative hazard itself. Where the model uses history, each
    break starts a new wait, whose hazard the graph gives for the same pipe with one more break.
    """
    factor: Floats = np.broadcast_to(multiplier, len(state))
    if not graph.inputs.uses_history:
        return graph.cumulative_hazard(state, times) * factor[:, None]
    steps = int(np.clip(np.ceil(times[-1] * _STEPS_A_YEAR), _STEPS_A_YEAR, _MOST_STEPS))
    grid = np.linspace(0, times[-1], steps + 1)
    counts = np.empty((len(state), len(times)))
    for rows in batches(len(state), len(grid)):
        counts[rows] = _follow_breaks(graph, state.take(rows), grid, factor[rows]).T @ _blend(grid, times)
    return counts


def _follow_breaks(graph: Graph, state: PipeState, grid: Floats, multiplier: Floats) -> Floats:
    """Add up the chances of a first, a second, a third break and so on by each time, with one row a time."""

    def hazard(waiting: PipeState, times: Floats, rows: Integers) -> Floats:
        return np.ascontiguousarray(graph.cumulative_hazard(waiting, times).T * multiplier[rows])

    middles, rows = (grid[:-1] + grid[1:]) / 2, np.arange(len(state))
    waits = np.union1d(grid, grid[1] * _EARLY_SHARES)
    moments = grid[-1] * np.array(_MOMENTS_IN_A_LONG_SPAN if grid[-1] > _LONG_SPAN_YEARS else _MOMENTS)
    reached = -np.expm1(-hazard(state, grid, rows))
    counts = reached.copy()
    for breaks in range(1, _MOST_BREAKS):
        going = reached[-1] > _NEGLIGIBLE * counts[-1, rows]
        if not going.any():
            break
        rows, in_step = rows[going], np.diff(reached[:, going], axis=0)
        reached, pipes = np.zeros((len(grid), len(rows))), state.take(rows)
        for moment, weights in zip(moments, _blend(moments, middles), strict=True):
            again = _broken_again(hazard(pipes.after_breaks(breaks, moment), waits, rows), waits, grid)
            for step in np.flatnonzero(weights):
                reached[step + 1 :] += weights[step] * in_step[step] * again[: len(middles) - step]
        counts[:, rows] += reached
    return counts


def _broken_again(hazard: Floats, waits: Floats, grid: Floats) -> Floats:
    """Give the chance of another break by the end of the same step and each later one, after one anywhere in a step."""
    rise = np.maximum(np.diff(hazard, axis=0), 1e-300)
    years_unbroken = np.exp(-hazard[:-1]) * -np.expm1(-rise) / rise * np.diff(waits)[:, None]
    return np.asarray(1 - np.add.reduceat(years_unbroken, np.searchsorted(waits, grid[:-1])) / grid[1])


def _blend(known: Floats, wanted: Floats) -> Floats:
    """Give the weights of linear interpolation, one row for each known point."""
    return np.array([np.interp(wanted, known, unit) for unit in np.eye(len(known))])
