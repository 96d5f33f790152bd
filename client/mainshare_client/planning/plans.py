"""A renewal plan under a yearly budget, beside doing nothing and the rules that a spreadsheet offers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mainshare_client.planning.chosen_settings import settings_for
from mainshare_client.planning.outlook import NOTHING
from mainshare_client.planning.programme import Programme, likelihood_if_renewed
from mainshare_client.planning.projects import NO_PROJECT
from mainshare_client.planning.renewal import Stock
from mainshare_client.planning.schedule import NEVER, best_schedule
from mainshare_client.scoring.risk import RiskMatrix
from mainshare_client.scoring.scores import Scores
from mainshare_client.settings.settings_file import Settings, SettingsChoice
from mainshare_schemas.columns import Integers
from mainshare_schemas.defaults import LARGEST_BUDGET, MOST_PLAN_YEARS
from mainshare_schemas.errors import DataError

OLDEST_FIRST, PLAN = "oldest first", "plan"
PER_KM, PER_COST = "past breaks per km", "past breaks per cost"

_BUDGET_FACTORS = (0.5, 1, 2, 4)


@dataclass(frozen=True)
class Plan:
    """`pipes` has one row a pipe to renew, and `matrix` is that of risk once they are new.

    `level_budget` holds the break rate level at the model's own ageing; None if no budget can.
    """

    budget: float
    pipes: pd.DataFrame
    projects: pd.DataFrame
    by_year: pd.DataFrame
    comparison: pd.DataFrame
    level_budget: float | None
    network_value: float
    years_counted: int
    grouping: str
    matrix: RiskMatrix
    settings: Settings
    warnings: list[str]

    @property
    def sheets(self) -> dict[str, pd.DataFrame]:
        """What a workbook holds beside the pipes."""
        return {"projects": self.projects, "years": self.by_year, "comparison": self.comparison}

    @property
    def avoided(self) -> dict[str, float]:
        """The breaks that the plan and each rule would avoid with this budget."""
        rows = self.comparison[
            (self.comparison["budget"] == round(self.budget)) & (self.comparison["strategy"] != NOTHING)
        ]
        return dict(zip(rows["strategy"], rows["breaks_avoided"], strict=True))


def plan(
    scores: Scores,
    *,
    budget: float,
    years: int,
    settings: SettingsChoice = None,
    force_in: Sequence[str] = (),
    force_out: Sequence[str] = (),
) -> Plan:
    """Choose which pipes to renew in which year, so as to avoid most for the money.

    What is to be avoided, breaks by default, is the `objective` of the settings. Pipes are grouped into projects, and
    each renewal is taken to happen at the start of its year.

    Args:
        scores: The result of `score`. The plan starts where their forecast does.
        budget: The money for each year, in the currency of the settings' costs. What a year leaves is not carried over.
        years: How many whole years to plan, from 1 to 50.
        settings: The path of a settings file with your costs. By default, the settings that `read` was given.
        force_in: The ids of pipes that must be renewed, besides any in the settings.
        force_out: The ids of pipes that must not be renewed, besides any in the settings.

    Returns:
        The plan. `pipes` has one row for each pipe to renew, with its year, `length_m`, cost and breaks avoided, and
        `projects` and `by_year` add those up. `comparison` sets it beside three simple rules, at four budgets.
        `level_budget` is the least money a year that holds the break rate through the plan at the model's own ageing,
        or None if no budget can. `warnings` lists any reasons to doubt it, such as costs that are placeholders.

    Raises:
        DataError: The budget or the years are out of range; a forced id is unknown, or is forced both in and out; the
            forced pipes do not fit the budget; or the settings are not valid, or have layers that `read` was not given.

    Example:
        >>> from mainshare_client import api
        >>> scores = api.score(api.read("pipes.csv", "breaks.csv"))
        >>> renewals = api.plan(scores, budget=400_000, years=3, force_in=["P000915"])
        >>> len(renewals.by_year)
        3
        >>> bool(renewals.by_year["cost"].max() <= 400_000)
        True
        >>> "P000915" in renewals.pipes["pipe_id"].tolist()
        True
    """
    if not (1 <= years <= MOST_PLAN_YEARS and 0 < budget <= LARGEST_BUDGET):
        raise DataError(f"A plan needs a budget above 0, and 1 to {MOST_PLAN_YEARS} years.")
    settings = settings_for(scores, settings)
    settings = settings.model_copy(
        update={"force_in": [*settings.force_in, *force_in], "force_out": [*settings.force_out, *force_out]}
    )
    programme = Programme.of(scores, settings, years)
    schedule = best_schedule(programme.value, programme.cost, programme.forced, budget)
    first_year, stock = scores.first_year, Stock.of(scores, settings)
    pipes = _pipes(scores, programme, schedule, first_year)
    pipes["economic_year"] = stock.economic_year(settings.ageing.usual)[pipes.index]
    totals = {
        "length_m": "sum",
        "cost": "sum",
        "breaks_avoided": "sum",
        "pipe_id": "count",
        **({"street": "first"} if "street" in pipes else {}),
    }
    return Plan(
        budget=budget,
        pipes=pipes,
        projects=pipes.groupby(["year", "project"], as_index=False)
        .agg(totals)
        .rename(columns={"pipe_id": "pipes"})
        .round(3),
        by_year=_by_year(programme, pipes, schedule, budget, first_year),
        comparison=_comparison(programme, settings, schedule, budget),
        level_budget=programme.level_budget(),
        network_value=float(programme.pipe_cost.sum()),
        years_counted=years + settings.benefit_years,
        grouping=programme.grouping,
        matrix=_matrix(scores, programme, pipes.index.to_numpy()),
        settings=settings,
        warnings=_warnings(scores, programme, settings, budget),
    )


def _pipes(scores: Scores, programme: Programme, schedule: Integers, first_year: int) -> pd.DataFrame:
    chosen = np.flatnonzero(schedule != NEVER)
    chosen = chosen[np.lexsort((-(programme.value[:, 0] / programme.cost)[chosen], schedule[chosen]))]
    # The spare last place is where a pipe without a project lands.
    number = np.zeros(len(schedule) + 1, dtype=np.int64)
    number[chosen] = np.arange(1, len(chosen) + 1)
    rows = np.flatnonzero(number[programme.project])
    year, avoided = schedule[programme.project[rows]], np.zeros(len(rows))
    for when in np.unique(year):
        avoided[year == when] = programme.pipes.avoided_if_renewed_in(when)[rows[year == when]]
    table = scores.table.loc[
        rows, ["pipe_id", "material", "diameter_mm", "length_m", "install_year", "past_breaks", "rank"]
    ]
    table.insert(1, "year", first_year + year)
    table.insert(2, "project", number[programme.project[rows]])
    street, name = scores.details.street, scores.details.street_name
    if street is not None:
        table.insert(
            3, "street", street[rows] if name is None else np.where(name[rows] == "", street[rows], name[rows])
        )
    table = table.assign(
        cost=programme.pipe_cost[rows].astype(np.int64),
        breaks_avoided=avoided.round(4),
        reasons=scores.table["reasons"][rows],
    )
    return table.sort_values(["project", "rank"])


def _matrix(scores: Scores, programme: Programme, renewed: Integers) -> RiskMatrix:
    likelihood, consequence = scores.risk_classes()
    likelihood[renewed] = likelihood_if_renewed(scores, programme.pipes)[renewed]
    return RiskMatrix.of(likelihood, consequence, scores.forecast.state.length_m)


def _by_year(
    programme: Programme, pipes: pd.DataFrame, schedule: Integers, budget: float, first_year: int
) -> pd.DataFrame:
    years = pd.Index(first_year + np.arange(programme.years), name="year")
    work = pipes.groupby("year").agg(
        projects=("project", "nunique"), length_m=("length_m", "sum"), cost=("cost", "sum")
    )
    schedules = {
        "breaks_doing_nothing": programme.nothing(),
        "breaks_oldest_first": programme.oldest_first(budget),
        "breaks_with_plan": schedule,
        "breaks_past_breaks_per_cost": programme.past_breaks_per_cost(budget),
    }
    breaks = {name: programme.breaks_by_year(own)[: programme.years] for name, own in schedules.items()}
    return work.reindex(years, fill_value=0).assign(**breaks).round(1).reset_index()


def _comparison(programme: Programme, settings: Settings, schedule: Integers, budget: float) -> pd.DataFrame:
    strategies = [(0.0, NOTHING, programme.nothing())]
    for factor in _BUDGET_FACTORS:
        amount = factor * budget
        strategies += [
            (amount, OLDEST_FIRST, programme.oldest_first(amount)),
            (amount, PER_KM, programme.past_breaks_per_km(amount)),
            (amount, PER_COST, programme.past_breaks_per_cost(amount)),
            (amount, PLAN, schedule if factor == 1 else programme.greedy(amount)),
        ]
    rows = []
    for amount, name, own in strategies:
        saved = programme.money.avoided_by_year(own)
        rows.append(
            {
                "budget": round(amount),
                "strategy": name,
                "spent": round(programme.cost[own != NEVER].sum()),
                "breaks_in_plan_years": round(programme.breaks_by_year(own)[: programme.years].sum(), 1),
                "breaks_avoided": round(programme.breaks.avoided_by_year(own).sum(), 1),
                "repair_cost_avoided": round(
                    float(saved @ (1 + settings.discount_rate) ** -np.arange(0.5, len(saved)))
                ),
            }
        )
    return pd.DataFrame(rows)


def _warnings(scores: Scores, programme: Programme, settings: Settings, budget: float) -> list[str]:
    warnings = settings.cautions
    length_m = scores.forecast.state.length_m
    if (left_out := length_m[programme.project == NO_PROJECT].sum() / length_m.sum()) > 0.01:
        warnings.append(
            f"{left_out:.0%} of the length is forced out, or makes no project of {settings.least_project_m:g} m, and "
            "cannot be planned."
        )
    if (programme.cost > budget).sum() > len(programme.cost) / 2:
        warnings.append(
            f"Most projects cost more than a year's budget; the median is {np.median(programme.cost):,.0f}."
        )
    return warnings
