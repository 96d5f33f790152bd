"""The report's charts, each as SVG."""

import calendar
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from mainshare_client.planning.outlook import NOTHING
from mainshare_client.planning.plans import OLDEST_FIRST, PER_COST, PLAN, Plan
from mainshare_client.reporting.units import Units
from mainshare_client.scoring.backtest import Backtest
from mainshare_models.charts import BLUE, GREY, ORANGE, VERMILION, drawing, to_svg
from mainshare_models.history import rates
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.network import Network

_AGE_EDGES = np.array([*range(0, 101, 10), 600.0])
_SINCE_EDGES = np.array([0, 1, 2, 5, 10, 600.0])
# The wait between breaks can be told only from those that are sure of their pipe.
_LEAST_SHARE_WHOLE = 0.8
# A class with less of the exposure than this says little, and is drawn pale.
_THIN_SHARE = 0.01


def forecast_chart(network: Network, yearly: pd.DataFrame) -> bytes:
    """Draw the recorded breaks of each whole year, and the forecast with its interval."""
    window = network.window
    past = np.setdiff1d(np.arange(np.ceil(window.start), np.floor(window.end)), window.gaps)
    ahead = np.array([int(day[:4]) + (day[5:] >= "07") for day in yearly["year_from"]])
    mean = yearly["expected_breaks"].to_numpy()
    with drawing(9, 3) as figure:
        axes = figure.subplots()
        dates = (network.break_dates, network.unlinked.year)
        linked, unlinked = ((np.floor(years) == past[:, None]).sum(axis=1) for years in dates)
        if len(past):
            axes.bar(past, linked, color="#aeb8c2", label="recorded on these mains")
        if unlinked.any():
            style: Any = {"color": "white", "edgecolor": "#aeb8c2", "hatch": "////", "linewidth": 0.5}
            axes.bar(past, unlinked, bottom=linked, label="on replaced or unknown pipes", **style)
        spread = np.maximum([mean - yearly["low"].to_numpy(), yearly["high"].to_numpy() - mean], 0)
        axes.errorbar(ahead, mean, spread, fmt="o", color=BLUE, capsize=4, label="forecast, with 90% interval")
        axes.set(ylabel="breaks a year", ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.grid(axis="x", visible=False)
        figure.legend(loc="outside upper left", ncols=3)
        return to_svg(figure)


def capture_chart(result: Backtest) -> bytes:
    """Draw the capture curves of the model and the two rules."""
    shares = np.linspace(0, 1, 201)
    with drawing(9, 3.8) as figure:
        axes = figure.subplots()
        for column, (colour, line) in enumerate(((BLUE, "-"), (GREY, "-."), (VERMILION, "--"))):
            axes.plot(
                shares,
                result.capture(column, shares),
                line,
                color=colour,
                linewidth=2.2 - 0.8 * (column > 0),
                label=result.names[column],
            )
        axes.plot([0, 1], [0, 1], ":", color=GREY, linewidth=1, label="chance")
        axes.set(
            xlabel="share of the network's length, worst first",
            ylabel="share of the later breaks",
            xlim=(0, 1),
            ylim=(0, 1.01),
        )
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(PercentFormatter(1))
        axes.legend(loc="lower right")
        return to_svg(figure)


def rates_chart(network: Network, units: Units) -> bytes:
    """Draw the recorded rate by material, age, month and time since the last break."""
    with drawing(9, 5.4) as figure:
        (material, age), (month, since) = figure.subplots(2, 2)
        _bars(
            material,
            "By material",
            [m.words.replace(" ", "\n") for m in MATERIALS],
            rates.by_material(network),
            units,
            most=6,
        )
        _bars(
            age,
            "By age, in years",
            [*(f"{edge:.0f}" for edge in _AGE_EDGES[:-2]), "100+"],
            rates.by_age(network, _AGE_EDGES),
            units,
        )
        _bars(month, "By month", calendar.month_abbr[1:], rates.by_month(network), units)
        labels = ["under 1", "1 to 2", "2 to 5", "5 to 10", "over 10"]
        if len(network.breaks) >= _LEAST_SHARE_WHOLE * len(network.break_dates):
            waits = rates.by_time_since_break(network, _SINCE_EDGES)
            _bars(since, "By years since the pipe last broke", labels, waits, units)
        else:
            since.set_axis_off()
        figure.supylabel(units.rate, fontsize=9)
        return to_svg(figure)


def _bars(axes: Axes, title: str, labels: Sequence[str], table: rates.Rates, units: Units, most: int = 12) -> None:
    shown = np.sort([n for n in np.argsort(-table.km_years)[:most] if table.km_years[n] > 0]).astype(np.int64)
    colours = [BLUE if table.km_years[n] >= _THIN_SHARE * table.km_years.sum() else "#b3d4e8" for n in shown]
    axes.bar([labels[n] for n in shown], [units.rate_of(table.per_100_km_year[n]) for n in shown], color=colours)
    axes.set_title(title)
    axes.grid(axis="x", visible=False)
    axes.tick_params(axis="x", labelsize=8)


def plan_chart(plan: Plan) -> bytes:
    """Draw breaks by year under each strategy, and the breaks avoided at each budget."""
    with drawing(9, 3.2) as figure:
        by_year, by_budget = figure.subplots(1, 2)
        styles = {
            NOTHING: ("breaks_doing_nothing", GREY, ":"),
            OLDEST_FIRST: ("breaks_oldest_first", ORANGE, "--s"),
            PER_COST: ("breaks_past_breaks_per_cost", VERMILION, "-.^"),
            PLAN: ("breaks_with_plan", BLUE, "-o"),
        }
        for name, (column, colour, line) in styles.items():
            by_year.plot(plan.by_year["year"], plan.by_year[column], line, color=colour, markersize=4, label=name)
            if name != NOTHING:
                rows = plan.comparison[plan.comparison["strategy"].isin([name, NOTHING])]
                by_budget.plot(rows["budget"], rows["breaks_avoided"], line, color=colour, markersize=4)
        by_year.set(
            title="Expected breaks a year", ylim=(0, 1.15 * max(plan.by_year["breaks_doing_nothing"].max(), 0.1))
        )
        by_year.xaxis.set_major_locator(MaxNLocator(integer=True))
        by_budget.set(title=f"Breaks avoided over {plan.years_counted} years", xlabel="budget a year")
        by_budget.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        by_budget.xaxis.set_major_locator(MaxNLocator(4))
        figure.legend(loc="outside upper left", ncols=4)
        return to_svg(figure)
