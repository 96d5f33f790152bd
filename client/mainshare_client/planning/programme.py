"""The projects on offer, and what any yearly budget would achieve with them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mainshare_client.planning.benefits import YearlyBreaks
from mainshare_client.planning.projects import NO_PROJECT, by_project, form_projects, meeting_points
from mainshare_client.planning.schedule import NEVER, by_merit, in_order
from mainshare_client.reading import quoted
from mainshare_client.scoring.risk import likelihood_class
from mainshare_client.scoring.scores import Scores
from mainshare_client.settings.settings_file import Settings
from mainshare_schemas.columns import Flags, Floats, Integers, Texts
from mainshare_schemas.errors import DataError

_HALVINGS = 24
_ROUNDING = 1e-9
_TIE = 0.01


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
    pipes: YearlyBreaks
    cost: Floats
    length_m: Floats
    mean_age: Floats
    past_breaks: Floats
    forced: Flags
    breaks: YearlyBreaks
    money: YearlyBreaks
    value: Floats
    fall: float

    @classmethod
    def of(cls, scores: Scores, settings: Settings, years: int) -> Self:
        """Group the pipes, and value each project."""
        state = scores.forecast.state
        ids = scores.table["pipe_id"].sort_index().to_numpy(dtype=object)
        must, must_not = _marked(ids, settings.force_in), _marked(ids, settings.force_out)
        if (must & must_not).any():
            raise DataError(f"Pipe {quoted(ids[must & must_not][0])} is forced both in and out. Choose one.")
        pipes = YearlyBreaks.of(scores.forecast, settings.new_material, years + settings.benefit_years)
        repair_cost = settings.break_cost(scores.consequence)
        pipe_cost = settings.renewal_cost(state.diameter_mm, state.length_m)
        valued = _valued(scores, pipes, settings)
        worth = valued.avoided_if_renewed_in(0, settings.discount_rate)

        places, grouping = meeting_points(scores.details)
        project = form_projects(
            places, state.length_m, np.where(must, np.inf, worth / pipe_cost), ~must_not, settings.least_project_m
        )
        # A forced pipe is renewed even if it makes too short a project.
        alone = must & (project == NO_PROJECT)
        project[alone] = project.max() + 1 + np.arange(alone.sum())
        count = int(project.max()) + 1

        def total(values: Floats) -> Floats:
            return by_project(project, values, count)

        breaks, money = pipes.summed(project, count), pipes.summed(project, count, repair_cost)
        valued = valued.summed(project, count)
        value = np.column_stack([valued.avoided_if_renewed_in(year, settings.discount_rate) for year in range(years)])
        mean_age = total(state.age_years * state.length_m) / total(state.length_m)
        first, after = scores.forecast.adaptation.trend.at(
            scores.forecast.years_since_records + np.array([0.5, years + 0.5])
        )
        return cls(
            years=years,
            grouping=grouping,
            project=project,
            pipe_cost=pipe_cost,
            pipes=pipes,
            cost=total(pipe_cost),
            length_m=total(state.length_m),
            mean_age=mean_age,
            past_breaks=total(scores.forecast.past_breaks),
            forced=total(must * 1.0) > 0,
            breaks=breaks,
            money=money,
            value=value,
            fall=min(after / first, 1),
        )

    def greedy(self, budget: float) -> Integers:
        """Schedule by value for money."""
        return in_order(by_merit(self.value, self.cost, self.forced), self.cost, budget, self.years)

    def oldest_first(self, budget: float) -> Integers:
        """Schedule the same projects by age."""
        return in_order(np.lexsort((-self.mean_age, ~self.forced)), self.cost, budget, self.years)

    def past_breaks_per_km(self, budget: float) -> Integers:
        """Schedule them by their recorded break rate, and then by age."""
        return self._by_record(self.length_m, budget)

    def past_breaks_per_cost(self, budget: float) -> Integers:
        """Schedule them by recorded breaks for the money, which is the strongest rule that a spreadsheet offers."""
        return self._by_record(self.cost, budget)

    def _by_record(self, per: Floats, budget: float) -> Integers:
        order = np.lexsort((-self.mean_age, -self.past_breaks / per, ~self.forced))
        return in_order(order, self.cost, budget, self.years)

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


def likelihood_if_renewed(scores: Scores, pipes: YearlyBreaks) -> Integers:
    """Give the class of likelihood of a new pipe in each one's place."""
    return likelihood_class(pipes.renewed[:, 0] / (scores.forecast.state.length_m / 1000))


def _valued(scores: Scores, pipes: YearlyBreaks, settings: Settings) -> YearlyBreaks:
    """Give what the plan should lower, with and without each renewal: breaks, their cost, or metres times risk."""
    if settings.objective == "breaks":
        return pipes
    if settings.objective == "cost":
        cost = settings.break_cost(scores.consequence)[:, None]
        return YearlyBreaks(pipes.kept * cost, pipes.renewed * cost)
    (likelihood, consequence), forecast = scores.risk_classes(), scores.forecast
    # Within a cell of the matrix, the higher break rate goes first.
    now = likelihood * consequence + _TIE * forecast.breaks_per_km_year * (likelihood > 1)
    risks = now, likelihood_if_renewed(scores, pipes) * consequence
    return YearlyBreaks(*(np.broadcast_to((r * forecast.state.length_m)[:, None], pipes.kept.shape) for r in risks))


def _marked(ids: Texts, wanted: list[str]) -> Flags:
    chosen = set(wanted)
    marked = np.array([pipe_id in chosen for pipe_id in ids], dtype=bool)
    if missing := chosen - set(ids[marked]):
        raise DataError(f"No pipe in service has the id {quoted(min(missing))}, which is forced in or out. Correct it.")
    return marked
