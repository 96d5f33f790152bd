"""Monte Carlo breaks from any fitted model, by inverting its cumulative hazard one wait at a time."""

import numpy as np

from mainshare_models.export.fitted import Fitted
from mainshare_models.history.state import PipeState
from mainshare_schemas.columns import Floats, Integers

_MOST_BREAKS = 200
# Shares of the horizon, closest together just after a break.
_GRID = np.concatenate([[0], np.geomspace(1e-4, 0.04, 12), np.linspace(0.08, 1, 24)])


def simulate_breaks(
    fitted: Fitted, state: PipeState, years: float, random: np.random.Generator
) -> tuple[Integers, Floats]:
    """Give the row and the time of each simulated break within the next `years`."""
    grid, row, now = _GRID * years, np.arange(len(state)), np.zeros(len(state))
    rows, times = [row[:0]], [now[:0]]
    for _ in range(_MOST_BREAKS):
        strength = random.exponential(size=len(row))
        breaking = np.flatnonzero(fitted.cumulative_hazard(state, grid[-1:])[:, 0] > strength)
        if len(breaking) == 0:
            break
        state, strength = state.take(breaking), strength[breaking, None]
        hazard = fitted.cumulative_hazard(state, grid)
        spent = np.clip((strength - hazard[:, :-1]) / np.maximum(np.diff(hazard, axis=1), 1e-300), 0, 1)
        wait = spent @ np.diff(grid)
        within = now[breaking] + wait < years
        state = state.after_a_break(wait).take(within)
        row = row[breaking][within]
        now = (now[breaking] + wait)[within]
        rows.append(row)
        times.append(now)
    return np.concatenate(rows), np.concatenate(times)
