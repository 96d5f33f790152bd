"""The base class of trained models, which every family's `fit(pool)` returns."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import onnx

from mainshare_models.history.state import PipeState
from mainshare_models.judging.fit_sections import FitSection
from mainshare_schemas.card import FitTable
from mainshare_schemas.columns import Floats
from mainshare_schemas.materials import Material


@dataclass(kw_only=True)
class FittedModel(ABC):
    """A trained model, with what its card says about it.

    Attributes:
        materials: The materials that the model tells apart. A pipe's `material` input is a position in this list.
        uses_history: Whether a pipe's own past breaks change its hazard.
        covariates: The names of the columns of the `covariates` input, in order.
        series: Those of the covariates that vary by time alone, such as weather. A scenario can set them.
        limits: Sentences for the card on where the model should not be trusted.
        tables: The coefficients and checks of the fit, for the card.
        report_sections: Builds the family's own sections of the report on a fit, when a user asks for them. Unlike
            the `tables`, these never enter a card.
    """

    materials: list[Material]
    uses_history: bool
    covariates: list[str] = field(default_factory=list)
    series: list[str] = field(default_factory=list)
    limits: list[str] = field(default_factory=list)
    tables: list[FitTable] = field(default_factory=list)
    report_sections: Callable[[], list[FitSection]] = list

    @abstractmethod
    def cumulative_hazard(self, state: PipeState, times: Floats) -> Floats:
        """Compute the cumulative hazard of each pipe's next break without ONNX. The export is checked against this.

        Args:
            state: The pipes, after `encode_for_model` has put them in this model's materials and covariates.
            times: Years ahead of the state.

        Returns:
            One row a pipe and one column a time. The chance of no break by that time is exp(-cumulative hazard).
        """

    @abstractmethod
    def to_onnx(self) -> onnx.ModelProto:
        """Write the model as a graph with the inputs and the output that all models share (see docs/models.md)."""
