"""The report on a fit: charts of how well the model does, followed by the tables of its card."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from mainshare_client.models.fitting import local_fit
from mainshare_client.reporting.figures import RECORDED_GREY
from mainshare_client.reporting.sections import svg_data_url, templates
from mainshare_client.utility import Utility
from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.charts import BLUE, GREY, VERMILION, drawing, to_svg
from mainshare_models.judging.fit_sections import Curve, FitSection, Panel
from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.card import ModelCard
from mainshare_schemas.defaults import DEFAULT_FAMILY
from mainshare_schemas.errors import DataError

_MOST_PANELS_ACROSS = 3
_LETTERS_ACROSS_A_CHART = 100
_MOST_TITLE_LINES = 3
# Matplotlib's keywords for each style of curve, apart from bars and bands.
_LINE_STYLES: dict[str, dict[str, Any]] = {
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
    """Fit a model to one utility's own records, as `fit` does, and write the evidence for it as one HTML file.

    The report shows how a twin of the model, trained without the latest years, did on those years. It then shows how
    the model follows the years that it was fitted to, any charts that only its family has, and the tables of its
    card. This needs the `models` extra.

    Args:
        utility: The pipes and breaks, from `read`.
        path: The HTML file to write. A file of that name is replaced.
        family: The kind of model, such as "logistic" or "hawkes". The default is "boosted".
        until: Only the breaks before this day are used. By default, all of them are.
        seed: The seed of the fit's random draws, a whole number of 0 or more.
        options: The family's own options, by name and as text, such as {"months": "7"} for "hawkes".
        threshold: The chance of a break in the held-out years, above 0 and below 1, from which a pipe counts as
            flagged. By default the report marks the threshold at which precision meets recall.

    Returns:
        The model. It has a `card`, and `score` takes it as its `model`.

    Raises:
        DataError: `threshold` is not between 0 and 1, or the records start after `until`.
        ModelError: The family or an option is unknown, or the records have too few breaks.
        SetupError: The `models` extra is not installed, or the file cannot be written.

    Example:
        >>> from mainshare_client import api
        >>> utility = api.read("pipes.csv", "breaks.csv")
        >>> model = api.fit_report(utility, "fit.html", "logistic", threshold=0.1)
        >>> model.card.family
        'logistic'
    """
    check_threshold(threshold)
    fit = local_fit(utility, family, until, seed, options)
    artifact = fit.artifact(evaluated=False)
    write_fit_report(artifact.card, fit.report_sections(threshold), options or {}, Path(path))
    return artifact


def check_threshold(threshold: float | None) -> None:
    """Raise a `DataError` if a threshold is given that is not a chance strictly between 0 and 1."""
    if threshold is not None and not 0 < threshold < 1:
        raise DataError(f"The threshold is a chance between 0 and 1, such as 0.1, and not {threshold:g}.")


def write_fit_report(card: ModelCard, sections: Sequence[FitSection], options: Mapping[str, str], path: Path) -> None:
    """Draw the sections of a fit that is already made, and write the page. Its heading lists the family's `options`."""
    sections_with_charts = []
    for section in sections:
        chart_url = svg_data_url(_section_chart(section.panels)) if section.panels else None
        sections_with_charts.append((section, chart_url))

    template = templates().get_template("fit.html")
    page = template.render(card=card, sections=sections_with_charts, options=options, version=version("mainshare"))
    write_atomically(path, page.encode(errors="replace"))


def _section_chart(panels: Sequence[Panel]) -> bytes:
    """Draw a section's panels in a grid under one legend, as SVG."""
    columns = min(len(panels), _MOST_PANELS_ACROSS)
    rows = math.ceil(len(panels) / columns)
    # A label that several panels use gets one entry.
    legend_handles: dict[str, Any] = {}
    with drawing(9, 0.5 + 2.5 * rows) as figure:
        for number, panel in enumerate(panels, start=1):
            axes = figure.add_subplot(rows, columns, number)
            _draw_panel(axes, panel, letters_across=_LETTERS_ACROSS_A_CHART // columns)
            handles, labels = axes.get_legend_handles_labels()
            legend_handles.update(zip(labels, handles, strict=True))
        figure.legend(handles=list(legend_handles.values()), loc="outside upper left", ncols=len(legend_handles))
        return to_svg(figure)


def _draw_panel(axes: Axes, panel: Panel, letters_across: int) -> None:
    for curve in panel.curves:
        _draw_curve(axes, curve)

    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    title = textwrap.shorten(panel.title, _MOST_TITLE_LINES * letters_across)
    # Lines end between words, so each is allowed a few letters more.
    axes.set_title(textwrap.fill(title, letters_across + 3), fontsize=8.5)

    if "x" in panel.log_axes:
        axes.set_xscale("log")
        _set_log_ticks(axes.xaxis)
    if "y" in panel.log_axes:
        axes.set_yscale("log")
        _set_log_ticks(axes.yaxis)
    if panel.curves[0].style == "bars":
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=(1, 2, 5, 10)))
        axes.grid(axis="x", visible=False)


def _set_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis in plain numbers: at each power of ten, and at 2 and 5 times it if the axis is short."""
    low, high = axis.get_view_interval()
    is_under_two_decades = high < 100 * low
    multiples = (1, 2, 5) if is_under_two_decades else (1,)
    axis.set_major_locator(LogLocator(subs=multiples, numticks=6))
    axis.set(major_formatter=FuncFormatter(lambda value, _: f"{value:,.8g}"), minor_formatter=NullFormatter())


def _draw_curve(axes: Axes, curve: Curve) -> None:
    if curve.style == "bars":
        spacing = np.diff(curve.x).min() if len(curve.x) > 1 else 1
        axes.bar(curve.x, curve.y, width=0.8 * spacing, color=RECORDED_GREY, label=curve.label)
    elif curve.high is not None:
        axes.fill_between(curve.x, curve.y, curve.high, color=BLUE, alpha=0.2, linewidth=0, label=curve.label)
    else:
        axes.plot(curve.x, curve.y, label=curve.label, **_LINE_STYLES[curve.style])
