"""The charts of the long-term outlook. A band runs from slow to fast ageing, and its line is the usual."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mainshare_client.planning.outlook import BUDGET, HOLD, NOTHING, SERVICE_LIFE, Outlook
from mainshare_client.reporting.advice import Advice
from mainshare_models.charts import BLUE, GREY, ORANGE, drawing, to_svg
from mainshare_schemas.columns import Floats

# Renewal comes in lumps, so it is drawn as a mean over this many years.
_YEARS_A_STEP = 10
_LETTERS_ACROSS_A_PANEL = 20


def brief_chart(advice: Advice) -> bytes:
    """Draw the breaks with and without renewal, and what each strategy costs a year."""
    result, titles = advice.outlook, advice.titles
    with drawing(9, 2.7) as figure:
        breaks, costs = figure.subplots(1, 2, width_ratios=(1.1, 1))
        for strategy, colour, line in ((NOTHING, ORANGE, "--"), (BUDGET if result.budget else HOLD, BLUE, "-")):
            _band(breaks, *_by_year(result, strategy, "breaks"), colour, line, titles[strategy])
        breaks.set(title="Breaks a year, from slow to fast ageing", ylim=(0, None))
        breaks.legend(loc="upper left")
        shown = [strategy for strategy in (SERVICE_LIFE, HOLD, BUDGET) if strategy in titles]
        amounts = np.array([result.of(strategy, "renewal_cost_a_year") for strategy in shown])
        names = [titles[strategy] for strategy in shown]
        costs.barh(names, np.ptp(amounts, axis=1), 0.4, amounts.min(axis=1), color=BLUE, alpha=0.25)
        costs.plot(amounts[:, 1], names, "o", color=BLUE, clip_on=False)
        costs.set(
            title=f"Renewal a year{_in_money(result)}",
            xlim=(0, 1.08 * amounts.max() + 1),
            ylim=(-0.6, len(names) - 0.4),
        )
        costs.xaxis.set(major_formatter=FuncFormatter(_short), major_locator=MaxNLocator(4))
        costs.grid(axis="y", visible=False)
        return to_svg(figure)


def strategies_chart(advice: Advice) -> bytes:
    """Draw one column a strategy: its breaks, the length that it renews, and the cost of renewal and repairs."""
    result, units = advice.outlook, advice.units
    rows = {
        "breaks": ("breaks a year", 1.0),
        "renewal_length_m": (f"{units.distance} renewed a year", units.per_km / 1000),
        "cost": (f"renewal and repairs\na year{_in_money(result)}", 1.0),
    }
    with drawing(9, 5) as figure:
        grid = figure.subplots(len(rows), len(advice.titles), sharex=True, sharey="row")
        for panels, (column, (label, scale)) in zip(grid, rows.items(), strict=True):
            for axes, strategy in zip(panels, advice.titles, strict=True):
                years, values = _by_year(result, strategy, column)
                _band(axes, *((years, values) if column == "breaks" else _in_steps(years, values * scale)), BLUE)
            panels[0].set(ylabel=label, ylim=(0, None))
            panels[0].yaxis.set(major_formatter=FuncFormatter(_short), major_locator=MaxNLocator(4))
        for axes, title in zip(grid[0], advice.titles.values(), strict=True):
            axes.set_title(textwrap.fill(title, _LETTERS_ACROSS_A_PANEL), fontsize=8.5)
            axes.axhline(result.by_year["breaks"][0], color=GREY, linestyle=":", linewidth=1)
        return to_svg(figure)


def _by_year(result: Outlook, strategy: str, column: str) -> tuple[Floats, Floats]:
    """Give the years, and one row each for slow, usual and fast ageing."""
    rows = result.by_year[result.by_year["strategy"] == strategy]
    return rows["year"].to_numpy(float)[: result.years], rows[column].to_numpy(float).reshape(-1, result.years)


def _in_steps(years: Floats, values: Floats) -> tuple[Floats, Floats]:
    starts = np.arange(0, len(years), _YEARS_A_STEP)
    edges = np.append(starts, len(years))
    means = np.add.reduceat(values, starts, axis=1) / np.diff(edges)
    return years[0] + np.repeat(edges, 2)[1:-1], np.repeat(means, 2, axis=1)


def _band(axes: Axes, years: Floats, values: Floats, colour: str, line: str = "-", label: str | None = None) -> None:
    axes.fill_between(years, values.min(axis=0), values.max(axis=0), color=colour, alpha=0.2, linewidth=0)
    axes.plot(years, values[1], line, color=colour, label=label, clip_on=False)
    axes.xaxis.set_major_locator(MaxNLocator(3, integer=True, steps=(1, 2, 5, 10)))


def _in_money(result: Outlook) -> str:
    settings = result.settings
    return ", placeholders" if settings.placeholders else f", {settings.currency}".rstrip(", ")


def _short(value: float, _: object) -> str:
    return f"{value / 1e6:g} million" if value >= 1e6 else f"{value:,.12g}"
