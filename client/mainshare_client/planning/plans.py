"""A renewal plan under a yearly budget, beside doing nothing and the rules that a spreadsheet offers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from mainshare_client.planning.benefits import Benefit
from mainshare_client.planning.chosen_settings import settings_for
from mainshare_client.planning.forcing import Forcing, resolve_forcing
from mainshare_client.planning.left_out import pipes_left_out, warnings_about
from mainshare_client.planning.new_pipes import new_material_cautions
from mainshare_client.planning.outlook import NOTHING
from mainshare_client.planning.plan_tables import PlanTables
from mainshare_client.planning.programme import Programme, likelihood_after_work
from mainshare_client.planning.projects.places import describe_grouping
from mainshare_client.reading import quoted
from mainshare_client.scoring.risk import RiskMatrix
from mainshare_client.scoring.scores import Scores
from mainshare_client.settings.settings_file import Settings, SettingsChoice
from mainshare_schemas.columns import Integers
from mainshare_schemas.defaults import LARGEST_BUDGET, MOST_PLAN_YEARS
from mainshare_schemas.errors import DataError


@dataclass(frozen=True)
class Plan:
    """The work of the next years. `plan` describes the tables.

    Attributes:
        budget: The money for each year.
        pipes: One row for each pipe with work.
        projects: One for each project, or stage of one.
        by_year: One for each year.
        comparison: The plan beside simple rules.
        left_out: One row for each other pipe, with the reason.
        benefit: What the whole plan buys.
        network_value: The cost of renewing every pipe.
        years_counted: Over how many years what is avoided is counted.
        grouping: What the projects are made of, as a phrase.
        matrix: The matrix of risk once the work is done.
        settings: The settings that it was made with.
        warnings: Reasons to doubt it, and what it could not do.
    """

    budget: float
    pipes: pd.DataFrame
    projects: pd.DataFrame
    by_year: pd.DataFrame
    comparison: pd.DataFrame
    left_out: pd.DataFrame
    benefit: Benefit
    network_value: float
    years_counted: int
    grouping: str
    matrix: RiskMatrix
    settings: Settings
    warnings: list[str]
    _programme: Programme = field(repr=False)

    @cached_property
    def level_budget(self) -> float | None:
        """The least yearly budget that holds the break rate through the plan at usual ageing; None if none can."""
        return self._programme.level_budget()

    @property
    def has_forced_work(self) -> bool:
        """Whether any of its work was forced in."""
        return bool(self._programme.offer.forcing.is_in.any())

    @property
    def sheets(self) -> dict[str, pd.DataFrame]:
        """What a workbook holds beside the pipes."""
        return {
            "projects": self.projects,
            "years": self.by_year,
            "comparison": self.comparison,
            "left out": self.left_out,
        }

    @property
    def avoided(self) -> dict[str, float]:
        """The breaks that the plan and each rule would avoid with this budget."""
        comparison = self.comparison
        rows = comparison[(comparison["budget"] == self.settings.rounded(self.budget))]
        rows = rows[rows["strategy"] != NOTHING]
        return dict(zip(rows["strategy"], rows["breaks_avoided"], strict=True))


def plan(
    scores: Scores,
    *,
    budget: float,
    years: int,
    settings: SettingsChoice = None,
    force_in: Sequence[str] = (),
    force_out: Sequence[str] = (),
    force_year: Mapping[str, int] | None = None,
) -> Plan:
    """Choose which mains to renew or line in which year, so as to avoid most for the money.

    What is to be avoided, breaks by default, is the `objective` of the settings. A project is made of whole runs of
    main or blocks of street, and has a fixed cost for setting up. The breaks are those of `outlook` at usual ageing.

    Args:
        scores: The result of `score`. The plan starts where their forecast does.
        budget: The money for each year, in the currency of the settings' costs. A year spends more only on work that
            cannot be built in stages, and for which the years before have set money aside.
        years: How many whole years to plan, from 1 to 50.
        settings: The path of a settings file with your costs. By default, the settings that `read` was given.
        force_in: What must be in the plan, besides any in the settings. Each is a pipe's id, a street, or a project
            by its name or as "project 3".
        force_out: What must not be, likewise.
        force_year: What must be done in a given calendar year, such as {"Oak Street": 2030}.

    Returns:
        The plan. `pipes` has one row for each pipe with work, with its year, `length_m`, cost and breaks avoided, and
        `projects` and `by_year` add those up. `left_out` gives the reason for every other pipe. `comparison` sets the
        plan beside three simple rules, at four budgets. `level_budget` is the least money a year that holds the break
        rate through the plan, or None if no budget can. `warnings` lists any reasons to doubt it, such as costs that
        are placeholders, or a forced id that no longer exists.

    Raises:
        DataError: The budget or the years are out of range; something is forced both in and out; the forced work does
            not fit the budget; or the settings are not valid, or have layers that `read` was not given.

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
    years = int(years)
    settings = _with_forcing(settings_for(scores, settings), force_in, force_out, force_year or {})

    def tables_with(forcing: Forcing) -> PlanTables:
        programme = Programme.of(scores, settings, years, forcing)
        return PlanTables(programme, programme.best_schedule(budget), budget)

    tables = tables_with(resolve_forcing(scores, settings, years, lambda forcing: tables_with(forcing).pipes))
    programme = tables.programme
    projects = tables.projects
    left_out = pipes_left_out(programme, tables.schedule, budget)
    return Plan(
        budget=budget,
        pipes=tables.pipes,
        projects=projects,
        by_year=tables.by_year,
        comparison=tables.comparison,
        left_out=left_out,
        benefit=tables.benefit,
        network_value=float(programme.projection.full_cost().sum()),
        years_counted=programme.years_counted,
        grouping=describe_grouping(scores.details),
        matrix=_matrix_after(programme, tables.schedule.pipes),
        settings=settings,
        warnings=[
            *settings.cautions,
            *new_material_cautions(scores, settings),
            *programme.offer.forcing.warnings,
            *_if_a_bar_is_overruled(programme),
            *_if_saved_for(projects, settings, budget),
            *warnings_about(left_out),
        ],
        _programme=programme,
    )


def _with_forcing(
    settings: Settings, force_in: Sequence[str], force_out: Sequence[str], force_year: Mapping[str, int]
) -> Settings:
    changes = {
        "force_in": [*settings.force_in, *map(str, force_in)],
        "force_out": [*settings.force_out, *map(str, force_out)],
        "force_year": settings.force_year | {str(text): int(year) for text, year in force_year.items()},
    }
    return settings.model_copy(update=changes)


def _matrix_after(programme: Programme, pipes: Integers) -> RiskMatrix:
    likelihood, consequence = programme.scores.risk_classes()
    likelihood[pipes] = likelihood_after_work(programme.projection, programme.is_lining)[pipes]
    return RiskMatrix.of(likelihood, consequence, programme.projection.length_m)


def _if_a_bar_is_overruled(programme: Programme) -> list[str]:
    pipe_ids = programme.scores.pipe_ids[programme.offer.prices.is_bar_overruled]
    if len(pipe_ids) == 0:
        return []
    return [f"Forced work, such as pipe {quoted(pipe_ids[0])}, is planned in a year in which other works bar digging."]


def _if_saved_for(projects: pd.DataFrame, settings: Settings, budget: float) -> list[str]:
    dear = projects[projects["cost"] > budget]
    if len(dear) == 0:
        return []
    first = dear.iloc[0]
    others = f" The same goes for {len(dear) - 1:,} more." if len(dear) > 1 else ""
    return [
        f"Project {first['project']} costs {settings.money(first['cost'])} in {first['year']}, which is more than a "
        f"year's budget, so money is set aside for it beforehand.{others} If yours cannot be carried over, set "
        "save_up = false in the settings."
    ]
