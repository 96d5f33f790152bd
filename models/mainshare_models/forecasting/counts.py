"""From the hazard of the next break to the mean number of breaks, for any family."""

import numpy as np

from mainshare_models.artifacts.runtime import Graph, batches
from mainshare_models.history.state import PipeState
from mainshare_schemas.columns import Floats

_STEPS_A_YEAR = 4
_MOST_STEPS = 40
_BREAKS_FOLLOWED = 2


def mean_counts(graph: Graph, state: PipeState, times: Floats) -> Floats:
    """Give each pipe's mean number of breaks from now to each of the rising `times`.

    Where a break changes nothing, that is the cumulative hazard itself. Where the model uses history, each
    break starts a new wait, whose hazard the graph gives for the same pipe with one more break.
    """
    if not graph.inputs.uses_history:
        return graph.cumulative_hazard(state, times)
    steps = int(np.clip(np.ceil(times[-1] * _STEPS_A_YEAR), _STEPS_A_YEAR, _MOST_STEPS))
    grid = np.linspace(0, times[-1], steps + 1)
    to_times = np.array([np.interp(times, grid, unit) for unit in np.eye(len(grid))])
    counts = np.empty((len(state), len(times)))
    for rows in batches(len(state), len(grid)):
        counts[rows] = _follow_breaks(graph, state.take(rows), grid) @ to_times
    return counts


def _follow_breaks(graph: Graph, state: PipeState, grid: Floats) -> Floats:
    states = [state]
    for _ in range(_BREAKS_FOLLOWED):
        states.append(states[-1].after_a_break(grid[-1] / (_BREAKS_FOLLOWED + 1)))
    later = None
    for waiting in reversed(states):
        later = _renewal(graph.cumulative_hazard(waiting, grid).T.copy(), later)
    return np.asarray(later).T


def _renewal(hazard: Floats, later: Floats | None) -> Floats:
    """Solve M(t) = F(t) + integral of L(t - s) dF(s) by trapezoids, with one row a time.

    L is the mean count after a break, or M itself when `later` is None.
    """
    broken = -np.expm1(-hazard)
    chance = np.diff(broken, axis=0)
    counts = np.zeros_like(hazard)
    after = counts if later is None else later
    for step in range(1, len(hazard)):
        midway = (after[1 : step + 1] + after[:step])[::-1] / 2
        counts[step] = broken[step] + (chance[:step] * midway).sum(axis=0)
        if later is None:
            counts[step] /= 1 - chance[0] / 2
    return counts
