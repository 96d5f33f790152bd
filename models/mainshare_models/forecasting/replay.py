"""What a model would have expected of a utility's recorded years, beside what happened."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mainshare_models.artifacts.runtime import Graph, batches
from mainshare_models.history.grouping import TINY, number_groups, sum_by
from mainshare_models.history.ownership import owned_breaks
from mainshare_models.history.spells import cut_at_breaks
from mainshare_models.history.state import states_at_dates
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.network import BreakHistory, Window

# Old evidence fades, because pipes, ground and practice change.
_EVIDENCE_HALF_LIFE_YEARS = 20.0
# The hazard changes fastest just after a break, so it is also read at half a month, two months and six.
_EARLY_TIMES_YEARS = np.array([0.5, 2, 6]) / 12
# Keeps a rounding error in the length of the records from adding a year.
_ROUNDING_YEARS = 1e-9


@dataclass(frozen=True)
class Replay:
    """Observed and expected breaks over the records, by cohort and year, and by pipe.

    A table of every pipe in every year would be large. A cohort's pipes were in the ground in much the same years, so
    the cohort's row stands in for how each one's breaks are spread over time.

    A sum is called faded if each year counts in it by its `year_weight`.

    Attributes:
        year_edges: The dates between which the years lie. They are counted back from the end of the records, so the
            first year may be a part of one.
        year_weight: How much each year counts, from nearly 1 for the latest down towards 0.
        cohort: Each pipe's row in the two tables.
        observed: The linked breaks, with shape (cohorts, years). They are not faded.
        expected: The model's breaks, likewise.
        observed_by_pipe: Each pipe's breaks, faded. A shared break counts by the pipe's share of it.
        expected_by_pipe: The model's breaks for each pipe, faded.
        squared_shares_by_pipe: The faded sum of the squares of each pipe's shares, which its count varies by.
    """

    year_edges: Floats
    year_weight: Floats
    cohort: Integers
    observed: Floats
    expected: Floats
    observed_by_pipe: Floats
    expected_by_pipe: Floats
    squared_shares_by_pipe: Floats

    def year_of(self, dates: Floats) -> Integers:
        """Give the tables' column for each date."""
        return _year_of(self.year_edges, dates)

    def to_cohorts(self, by_pipe: Integers) -> Integers:
        """Give each cohort a value that all of its pipes have in common, such as their material."""
        by_cohort = np.empty(len(self.expected), dtype=np.int64)
        by_cohort[self.cohort] = by_pipe
        return by_cohort

    def fitted_table(self, pipe_multiplier: Floats) -> Floats:
        """Give the table of `expected` breaks as it is with a multiplier on each pipe."""
        with_multiplier = sum_by(self.cohort, self.expected_by_pipe * pipe_multiplier)
        without_multiplier = np.maximum(sum_by(self.cohort, self.expected_by_pipe), TINY)
        cohort_multiplier = with_multiplier / without_multiplier
        return cohort_multiplier[:, None] * self.expected

    def fitted_by_pipe(self, year_multiplier: Floats) -> Floats:
        """Give `expected_by_pipe` as it is with a multiplier on each year."""
        with_multiplier = self.expected @ (self.year_weight * year_multiplier)
        without_multiplier = np.maximum(self.expected @ self.year_weight, TINY)
        cohort_multiplier = with_multiplier / without_multiplier
        return self.expected_by_pipe * cohort_multiplier[self.cohort]


def replay_records(graph: Graph, history: BreakHistory, kind: Integers) -> Replay:
    """Run a model over every year of the records, and count the breaks beside it.

    Args:
        graph: The model.
        history: The pipes and their breaks.
        kind: A number for each pipe, such as its material. Pipes of different kinds are never in one cohort.
    """
    pipe_count = len(history.pipes)
    year_edges = _year_edges(history.window)
    year_starts = year_edges[:-1]
    year_ends = year_edges[1:]
    years_ago = history.window.end - (year_starts + year_ends) / 2
    year_weight = 0.5 ** (years_ago / _EVIDENCE_HALF_LIFE_YEARS)
    fraction_recorded = history.window.years_recorded(year_starts, year_ends) / np.diff(year_edges)

    cohort = number_groups(kind, history.pipes.install_year // 10, history.observed_from, history.observed_to)
    cohort_count = int(cohort.max()) + 1
    year_count = len(year_weight)

    expected = np.zeros((cohort_count, year_count))
    faded_expected = np.zeros(pipe_count)
    unfaded_expected = np.zeros(pipe_count)
    for pipe, by_year in expected_by_spell_and_year(graph, history, year_edges):
        by_year *= fraction_recorded
        np.add.at(faded_expected, pipe, by_year @ year_weight)
        np.add.at(unfaded_expected, pipe, by_year.sum(axis=1))
        flat_cell = cohort[pipe, None] * year_count + np.arange(year_count)
        expected += sum_by(flat_cell.ravel(), by_year.ravel(), expected.size).reshape(expected.shape)

    # The breaks come second, because a shared one is divided among its pipes by what the model expects of them.
    owned = owned_breaks(history, unfaded_expected)
    break_year = _year_of(year_edges, owned.year)
    observed = np.zeros(expected.shape)
    np.add.at(observed, (cohort[owned.pipe], break_year), owned.share)
    return Replay(
        year_edges=year_edges,
        year_weight=year_weight,
        cohort=cohort,
        observed=observed,
        expected=expected,
        observed_by_pipe=sum_by(owned.pipe, year_weight[break_year] * owned.share, pipe_count),
        expected_by_pipe=faded_expected,
        squared_shares_by_pipe=sum_by(owned.pipe, year_weight[break_year] * owned.share**2, pipe_count),
    )


def expected_by_spell_and_year(
    graph: Graph, history: BreakHistory, year_edges: Floats
) -> Iterator[tuple[Integers, Floats]]:
    """Give the breaks that a model expects in each year of each spell, a batch of spells at a time.

    A spell is a pipe's time from one break to the next, or from or to an end of its record. The hazard, summed over
    the spells, is the model's own expectation of the count. So the model is asked once a spell for the cumulative
    hazard from its start, and each year gets the rise of that curve within the year. For a model that ignores
    history, a pipe's whole record is one spell.

    Yields:
        The pipe of each spell, and the expected breaks with shape (spells, years).
    """
    uses_history = graph.inputs.uses_history
    cutting_breaks = history.breaks if uses_history else history.breaks.take(slice(0))
    spells = cut_at_breaks(history.observed_from, history.observed_to, cutting_breaks)
    state = states_at_dates(history, spells.pipe, spells.start, spells.past)
    grid_years = np.union1d(np.arange(len(year_edges)), _EARLY_TIMES_YEARS if uses_history else [])

    # Most spells run through the whole of the records, and so read their curves at the same times. Reading a curve is
    # linear, so one matrix does it for all of those.
    edges_since_start = year_edges[None, :] - year_edges[0]
    hazard_to_years = _rises_between(np.eye(len(grid_years)), grid_years, edges_since_start)

    for rows in batches(len(state), len(grid_years)):
        hazard = graph.cumulative_hazard(state.take(rows), grid_years)
        by_year = hazard @ hazard_to_years

        start = spells.start[rows, None]
        end = spells.end[rows, None]
        shorter = np.flatnonzero((start > year_edges[0]) | (end < year_edges[-1]))
        edges_in_spell = np.clip(year_edges, start[shorter], end[shorter]) - start[shorter]
        by_year[shorter] = _rises_between(hazard[shorter], grid_years, edges_in_spell)
        yield spells.pipe[rows], by_year


def _year_edges(window: Window) -> Floats:
    """Cut the records into years, counting back from their end."""
    year_count = max(np.ceil(window.end - window.start - _ROUNDING_YEARS), 1)
    years_before_end = np.arange(year_count, -1, -1)
    edges: Floats = np.maximum(window.end - years_before_end, window.start)
    edges[0] = window.start
    return edges


def _year_of(year_edges: Floats, dates: Floats) -> Integers:
    return np.searchsorted(year_edges, dates, side="right") - 1


def _rises_between(curves: Floats, grid: Floats, times: Floats) -> Floats:
    """Give each curve's rise from each of its times to the next, by linear interpolation.

    `curves` has one row a curve and one column for each point of `grid`. `times` has one row a curve, or one for all.
    """
    position = np.interp(times, grid, np.arange(len(grid)))
    point_before = np.minimum(position.astype(np.int64), len(grid) - 2)
    value_before = np.take_along_axis(curves, point_before, axis=1)
    value_after = np.take_along_axis(curves, point_before + 1, axis=1)
    values = value_before + (value_after - value_before) * (position - point_before)
    return np.diff(values, axis=1)
