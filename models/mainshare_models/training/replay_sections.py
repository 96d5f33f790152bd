"""The report's sections on any family's fit to its own records.

They follow Kleiner and Rajani (2010) and Rifaai et al. (2022).
"""

import numpy as np

from mainshare_models.artifacts.runtime import Graph
from mainshare_models.diagnostics.fit_charts import observed_against_fitted
from mainshare_models.estimation.fit_tables import table
from mainshare_models.forecasting.replay import expected_by_spell_and_year
from mainshare_models.forecasting.waits import WAIT_GRID_YEARS, mean_wait
from mainshare_models.history.grouping import TINY, sum_by
from mainshare_models.history.spells import cut_at_breaks
from mainshare_models.history.state import PipeState, states_at_dates
from mainshare_models.judging.fit_sections import Curve, FitSection, Panel
from mainshare_schemas.columns import Floats
from mainshare_schemas.network import BreakHistory

_LEAST_WAITS = 10
_HISTOGRAM_BINS = 20
# Where a hazard is read, as fractions of the longest wait that could be recorded. They lie closest just after a break.
_GRID_FRACTIONS = np.append(0, np.geomspace(1e-3, 1, 60))


def fitted_years_sections(graph: Graph, history: BreakHistory) -> list[FitSection]:
    """Replay a model over the records that it was fitted to: its breaks by year and by pipe, and then its waits."""
    return [_observed_against_fitted_section(graph, history), *_repeat_waits_sections(graph, history)]


def _observed_against_fitted_section(graph: Graph, history: BreakHistory) -> FitSection:
    window = history.window
    calendar_years = np.arange(np.floor(window.start), np.ceil(window.end), dtype=np.float64)
    year_edges = np.clip(np.append(calendar_years, calendar_years[-1] + 1), window.start, window.end)

    fitted_by_year = np.zeros(len(calendar_years))
    fitted_by_pipe = np.zeros(len(history.pipes))
    for pipe, expected in expected_by_spell_and_year(graph, history, year_edges):
        fitted_by_year += expected.sum(axis=0)
        np.add.at(fitted_by_pipe, pipe, expected.sum(axis=1))

    breaks = history.breaks
    year_of_break = (breaks.year - calendar_years[0]).astype(np.int64)
    observed_by_year = sum_by(year_of_break, np.ones(len(breaks)), len(calendar_years))
    observed_by_pipe = sum_by(breaks.pipe, np.ones(len(breaks)), len(history.pipes))

    remark = "The model is not adapted here, and every year has normal weather."
    return observed_against_fitted(
        calendar_years, (observed_by_year, fitted_by_year), (observed_by_pipe, fitted_by_pipe), remark
    )


def _repeat_waits_sections(graph: Graph, history: BreakHistory) -> list[FitSection]:
    """Check the mean time to failure on the waits from one break to the next, as Rifaai et al. do, and in a fair form.

    There is no section if there are too few such waits.
    """
    spells = cut_at_breaks(history.observed_from, history.observed_to, history.breaks)
    between_breaks = np.flatnonzero(spells.broke & (spells.past > 0))
    wait_count = len(between_breaks)
    if wait_count < _LEAST_WAITS:
        return []
    pipe = spells.pipe[between_breaks]
    start = spells.start[between_breaks]
    actual_years = spells.end[between_breaks] - start
    state = states_at_dates(history, pipe, start, spells.past[between_breaks])

    mean_years = mean_wait(graph.cumulative_hazard(state, WAIT_GRID_YEARS), WAIT_GRID_YEARS)
    fair_years = _mean_wait_given_a_break(graph, state, years_left=history.observed_to[pipe] - start)
    forecasts = {"mean time to failure": mean_years, "the same, given a break within the records": fair_years}
    rows = []
    for name, forecast_years in forecasts.items():
        root_mean_square_error = np.sqrt(np.mean((forecast_years - actual_years) ** 2))
        rows.append((name, forecast_years.mean(), actual_years.mean(), root_mean_square_error))

    counts, bin_edges = np.histogram(fair_years - actual_years, _HISTOGRAM_BINS)
    bin_middles = (bin_edges[1:] + bin_edges[:-1]) / 2
    bars = Curve("bars", "waits", bin_middles, counts)
    section = FitSection(
        "Waits between two breaks of one pipe",
        f"Only waits that ended within the records can be measured, and there are {wait_count:,}. They are the "
        "short ones, so the mean time to failure is bound to look too long. The fair forecast allows for that.",
        panels=[Panel("Error of the fair forecast", "forecast less actual, years", "waits", [bars])],
        tables=[table("In years", ["forecast", "mean", "mean actual wait", "root mean square error"], rows)],
    )
    return [section]


def _mean_wait_given_a_break(graph: Graph, state: PipeState, years_left: Floats) -> Floats:
    """Give each pipe's mean wait for its next break, given that it comes within the years left in its records.

    This is the mean of the middles of a grid's steps, weighted by the chance of the break in each. A step counts only
    for as much of it as was recorded.
    """
    grid_years = _GRID_FRACTIONS * years_left.max()
    survival = np.exp(-graph.cumulative_hazard(state, grid_years))
    recorded_edges = np.minimum(grid_years, years_left[:, None])
    recorded_years = np.diff(recorded_edges, axis=1)
    # With the tiny term, a pipe to which the model gives no chance at all has an even chance at every time.
    chance = -np.diff(survival, axis=1) * recorded_years / np.diff(grid_years) + TINY * recorded_years
    step_middles = (recorded_edges[:, 1:] + recorded_edges[:, :-1]) / 2
    mean_years: Floats = (chance * step_middles).sum(axis=1) / chance.sum(axis=1)
    return mean_years
