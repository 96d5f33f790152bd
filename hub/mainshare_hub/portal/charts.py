"""The portal's charts. Each is narrow enough to be read on a phone."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from mainshare_hub.contributions.inspection import OTHER_MEMBERS, PREVIOUS_UPLOAD, THIS_UPLOAD, Inspection, RatesByClass
from mainshare_hub.store.tables import Release
from mainshare_models.charts import BLUE, GREY, ORANGE, drawing, to_svg
from mainshare_schemas.private_summary import VINTAGE_EDGES

_WIDTH = 4.2
_COLOURS = {THIS_UPLOAD: BLUE, PREVIOUS_UPLOAD: ORANGE, OTHER_MEMBERS: GREY}
_VINTAGES = [
    f"before {VINTAGE_EDGES[0]}",
    *(f"{first} to {end - 1}" for first, end in pairwise(VINTAGE_EDGES)),
    f"from {VINTAGE_EDGES[-1]}",
]
_RATE = "breaks per 100 km and year"
_MOST_TICKS = 6


def rates_chart(seen: Inspection) -> bytes:
    """Draw the break rate by material."""
    return _bars(seen.by_material, {material.code: material.words for material in seen.materials})


def shares_chart(seen: Inspection) -> bytes:
    """Draw the mix of materials."""
    return _bars(seen.by_material, {material.code: material.words for material in seen.materials}, shares=True)


def vintages_chart(seen: Inspection) -> bytes:
    """Draw the break rate by the year of laying."""
    return _bars(
        seen.by_vintage, {n: words for n, words in enumerate(_VINTAGES) if seen.by_vintage[THIS_UPLOAD].share[n] > 0}
    )


def _bars(series: Mapping[str, RatesByClass], classes: Mapping[int, str], *, shares: bool = False) -> bytes:
    rows, places, thickness = list(classes), np.arange(len(classes)), 0.8 / len(series)
    with drawing(_WIDTH, 1.1 + 0.12 * len(rows) * max(len(series), 2)) as figure:
        axes = figure.add_subplot()
        for number, (name, figures) in enumerate(series.items()):
            axes.barh(
                places - 0.4 + thickness * (number + 0.5),
                np.nan_to_num((figures.share if shares else figures.rate)[rows]),
                thickness,
                xerr=None if shares else np.nan_to_num(figures.standard_error[rows]),
                error_kw={"elinewidth": 0.8},
                color=_COLOURS[name],
                label=name,
            )
        axes.set_yticks(places, classes.values())
        axes.set(xlabel="share of the km-years" if shares else _RATE, xlim=(0, None), ylim=(len(rows) - 0.5, -0.5))
        axes.grid(axis="y", visible=False)
        if shares:
            axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        figure.legend(loc="outside upper left", ncols=3, columnspacing=1, handlelength=1)
        return to_svg(figure)


def size_chart(releases: Sequence[Release]) -> bytes:
    """Draw the km behind each release."""
    with drawing(_WIDTH, 2.4) as figure:
        axes = _by_release(figure.add_subplot(), releases)
        axes.bar(range(len(releases)), [release.card.training.length_km for release in releases], 0.6, color=BLUE)
        axes.set(ylabel="km of mains")
        return to_svg(figure)


def accuracy_chart(releases: Sequence[Release]) -> bytes:
    """Draw each release's capture area on members held out: the mean, and from the lowest to the highest."""
    with drawing(_WIDTH, 2.4) as figure:
        axes = _by_release(figure.add_subplot(), releases)
        areas = {n: list(release.scores.values()) for n, release in enumerate(releases) if release.scores}
        axes.vlines(list(areas), [*map(min, areas.values())], [*map(max, areas.values())], color=GREY, linewidth=1)
        axes.plot(list(areas), [np.mean(each) for each in areas.values()], "o-", color=BLUE, markersize=4)
        axes.set(ylabel="capture area", ylim=(min([0.5, *map(min, areas.values())]), 1))
        return to_svg(figure)


def _by_release(axes: Axes, releases: Sequence[Release]) -> Axes:
    ticks = range(len(releases) - 1, -1, -1 - max(len(releases) - 1, 0) // _MOST_TICKS)
    axes.set_xticks(ticks, [f"@{releases[n].version}\n{releases[n].created:%b %Y}" for n in ticks], fontsize=8)
    axes.set(xlim=(-1, len(releases)))
    axes.grid(axis="x", visible=False)
    return axes
