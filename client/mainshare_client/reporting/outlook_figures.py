"""The charts of the long-term outlook, each as SVG.

A shaded band covers the results under slow, usual and fast ageing, and the line within it is the usual ageing.
"""

import textwrap
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mainshare_client.planning.outlook import BUDGET, HOLD, NOTHING, SERVICE_LIFE, Outlook
from mainshare_client.reporting.advice import USUAL_AGEING, OutlookAdvice
from mainshare_models.charts import BLUE, GREY, ORANGE, drawing, to_svg
from mainshare_schemas.columns import Floats

# Renewal comes in lumps, so it is drawn as a mean over this many years.
_YEARS_A_STEP = 10
_LETTERS_ACROSS_A_PANEL = 20


class _Band(NamedTuple):
    """One quantity through time. `values` has a row for each speed of ageing, and a column for each of `years`."""

    years: Floats
    values: Floats


class _Quantity(NamedTuple):
    """One row of the chart of the strategies.

    Attributes:
        column: Its column in `Outlook.by_year`.
        label: The label of its axis.
        unit_factor: What its values are multiplied by to put them in the reader's units.
        is_lumpy: Whether it jumps from year to year, and so is drawn in steps.
    """

    column: str
    label: str
    unit_factor: float = 1.0
    is_lumpy: bool = False


def brief_chart(advice: OutlookAdvice) -> bytes:
    """Draw the breaks with and without renewal, and beside them the yearly cost of renewal under each strategy."""
    with drawing(9, 2.7) as figure:
        breaks_axes, cost_axes = figure.subplots(1, 2, width_ratios=(1.1, 1))
        _draw_breaks(breaks_axes, advice)
        _draw_renewal_costs(cost_axes, advice)
        return to_svg(figure)


def _draw_breaks(axes: Axes, advice: OutlookAdvice) -> None:
    outlook = advice.outlook
    renewing = BUDGET if outlook.budget else HOLD
    _draw_band(axes, _band_of(outlook, NOTHING, "breaks"), ORANGE, "--", advice.titles[NOTHING])
    _draw_band(axes, _band_of(outlook, renewing, "breaks"), BLUE, "-", advice.titles[renewing])
    axes.set(title="Breaks a year, from slow to fast ageing", ylim=(0, None))
    axes.legend(loc="upper left")


def _draw_renewal_costs(axes: Axes, advice: OutlookAdvice) -> None:
    """Draw a bar from the lowest to the highest yearly cost of each strategy, with a dot at the usual ageing."""
    outlook = advice.outlook
    strategies = [strategy for strategy in (SERVICE_LIFE, HOLD, BUDGET) if strategy in advice.titles]
    titles = [advice.titles[strategy] for strategy in strategies]
    # A row for each strategy, and a column for each speed of ageing.
    costs = np.array([outlook.of(strategy, "renewal_cost_a_year") for strategy in strategies])

    axes.barh(titles, width=np.ptp(costs, axis=1), height=0.4, left=costs.min(axis=1), color=BLUE, alpha=0.25)
    axes.plot(costs[:, USUAL_AGEING], titles, "o", color=BLUE, clip_on=False)
    axes.set(
        title=f"Renewal a year{_currency_suffix(outlook)}",
        xlim=(0, 1.08 * costs.max() + 1),
        ylim=(-0.6, len(titles) - 0.4),
    )
    axes.xaxis.set(major_formatter=FuncFormatter(_format_tick), major_locator=MaxNLocator(4))
    axes.grid(axis="y", visible=False)


def strategies_chart(advice: OutlookAdvice) -> bytes:
    """Draw a column for each strategy: its breaks, the length that it renews, and the cost of renewal and repairs."""
    outlook = advice.outlook
    units = advice.units
    quantities = [
        _Quantity("breaks", "breaks a year"),
        _Quantity("renewal_length_m", f"{units.distance} renewed a year", units.per_km / 1000, is_lumpy=True),
        _Quantity("cost", f"renewal and repairs\na year{_currency_suffix(outlook)}", is_lumpy=True),
    ]
    with drawing(9, 5) as figure:
        grid = figure.subplots(len(quantities), len(advice.titles), sharex=True, sharey="row")
        for row_of_axes, quantity in zip(grid, quantities, strict=True):
            for axes, strategy in zip(row_of_axes, advice.titles, strict=True):
                band = _band_of(outlook, strategy, quantity.column, quantity.unit_factor)
                _draw_band(axes, _average_in_steps(band) if quantity.is_lumpy else band, BLUE)
            left_axes = row_of_axes[0]
            left_axes.set(ylabel=quantity.label, ylim=(0, None))
            left_axes.yaxis.set(major_formatter=FuncFormatter(_format_tick), major_locator=MaxNLocator(4))

        breaks_row = grid[0]
        for axes, title in zip(breaks_row, advice.titles.values(), strict=True):
            axes.set_title(textwrap.fill(title, _LETTERS_ACROSS_A_PANEL), fontsize=8.5)
            axes.axhline(advice.breaks_in_first_year, color=GREY, linestyle=":", linewidth=1)
        return to_svg(figure)


def _band_of(outlook: Outlook, strategy: str, column: str, unit_factor: float = 1.0) -> _Band:
    # A strategy's rows run through all the years once for each speed of ageing.
    rows = outlook.by_year[outlook.by_year["strategy"] == strategy]
    years = rows["year"].to_numpy(float)[: outlook.years]
    values = rows[column].to_numpy(float).reshape(-1, outlook.years)
    return _Band(years, values * unit_factor)


def _average_in_steps(band: _Band) -> _Band:
    """Turn yearly values into a staircase of ten-year means. The last step is shorter if the years run out."""
    starts = np.arange(0, len(band.years), _YEARS_A_STEP)
    edges = np.append(starts, len(band.years))
    means = np.add.reduceat(band.values, starts, axis=1) / np.diff(edges)
    # Each step is drawn as two points at the same height, so edges 0, 10, 20 become 0, 10, 10, 20.
    step_ends = np.repeat(edges, 2)[1:-1]
    return _Band(band.years[0] + step_ends, np.repeat(means, 2, axis=1))


def _draw_band(axes: Axes, band: _Band, colour: str, line_pattern: str = "-", label: str | None = None) -> None:
    lowest = band.values.min(axis=0)
    highest = band.values.max(axis=0)
    axes.fill_between(band.years, lowest, highest, color=colour, alpha=0.2, linewidth=0)
    axes.plot(band.years, band.values[USUAL_AGEING], line_pattern, color=colour, label=label, clip_on=False)
    axes.xaxis.set_major_locator(MaxNLocator(3, integer=True, steps=(1, 2, 5, 10)))


def _currency_suffix(outlook: Outlook) -> str:
    """Give the end of a label for money: the currency if there is one, or a warning that the costs are not real."""
    settings = outlook.settings
    if settings.placeholders:
        return ", placeholders"
    return f", {settings.currency}".rstrip(", ")


def _format_tick(value: float, _position: object) -> str:
    return f"{value / 1e6:g} million" if value >= 1e6 else f"{value:,.12g}"
