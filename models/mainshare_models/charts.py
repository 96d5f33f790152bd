"""The look that the report's and the portal's charts share, and the one chart that both draw."""

import io
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from mainshare_models.forecasting.survival import PREVIOUS_BREAKS_LABELS, SURVIVAL_YEARS, Band

# From Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, VERMILION, GREY = "#0072b2", "#e69f00", "#d55e00", "#6b7785"

_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "mainshare",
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
_PANELS_ACROSS = 3
# Matplotlib's style is global, and the portal draws on several threads.
_ONE_AT_A_TIME = threading.Lock()


@contextmanager
def drawing(width: float, height: float) -> Iterator[Figure]:
    """Yield a figure of a size in inches, in the shared style. Call `to_svg` inside."""
    with _ONE_AT_A_TIME, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # The browser draws the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure((width, height), layout="constrained")


def to_svg(figure: Figure) -> bytes:
    """Give a figure as SVG."""
    picture = io.BytesIO()
    figure.savefig(picture, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None})
    return picture.getvalue()


def survival_chart(bands: Sequence[Band]) -> bytes:
    """Draw one panel a material, with a median line and two bands for each number of previous breaks."""
    materials = list(dict.fromkeys(band.material for band in bands))
    across = min(len(materials), _PANELS_ACROSS)
    down = -(-len(materials) // across)
    colours = dict(zip(PREVIOUS_BREAKS_LABELS, (BLUE, ORANGE, VERMILION), strict=True))
    markers = dict(zip(PREVIOUS_BREAKS_LABELS, ("", "o", "s"), strict=True))
    with drawing(9, 0.7 + 2.3 * down) as figure:
        panels = {material: figure.add_subplot(down, across, n + 1) for n, material in enumerate(materials)}
        for band in bands:
            axes = panels[band.material]
            colour = colours[band.previous_breaks]
            curves = np.array(band.survival)
            for outer, shade in ((0, 0.08), (1, 0.16)):
                axes.fill_between(
                    SURVIVAL_YEARS, curves[outer], curves[-1 - outer], color=colour, alpha=shade, linewidth=0
                )
            seen = band.data_end_years >= SURVIVAL_YEARS
            axes.plot(SURVIVAL_YEARS, curves[2], ":", color=colour)
            axes.plot(
                SURVIVAL_YEARS[seen],
                curves[2, seen],
                color=colour,
                marker=markers[band.previous_breaks],
                markersize=3,
                markevery=2,
            )
            axes.set(
                title=band.material[0].upper() + band.material[1:],
                xlim=(0, SURVIVAL_YEARS[-1]),
                ylim=(0, 1.02),
                xlabel="years from now",
            )
            axes.yaxis.set_major_formatter(PercentFormatter(1))
        figure.supylabel("chance of no further break", fontsize=9)
        keys = [
            Line2D([], [], color=colours[w], marker=markers[w], markersize=3, label=w)
            for w in dict.fromkeys(b.previous_breaks for b in bands)
        ]
        figure.legend(
            handles=[*keys, Line2D([], [], color=GREY, linestyle=":", label="older than the data")],
            loc="outside upper left",
            ncols=4,
        )
        return to_svg(figure)
