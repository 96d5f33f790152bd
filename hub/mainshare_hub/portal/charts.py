"""The portal's charts, each as SVG. Those of its pages are narrow enough to be read on a phone."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from mainshare_hub.contributions.inspection import (
    OTHER_MEMBERS,
    PREVIOUS_UPLOAD,
    THIS_UPLOAD,
    Inspection,
    RatesByClass,
    vintage_labels,
)
from mainshare_hub.contributions.pool_rates import PoolRates, Rate
from mainshare_hub.store.tables import Release
from mainshare_models.charts import BLUE, GREY, ORANGE, drawing, to_svg

_WIDTH_INCHES = 4.2
_HISTORY_HEIGHT_INCHES = 2.4
# A chart of horizontal bars grows with its bars, beyond the room for its legend and its axis.
_MARGINS_HEIGHT_INCHES = 1.1
_BAR_HEIGHT_INCHES = 0.12
# The share of a class's row that its bars fill together.
_GROUP_THICKNESS = 0.8
_MAX_TICKS = 6
# The report's chart is for a printed page.
_REPORT_WIDTH_INCHES = 7.6
_REPORT_HEIGHT_INCHES = 2.8
# The capture area of a random ranking.
_CHANCE_AREA = 0.5

_COLOURS = {THIS_UPLOAD: BLUE, PREVIOUS_UPLOAD: ORANGE, OTHER_MEMBERS: GREY}


def rates_chart(inspection: Inspection) -> bytes:
    """Draw the break rate by material."""
    return _grouped_bar_chart(inspection.by_material, _material_labels(inspection))


def shares_chart(inspection: Inspection) -> bytes:
    """Draw the mix of materials."""
    return _grouped_bar_chart(inspection.by_material, _material_labels(inspection), show_shares=True)


def vintages_chart(inspection: Inspection) -> bytes:
    """Draw the break rate by the period of laying, for the periods in which the upload has pipes."""
    own_shares = inspection.by_vintage[THIS_UPLOAD].share
    labels = {vintage: label for vintage, label in enumerate(vintage_labels()) if own_shares[vintage] > 0}
    return _grouped_bar_chart(inspection.by_vintage, labels)


def size_chart(releases: Sequence[Release]) -> bytes:
    """Draw the length of mains behind each release, given oldest first."""
    lengths_km = [release.card.training.length_km for release in releases]
    with drawing(_WIDTH_INCHES, _HISTORY_HEIGHT_INCHES) as figure:
        axes = figure.add_subplot()
        _label_releases(axes, releases)
        axes.bar(range(len(releases)), lengths_km, width=0.6, color=BLUE)
        axes.set(ylabel="km of mains")
        return to_svg(figure)


def accuracy_chart(releases: Sequence[Release]) -> bytes:
    """Draw each release's capture area on members held out: the mean, and from the lowest to the highest."""
    positions = [position for position, release in enumerate(releases) if release.scores]
    areas_by_release = [list(release.scores.values()) for release in releases if release.scores]
    lowest = [min(areas) for areas in areas_by_release]
    highest = [max(areas) for areas in areas_by_release]
    means = np.array([release.held_out_area for release in releases], dtype=float)

    with drawing(_WIDTH_INCHES, _HISTORY_HEIGHT_INCHES) as figure:
        axes = figure.add_subplot()
        _label_releases(axes, releases)
        axes.vlines(positions, lowest, highest, color=GREY, linewidth=1)
        axes.plot(range(len(releases)), means, "o-", color=BLUE, markersize=4)
        axes.set(ylabel="capture area", ylim=(min([_CHANCE_AREA, *lowest]), 1))
        return to_svg(figure)


def pool_chart(pool: PoolRates) -> bytes:
    """Draw the pool's break rates with their intervals: by material, and beside that by the period of laying."""
    panels = {"By material": [*pool.by_material, pool.overall]}
    if pool.by_vintage:
        panels["By year laid"] = pool.by_vintage
    with drawing(_REPORT_WIDTH_INCHES, _REPORT_HEIGHT_INCHES) as figure:
        (all_axes,) = figure.subplots(ncols=len(panels), sharex=True, squeeze=False)
        for axes, (title, rows) in zip(all_axes, panels.items(), strict=True):
            _draw_rates(axes, rows)
            axes.set_title(title, loc="left")
        return to_svg(figure)


def _draw_rates(axes: Axes, rows: Sequence[Rate]) -> None:
    positions = range(len(rows))
    axes.barh(positions, [row.rate for row in rows], _GROUP_THICKNESS, color=BLUE)
    axes.hlines(positions, [row.low for row in rows], [row.high for row in rows], color="black", linewidth=1)
    axes.set_yticks(positions, [row.label for row in rows])
    axes.set(xlabel="breaks per 100 km and year", ylim=(len(rows) - 0.5, -0.5))
    axes.grid(axis="y", visible=False)


def _material_labels(inspection: Inspection) -> dict[int, str]:
    return {material.code: material.label for material in inspection.materials}


def _grouped_bar_chart(
    series: Mapping[str, RatesByClass], labels: Mapping[int, str], *, show_shares: bool = False
) -> bytes:
    """Draw a row for each class of pipes, with a horizontal bar for each series.

    Args:
        series: The figures of each series, by its name in the legend.
        labels: The label of each class to draw, by its index in those figures.
        show_shares: Whether to draw shares of the km-years, and not break rates with their standard errors.
    """
    classes = list(labels)
    row_centres = np.arange(len(classes))
    row_starts = row_centres - _GROUP_THICKNESS / 2
    bar_thickness = _GROUP_THICKNESS / len(series)
    # A row is at least as high as two bars, to leave room for its label.
    bars_per_row = max(len(series), 2)
    height_inches = _MARGINS_HEIGHT_INCHES + _BAR_HEIGHT_INCHES * len(classes) * bars_per_row

    with drawing(_WIDTH_INCHES, height_inches) as figure:
        axes = figure.add_subplot()
        for position, (name, figures) in enumerate(series.items()):
            values = figures.share if show_shares else figures.rate
            axes.barh(
                row_starts + bar_thickness * (position + 0.5),
                np.nan_to_num(values[classes]),
                bar_thickness,
                xerr=None if show_shares else np.nan_to_num(figures.standard_error[classes]),
                error_kw={"elinewidth": 0.8},
                color=_COLOURS[name],
                label=name,
            )

        axes.set_yticks(row_centres, labels.values())
        quantity = "share of the km-years" if show_shares else "breaks per 100 km and year"
        # The limits are reversed, to put the first class at the top.
        axes.set(xlabel=quantity, xlim=(0, None), ylim=(len(classes) - 0.5, -0.5))
        axes.grid(axis="y", visible=False)
        if show_shares:
            axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        figure.legend(loc="outside upper left", ncols=3, columnspacing=1, handlelength=1)
        return to_svg(figure)


def _label_releases(axes: Axes, releases: Sequence[Release]) -> None:
    """Give the x axis a place for each release, and label a few, counting back from the newest."""
    newest = len(releases) - 1
    step = 1 + max(newest, 0) // _MAX_TICKS
    ticks = range(newest, -1, -step)
    labels = [f"@{releases[tick].version}\n{releases[tick].created:%b %Y}" for tick in ticks]
    axes.set_xticks(ticks, labels, fontsize=8)
    axes.set(xlim=(-1, len(releases)))
    axes.grid(axis="x", visible=False)
