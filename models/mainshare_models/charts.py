"""The look that the report's and the portal's charts share, and the one chart that both draw."""

import io
import math
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from mainshare_models.forecasting.survival import PREVIOUS_BREAKS_LABELS, SURVIVAL_YEARS, Band

# From Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE = "#0072b2"
ORANGE = "#e69f00"
VERMILION = "#d55e00"
GREY = "#6b7785"

_STYLE: Any = {
    "svg.fonttype": "none",
    # With a fixed salt, the same chart always gives the same bytes.
    "svg.hashsalt": "mainshare",
    # A dollar sign in a label does not start a formula.
    "text.parse_math": False,
    "font.family": "sans-serif",
    "font.sans-serif": ["Segoe UI", "Helvetica", "Arial", "DejaVu Sans"],
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 9.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "grid.color": "#e6eaee",
    "legend.frameon": False,
}

_MOST_PANELS_ACROSS = 3
_PANEL_HEIGHT_INCHES = 2.3
_LEGEND_HEIGHT_INCHES = 0.7
_BAND_COLOURS = dict(zip(PREVIOUS_BREAKS_LABELS, (BLUE, ORANGE, VERMILION), strict=True))
_BAND_MARKERS = dict(zip(PREVIOUS_BREAKS_LABELS, ("", "o", "s"), strict=True))

# Matplotlib's style is global, and the portal draws on several threads.
_DRAWING_LOCK = threading.Lock()


@contextmanager
def drawing(width: float, height: float) -> Iterator[Figure]:
    """Yield a figure of a size in inches, in the shared style. Call `to_svg` inside."""
    with _DRAWING_LOCK, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # The browser draws the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure((width, height), layout="constrained")


def to_svg(figure: Figure) -> bytes:
    """Give a figure as SVG, with no date or other metadata in it."""
    picture = io.BytesIO()
    figure.savefig(picture, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None})
    return picture.getvalue()


def survival_chart(bands: Sequence[Band]) -> bytes:
    """Draw survival curves as SVG: one panel a material, and in it one colour for each number of previous breaks."""
    materials = list(dict.fromkeys(band.material for band in bands))
    column_count = min(len(materials), _MOST_PANELS_ACROSS)
    row_count = math.ceil(len(materials) / column_count)
    with drawing(width=9, height=_LEGEND_HEIGHT_INCHES + _PANEL_HEIGHT_INCHES * row_count) as figure:
        panels = {
            material: figure.add_subplot(row_count, column_count, position)
            for position, material in enumerate(materials, start=1)
        }
        for band in bands:
            _draw_band(panels[band.material], band)
        figure.supylabel("chance of no further break", fontsize=9)
        figure.legend(handles=_legend_entries(bands), loc="outside upper left", ncols=4)
        return to_svg(figure)


def _draw_band(axes: Axes, band: Band) -> None:
    """Draw a median line, dotted where the data have run out, within shades for the middle 95% and 75% of pipes."""
    colour = _BAND_COLOURS[band.previous_breaks]
    low_95, low_75, median, high_75, high_95 = np.array(band.survival)
    axes.fill_between(SURVIVAL_YEARS, low_95, high_95, color=colour, alpha=0.08, linewidth=0)
    axes.fill_between(SURVIVAL_YEARS, low_75, high_75, color=colour, alpha=0.16, linewidth=0)

    within_data = band.data_end_years >= SURVIVAL_YEARS
    marker = _BAND_MARKERS[band.previous_breaks]
    axes.plot(SURVIVAL_YEARS, median, ":", color=colour)
    axes.plot(SURVIVAL_YEARS[within_data], median[within_data], color=colour, marker=marker, markersize=3, markevery=2)

    # `str.capitalize` would turn PVC into Pvc.
    title = band.material[0].upper() + band.material[1:]
    axes.set(title=title, xlim=(0, SURVIVAL_YEARS[-1]), ylim=(0, 1.02), xlabel="years from now")
    axes.yaxis.set_major_formatter(PercentFormatter(xmax=1))


def _legend_entries(bands: Sequence[Band]) -> list[Line2D]:
    labels = dict.fromkeys(band.previous_breaks for band in bands)
    entries = [
        Line2D([], [], color=_BAND_COLOURS[label], marker=_BAND_MARKERS[label], markersize=3, label=label)
        for label in labels
    ]
    return [*entries, Line2D([], [], color=GREY, linestyle=":", label="older than the data")]
