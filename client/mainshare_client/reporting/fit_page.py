"""The report on a fit: its evidence, drawn, beside the tables of its card."""

import textwrap
from collections.abc import Mapping, Sequence
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from mainshare_client.models.fitting import local_fit
from mainshare_client.reporting.sections import as_address, templates
from mainshare_client.utility import Utility
from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.charts import BLUE, GREY, VERMILION, drawing, to_svg
from mainshare_models.judging.fit_sections import Curve, FitSection, Panel
from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.card import ModelCard
from mainshare_schemas.defaults import DEFAULT_FAMILY
from mainshare_schemas.errors import DataError

_PANELS_ACROSS = 3
_LINES: dict[str, dict[str, Any]] = {
    "model": {"color": BLUE, "linewidth": 1.8},
    "rule": {"color": VERMILION, "linestyle": "--", "linewidth": 1.2},
    "reference": {"color": GREY, "linestyle": ":", "linewidth": 1},
    "steps": {"color": GREY, "drawstyle": "steps-post"},
    "points": {"color": BLUE, "linestyle": "", "marker": "o", "markersize": 3.5},
    "mark": {"color": "black", "linestyle": "", "marker": "D", "markersize": 5},
}


def fit_report(
    utility: Utility,
    path: str | Path,
    family: str = DEFAULT_FAMILY,
    *,
    until: date | None = None,
    seed: int = 0,
    options: Mapping[str, str] | None = None,
    threshold: float | None = None,
) -> Artifact:
    """Fit as `fit` does, and write the evidence as one HTML file. Pipes are flagged from a chance of `threshold`."""
    check_threshold(threshold)
    fit = local_fit(utility, family, until, seed, options)
    artifact = fit.artifact(evaluated=False)
    write_fit_report(artifact.card, fit.report_sections(threshold), options or {}, Path(path))
    return artifact


def check_threshold(threshold: float | None) -> None:
    """Refuse a threshold that is no chance."""
    if threshold is not None and not 0 < threshold < 1:
        raise DataError(f"The threshold is a chance between 0 and 1, such as 0.1, and not {threshold:g}.")


def write_fit_report(card: ModelCard, sections: Sequence[FitSection], options: Mapping[str, str], path: Path) -> None:
    """Draw the sections, and write the page."""
    drawn = [(section, as_address(_chart(section.panels)) if section.panels else None) for section in sections]
    template = templates().get_template("fit.html")
    page = template.render(card=card, sections=drawn, options=options, version=version("mainshare"))
    write_atomically(path, page.encode(errors="replace"))


def _chart(panels: Sequence[Panel]) -> bytes:
    across = min(len(panels), _PANELS_ACROSS)
    down = -(-len(panels) // across)
    keys: dict[str, Any] = {}
    with drawing(9, 0.5 + 2.5 * down) as figure:
        for number, panel in enumerate(panels, start=1):
            axes = figure.add_subplot(down, across, number)
            _draw(axes, panel, 100 // across)
            handles, labels = axes.get_legend_handles_labels()
            keys |= dict(zip(labels, handles, strict=True))
        figure.legend(handles=list(keys.values()), loc="outside upper left", ncols=len(keys))
        return to_svg(figure)


def _draw(axes: Axes, panel: Panel, letters_across: int) -> None:
    for curve in panel.curves:
        _add(axes, curve)
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    axes.set_title(textwrap.fill(textwrap.shorten(panel.title, 3 * letters_across), letters_across + 3), fontsize=8.5)
    for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
        if name in panel.logs:
            axes.set(**{f"{name}scale": "log"})
            low, high = axis.get_view_interval()
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,), numticks=6))
            axis.set(major_formatter=FuncFormatter(lambda value, _: f"{value:,.8g}"), minor_formatter=NullFormatter())
    if panel.curves[0].style == "bars":
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=(1, 2, 5, 10)))
        axes.grid(axis="x", visible=False)


def _add(axes: Axes, curve: Curve) -> None:
    if curve.style == "bars":
        step = np.diff(curve.x).min() if len(curve.x) > 1 else 1
        axes.bar(curve.x, curve.y, 0.8 * step, color="#aeb8c2", label=curve.label)
    elif curve.high is not None:
        axes.fill_between(curve.x, curve.y, curve.high, color=BLUE, alpha=0.2, linewidth=0, label=curve.label)
    else:
        axes.plot(curve.x, curve.y, label=curve.label, **_LINES[curve.style])
