"""What a family's `fit(pool)` must give back."""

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
class Fitted(ABC):
    """A trained model. It takes states that `runtime.encode` has put in its terms.

    `report_sections` makes the family's own evidence on request. Unlike the `tables`, that never enters a card.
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
        """Give the model's own answer, against which its export is checked."""

    @abstractmethod
    def to_onnx(self) -> onnx.ModelProto:
        """Export to the contract."""
