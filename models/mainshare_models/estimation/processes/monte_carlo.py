"""Simulating breaks: from the hazard of any fitted model, and from a self-exciting process."""

from typing import NamedTuple

import numpy as np

from mainshare_models.export.fitted import FittedModel
from mainshare_models.history.state import PipeState
from mainshare_schemas.columns import Floats, Integers

_MOST_BREAKS_A_PIPE = 200
# The shares of the horizon at which a hazard is evaluated. They are closest together just after a break.
_HORIZON_SHARES = np.concatenate([[0], np.geomspace(1e-4, 0.04, 12), np.linspace(0.08, 1, 24)])


class SimulatedBreaks(NamedTuple):
    """The pipe and the time of each break."""

    pipe: Integers
    time: Floats


def simulate_breaks(
    fitted: FittedModel, state: PipeState, years: float, random: np.random.Generator
) -> SimulatedBreaks:
    """Draw each pipe's breaks within the next `years`, one wait at a time.

    This is inverse transform sampling: a pipe breaks when its cumulative hazard reaches a threshold that is drawn from
    the unit exponential distribution. Its state then takes in that break, and its next wait is drawn.

    Returns:
        The row in `state` of each break's pipe, and the years from now to the break.
    """
    grid_years = _HORIZON_SHARES * years
    pipe = np.arange(len(state))
    elapsed_years = np.zeros(len(state))
    rounds = [SimulatedBreaks(np.empty(0, dtype=np.int64), np.empty(0))]
    for _ in range(_MOST_BREAKS_A_PIPE):
        threshold = random.exponential(size=len(pipe))
        # Most pipes do not reach their threshold at all, and need not be evaluated on the whole grid.
        hazard_at_horizon = fitted.cumulative_hazard(state, grid_years[-1:])[:, 0]
        breaking = np.flatnonzero(hazard_at_horizon > threshold)
        if len(breaking) == 0:
            break

        state = state.take(breaking)
        wait_years = _years_to_reach(threshold[breaking], fitted.cumulative_hazard(state, grid_years), grid_years)
        elapsed_years = elapsed_years[breaking] + wait_years
        is_within_horizon = elapsed_years < years

        state = state.after_a_break(wait_years).take(is_within_horizon)
        pipe = pipe[breaking][is_within_horizon]
        elapsed_years = elapsed_years[is_within_horizon]
        rounds.append(SimulatedBreaks(pipe, elapsed_years))
    return _join(rounds)


def simulate_self_exciting(
    pipe_factor: Floats,
    month_factor: Floats,
    alpha: float,
    gamma: float,
    random: np.random.Generator,
    *,
    start: float = 0,
    past: SimulatedBreaks | None = None,
) -> SimulatedBreaks:
    """Draw the breaks of a Hawkes process (Hammond et al. 2024, supplement, section 7).

    The background's breaks come first. Each break then has a Poisson number of offspring, with mean alpha / gamma,
    after exponential waits, and those have their own, until a generation has none.

    Args:
        pipe_factor: Each pipe's factor in the background.
        month_factor: Each month's factor in the background, from month 0. The simulation ends with the last.
        alpha: The rise in a pipe's intensity just after a break, in breaks a month.
        gamma: The rate a month at which that rise fades.
        random: The source of the draws.
        start: The time at which the simulation starts, in months.
        past: Real breaks before the start, which have offspring too. A stepwise forecast calls this function for each
            step, with the breaks recorded by then.

    Returns:
        The new breaks in order of pipe and time, with times in months.
    """
    end = len(month_factor)
    background = _draw_background(pipe_factor, month_factor, start, random)
    generations = [background]
    parents = _join([background, past] if past else [background])
    while len(parents.pipe):
        # Exponential decay has no memory, so a parent before the start acts as a weaker parent at the start.
        strength = np.exp(-gamma * np.maximum(start - parents.time, 0))
        offspring_counts = random.poisson(alpha / gamma * strength)
        parent = np.repeat(np.arange(len(parents.pipe)), offspring_counts)
        time = np.maximum(parents.time[parent], start) + random.exponential(1 / gamma, len(parent))
        is_before_end = time < end
        parents = SimulatedBreaks(parents.pipe[parent][is_before_end], time[is_before_end])
        generations.append(parents)

    breaks = _join(generations)
    order = np.lexsort((breaks.time, breaks.pipe))
    return SimulatedBreaks(breaks.pipe[order], breaks.time[order])


def _years_to_reach(threshold: Floats, cumulative_hazard: Floats, grid_years: Floats) -> Floats:
    """Find when each row's cumulative hazard reaches its threshold, by linear interpolation on the grid."""
    rise = np.maximum(np.diff(cumulative_hazard, axis=1), 1e-300)
    share_of_step_passed = np.clip((threshold[:, None] - cumulative_hazard[:, :-1]) / rise, 0, 1)
    return np.asarray(share_of_step_passed @ np.diff(grid_years))


def _draw_background(
    pipe_factor: Floats, month_factor: Floats, start: float, random: np.random.Generator
) -> SimulatedBreaks:
    """Draw by thinning: take candidates at the highest month's rate, and keep each by its own month's share of that."""
    end = len(month_factor)
    highest = month_factor[int(start) :].max()
    candidate_counts = random.poisson(pipe_factor * highest * (end - start))
    pipe = np.repeat(np.arange(len(pipe_factor)), candidate_counts)
    time = random.uniform(start, end, len(pipe))
    is_kept = random.random(len(pipe)) * highest < month_factor[time.astype(np.int64)]
    return SimulatedBreaks(pipe[is_kept], time[is_kept])


def _join(parts: list[SimulatedBreaks]) -> SimulatedBreaks:
    pipes, times = zip(*parts, strict=True)
    return SimulatedBreaks(np.concatenate(pipes), np.concatenate(times))
