"""The projects on offer, and what any yearly budget would achieve with them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mainshare_client.planning.benefits import Outlooks
from mainshare_client.planning.projects import NO_PROJECT, form_projects, meeting_points
from mainshare_client.planning.schedule import NEVER, by_merit, in_order
from mainshare_client.planning.settings import PlanSettings
from mainshare_client.reading.raw.words import quoted
from mainshare_client.scoring.scores import Scores, consequence_of
from mainshare_schemas.columns import Flags, Floats, Integers, Texts
from mainshare_schemas.errors import DataError

_HALVINGS = 24
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Programme:
    """`project`, `pipe_cost` and `pipes` have one row a pipe in service; the other arrays one a project.

    `money` is `breaks` with each break at its cost. `value` is what the plan maximises, by year of renewal.
    `fall` is the share of the utility's level that its trend leaves in the year after the plan, and at most 1.
    """

    years: int
    grouping: str
    project: Integers
    pipe_cost: Floats
    pipes: Outlooks
    cost: Floats
    mean_age: Floats
    forced: Flags
    breaks: Outlooks
    money: Outlooks
    value: Floats
    fall: float

    @classmethod
    def of(cls, scores: Scores, settings: PlanSettings, years: int) -> Self:
        """Group the pipes, and value each project."""
        state = scores.outlook.state
        ids = scores.table["pipe_id"].sort_index().to_numpy(dtype=object)
        must, must_not = _marked(ids, settings.force_in), _marked(ids, settings.force_out)
        if (must & must_not).any():
            raise DataError(f"Pipe {quoted(ids[must & must_not][0])} is forced both in and out. Choose one.")
        pipes = Outlooks.of(scores.outlook, settings.new_material, years + settings.benefit_years)
        consequence = consequence_of(scores.details, state.diameter_mm)
        usual_consequence = np.median(consequence[consequence > 0]) if consequence.any() else 1
        repair_cost = settings.repair_cost * consequence / usual_consequence
        pipe_cost = settings.renewal_cost(state.diameter_mm, state.length_m)
        worth = pipes.avoided_if_renewed_in(0, settings.discount_rate) * (
            repair_cost if settings.objective == "cost" else 1
        )

        places, grouping = meeting_points(scores.details)
        project = form_projects(
            places, state.length_m, np.where(must, np.inf, worth / pipe_cost), ~must_not, settings.least_project_m
        )
        # A forced pipe is renewed even if it makes too short a project.
        alone = must & (project == NO_PROJECT)
        project[alone] = project.max() + 1 + np.arange(alone.sum())
        count = int(project.max()) + 1

        def total(values: Floats) -> Floats:
            return np.bincount(project + 1, values, count + 1)[1:].astype(np.float64)

        breaks, money = pipes.summed(project, count), pipes.summed(project, count, repair_cost)
        valued = money if settings.objective == "cost" else breaks
        value = np.column_stack([valued.avoided_if_renewed_in(year, settings.discount_rate) for year in range(years)])
        mean_age = total(state.age_years * state.length_m) / total(state.length_m)
        first, after = scores.outlook.adaptation.trend.at(
            scores.outlook.years_since_records + np.array([0.5, years + 0.5])
        )
        return cls(
            years,
            grouping,
            project,
            pipe_cost,
            pipes,
            total(pipe_cost),
            mean_age,
            total(must * 1.0) > 0,
            breaks,
            money,
            value,
            min(after / first, 1),
        )

    def greedy(self, budget: float) -> Integers:
        """Schedule by value for money."""
        return in_order(by_merit(self.value, self.cost, self.forced), self.cost, budget, self.years)

    def oldest_first(self, budget: float) -> Integers:
        """Schedule the same projects by age."""
        return in_order(np.lexsort((-self.mean_age, ~self.forced)), self.cost, budget, self.years)

    def nothing(self) -> Integers:
        """Schedule nothing."""
        return np.full(len(self.cost), NEVER)

    def breaks_by_year(self, schedule: Integers) -> Floats:
        """Give the whole network's expected breaks under a schedule."""
        by_year: Floats = self.pipes.kept.sum(axis=0) - self.breaks.avoided_by_year(schedule)
        return by_year

    def level_budget(self) -> float | None:
        """Give the least yearly budget after which breaks are no more frequent than now; None if none will do.

        A falling trend is not counted on, since it may be the fruit of the very spending that is in question.
        """
        present = self.pipes.kept[:, 0].sum() * self.fall
        order = by_merit(self.value, self.cost, np.zeros_like(self.forced))
        after = self.pipes.kept[:, self.years].sum()

        def holds(budget: float) -> bool:
            schedule = in_order(order, self.cost, budget, self.years)
            avoided = self.breaks.avoided_by_year(schedule)[self.years]
            return bool(after - avoided <= present * (1 + _ROUNDING))

        low, high = 0.0, float(self.cost.sum())
        if holds(low):
            return 0.0
        if not holds(high):
            return None
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (low, middle) if holds(middle) else (middle, high)
        step = 10 ** np.floor(np.log10(high) - 1)
        return float(np.ceil(high / step) * step)


def _marked(ids: Texts, wanted: list[str]) -> Flags:
    chosen = set(wanted)
    marked = np.array([pipe_id in chosen for pipe_id in ids], dtype=bool)
    if missing := chosen - set(ids[marked]):
        raise DataError(f"No pipe in service has the id {quoted(min(missing))}, which is forced in or out. Correct it.")
    return marked
