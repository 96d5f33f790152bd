"""A model of one utility alone, with the fuller account of its fit that its owner may want."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.disclosure.records import anonymous_records
from mainshare_models.estimation.fit_tables import table
from mainshare_models.estimation.pool import Pool
from mainshare_models.export.fitted import Fitted
from mainshare_models.families.registry import family_named
from mainshare_models.history.ownership import drawn_by_lot
from mainshare_models.judging.fit_sections import FitSection
from mainshare_models.training.analysis import analyse
from mainshare_models.training.trainer import exported, fit_family
from mainshare_schemas.errors import ModelError
from mainshare_schemas.network import BreakHistory

if TYPE_CHECKING:
    from mainshare_models.training.hold_outs import LaterYears


@dataclass(frozen=True)
class LocalFit:
    """A family fitted to one network's records. Its twin for the later years is trained once, if it is asked for."""

    history: BreakHistory
    family: str
    pool: Pool
    fitted: Fitted

    @classmethod
    def of(cls, history: BreakHistory, family: str, seed: int, options: Mapping[str, str]) -> Self:
        """Fit."""
        if len(history.break_dates) == 0:
            raise ModelError(
                "No break links to a pipe, so there is nothing to fit. Run `mainshare validate` to see what was read."
            )
        pool = Pool([anonymous_records(history)], seed, options)
        return cls(history, family, pool, fit_family(family, pool))

    def artifact(self, *, evaluated: bool) -> Artifact:
        """Give the model, with importance and any hold-out results in its card."""
        card, about = self._exported.card, family_named(self.family)
        importance = analyse(self._exported, self.pool)["importance"].items()
        inputs = about.needs, about.optional_inputs, ", ".join(card.inputs.covariates) or "none"
        tables = [
            table("Importance: the fall in capture area when an input is shuffled", ["input", "fall"], importance),
            table("Inputs", ["trains from", "can also use", "used"], [inputs]),
        ]
        hold_out = card.hold_out
        if evaluated:
            from mainshare_models.training.hold_outs import evaluate

            hold_out, held_out_tables = evaluate(self._later, self.family, self.pool)
            tables += held_out_tables
        return Artifact(card.model_copy(update={"fit": card.fit + tables, "hold_out": hold_out}), self._exported.onnx)

    @cached_property
    def family_sections(self) -> list[FitSection]:
        """The evidence that only this family has."""
        return self.fitted.report_sections()

    def report_sections(self, threshold: float | None) -> list[FitSection]:
        """Give all the evidence: on the later years, and then on those that were fitted."""
        from mainshare_models.training.hold_out_sections import on_later_years
        from mainshare_models.training.replay_sections import on_fitted_years

        try:
            held_out = on_later_years(self._later, threshold)
        except ModelError as error:
            cause = str(error).partition(". ")[0].rstrip(".")
            held_out = [
                FitSection("Later years", f"The model cannot be judged on years that it has not seen. {cause}.")
            ]
        titles = {section.title for section in self.family_sections}
        shared = on_fitted_years(self._exported.graph, self.pool.records[0])
        return [*held_out, *(section for section in shared if section.title not in titles), *self.family_sections]

    @cached_property
    def _exported(self) -> Artifact:
        return exported(self.fitted, self.pool, name="local", family=self.family)

    @cached_property
    def _later(self) -> "LaterYears":
        from mainshare_models.training.hold_outs import LaterYears

        return LaterYears.of(drawn_by_lot(self.history.without_gaps()), self.family, self.pool)
