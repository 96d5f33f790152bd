"""The evidence for a fit, as plain data. The families and the trainer make it, and the client draws it."""

from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import NDArray

from mainshare_schemas.card import FitTable

# The title of the one section whose table a user can also have as a file.
MONTHLY_TITLE = "The months ahead"

Style = Literal["model", "rule", "reference", "band", "mark", "bars", "points", "steps"]


@dataclass(frozen=True)
class Curve:
    """One series of a chart.

    Attributes:
        style: How to draw it. What was observed is drawn as `bars`, `points` or `steps`. A `model` or a `rule` is a
            line, a `reference` is a line to compare with, a `mark` picks out single points, and a `band` is a range.
        label: Its name in the legend.
        x: The horizontal position of each point.
        y: The height of each point, or the lower edge of a band.
        high: The upper edge of a band.
    """

    style: Style
    label: str
    x: NDArray[Any]
    y: NDArray[Any]
    high: NDArray[Any] | None = None


@dataclass(frozen=True)
class Panel:
    """One chart. `log_axes` names the axes that are logarithmic."""

    title: str
    x_label: str
    y_label: str
    curves: list[Curve]
    log_axes: Literal["", "x", "y", "xy"] = ""


@dataclass(frozen=True)
class FitSection:
    """One section of the report on a fit: an explanation of how to read it, then its charts and its tables."""

    title: str
    explanation: str
    panels: list[Panel] = field(default_factory=list)
    tables: list[FitTable] = field(default_factory=list)
