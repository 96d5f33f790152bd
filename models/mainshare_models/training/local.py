"""A model of one utility alone, with the fuller account of its fit that its owner may want."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.disclosure.records import anonymous_records
from mainshare_models.estimation.fit_tables import table
from mainshare_models.estimation.pool import Pool
from mainshare_models.export.fitted import FittedModel
from mainshare_models.families.registry import family_named
from mainshare_models.history.ownership import assign_shared_breaks
from mainshare_models.judging.fit_sections import FitSection
from mainshare_models.training.analysis import analyse
from mainshare_models.training.trainer import export_with_card, fit_family
from mainshare_schemas.errors import ModelError
from mainshare_schemas.network import BreakHistory
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy

if TYPE_CHECKING:
    from mainshare_models.training.hold_outs import LaterYears


@dataclass(frozen=True)
class LocalFit:
    """A family fitted to one network's records. Its twin for the later years is trained once, if it is asked for.

    Attributes:
        history: The network's pipes and breaks.
        family: The family's name in the registry.
        pool: Those records as the only contribution, with the seed and the family's options.
        fitted: The model.
    """

    history: BreakHistory
    family: str
    pool: Pool
    fitted: FittedModel

    @classmethod
    def of(cls, history: BreakHistory, family: str, seed: int, options: Mapping[str, str]) -> Self:
        """Fit a family to a network, with its `options` as the user wrote them.

        Raises:
            ModelError: If the family or an option is unknown, or the records have too few breaks.
        """
        if len(history.break_dates) == 0:
            remedy = Remedy(Action.SEE_WHAT_WAS_READ)
            raise ModelError("No break links to a pipe, so there is nothing to fit.", remedy=remedy)
        pool = Pool([anonymous_records(history)], seed, options)
        return cls(history, family, pool, fit_family(family, pool))

    def artifact(self, *, evaluated: bool) -> Artifact:
        """Give the model, with its inputs and their importance on its card. If `evaluated`, the hold-outs are too."""
        card = self._bare_artifact.card
        family = family_named(self.family)
        importance = analyse(self._bare_artifact, self.pool)["importance"].items()
        covariates_used = ", ".join(card.inputs.covariates) or "none"
        inputs = (family.trains_from, family.optional_inputs, covariates_used)
        tables = [
            table("Importance: the fall in capture area when an input is shuffled", ["input", "fall"], importance),
            table("Inputs", ["trains from", "can also use", "used"], [inputs]),
        ]
        hold_out = card.hold_out
        if evaluated:
            from mainshare_models.training.hold_outs import evaluate

            hold_out, held_out_tables = evaluate(self._later_years, self.family, self.pool)
            tables += held_out_tables
        full_card = card.model_copy(update={"fit": card.fit + tables, "hold_out": hold_out})
        return Artifact(full_card, self._bare_artifact.onnx)

    @cached_property
    def family_sections(self) -> list[FitSection]:
        """The sections of the report that only this family has."""
        return self.fitted.report_sections()

    def report_sections(self, threshold: float | None) -> list[FitSection]:
        """Give the whole report: on the later years, on the years that were fitted, and the family's own sections.

        `threshold` is the user's own chance of a break at which to flag a pipe, if there is one.
        """
        from mainshare_models.training.replay_sections import fitted_years_sections

        on_later_years = self._later_years_sections(threshold)
        # A family's own section takes the place of a general one with the same title.
        family_titles = {section.title for section in self.family_sections}
        (records,) = self.pool.records
        general = fitted_years_sections(self._bare_artifact.graph, records)
        general = [section for section in general if section.title not in family_titles]
        return [*on_later_years, *general, *self.family_sections]

    def _later_years_sections(self, threshold: float | None) -> list[FitSection]:
        """Judge the twin, or give one section that says why there is none."""
        from mainshare_models.training.hold_out_sections import later_years_sections

        try:
            return later_years_sections(self._later_years, threshold)
        except ModelError as error:
            # Only the first sentence gives the cause. The rest is a remedy, which does not apply to a report.
            first_sentence, _, _ = str(error).partition(". ")
            cause = first_sentence.rstrip(".")
            return [FitSection("Later years", f"The model cannot be judged on years that it has not seen. {cause}.")]

    @cached_property
    def _bare_artifact(self) -> Artifact:
        return export_with_card(self.fitted, self.pool, name="local", family=self.family)

    @cached_property
    def _later_years(self) -> "LaterYears":
        from mainshare_models.training.hold_outs import LaterYears

        return LaterYears.hold_out(assign_shared_breaks(self.history.without_gaps()), self.family, self.pool)
