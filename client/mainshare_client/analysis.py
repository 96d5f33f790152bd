"""The one path from a utility's files to its results, which the commands and the app both take.

    files -> utility -> scores -> plan, outlook -> tables and report

Each arrow is a function of the Python API, which a program calls in the same order. A step's module is imported
only when the step runs, so that a command does not wait for libraries that it never uses.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from mainshare_client.reading import Files
from mainshare_client.settings.settings_file import Settings
from mainshare_client.utility import Utility, Validation, read_utility, validate_files
from mainshare_schemas.defaults import (
    DEFAULT_DISCOUNT_RATE,
    DEFAULT_HORIZON_YEARS,
    DEFAULT_OUTLOOK_YEARS,
    DEFAULT_PLAN_YEARS,
    DEFAULT_SCALE,
)
from mainshare_schemas.errors import DataError
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy

if TYPE_CHECKING:
    from mainshare_client.models.loading import Model, ModelChoice
    from mainshare_client.planning.outlook import Outlook
    from mainshare_client.planning.plans import Plan
    from mainshare_client.reporting.sections import OutlookSection, Sections
    from mainshare_client.reporting.units import Units
    from mainshare_client.scoring.scores import Scores

Result = TypeVar("Result")

DRAWING = "Trying the ranking on past years, and drawing"
_WRITING = "Writing the file"


@dataclass(frozen=True)
class ScoreOptions:
    """The keyword arguments of `score`, which explains them."""

    as_of: date | None = None
    horizon: float = DEFAULT_HORIZON_YEARS
    adapt: bool = True
    scale: float = DEFAULT_SCALE
    discount_rate: float = DEFAULT_DISCOUNT_RATE
    scenario: Mapping[str, float] | None = None
    whole_scores: bool = False


@dataclass(frozen=True)
class Options:
    """What the user has chosen, beside the files and the settings. `plan` and `outlook` explain their parts."""

    model: "ModelChoice" = None
    scoring: ScoreOptions = field(default_factory=ScoreOptions)
    budget: float | None = None
    plan_years: int = DEFAULT_PLAN_YEARS
    force_in: Sequence[str] = ()
    force_out: Sequence[str] = ()
    force_year: Mapping[str, int] | None = None
    outlook_years: int = DEFAULT_OUTLOOK_YEARS
    target_rate: float | None = None
    is_example: bool = False


class StepCache:
    """The last result of each step, which is used again for as long as the step's inputs stay the same.

    `show_activity` is given a step's name whenever that step has to be worked out.
    """

    def __init__(self, show_activity: Callable[[str], None]) -> None:
        self.show_activity = show_activity
        self._inputs: dict[str, object] = {}
        self._results: dict[str, Any] = {}

    def result(self, step: str, inputs: object, work: Callable[[], Result]) -> Result:
        """Give a step's result, and do the `work` only if it has not been done for these inputs."""
        is_current = step in self._results and self._inputs[step] == inputs
        if not is_current:
            # The old result goes first, so that two large networks are not held at once.
            self._results.pop(step, None)
            self.show_activity(step)
            self._results[step] = work()
            self._inputs[step] = inputs
        result: Result = self._results[step]
        return result


class Analysis:
    """One utility's results, each worked out when it is first asked for.

    A command makes one analysis. The app makes one for each request, and gives them all the same `cache`, so that a
    new budget plans again without reading or scoring again.
    """

    def __init__(self, files: Files, settings: Settings, options: Options, cache: StepCache) -> None:
        self.files = files
        self.settings = settings
        self.options = options
        self.show_activity = cache.show_activity
        self._cache = cache

    @property
    def validation(self) -> Validation:
        """The files as far as they can be read, with their cells."""
        return self._cache.result(
            "Checking the files", self._reading_inputs, lambda: validate_files(self.files, self.settings)
        )

    @property
    def utility(self) -> Utility:
        """The files, read and checked."""
        return self._cache.result(
            "Reading the files", self._reading_inputs, lambda: read_utility(self.files, self.settings)
        )

    @cached_property
    def _candidate_models(self) -> "list[Model]":
        """The model that the user named, or else all those among which `score` chooses."""
        from mainshare_client.models.loading import candidate_models

        return candidate_models(self.options.model)

    @property
    def scores(self) -> "Scores":
        """Each pipe's forecast, rank and risk."""
        from mainshare_client.scoring.scores import score

        utility = self.utility
        keywords = vars(self.options.scoring)
        return self._cache.result(
            "Scoring the pipes", self._scoring_inputs, lambda: score(utility, self.options.model, **keywords)
        )

    @property
    def plan(self) -> "Plan | None":
        """The renewals for the next years, or None if there is no budget."""
        from mainshare_client.planning.plans import plan

        scores = self.scores
        options = self.options
        if options.budget is None:
            return None
        keywords: dict[str, Any] = {
            "budget": options.budget,
            "years": options.plan_years,
            "force_in": options.force_in,
            "force_out": options.force_out,
            "force_year": options.force_year,
            "settings": self.settings,
        }
        return self._cache.result("Planning", (self._scoring_inputs, keywords), lambda: plan(scores, **keywords))

    @property
    def outlook(self) -> "Outlook":
        """What the network will need over the decades."""
        from mainshare_client.planning.outlook import outlook

        scores = self.scores
        keywords = self._outlook_keywords
        return self._cache.result(
            "Looking ahead", (self._scoring_inputs, keywords), lambda: outlook(scores, **keywords)
        )

    def sections(self, units: "Units") -> "Sections":
        """Give the report's sections on the scores. They keep their charts once these are drawn."""
        from mainshare_client.reporting.sections import Sections

        utility = self.utility
        scores = self.scores
        is_example = self.options.is_example
        inputs = (self._scoring_inputs, units, is_example)
        return self._cache.result("Drawing", inputs, lambda: Sections(utility, scores, units, is_example))

    def outlook_section(self, units: "Units") -> "OutlookSection":
        """Give the report's section on the outlook, which keeps its charts too."""
        from mainshare_client.reporting.sections import OutlookSection

        outlook = self.outlook
        inputs = (self._scoring_inputs, self._outlook_keywords, units)
        return self._cache.result("Drawing the outlook", inputs, lambda: OutlookSection(outlook, units))

    def write_scores(self, path: Path, *, with_yearly_sheet: bool = False) -> None:
        """Write the scores, in the format that the name asks for. A workbook can hold the breaks by year as well."""
        from mainshare_client.output.tables import write_table

        scores = self.scores
        self.show_activity(_WRITING)
        more_sheets = {"forecast": scores.by_year()} if with_yearly_sheet else None
        write_table(scores.table, path, scores.details.lines, more_sheets)

    def write_plan(self, path: Path) -> "Plan":
        """Write the pipes to renew, and give the plan. A workbook holds its projects and years as well."""
        from mainshare_client.output.tables import write_table

        plan = self.plan
        if plan is None:
            raise DataError("There is no plan yet.", remedy=Remedy(Action.GIVE_BUDGET))
        self.show_activity(_WRITING)
        write_table(plan.pipes, path, self.scores.details.lines, plan.sheets)
        return plan

    def write_outlook(self, path: Path) -> None:
        """Write the outlook: each pipe's economic year to a map layer, and the years to any other format."""
        from mainshare_client.output.tables import GIS_DRIVERS, write_table

        outlook = self.outlook
        self.show_activity(_WRITING)
        if path.suffix.lower() in GIS_DRIVERS:
            write_table(outlook.pipes, path, self.scores.details.lines)
        else:
            write_table(outlook.by_year, path, more_sheets=outlook.sheets, sheet="years")

    def write_report(self, path: Path, units: "Units", title: str) -> None:
        """Write the report for the council, with the plan if there is a budget."""
        from mainshare_client.reporting.page import write_report

        plan = self.plan
        outlook_section = self.outlook_section(units)
        sections = self.sections(units)
        self.show_activity(DRAWING)
        write_report(sections, path, plan, outlook_section, title)

    @property
    def _reading_inputs(self) -> object:
        return (self.files, self.settings.joins)

    @property
    def _scoring_inputs(self) -> object:
        models = [
            (model.artifact.card, model.may_hold_own_contribution, model.reason) for model in self._candidate_models
        ]
        return (self._reading_inputs, models, self.options.scoring)

    @property
    def _outlook_keywords(self) -> dict[str, Any]:
        options = self.options
        return {
            "years": options.outlook_years,
            "budget": options.budget,
            "target_rate": options.target_rate,
            "settings": self.settings,
        }
