"""The evidence for a fit, as plain data. The families and the trainer make it, and the client draws it."""

from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import NDArray

from mainshare_schemas.card import FitTable

# The title of the one section whose table a user can also have as a file.
MONTHLY = "The months ahead"

Style = Literal["model", "rule", "reference", "band", "mark", "bars", "points", "steps"]


@dataclass(frozen=True)
class Curve:
    """What was observed is drawn as bars, points or steps. A `band` runs from `y` to `high`."""

    style: Style
    label: str
    x: NDArray[Any]
    y: NDArray[Any]
    high: NDArray[Any] | None = None


@dataclass(frozen=True)
class Panel:
    """One chart. `logs` names the axes that are logarithmic."""

    title: str
    x_label: str
    y_label: str
    curves: list[Curve]
    logs: Literal["", "x", "y", "xy"] = ""


@dataclass(frozen=True)
class FitSection:
    """One section: how to read it, its charts and its tables."""

    title: str
    explanation: str
    panels: list[Panel] = field(default_factory=list)
    tables: list[FitTable] = field(default_factory=list)
