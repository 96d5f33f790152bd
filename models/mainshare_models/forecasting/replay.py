"""What a model would have expected of a utility's recorded years, beside what happened."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mainshare_models.artifacts.runtime import Graph, batches
from mainshare_models.history.spells import cut_at_breaks
from mainshare_models.history.state import state_after
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.network import BreakHistory

# Old evidence fades, because pipes, ground and practice change.
_EVIDENCE_HALF_LIFE_YEARS = 12.0
_FIRST_MONTHS = np.array([0.5, 2, 6]) / 12


@dataclass(frozen=True)
class Replay:
    """Observed and expected breaks by year (counted back from the end of records) and by pipe.

    The sums by pipe are weighted by `weight`, which fades with `years_ago`.
    """

    years_ago: Floats
    weight: Floats
    observed_by_year: Floats
    expected_by_material_and_year: Floats
    observed_by_pipe: Floats
    expected_by_pipe: Floats


def replay(graph: Graph, history: BreakHistory) -> Replay:
    """Run a model over every year of the records."""
    start, end = history.window.start, history.window.end
    edges = np.maximum(end - np.arange(max(np.ceil(end - start - 1e-9), 1), -1, -1), start)
    edges[0] = start
    years_ago = end - (edges[:-1] + edges[1:]) / 2
    weight = 0.5 ** (years_ago / _EVIDENCE_HALF_LIFE_YEARS)
    recorded = history.window.years_recorded(edges[:-1], edges[1:]) / np.diff(edges)
    by_material, by_pipe = np.zeros((len(MATERIALS), len(weight))), np.zeros(len(history.pipes))
    for pipe, expected in _expectations(graph, history, edges):
        expected *= recorded
        np.add.at(by_pipe, pipe, expected @ weight)
        by_material += np.eye(len(MATERIALS))[history.pipes.material[pipe]].T @ expected
    year = np.searchsorted(edges, history.breaks.year, side="right") - 1
    return Replay(
        years_ago=years_ago,
        weight=weight,
        observed_by_year=np.bincount(year, minlength=len(weight)).astype(np.float64),
        expected_by_material_and_year=by_material,
        observed_by_pipe=np.bincount(history.breaks.pipe, weight[year], len(by_pipe)).astype(np.float64),
        expected_by_pipe=by_pipe,
    )


def _expectations(graph: Graph, history: BreakHistory, edges: Floats) -> Iterator[tuple[Integers, Floats]]:
    """Ask for the hazard once a spell, from its start, and read each year's share off that curve.

    The hazard summed up to each break is the model's own expectation of the count. For a model that ignores
    history, a pipe's whole record is one spell.
    """
    cuts = history.breaks if graph.inputs.uses_history else history.breaks.take(slice(0))
    spells = cut_at_breaks(history.observed_from, history.observed_to, cuts)
    state = state_after(history, spells.pipe, spells.start, spells.past)
    # The hazard changes fastest just after a break.
    grid = np.union1d(np.arange(len(edges)), _FIRST_MONTHS if graph.inputs.uses_history else [])
    for rows in batches(len(state), len(grid)):
        hazard = graph.cumulative_hazard(state.take(rows), grid)
        start = spells.start[rows, None]
        place = np.interp(np.clip(edges, start, spells.end[rows, None]) - start, grid, np.arange(len(grid)))
        whole = np.minimum(place.astype(np.int64), len(grid) - 2)
        low, high = (np.take_along_axis(hazard, whole + step, axis=1) for step in (0, 1))
        yield spells.pipe[rows], np.diff(low + (high - low) * (place - whole), axis=1)
