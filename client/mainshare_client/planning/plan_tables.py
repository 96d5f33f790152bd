"""A schedule as the tables of a plan: its pipes, its projects, its years, and the comparison with simple rules."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mainshare_client.planning.benefits import Appraisal, Benefit
from mainshare_client.planning.outlook import NOTHING
from mainshare_client.planning.programme import OLDEST_FIRST, PER_COST, PLAN, Programme
from mainshare_client.planning.projects.naming import Gazetteer, Location
from mainshare_client.planning.scheduling.calendar import Schedule
from mainshare_models.history.grouping import median_by_length, positions_by_group, sum_by
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.materials import MATERIALS

RENEWAL = "renewal"
LINING = "lining"
# What a plan repeats from the scores about a pipe, whether that gets work or is left out.
COLUMNS_FROM_SCORES = ["pipe_id", "material", "diameter_mm", "length_m", "install_year", "past_breaks", "rank"]

_BUDGET_FACTORS = (0.5, 1, 2, 4)


@dataclass(frozen=True)
class PlanTables:
    """The tables of one schedule. An array here has one value for each of the schedule's pipes, in their order."""

    programme: Programme
    schedule: Schedule
    budget: float

    @cached_property
    def pipes(self) -> pd.DataFrame:
        """One row for each pipe with work, by project and then by rank. The index is its row among those in service."""
        scores = self.programme.scores
        projection = self.programme.projection
        rows = self.schedule.pipes
        table = scores.table.loc[rows, COLUMNS_FROM_SCORES]
        table.insert(1, "year", scores.first_year + self.schedule.year)
        table.insert(2, "project", self._project_number)
        street = scores.details.street
        name = scores.details.street_name
        if street is not None:
            table.insert(3, "street", (street if name is None else np.where(name == "", street, name))[rows])
        table = table.assign(
            cost=self._cost,
            breaks_avoided=self._appraisal.breaks_avoided["usual"].round(4),
            reasons=scores.table["reasons"][rows],
            economic_year=projection.take(rows).economic_year(projection.settings.ageing.usual),
            treatment=np.where(self.programme.is_lining[rows], LINING, RENEWAL),
            name=np.array([location.name for location in self._locations], dtype=object)[self._stage],
        )
        return table.sort_values(["project", "year", "rank"])

    @property
    def projects(self) -> pd.DataFrame:
        """One row for each project, or for each stage of one that takes several years, by year and then by number."""
        rows = [self._project_row(own, location) for own, location in zip(self._stages, self._locations, strict=True)]
        table = pd.DataFrame(rows, columns=self._project_columns).sort_values(["year", "project"], ignore_index=True)
        years_of_project = table.groupby("project")["year"]
        return table.assign(stage=years_of_project.cumcount() + 1, stages=years_of_project.transform("size"))

    @property
    def by_year(self) -> pd.DataFrame:
        """The work and the network's breaks in each year. `set_aside` is the money that a year passes to later ones."""
        programme = self.programme
        years = pd.Index(programme.scores.first_year + np.arange(programme.years), name="year")
        totals = {"projects": ("project", "nunique"), "length_m": ("length_m", "sum"), "cost": ("cost", "sum")}
        table = self.pipes.groupby("year").agg(**totals).reindex(years, fill_value=0)
        schedules = {
            "breaks_doing_nothing": None,
            "breaks_oldest_first": self._at_this_budget[OLDEST_FIRST],
            "breaks_with_plan": self.schedule,
            "breaks_past_breaks_per_cost": self._at_this_budget[PER_COST],
        }
        for column, schedule in schedules.items():
            table[column] = programme.breaks_by_year(schedule, programme.years).round(2)
        table["length_m"] = table["length_m"].round(1)
        table["set_aside"] = programme.projection.settings.rounded(_set_aside(table["cost"].to_numpy(), self.budget))
        return pd.DataFrame(table.reset_index())

    @property
    def comparison(self) -> pd.DataFrame:
        """Doing nothing, and then each rule and the plan at several budgets."""
        programme = self.programme
        no_pipes = np.empty(0, dtype=np.int64)
        rows = [self._comparison_row(0, NOTHING, Schedule(no_pipes, no_pipes, no_pipes))]
        for factor in _BUDGET_FACTORS:
            budget = factor * self.budget
            schedules = self._at_this_budget if factor == 1 else self._at_another_budget(budget)
            rows += [self._comparison_row(budget, strategy, schedule) for strategy, schedule in schedules.items()]
        table = pd.DataFrame(rows)
        rounded = programme.projection.settings.rounded
        return table.assign(**{name: rounded(table[name]) for name in ("budget", "spent", "repair_cost_avoided")})

    @cached_property
    def benefit(self) -> Benefit:
        """What the whole plan buys."""
        return self._appraisal.benefit(np.arange(len(self.schedule.pipes)))

    @cached_property
    def _at_this_budget(self) -> dict[str, Schedule]:
        """Each rule's schedule with the plan's own budget, and then the plan."""
        rules = [rule for rule in self.programme.rankings if rule != PLAN]
        return {rule: self.programme.by_rule(rule, self.budget) for rule in rules} | {PLAN: self.schedule}

    def _at_another_budget(self, budget: float) -> dict[str, Schedule]:
        programme = self.programme
        schedules = {strategy: programme.by_rule(strategy, budget) for strategy in programme.rankings}
        if budget > self.budget:
            # More money can always buy what this plan does.
            schedules[PLAN] = max(schedules[PLAN], self.schedule, key=programme.value)
        return schedules

    @cached_property
    def _appraisal(self) -> Appraisal:
        return Appraisal(self.programme, self.schedule, self._cost)

    @cached_property
    def _stage(self) -> Integers:
        return self.schedule.stage

    @cached_property
    def _stages(self) -> list[Integers]:
        """For each stage, the positions of its pipes in the schedule."""
        return positions_by_group(self._stage)

    @cached_property
    def _project_number(self) -> Integers:
        """Projects are numbered from 1, by their first year and then by their merit."""
        schedule = self.schedule
        merit = self.programme.merit.take(schedule.pipes).summed(schedule.project).alone
        first_year = np.full(len(merit), self.programme.years)
        np.minimum.at(first_year, schedule.project, schedule.year)
        order = np.lexsort((-merit, first_year))
        return np.argsort(order)[schedule.project] + 1

    @cached_property
    def _locations(self) -> list[Location]:
        """Where each stage is. A name that comes again is numbered, so that each names one piece of work."""
        gazetteer = Gazetteer(self.programme.scores, self.programme.offer.places)
        locations = [gazetteer.locate(self.schedule.pipes[own]) for own in self._stages]
        name_count = Counter(location.name for location in locations)
        times_used: Counter[str] = Counter()
        for stage in np.argsort([self.schedule.year[own[0]] for own in self._stages], kind="stable"):
            name = locations[stage].name
            if name_count[name] > 1:
                times_used[name] += 1
                locations[stage] = locations[stage]._replace(name=f"{name}, part {times_used[name]}")
        return locations

    @cached_property
    def _cost(self) -> Floats | Integers:
        """Each pipe's price, with its share of its stage's setting up."""
        settings = self.programme.projection.settings
        price = self.programme.offer.prices.in_years(self.schedule.pipes, self.schedule.year)
        share_of_stage = price / sum_by(self._stage, price)[self._stage]
        cost = pd.Series(price + settings.project_setup_cost * share_of_stage)
        # Rounding the running total, and not each cost, makes the pipes add up to their stage.
        total_so_far = pd.Series(settings.rounded(cost.groupby(self._stage).cumsum(), down=True))
        return settings.rounded(total_so_far - total_so_far.groupby(self._stage).shift(fill_value=0))

    @property
    def _project_columns(self) -> list[str]:
        has_streets = self.programme.scores.details.street is not None
        return [
            *("year", "project", "length_m", "cost", "breaks_avoided", "pipes"),
            *(["street"] if has_streets else []),
            *("name", "from_street", "to_street", "stage", "stages", "treatment"),
            *("material", "diameter_mm", "install_year", "past_breaks", "setup_cost", "works_saving"),
            *("breaks_avoided_low", "breaks_avoided_high", "repair_cost_avoided"),
            *([] if self.benefit.interruptions is None else ["interruptions_avoided"]),
        ]

    def _project_row(self, own: Integers, location: Location) -> dict[str, Any]:
        """Describe one stage. Its material, size and year laid are those of most of its length."""
        scores = self.programme.scores
        settings = self.programme.projection.settings
        state = scores.forecast.state
        pipes = self.schedule.pipes[own]
        length_m = state.length_m[pipes]
        segment = "" if scores.details.street is None else scores.details.street[pipes[0]]
        treatments = {LINING if is_lining else RENEWAL for is_lining in self.programme.is_lining[pipes]}
        prices = self.programme.offer.prices
        price_paid = prices.in_years(pipes, self.schedule.year[own])
        benefit = self._appraisal.benefit(own)
        return {
            **location._asdict(),
            "year": scores.first_year + int(self.schedule.year[own[0]]),
            "project": int(self._project_number[own[0]]),
            "length_m": round(length_m.sum(), 2),
            "cost": settings.rounded(benefit.cost).item(),
            "breaks_avoided": round(benefit.breaks, 3),
            "pipes": len(pipes),
            "street": location.street or segment,
            "treatment": " and ".join(sorted(treatments)),
            "material": MATERIALS[int(np.argmax(sum_by(state.material[pipes], length_m)))].value,
            "diameter_mm": median_by_length(state.diameter_mm[pipes], length_m),
            "install_year": int(median_by_length(state.install_year[pipes], length_m)),
            "past_breaks": round(scores.forecast.past_breaks[pipes].sum(), 1),
            "setup_cost": settings.rounded(settings.project_setup_cost).item(),
            "works_saving": settings.rounded(prices.usual[pipes].sum() - price_paid.sum()).item(),
            "breaks_avoided_low": benefit.low,
            "breaks_avoided_high": benefit.high,
            "repair_cost_avoided": settings.rounded(benefit.repair_cost).item(),
            "interruptions_avoided": round(benefit.interruptions or 0),
        }

    def _comparison_row(self, budget: float, strategy: str, schedule: Schedule) -> dict[str, Any]:
        programme = self.programme
        is_this_plan = schedule is self.schedule
        return {
            "budget": budget,
            "strategy": strategy,
            "spent": self._cost.sum() if is_this_plan else schedule.cost(programme.offer),
            "breaks_in_plan_years": round(programme.breaks_by_year(schedule, programme.years).sum(), 1),
            "breaks_avoided": round(programme.breaks_avoided(schedule).sum(), 1),
            "repair_cost_avoided": programme.repair_cost_avoided(schedule).sum(),
        }


def _set_aside(cost: Floats, budget: float) -> Floats:
    """Give the money that must be in hand at the end of each year, for later years that spend over their budget."""
    set_aside = np.zeros(len(cost))
    for year in reversed(range(len(cost) - 1)):
        set_aside[year] = max(set_aside[year + 1] + cost[year + 1] - budget, 0)
    return set_aside
