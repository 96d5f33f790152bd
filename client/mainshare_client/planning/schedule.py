"""Giving work its years, so that neighbours are done together and no year has more than its money.

1. Forced work is placed.
2. The best candidates are taken until the money of all the years is used. Those that touch become one project.
3. Each project goes whole into its best year that has room. One that no year could hold is built in stages.
4. What each year has left goes to the best of the other candidates that fit.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mainshare_client.planning.offer import Offer, Ranking
from mainshare_client.planning.projection import NEVER
from mainshare_client.planning.projects.candidates import Merit
from mainshare_client.planning.stages import cut_into_parts
from mainshare_models.history.grouping import number_groups, positions_by_group, sum_by
from mainshare_schemas.columns import Flags, Floats, Integers

# A stage is not begun in a year that has less than this share of its money left.
_LEAST_SHARE_FOR_A_STAGE = 0.25
# Money is left unspent rather than spent on work with under this share of the merit of the last that was chosen.
_LEAST_MERIT_OF_A_FILLER = 1 / 3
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


def affordable_best(offer: Offer, ranking: Ranking, budget: float, money: float) -> Integers:
    """Give the best candidates that the `money` of all the years pays for.

    The one with which it runs out is given too, since a first stage may fit, unless it would hold up a better one.
    """
    order = ranking.order[offer.dearest_pipe_price[ranking.order] <= most_for_one_pipe(offer, budget)]
    stands_alone = ranking.stands_alone[order]
    cost = offer.candidate_price[order] + offer.settings.project_setup_cost * stands_alone
    cost_so_far = np.cumsum(cost)
    return order[np.where(stands_alone, cost_so_far - cost < money, cost_so_far <= money)]


def make_schedule(offer: Offer, ranking: Ranking, budget: float) -> Schedule:
    """Schedule the work that a ranking puts first.

    Forced work that does not fit is left out, which the caller must check.
    """
    calendar = _Calendar(offer, ranking.merit, budget)
    for pipes in _forced_groups(offer):
        if not calendar.place_whole(pipes):
            calendar.place_in_stages(pipes, is_forced=True)

    chosen = affordable_best(offer, ranking, budget, calendar.money_left.sum())
    for pipes in _projects_in_turn(offer, ranking, chosen, calendar):
        if not calendar.place_whole(pipes) and calendar.is_too_much_for_any_year(pipes):
            calendar.place_in_stages(pipes, is_forced=False)

    if len(chosen):
        _spend_what_is_left(offer, ranking, calendar, _LEAST_MERIT_OF_A_FILLER * ranking.priority[chosen[-1]])
    return calendar.schedule()


def _forced_groups(offer: Offer) -> list[Integers]:
    """Give the sets of forced pipes that touch. Those with a year come first, and then the dearest."""
    forced_year = offer.forcing.year
    pipes = np.flatnonzero(offer.forcing.is_in)
    # The keys must not be negative, and the year of one that has none is -1.
    group = number_groups(offer.places.connect(pipes), forced_year[pipes] + 1)
    groups = [pipes[positions] for positions in positions_by_group(group)]
    return sorted(groups, key=lambda own: (forced_year[own[0]] == NEVER, -offer.prices.usual[own].sum()))


def _projects_in_turn(offer: Offer, ranking: Ranking, chosen: Integers, calendar: "_Calendar") -> Iterator[Integers]:
    """Join the chosen candidates that touch, and give each project's pipes.

    The best goes first, but for those that want a particular year, to be with forced work or with other works.
    """
    project = offer.candidate_places.connect(chosen)
    pipes = offer.pipes_of(chosen)
    project_of_candidate = np.zeros(len(ranking.priority), dtype=np.int64)
    project_of_candidate[chosen] = project
    project_of_pipe = project_of_candidate[offer.candidate[pipes]]

    merit = ranking.merit.take(pipes).summed(project_of_pipe).alone
    touches_forced_work = sum_by(project, offer.touching(calendar.has_work)[chosen] * 1.0) > 0
    has_a_saving = sum_by(project_of_pipe, offer.prices.usual[pipes] - offer.prices.lowest[pipes]) > 0
    wants_a_year = touches_forced_work | has_a_saving
    positions = positions_by_group(project_of_pipe)
    for number in np.lexsort((-merit, ~wants_a_year)):
        own = pipes[positions[number]]
        if touches_forced_work[number] or offer.length_m[own].sum() >= offer.settings.least_project_m:
            yield own


def _spend_what_is_left(offer: Offer, ranking: Ranking, calendar: "_Calendar", least_priority: float) -> None:
    """Add candidates in their order, each in the year of any work that it touches."""
    is_begun = np.zeros(len(ranking.priority), dtype=bool)
    begun = offer.candidate[calendar.year != NEVER]
    is_begun[begun[begun >= 0]] = True
    touches_work = offer.touching(calendar.has_work)
    least_cost = offer.candidate_price + np.where(touches_work, 0, offer.settings.project_setup_cost)
    is_open = ~is_begun & (touches_work | offer.is_long_enough) & (ranking.priority >= least_priority)

    waiting = ranking.order[is_open[ranking.order]]
    while len(waiting := waiting[least_cost[waiting] <= calendar.most_at_once]):
        for position in range(len(waiting)):
            if calendar.place_filler(offer.pipes_of(waiting[position : position + 1])):
                break
        waiting = waiting[position + 1 :]


class _Calendar:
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

    def is_too_much_for_any_year(self, pipes: Integers) -> bool:
        """Tell whether some work costs more than a whole year's money, or has no year that is open to all of it."""
        return bool(self._offer.prices.total(pipes).min() + self._setup_cost > self._budget)

    def place_whole(self, pipes: Integers, *, only_beside_neighbours: bool = False) -> bool:
        """Put some work into the year that gives most for its cost, if any has room, and tell whether one had.

        A year in which a neighbour is done comes before any other, and needs no setting up. With
        `only_beside_neighbours`, work that has any must share one year with them all.
        """
        is_neighbours_year = self._neighbours_years(pipes)
        cost = self._offer.prices.total(pipes) + self._setup_cost * ~is_neighbours_year
        fits = cost <= self.money_left
        if only_beside_neighbours and np.count_nonzero(is_neighbours_year) > 1:
            return False
        if (fits & is_neighbours_year).any() or (only_beside_neighbours and is_neighbours_year.any()):
            fits &= is_neighbours_year
        if not fits.any():
            return False
        year = int(np.argmax(np.where(fits, self._offer.timing / cost, -np.inf)))
        self.money_left[year] -= cost[year]
        self._record(pipes, year, placed_with=next(self._numbers))
        return True

    def place_filler(self, pipes: Integers) -> bool:
        """Put some work where money is left, and tell whether any of it found a year."""
        if not self.is_too_much_for_any_year(pipes):
            return self.place_whole(pipes, only_beside_neighbours=True)
        if not self._neighbours_years(pipes).any():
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
        """Take a cost from its year's money, and any rest from what the years before it have left, the first first."""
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
