"""Any family's fit to its own records, after Kleiner and Rajani (2010) and Rifaai et al. (2022)."""

import numpy as np

from mainshare_models.artifacts.runtime import Graph
from mainshare_models.diagnostics.fit_charts import observed_against_fitted
from mainshare_models.estimation.fit_tables import table
from mainshare_models.forecasting.replay import expected_by_spell_and_year
from mainshare_models.forecasting.waits import WAIT_GRID_YEARS, mean_wait
from mainshare_models.history.grouping import sum_by
from mainshare_models.history.spells import cut_at_breaks
from mainshare_models.history.state import state_after
from mainshare_models.judging.fit_sections import Curve, FitSection, Panel
from mainshare_schemas.network import BreakHistory

_LEAST_WAITS = 10


def on_fitted_years(graph: Graph, history: BreakHistory) -> list[FitSection]:
    """Replay the model over its own records."""
    window, breaks = history.window, history.breaks
    years = np.arange(np.floor(window.start), np.ceil(window.end), dtype=np.float64)
    edges = np.clip(np.append(years, years[-1] + 1), window.start, window.end)
    by_year, by_pipe, ones = np.zeros(len(years)), np.zeros(len(history.pipes)), np.ones(len(breaks))
    for pipe, expected in expected_by_spell_and_year(graph, history, edges):
        by_year += expected.sum(axis=0)
        np.add.at(by_pipe, pipe, expected.sum(axis=1))
    seen_by_year = sum_by((breaks.year - years[0]).astype(np.int64), ones, len(years))
    seen_by_pipe = sum_by(breaks.pipe, ones, len(by_pipe))
    remark = "The model is not adapted here, and every year has normal weather."
    fit = observed_against_fitted(years, (seen_by_year, by_year), (seen_by_pipe, by_pipe), remark)
    return [fit, *_repeat_waits(graph, history)]


def _repeat_waits(graph: Graph, history: BreakHistory) -> list[FitSection]:
    """Give the paper's check, on the waits from one break to the next, and a fair form of it."""
    spells = cut_at_breaks(history.observed_from, history.observed_to, history.breaks)
    rows = np.flatnonzero(spells.broke & (spells.past > 0))
    if len(rows) < _LEAST_WAITS:
        return []
    pipe, start, actual = spells.pipe[rows], spells.start[rows], (spells.end - spells.start)[rows]
    state, left = state_after(history, pipe, start, spells.past[rows]), history.observed_to[pipe] - start
    plain = mean_wait(graph.cumulative_hazard(state, WAIT_GRID_YEARS), WAIT_GRID_YEARS)
    grid = np.append(0, np.geomspace(1e-3, 1, 60)) * left.max()
    hazard = graph.cumulative_hazard(state, grid)
    # Each step's chance of the next break, for as much of the step as was still recorded.
    ends = np.minimum(grid, left[:, None])
    chance = -np.diff(np.exp(-hazard), axis=1) * np.diff(ends, axis=1) / np.diff(grid) + 1e-300 * np.diff(ends, axis=1)
    fair = (chance * (ends[:, 1:] + ends[:, :-1]) / 2).sum(axis=1) / chance.sum(axis=1)
    forecasts = {"mean time to failure": plain, "the same, given a break within the records": fair}
    errors = [(name, v.mean(), actual.mean(), np.sqrt(np.mean((v - actual) ** 2))) for name, v in forecasts.items()]
    counts, edges = np.histogram(fair - actual, 20)
    bars = Curve("bars", "waits", (edges[1:] + edges[:-1]) / 2, counts)
    return [
        FitSection(
            "Waits between two breaks of one pipe",
            f"Only waits that ended within the records can be measured, and there are {len(rows):,}. They are the "
            "short ones, so the mean time to failure is bound to look too long. The fair forecast allows for that.",
            [Panel("Error of the fair forecast", "forecast less actual, years", "waits", [bars])],
            [table("In years", ["forecast", "mean", "mean actual wait", "root mean square error"], errors)],
        )
    ]
