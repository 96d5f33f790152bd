"""The work on offer for some years, and what any yearly budget would buy of it: by the plan, or by a simple rule."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mainshare_client.planning.forcing import Forcing
from mainshare_client.planning.projection import Projection, Work
from mainshare_client.planning.projects.candidates import Merit, choose_lining, form_candidates, merit_of_work
from mainshare_client.planning.projects.places import places_of_pipes
from mainshare_client.planning.projects.stretches import number_stretches
from mainshare_client.planning.scheduling.calendar import Schedule
from mainshare_client.planning.scheduling.offer import Offer, Ranking
from mainshare_client.planning.scheduling.schedule import make_schedule
from mainshare_client.planning.scheduling.yearly_prices import YearlyPrices
from mainshare_client.reading import quoted
from mainshare_client.scoring.risk import likelihood_class
from mainshare_client.scoring.scores import Scores
from mainshare_client.settings.settings_file import Settings
from mainshare_models.history.grouping import number_groups
from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.errors import DataError

OLDEST_FIRST = "oldest first"
PER_KM = "past breaks per km"
PER_COST = "past breaks per cost"
PLAN = "plan"

# The ladder of smaller budgets that are tried: the ratio of each rung to the next, and how many are tried at most.
_RUNG_RATIO = 1.01
_MOST_RUNGS = 70
_RUNGS_IN_A_STRIDE = 30
# The more work a plan has, the less its packing matters. So the rungs stop once they have scheduled this many pipes.
_PIPES_SCHEDULED_ON_RUNGS = 5000
# Within a cell of the matrix of risk, the higher break rate goes first. It counts by this much.
_RATE_IN_RISK = 0.01
# Among pipes with the same record, a rule takes the oldest. A year of age counts as this many breaks a metre.
_AGE_IN_RECORD = 1e-12
_LEVEL_BUDGET_PRECISION = 1.02
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Programme:
    """Every array has one value for each pipe in service.

    Attributes:
        scores: The pipes.
        projection: Their breaks and prices.
        offer: The work that could be done.
        is_lining: Whether that would be lining.
        worth_of_a_break: How much avoiding one of the pipe's breaks counts towards the plan's objective.
        merit: What the plan ranks the work by.
    """

    scores: Scores
    projection: Projection
    offer: Offer
    is_lining: Flags
    worth_of_a_break: Floats
    merit: Merit

    @classmethod
    def of(cls, scores: Scores, settings: Settings, years: int, forcing: Forcing) -> Self:
        """Choose a treatment for each stretch, price it in each year, and form the candidates."""
        projection = Projection.of(scores, settings)
        places = places_of_pipes(scores.details, projection.length_m)
        stretch = number_stretches(scores, places)
        is_lining = choose_lining(projection, stretch)
        calendar_years = scores.first_year + np.arange(years)
        prices = YearlyPrices.of(projection.price(is_lining), scores.details.works, forcing, calendar_years)

        is_barred = np.isinf(prices.lowest)
        is_offered = ~(forcing.is_in | forcing.is_out | is_barred | (projection.lining_years_left > 0))
        stretch = number_groups(stretch, prices.terms, is_offered * 1, forcing.is_in * 1)
        offered_stretch = np.full(len(stretch), -1)
        offered_stretch[is_offered] = number_groups(stretch[is_offered])

        worth = _worth_of_a_break(scores, projection, is_lining)
        merit = merit_of_work(projection, is_lining, np.where(is_barred, prices.usual, prices.lowest), worth)
        candidate = form_candidates(offered_stretch, places, merit, projection.length_m, settings.least_project_m)
        offer = Offer(
            settings, places, projection.length_m, stretch, candidate, prices, forcing, _timing(settings, years)
        )
        return cls(scores, projection, offer, is_lining, worth, merit)

    @property
    def years(self) -> int:
        """How many years are planned."""
        return len(self.offer.timing)

    @property
    def years_counted(self) -> int:
        """Over how many years what is avoided is counted."""
        return self.years + self.projection.settings.benefit_years

    @cached_property
    def rankings(self) -> dict[str, Ranking]:
        """The same candidates as each rule would order them, and as the plan does.

        The last rule, by recorded breaks for the money, is the strongest that a spreadsheet offers.
        """
        forecast = self.scores.forecast
        length_m = self.projection.length_m
        # The 1 keeps a pipe that was laid this year in the order, at its end.
        metre_years = (forecast.state.age_years + 1) * length_m
        record = forecast.past_breaks + _AGE_IN_RECORD * metre_years
        merits = {
            OLDEST_FIRST: Merit(metre_years, length_m),
            PER_KM: Merit(record, length_m),
            PER_COST: Merit(record, self.merit.outlay, self.merit.overhead),
            PLAN: self.merit,
        }
        return {name: Ranking.of(self.offer, merit) for name, merit in merits.items()}

    def by_rule(self, rule: str, budget: float) -> Schedule:
        """Schedule the work by one of the `rankings`."""
        return make_schedule(self.offer, self.rankings[rule], budget)

    def best_schedule(self, budget: float) -> Schedule:
        """Schedule the work by the plan's own ranking, with the budget or with less if that achieves more.

        Projects come in lumps, so a little more money can be packed worse. The smaller budgets that are tried are the
        rungs of one ladder, whatever the budget. A larger budget so has the schedules of a smaller one to fall back on.

        Raises:
            DataError: If the forced work does not fit.
        """
        with_all = self.by_rule(PLAN, budget)
        with_less = [self.by_rule(PLAN, rung) for rung in self._rungs_below(budget, len(with_all.pipes))]

        is_forced = self.offer.forcing.is_in
        usable = [schedule for schedule in (with_all, *with_less) if is_forced[schedule.pipes].sum() == is_forced.sum()]
        if not usable:
            raise DataError(self._describe_misfit(with_all, budget))
        return max(usable, key=self.value)

    def work(self, schedule: Schedule) -> Work:
        """Give a schedule's work, for `projection.take(schedule.pipes)`."""
        return Work(schedule.year, self.is_lining[schedule.pipes])

    def breaks_avoided(self, schedule: Schedule, *, ageing: float | None = None, discounted: bool = False) -> Floats:
        """Give what the work on each of a schedule's pipes avoids in the years counted, by default at usual ageing."""
        settings = self.projection.settings
        return self.projection.take(schedule.pipes).breaks_avoided(
            self.work(schedule),
            ageing=settings.ageing.usual if ageing is None else ageing,
            years=self.years_counted,
            discount_rate=settings.discount_rate if discounted else 0,
        )

    def repair_cost_avoided(self, schedule: Schedule) -> Floats:
        """Give the discounted cost of those breaks."""
        return self.breaks_avoided(schedule, discounted=True) * self.projection.break_cost[schedule.pipes]

    def breaks_by_year(self, schedule: Schedule | None, years: int) -> Floats:
        """Give the whole network's breaks in each of the first years, under a schedule or with none."""
        ageing = self.projection.settings.ageing.usual
        breaks = np.array([self.projection.breaks_in(year, ageing).sum() for year in range(years)])
        if schedule is not None:
            chosen = self.projection.take(schedule.pipes)
            work = self.work(schedule)
            for year in range(years):
                breaks[year] -= (chosen.breaks_in(year, ageing) - chosen.breaks_in(year, ageing, work)).sum()
        return breaks

    def level_budget(self) -> float | None:
        """Give the least yearly budget after which breaks are no more frequent than now; None if none will do."""
        present = self.projection.breaks.sum() * (1 + _ROUNDING)

        def holds(schedule: Schedule | None) -> bool:
            return bool(self.breaks_by_year(schedule, self.years + 1)[-1] <= present)

        if holds(None):
            return 0.0
        setup_cost = self.projection.settings.project_setup_cost
        enough_for_all = float(self.projection.renewal_price.sum() + setup_cost * len(self.is_lining))
        # From far too little, the budget is doubled until it holds, and the last step is then halved again and again.
        high = enough_for_all / 2**24
        while not holds(self.by_rule(PLAN, high)):
            if high >= enough_for_all:
                return None
            high *= 2
        low = high / 2
        while high > low * _LEVEL_BUDGET_PRECISION:
            middle = (low + high) / 2
            if holds(self.by_rule(PLAN, middle)):
                high = middle
            else:
                low = middle
        two_digits = 10 ** np.floor(np.log10(high) - 1)
        return float(np.ceil(high / two_digits) * two_digits)

    def _rungs_below(self, budget: float, pipes_scheduled: int) -> Floats:
        """Give the smaller budgets to try: the next rungs down, and a few far below if there is more money than work.

        With such money everything is done at once, though a pipe that is hardly worse than a new one is better left
        for some years. So those few reach down to where half of the work would be done.
        """
        # Anchored to a price, the ladder is the same in every currency.
        anchor = min(self.projection.settings.cost_per_m.values())

        def rung_under(amount: float) -> int:
            return int(np.floor(np.log(amount / anchor) / np.log(_RUNG_RATIO)))

        rung_count = min(_PIPES_SCHEDULED_ON_RUNGS // (pipes_scheduled + 1), _MOST_RUNGS)
        rungs = set(range(rung_under(budget), rung_under(budget) - rung_count, -1))
        if all_work := self.offer.candidate_price[self.rankings[PLAN].order].sum():
            between = range(rung_under(all_work / 2 / self.years), rung_under(min(budget, all_work)))
            rungs |= {rung for rung in between if rung % _RUNGS_IN_A_STRIDE == 0}
        amounts = anchor * _RUNG_RATIO ** np.array(sorted(rungs, reverse=True))
        return np.asarray(amounts[amounts < budget])

    def value(self, schedule: Schedule) -> float:
        """Give what a schedule achieves, by the objective of the settings."""
        is_about_money = self.projection.settings.objective == "cost"
        return float(self.breaks_avoided(schedule, discounted=is_about_money) @ self.worth_of_a_break[schedule.pipes])

    def _describe_misfit(self, schedule: Schedule, budget: float) -> str:
        money = self.projection.settings.money
        forced = np.flatnonzero(self.offer.forcing.is_in)
        unplaced = np.setdiff1d(forced, schedule.pipes)
        return (
            f"The forced pipes cost {money(self.offer.prices.lowest[forced].sum())} and their setting up, and do not "
            f"fit into their years at {money(budget)} a year: there is no room for pipe "
            f"{quoted(self.scores.pipe_ids[unplaced[0]])}. Raise the budget, plan more years, or force less."
        )


def likelihood_after_work(projection: Projection, is_lining: Flags) -> Integers:
    """Give the class of likelihood that each pipe would have if the work on it were done now."""
    breaks_left = projection.breaks - projection.breaks_removed(is_lining)
    return likelihood_class(breaks_left / (projection.length_m / 1000))


def _worth_of_a_break(scores: Scores, projection: Projection, is_lining: Flags) -> Floats:
    """Give what avoiding a break counts for: 1, its cost, or its share of the pipe's fall in metres times risk."""
    objective = projection.settings.objective
    if objective == "breaks":
        return np.ones(len(is_lining))
    if objective == "cost":
        return projection.break_cost
    likelihood, consequence = scores.risk_classes()
    fall_in_risk = (likelihood - likelihood_after_work(projection, is_lining)) * consequence
    tie_break = _RATE_IN_RISK * scores.forecast.breaks_per_km_year * (likelihood > 1)
    removed = projection.breaks_removed(is_lining)
    # Work that removes no break is worth nothing, whatever the classes say.
    return np.asarray(
        np.maximum(fall_in_risk + tie_break, 0) * projection.length_m / np.where(removed > 0, removed, np.inf)
    )


def _timing(settings: Settings, years: int) -> Floats:
    """Give the share of a pipe's breaks in the years counted that is still to come at the start of each plan year."""
    growth = (1 + settings.ageing.usual) ** np.arange(years + settings.benefit_years)
    growth_before = np.cumsum(growth) - growth
    return np.asarray(1 - growth_before[:years] / growth.sum())
