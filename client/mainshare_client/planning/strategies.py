"""The outlook's strategies of renewal, and a network's course through the decades under one of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mainshare_client.planning.projection import NEVER, Projection, Work
from mainshare_models.history.grouping import TINY, sum_by
from mainshare_schemas.columns import Flags, Floats, Integers

YEARS_TO_REACH_A_TARGET = 10
# However large the budget or hard the target, no pipe is renewed twice within this time.
_SHORTEST_LIFE_YEARS = 30
# A lined host goes on ageing, so under fast ageing it may need renewal well before the lining's life is over.
_SHORTEST_LINING_YEARS = 10
_ROUNDING = 1e-9


class Choice(NamedTuple):
    """The `pipes` to work on at the start of a year, and for each of them whether the work `is_lining`."""

    pipes: Integers
    is_lining: Flags


# From the year, each pipe's breaks in it if nothing more is done, and the work so far, to that year's work.
Strategy = Callable[[int, Floats, Work], Choice]


@dataclass(frozen=True)
class Course:
    """What comes of one strategy under one speed of ageing.

    Attributes:
        by_year: The columns `breaks`, `renewal_length_m`, `renewal_cost` and `repair_cost`. Lining counts as renewal.
        work: The latest work on each pipe.
        value_left: The discounted credit for the life that this work has left at the end.
    """

    by_year: dict[str, Floats]
    work: Work
    value_left: float


def follow(projection: Projection, strategy: Strategy, ageing: float, years: int) -> Course:
    """Apply a strategy year by year."""
    pipe_count = len(projection.breaks)
    work = Work(np.full(pipe_count, NEVER), np.zeros(pipe_count, dtype=bool))
    latest_cost = np.zeros(pipe_count)
    columns = ("breaks", "renewal_length_m", "renewal_cost", "repair_cost")
    by_year: dict[str, Floats] = {name: np.zeros(years) for name in columns}
    for year in range(years):
        breaks = projection.breaks_in(year, ageing, work)
        pipes, is_lining = strategy(year, breaks, work)
        work.year[pipes] = year
        work.is_lining[pipes] = is_lining

        chosen = projection.take(pipes)
        breaks[pipes] = chosen.breaks_in(year, ageing, work.take(pipes))
        latest_cost[pipes] = chosen.full_cost(is_lining)
        by_year["breaks"][year] = breaks.sum()
        by_year["renewal_length_m"][year] = chosen.length_m.sum()
        by_year["renewal_cost"][year] = latest_cost[pipes].sum()
        by_year["repair_cost"][year] = breaks @ projection.break_cost
    return Course(by_year, work, value_left=float(projection.value_left(latest_cost, work, years).sum()))


class _Queue(NamedTuple):
    """The work that is worth doing in a year, the best first, with what each pipe's costs and the breaks it removes."""

    pipes: Integers
    is_lining: Flags
    cost: Floats
    breaks_removed: Floats

    def first(self, count: int) -> Choice:
        return Choice(self.pipes[:count], self.is_lining[:count])


class BestFirst:
    """Puts the plan's candidates in order of the breaks that each would remove for its cost.

    Args:
        projection: The pipes.
        candidate: The candidate that each pipe is part of. Its pipes go together.
        is_lining: Whether the first work on each pipe would be lining. Any later work is renewal.
    """

    def __init__(self, projection: Projection, candidate: Integers, is_lining: Flags) -> None:
        self.projection = projection
        self._candidate = candidate
        self._is_first_lined = is_lining
        self._first_cost = projection.full_cost(is_lining)
        self._renewal_cost = projection.full_cost()
        self._order = np.argsort(candidate, kind="stable")
        self._lining_annuity_ratio = projection.annuity_factor(True) / projection.annuity_factor(False)

    def queue(self, year: int, breaks: Floats, work: Work) -> _Queue:
        """Give the work that could be done in a year."""
        projection = self.projection
        is_untouched = work.year == NEVER
        wait_years = np.where(work.is_lining, _SHORTEST_LINING_YEARS, _SHORTEST_LIFE_YEARS)
        is_open = year >= np.where(is_untouched, projection.lining_years_left, work.year + wait_years)
        is_lining = is_untouched & self._is_first_lined
        removed = projection.breaks_removed(is_lining, breaks)
        cost = np.where(is_untouched, self._first_cost, self._renewal_cost)

        # A lining must be paid for again sooner, so it counts as dearer than it is.
        cost_for_its_life = np.where(is_lining, cost * self._lining_annuity_ratio, cost)
        candidate_cost = np.maximum(sum_by(self._candidate, cost_for_its_life * is_open), TINY)
        merit = (sum_by(self._candidate, removed * is_open) / candidate_cost)[self._candidate]
        # Last year's order is nearly right, and a stable sort is quick on that.
        self._order = self._order[np.argsort(-merit[self._order], kind="stable")]
        pipes = self._order[(is_open & (merit > 0))[self._order]]
        return _Queue(pipes, is_lining[pipes], cost[pipes], removed[pipes])


def _renewing(is_due: Flags) -> Choice:
    pipes = np.flatnonzero(is_due)
    return Choice(pipes, np.zeros(len(pipes), dtype=bool))


def doing_nothing(year: int, breaks: Floats, work: Work) -> Choice:
    """Repair, and never renew."""
    return _renewing(np.zeros(0, dtype=bool))


def within_budget(best_first: BestFirst, budget: float) -> Strategy:
    """Do the best work for the money. What a year cannot spend is kept for the next."""
    unspent = 0.0

    def strategy(year: int, breaks: Floats, work: Work) -> Choice:
        nonlocal unspent
        queue = best_first.queue(year, breaks, work)
        count = int(np.searchsorted(np.cumsum(queue.cost), unspent + budget, side="right"))
        unspent += budget - queue.cost[:count].sum()
        return queue.first(count)

    return strategy


def holding(best_first: BestFirst, target_breaks: float) -> Strategy:
    """Do the best work until the year's breaks are within a target. A lower one is reached in even steps."""
    above_target = max(best_first.projection.breaks.sum() - target_breaks, 0)

    def strategy(year: int, breaks: Floats, work: Work) -> Choice:
        allowed = target_breaks + above_target * max(1 - (year + 1) / YEARS_TO_REACH_A_TARGET, 0)
        queue = best_first.queue(year, breaks, work)
        removed_so_far = np.append(0, np.cumsum(queue.breaks_removed))
        is_enough = removed_so_far >= breaks.sum() - allowed * (1 + _ROUNDING)
        return queue.first(int(np.argmax(is_enough)) if is_enough.any() else len(queue.pipes))

    return strategy


def when_it_pays(projection: Projection, ageing: float) -> Strategy:
    """Renew each pipe in its economic year, and again when the new one has had its life and renewal pays."""
    first_due = projection.economic_year(ageing) - projection.first_year
    breaks_that_pay = projection.breaks_that_pay
    life_years = projection.life_years(is_lining=False)

    def strategy(year: int, breaks: Floats, work: Work) -> Choice:
        is_due_again = (year >= work.year + life_years) & (breaks >= breaks_that_pay)
        return _renewing(np.where(work.year == NEVER, year >= first_due, is_due_again))

    return strategy


def at_service_life(projection: Projection) -> Strategy:
    """Renew each pipe at the end of its material's life, and in the first year those that are past it."""
    life_years = projection.life_years(is_lining=False)

    def strategy(year: int, breaks: Floats, work: Work) -> Choice:
        return _renewing(year >= np.where(work.year == NEVER, projection.service_years_left, work.year + life_years))

    return strategy
