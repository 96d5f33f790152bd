"""The years of a plan as they fill up with work, and the schedule that results."""

import itertools
from dataclasses import dataclass

import numpy as np

from mainshare_client.planning.projection import NEVER
from mainshare_client.planning.projects.candidates import Merit
from mainshare_client.planning.scheduling.offer import Offer
from mainshare_client.planning.scheduling.stages import cut_into_parts
from mainshare_models.history.grouping import number_groups
from mainshare_schemas.columns import Flags, Floats, Integers

# A stage is not begun in a year that has less than this share of its money left.
_LEAST_SHARE_FOR_A_STAGE = 0.25
# A sum that is meant to equal the budget may exceed it by this share, through rounding alone.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Schedule:
    """The work of a plan. The arrays have one value for each pipe that gets any.

    Attributes:
        pipes: The pipe's row among those in service.
        year: Its year, counted from 0.
        project: Its project, numbered from 0. Pipes that touch are always in the same.
    """

    pipes: Integers
    year: Integers
    project: Integers

    @property
    def stage(self) -> Integers:
        """Each pipe's stage, numbered from 0: the part of a project that is built in one year, and set up once."""
        return number_groups(self.project, self.year)

    def cost(self, offer: Offer) -> float:
        """Give the cost of all of it."""
        stage_count = self.stage.max(initial=-1) + 1
        prices = offer.prices.in_years(self.pipes, self.year)
        return float(prices.sum() + stage_count * offer.settings.project_setup_cost)


def most_for_one_pipe(offer: Offer, budget: float) -> float:
    """Give the highest price that a single pipe could have, and still be paid for with its setting up."""
    years_of_money = len(offer.timing) if offer.settings.save_up else 1
    return budget * years_of_money * (1 + _ROUNDING) - offer.settings.project_setup_cost


class Calendar:
    """The years of a plan as they fill up.

    Attributes:
        year: Each pipe's year, or `NEVER` so far.
        money_left: What each year has not yet spent or set aside.
    """

    def __init__(self, offer: Offer, merit: Merit, budget: float) -> None:
        self._offer = offer
        self._merit = merit
        self._setup_cost = offer.settings.project_setup_cost
        self._budget = budget * (1 + _ROUNDING)
        self.money_left = np.full(len(offer.timing), self._budget)
        self.year = np.full(len(offer.length_m), NEVER)
        # Pipes that were placed as one piece of work have the same number here.
        self._placed_with = np.zeros(len(offer.length_m), dtype=np.int64)
        self._numbers = itertools.count()
        self._is_worked = np.zeros((offer.places.place_count, len(offer.timing)), dtype=bool)

    @property
    def has_work(self) -> Flags:
        """Whether any year has work at each place."""
        is_place_worked = np.zeros(self._offer.places.place_count, dtype=bool)
        is_place_worked[self._offer.places.at(np.flatnonzero(self.year != NEVER))] = True
        return is_place_worked

    @property
    def most_at_once(self) -> float:
        """The most that more work could cost: one year's money, or all that is left if a year is free to save for."""
        could_save = self._offer.settings.save_up and (self.money_left == self._budget).any()
        return float(self.money_left.sum() if could_save else self.money_left.max())

    def place_whole(self, pipes: Integers) -> bool:
        """Put some work into the year that gives most for its cost, if any has room, and tell whether one had.

        A year in which a neighbour is done comes before any other, and needs no setting up.
        """
        is_neighbours_year = self._neighbours_years(pipes)
        cost = self._offer.prices.total(pipes) + self._setup_cost * ~is_neighbours_year
        fits = cost <= self.money_left
        if (fits & is_neighbours_year).any():
            fits &= is_neighbours_year
        if not fits.any():
            return False
        year = int(np.argmax(np.where(fits, self._offer.timing / cost, -np.inf)))
        self.money_left[year] -= cost[year]
        self._record(pipes, year, placed_with=next(self._numbers))
        return True

    def place_filler(self, pipes: Integers) -> bool:
        """Put some work where money is left, and tell whether any of it found a year.

        It is not worth digging beside other work in another year, so work with neighbours must share one with them all.
        """
        neighbours_years = np.flatnonzero(self._neighbours_years(pipes))
        if len(neighbours_years) > 1:
            return False
        if len(neighbours_years) == 1:
            (year,) = neighbours_years
            return bool(self._offer.prices.total(pipes)[year] <= self.money_left[year]) and self.place_whole(pipes)
        return self.place(pipes)

    def place(self, pipes: Integers) -> bool:
        """Place some work whole, or in stages if no year could hold it, and tell whether any of it found a year."""
        if not self.place_whole(pipes) and self._is_too_much_for_any_year(pipes):
            self.place_in_stages(pipes, is_forced=False)
        return bool((self.year[pipes] != NEVER).any())

    def place_in_stages(self, pipes: Integers, *, is_forced: bool) -> None:
        """Build some work from one end, as far as each year's money goes. The plan may end before the work does."""
        parts = cut_into_parts(self._offer, self._merit, pipes, self._budget - self._setup_cost, self.money_left.sum())
        prices = np.array([self._offer.prices.total(part) for part in parts])
        number = next(self._numbers)
        is_waiting = np.ones(len(parts), dtype=bool)
        for year in range(len(self.money_left)):
            open_parts = np.flatnonzero(is_waiting & np.isfinite(prices[:, year]))
            if len(open_parts) == 0:
                continue
            cost_so_far = self._setup_cost + np.cumsum(prices[open_parts, year])
            count = self._parts_to_build(cost_so_far, year, is_forced=is_forced)
            if count:
                self._pay(cost_so_far[count - 1], year)
                is_waiting[open_parts[:count]] = False
                stage = np.concatenate([parts[part] for part in open_parts[:count]])
                self._record(stage, year, placed_with=number)

    def schedule(self) -> Schedule:
        """Give the work that has been placed."""
        pipes = np.flatnonzero(self.year != NEVER)
        project = self._offer.places.connect(pipes, tie=self._placed_with[pipes])
        return Schedule(pipes, self.year[pipes], project)

    def _is_too_much_for_any_year(self, pipes: Integers) -> bool:
        """Tell whether some work costs more than a whole year's money, or has no year that is open to all of it."""
        return bool(self._offer.prices.total(pipes).min() + self._setup_cost > self._budget)

    def _parts_to_build(self, cost_so_far: Floats, year: int, *, is_forced: bool) -> int:
        """Give how many of the next parts make a year's stage.

        A part that is dearer than the budget is saved for, and has its year to itself. So a year goes over the budget
        only for work that could not be done otherwise.
        """
        if cost_so_far[0] > self._budget:
            has_been_saved = cost_so_far[0] <= self.money_left[: year + 1].sum()
            is_year_free = self.money_left[year] == self._budget
            return int(self._offer.settings.save_up and has_been_saved and is_year_free)
        count = int(np.searchsorted(cost_so_far, self.money_left[year], side="right"))
        is_worth_setting_up = self.money_left[year] >= _LEAST_SHARE_FOR_A_STAGE * self._budget
        return count if is_forced or is_worth_setting_up or count == len(cost_so_far) else 0

    def _pay(self, cost: float, year: int) -> None:
        """Take a cost from its year's money, and any rest from what the years before it have left, earliest first."""
        for paying_year in (year, *range(year)):
            paid = min(cost, self.money_left[paying_year])
            self.money_left[paying_year] -= paid
            cost -= paid

    def _neighbours_years(self, pipes: Integers) -> Flags:
        return np.asarray(self._is_worked[self._offer.places.at(pipes)].any(axis=0))

    def _record(self, pipes: Integers, year: int, placed_with: int) -> None:
        self.year[pipes] = year
        self._placed_with[pipes] = placed_with
        self._is_worked[self._offer.places.at(pipes), year] = True
