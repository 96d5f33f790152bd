"""The report's charts of the forecast, the backtest, the recorded break rates and the plan, each as SVG."""

import calendar
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from mainshare_client.planning.outlook import NOTHING
from mainshare_client.planning.plans import Plan
from mainshare_client.planning.programme import OLDEST_FIRST, PER_COST, PLAN
from mainshare_client.reporting.units import Units
from mainshare_client.scoring.backtest import Backtest
from mainshare_models.charts import BLUE, GREY, ORANGE, VERMILION, drawing, to_svg
from mainshare_models.history import rates
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.network import Network

# The colour of bars that show what was recorded, as against what is forecast.
RECORDED_GREY = "#aeb8c2"
_PALE_BLUE = "#b3d4e8"

_JULY = 7

# The last class of each is open-ended, so its upper edge is beyond the age of any pipe.
_AGE_EDGES_YEARS = np.array([*range(0, 101, 10), 600.0])
_AGE_LABELS = [*map(str, range(0, 100, 10)), "100+"]
_SINCE_BREAK_EDGES_YEARS = np.array([0, 1, 2, 5, 10, 600.0])
_SINCE_BREAK_LABELS = ["under 1", "1 to 2", "2 to 5", "5 to 10", "over 10"]
_MONTH_NUMBERS = range(1, 13)
_MOST_MATERIALS_SHOWN = 6
# The time between a pipe's breaks is known only from breaks that link to one pipe for certain. It is drawn if at
# least this share of the linked breaks do.
_LEAST_SHARE_CERTAIN = 0.8
# The rate of a class with less than this share of the exposure says little, so its bar is pale.
_LEAST_SOLID_EXPOSURE_SHARE = 0.01


class _Line(NamedTuple):
    """How a line is drawn. `pattern` is a Matplotlib format string, such as "--s" for dashes with squares."""

    colour: str
    pattern: str


# In the order of a backtest's rankings: the model, oldest first, and most past breaks first.
_RANKING_LINES = (_Line(BLUE, "-"), _Line(GREY, "-."), _Line(VERMILION, "--"))

# Each strategy's column of expected breaks in `Plan.by_year`, and its line.
_PLAN_STRATEGIES = {
    NOTHING: ("breaks_doing_nothing", _Line(GREY, ":")),
    OLDEST_FIRST: ("breaks_oldest_first", _Line(ORANGE, "--s")),
    PER_COST: ("breaks_past_breaks_per_cost", _Line(VERMILION, "-.^")),
    PLAN: ("breaks_with_plan", _Line(BLUE, "-o")),
}


def forecast_chart(network: Network, yearly: pd.DataFrame) -> bytes:
    """Draw the recorded breaks of each whole year, followed by the forecast with its interval.

    `yearly` holds the rows of `Scores.by_year` that are about the whole network.
    """
    with drawing(9, 3) as figure:
        axes = figure.subplots()
        _draw_recorded_breaks(axes, network)
        _draw_expected_breaks(axes, yearly)
        axes.set(ylabel="breaks a year", ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.grid(axis="x", visible=False)
        figure.legend(loc="outside upper left", ncols=3)
        return to_svg(figure)


def _draw_recorded_breaks(axes: Axes, network: Network) -> None:
    """Draw a bar for each calendar year that the records cover whole, with the unlinked breaks hatched on top."""
    window = network.window
    whole_years = np.arange(np.ceil(window.start), np.floor(window.end))
    years = np.setdiff1d(whole_years, window.gaps)
    linked = _count_by_year(network.break_dates, years)
    unlinked = _count_by_year(network.unlinked.year, years)
    if len(years):
        axes.bar(years, linked, color=RECORDED_GREY, label="recorded on these mains")
    if unlinked.any():
        axes.bar(
            years,
            unlinked,
            bottom=linked,
            label="on replaced or unknown pipes",
            color="white",
            edgecolor=RECORDED_GREY,
            hatch="////",
            linewidth=0.5,
        )


def _count_by_year(decimal_years: Floats, calendar_years: Floats) -> Integers:
    is_in_year = np.floor(decimal_years) == calendar_years[:, None]
    counts: Integers = is_in_year.sum(axis=1)
    return counts


def _draw_expected_breaks(axes: Axes, yearly: pd.DataFrame) -> None:
    years = np.array([_main_calendar_year(date.fromisoformat(start)) for start in yearly["year_from"]])
    expected = yearly["expected_breaks"].to_numpy()
    below = expected - yearly["low"].to_numpy()
    above = yearly["high"].to_numpy() - expected
    # The ends of an interval are whole numbers, so a small mean can lie outside it.
    bar_lengths = np.maximum([below, above], 0)
    axes.errorbar(years, expected, bar_lengths, fmt="o", color=BLUE, capsize=4, label="forecast, with 90% interval")


def _main_calendar_year(start: date) -> int:
    """Give the calendar year that holds most of the twelve months from `start`."""
    return start.year + 1 if start.month >= _JULY else start.year


def capture_chart(backtest: Backtest) -> bytes:
    """Draw the capture curves of a backtest's one model and of the two simple rules."""
    length_shares = np.linspace(0, 1, 201)
    with drawing(9, 3.8) as figure:
        axes = figure.subplots()
        for ranking, line in enumerate(_RANKING_LINES):
            is_model = ranking == 0
            axes.plot(
                length_shares,
                backtest.capture(ranking, length_shares),
                line.pattern,
                color=line.colour,
                linewidth=2.2 if is_model else 1.4,
                label=backtest.names[ranking],
            )
        axes.plot([0, 1], [0, 1], ":", color=GREY, linewidth=1, label="chance")

        axes.set(
            xlabel="share of the network's length, worst first",
            ylabel="share of the later breaks",
            xlim=(0, 1),
            ylim=(0, 1.01),
        )
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(PercentFormatter(xmax=1))
        axes.legend(loc="lower right")
        return to_svg(figure)


def rates_chart(network: Network, units: Units) -> bytes:
    """Draw the recorded break rate by material, by age, by month and by the time since the pipe's last break."""
    with drawing(9, 5.4) as figure:
        (material_axes, age_axes), (month_axes, since_break_axes) = figure.subplots(2, 2)

        material_labels = [material.label.replace(" ", "\n") for material in MATERIALS]
        by_material = rates.by_material(network)
        _draw_rates(material_axes, "By material", material_labels, by_material, units, _MOST_MATERIALS_SHOWN)

        _draw_rates(age_axes, "By age, in years", _AGE_LABELS, rates.by_age(network, _AGE_EDGES_YEARS), units)

        month_labels = [calendar.month_abbr[month] for month in _MONTH_NUMBERS]
        _draw_rates(month_axes, "By month", month_labels, rates.by_month(network), units)

        if len(network.breaks) >= _LEAST_SHARE_CERTAIN * len(network.break_dates):
            since_break = rates.by_time_since_break(network, _SINCE_BREAK_EDGES_YEARS)
            _draw_rates(since_break_axes, "By years since the pipe last broke", _SINCE_BREAK_LABELS, since_break, units)
        else:
            since_break_axes.set_axis_off()

        figure.supylabel(units.rate, fontsize=9)
        return to_svg(figure)


def _draw_rates(
    axes: Axes, title: str, labels: Sequence[str], by_class: rates.Rates, units: Units, most_bars: int | None = None
) -> None:
    """Draw a bar for each class that has exposure, or for the `most_bars` classes with most, in the labels' order."""
    km_years = by_class.km_years
    largest_classes = np.argsort(-km_years)[:most_bars]
    shown = sorted(number for number in largest_classes if km_years[number] > 0)

    least_solid_km_years = _LEAST_SOLID_EXPOSURE_SHARE * km_years.sum()
    axes.bar(
        [labels[number] for number in shown],
        [units.rate_of(by_class.per_100_km_year[number]) for number in shown],
        color=[BLUE if km_years[number] >= least_solid_km_years else _PALE_BLUE for number in shown],
    )
    axes.set_title(title)
    axes.grid(axis="x", visible=False)
    axes.tick_params(axis="x", labelsize=8)


def plan_chart(plan: Plan) -> bytes:
    """Draw the expected breaks by year under each strategy, and beside them the breaks avoided at each budget."""
    with drawing(9, 3.2) as figure:
        year_axes, budget_axes = figure.subplots(1, 2)
        for strategy, (column, line) in _PLAN_STRATEGIES.items():
            years = plan.by_year["year"]
            year_axes.plot(years, plan.by_year[column], line.pattern, color=line.colour, markersize=4, label=strategy)
            if strategy != NOTHING:
                # The row for doing nothing starts each line at a budget of zero.
                rows = plan.comparison[plan.comparison["strategy"].isin([strategy, NOTHING])]
                budget_axes.plot(rows["budget"], rows["breaks_avoided"], line.pattern, color=line.colour, markersize=4)

        # The floor gives the axis a height even if no break is expected.
        most_breaks = max(plan.by_year["breaks_doing_nothing"].max(), 0.1)
        year_axes.set(title="Expected breaks a year", ylim=(0, 1.15 * most_breaks))
        year_axes.xaxis.set_major_locator(MaxNLocator(integer=True))

        budget_axes.set(title=f"Breaks avoided over {plan.years_counted} years", xlabel="budget a year")
        budget_axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        budget_axes.xaxis.set_major_locator(MaxNLocator(4))
        figure.legend(loc="outside upper left", ncols=4)
        return to_svg(figure)
