"""Giving projects their years so that no year's budget is exceeded and the value is highest."""

import highspy
import numpy as np

from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.errors import DataError

NEVER = -1

# With more choices than this, each project is so small a part of a budget that greed loses next to nothing.
_MOST_CHOICES_SOLVED = 3000
_BUDGETS_OF_CANDIDATES = 1.5
_SPARE_CANDIDATES = 40
# Closing the last per cent takes the solver twenty times as long, and forecasts are far less exact than that.
_GAP = 0.01
_MOST_NODES = 200


def in_order(order: Integers, cost: Floats, budget: float, years: int) -> Integers:
    """Give each project of `order` the first year that has room for it."""
    year = np.full(len(cost), NEVER)
    for number in range(years):
        left, waiting = budget, order[year[order] == NEVER]
        while len(waiting := waiting[cost[waiting] <= left]):
            fitting = waiting[np.cumsum(cost[waiting]) <= left]
            year[fitting] = number
            left = left - cost[fitting].sum()
            waiting = waiting[len(fitting) :]
    return year


def by_merit(value: Floats, cost: Floats, forced: Flags) -> Integers:
    """Order the worthwhile projects by value for money, after the forced ones, which go largest first."""
    order = np.lexsort((-np.where(forced, cost, value[:, 0] / cost), ~forced))
    return order[(forced | (value[:, 0] > 0))[order]]


def best_schedule(value: Floats, cost: Floats, forced: Flags, budget: float) -> Integers:
    """Give each project a year or `NEVER`. `value` has one row a project, and one column for each year."""
    years, order = value.shape[1], by_merit(value, cost, forced)
    year = in_order(order, cost, budget, years)
    order = order[(cost[order] <= budget) | forced[order]]
    reach = np.searchsorted(np.cumsum(cost[order]), _BUDGETS_OF_CANDIDATES * budget * years) + _SPARE_CANDIDATES
    candidates = np.union1d(np.union1d(order[:reach], np.flatnonzero(year != NEVER)), np.flatnonzero(forced))
    if 0 < len(candidates) * years <= _MOST_CHOICES_SOLVED:
        solved = _solve(value[candidates], cost[candidates], forced[candidates], budget, year[candidates])
        if solved is not None:
            year[candidates] = solved
    if (year[forced] == NEVER).any():
        raise DataError(
            f"The projects with forced pipes cost {cost[forced].sum():,.0f}, the dearest {cost[forced].max():,.0f}, "
            "and do not "
            f"fit into {years} years of {budget:,.0f}. Raise the budget, or force fewer pipes."
        )
    return year


def _solve(value: Floats, cost: Floats, forced: Flags, budget: float, start: Integers) -> Integers | None:
    """Improve on a start as an integer programme. The limit is on nodes, not time, so results repeat."""
    projects, years = value.shape
    choice = np.arange(value.size, dtype=np.int32).reshape(value.shape)
    solver = highspy.Highs()
    for name, setting in {"output_flag": False, "mip_rel_gap": _GAP, "mip_max_nodes": _MOST_NODES}.items():
        solver.setOptionValue(name, setting)
    solver.addVars(value.size, np.zeros(value.size), np.ones(value.size))
    solver.changeColsCost(value.size, choice.ravel(), -value.ravel() / max(np.abs(value).max(), 1e-300) * 1000)
    solver.changeColsIntegrality(value.size, choice.ravel(), np.ones(value.size, dtype=np.uint8))
    for row, must in zip(choice, forced, strict=True):
        solver.addRow(float(must), 1, years, row, np.ones(years))
    for column in choice.T:
        solver.addRow(0, 1000, projects, np.ascontiguousarray(column), cost / budget * 1000)
    solver.setSolution(value.size, choice.ravel(), (start[:, None] == np.arange(years)).ravel() * 1.0)
    solver.run()
    solution = solver.getSolution()
    chosen = np.reshape(solution.col_value, value.shape) > 0.5
    # The solver works to a tolerance, and a budget has none.
    if not solution.value_valid or (cost @ chosen > budget).any():
        return None
    return np.where(chosen.any(axis=1), chosen.argmax(axis=1), NEVER)
