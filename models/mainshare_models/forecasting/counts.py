"""From the hazard of a pipe's next break to its mean number of breaks, for any family.

Where a break changes nothing, the mean count is the cumulative hazard itself. Where the model takes history, each break
starts a new wait, whose hazard the graph gives for the same pipe with one more break. Then, as in renewal theory,

    mean count by time t = P(a first break by t) + P(a second break by t) + ...

and each term is the one before it, convolved with the wait that follows that break. This is done on a grid of times.
"""

import numpy as np

from mainshare_models.artifacts.runtime import Graph, batches
from mainshare_models.history.grouping import TINY
from mainshare_models.history.state import PipeState
from mainshare_schemas.columns import Floats, Integers

_STEPS_A_YEAR = 4
_LEAST_STEPS = 4
_MOST_STEPS = 40
# The hazard changes fastest just after a break, so the first step of a wait is cut at these fractions of it.
_EARLY_FRACTIONS_OF_A_STEP = np.array([1 / 16, 1 / 4])

# A pipe is followed until the chance of its latest break is under this fraction of its count so far.
_NEGLIGIBLE_FRACTION = 0.005
_MOST_BREAKS = 200

# The wait after a break depends on when the break came, since the pipe ages. It is worked out for a break at a few
# anchor times, at these fractions of the span, and interpolated between them.
_ANCHOR_FRACTIONS = (0, 0.7)
_ANCHOR_FRACTIONS_IN_A_LONG_SPAN = (0, 0.35, 0.8)
_LONG_SPAN_YEARS = 10


def mean_counts(graph: Graph, state: PipeState, times: Floats, multiplier: Floats | float = 1.0) -> Floats:
    """Give each pipe's mean number of breaks from now to each of some times.

    Args:
        graph: The model.
        state: The pipes as they are now.
        times: Years from now, rising.
        multiplier: A factor on the hazard, for each pipe or for all.

    Returns:
        The counts, with shape (pipes, times).
    """
    pipe_multiplier: Floats = np.broadcast_to(multiplier, len(state))
    if not graph.inputs.uses_history:
        return graph.cumulative_hazard(state, times) * pipe_multiplier[:, None]

    span_years = times[-1]
    step_count = int(np.clip(np.ceil(span_years * _STEPS_A_YEAR), _LEAST_STEPS, _MOST_STEPS))
    grid = np.linspace(0, span_years, step_count + 1)
    grid_to_times = _interpolation_weights(grid, times)
    counts = np.empty((len(state), len(times)))
    for rows in batches(len(state), len(grid)):
        counts[rows] = _sum_over_breaks(graph, state.take(rows), grid, pipe_multiplier[rows]).T @ grid_to_times
    return counts


def _sum_over_breaks(graph: Graph, state: PipeState, grid: Floats, multiplier: Floats) -> Floats:
    """Add up the chances of a first break, a second and so on, by each time of an even grid.

    The result, and every table on the way, has one row a time and one column a pipe.
    """

    def cumulative_hazard(waiting_pipes: PipeState, times: Floats, pipe_numbers: Integers) -> Floats:
        return np.ascontiguousarray(graph.cumulative_hazard(waiting_pipes, times).T * multiplier[pipe_numbers])

    span_years = grid[-1]
    step_years = grid[1]
    step_count = len(grid) - 1
    wait_times = np.union1d(grid, step_years * _EARLY_FRACTIONS_OF_A_STEP)
    anchor_fractions = _ANCHOR_FRACTIONS_IN_A_LONG_SPAN if span_years > _LONG_SPAN_YEARS else _ANCHOR_FRACTIONS
    anchor_times = span_years * np.array(anchor_fractions)
    step_middles = (grid[:-1] + grid[1:]) / 2
    anchor_weights = _interpolation_weights(anchor_times, step_middles)

    # `chance_by_time` is the chance that a pipe has had its n-th break by each time, starting with the first.
    followed = np.arange(len(state))
    chance_by_time = -np.expm1(-cumulative_hazard(state, grid, followed))
    counts = chance_by_time.copy()

    for breaks_so_far in range(1, _MOST_BREAKS):
        still_matters = chance_by_time[-1] > _NEGLIGIBLE_FRACTION * counts[-1, followed]
        if not still_matters.any():
            break
        followed = followed[still_matters]
        followed_state = state.take(followed)
        chance_in_step = np.diff(chance_by_time[:, still_matters], axis=0)

        # The convolution: the last break fell in some step, and the next one follows it by each later time.
        chance_by_time = np.zeros((len(grid), len(followed)))
        for anchor_time, weight_by_step in zip(anchor_times, anchor_weights, strict=True):
            hazard = cumulative_hazard(
                followed_state.after_several_breaks(breaks_so_far, anchor_time), wait_times, followed
            )
            chance_of_next = _chance_of_next_break(hazard, wait_times, grid)
            for step in np.flatnonzero(weight_by_step):
                steps_left = step_count - step
                chance_by_time[step + 1 :] += weight_by_step[step] * chance_in_step[step] * chance_of_next[:steps_left]
        counts[:, followed] += chance_by_time
    return counts


def _chance_of_next_break(hazard: Floats, wait_times: Floats, grid: Floats) -> Floats:
    """After a break anywhere in a step, give the chance of another by the end of that step, and of each later one.

    The end of the k-th step after is between k and k + 1 steps away. So the chance is 1 less the mean of the survival
    curve exp(-hazard) over those waits. `hazard` is cumulative, with one row for each of the `wait_times`, and its
    rate is taken as steady between them.
    """
    rise = np.maximum(np.diff(hazard, axis=0), TINY)
    mean_survival = np.exp(-hazard[:-1]) * -np.expm1(-rise) / rise
    first_wait_of_step = np.searchsorted(wait_times, grid[:-1])
    area_by_step = np.add.reduceat(mean_survival * np.diff(wait_times)[:, None], first_wait_of_step)
    step_years = grid[1]
    return np.asarray(1 - area_by_step / step_years)


def _interpolation_weights(known_times: Floats, wanted_times: Floats) -> Floats:
    """Give the matrix of linear interpolation, with shape (known times, wanted times)."""
    return np.array([np.interp(wanted_times, known_times, unit_vector) for unit_vector in np.eye(len(known_times))])
