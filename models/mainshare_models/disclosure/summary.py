"""The k-anonymous summary of a network: cells of exposure and breaks, each of which covers at least k pipes.

Pipes are first sorted into cohorts of at least k. A cohort's time is then cut into steps, and neighbouring steps with
too few pipes are merged. What results is a cell. Nothing is dropped, so all three tables have the same totals:

    table     cohorts                                       steps
    cohorts   fine: material, vintage, diameter, length     bands of age
    history   coarse: material, length, vintage             the number of earlier breaks
    years     one, of all pipes                             calendar years

The edges of the classes are our own choices.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from mainshare_models.disclosure.merging import form_cohorts, merge_steps, number_runs
from mainshare_models.history.grouping import sum_by
from mainshare_models.history.ownership import assign_shared_breaks
from mainshare_models.history.weather import usual_freezing_index
from mainshare_schemas.columns import DIAMETERS_MM, LENGTHS_M, Floats, Integers
from mainshare_schemas.contribution import CohortCells, HistoryCells, Summary, YearCells
from mainshare_schemas.defaults import DEFAULT_K, LOWEST_K
from mainshare_schemas.errors import DataError
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.network import BreakHistory, PipeRecords

# The classes of the cohorts table.
_DIAMETER_EDGES_MM = (60, 90, 135, 180, 235, 280, 375, 550)
_LENGTH_EDGES_M = (3, 10, 30, 70, 130, 250, 500)
_VINTAGE_EDGES = np.arange(1880, 2300, 10)
_AGE_EDGES_YEARS = np.array([0, 3, *range(10, 160, 10), np.inf])

# The classes of the history table. Its steps are 0, 1, 2, 3, and 4 or more earlier breaks.
_COARSE_LENGTH_EDGES_M = (10, 50, 130, 250)
_COARSE_VINTAGE_EDGES = np.arange(1900, 2300, 25)
_HISTORY_STEP_COUNT = 5
# A step ends this long (three seconds) after its break. That puts the break inside it, and keeps a step between two
# breaks of one day.
_INSTANT_YEARS = 1e-7

# A shorter piece of a calendar year joins its neighbour: on its own it would date its breaks closely.
_SHORTEST_PART_OF_A_YEAR = 0.5

# Means are rounded to so many decimals, so that they cannot be solved for one pipe's exact value.
_DECIMALS_OF_MEANS = {"diameter_mm": 0, "length_m": 1, "age_years": 0, "past_breaks": 1, "years_observed": 1}
_KM_YEARS_FIGURES = 7
# The mean of pipes that were all laid in 1960 can come out as 1959.9999999, which must not be rounded down.
_ROUNDING_ERROR_YEARS = 1e-6
# The format refuses a length or an exposure of zero, which rounding could give.
_LEAST_NETWORK_KM = 0.1
_LEAST_MEAN_LENGTH_M = 0.1
_LEAST_KM_YEARS = 1e-12

_NO_STEP = -1


@dataclass(frozen=True)
class _Step:
    """The time that each pipe spends in one step, such as between the ages of 10 and 20. Arrays have one entry a pipe.

    Attributes:
        since: When the pipe enters the step, in decimal years.
        until: When it leaves. This equals `since` if it spends no time there.
        extra_attributes: Further values of each pipe during the step, by the name of the column that holds their mean.
    """

    since: Floats
    until: Floats
    extra_attributes: dict[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class _CellTotals:
    """A table whose small steps have been merged. All but `cell_of_step` have one entry a cell.

    Attributes:
        pipes: The number of distinct pipes that spent any time in the cell.
        km_years: Their exposure in it.
        breaks: Their breaks in it.
        means: The mean of each attribute, weighted by exposure and not yet rounded.
        cell_of_step: The cell that each step went into, one row a cohort and one column a step.
    """

    pipes: Integers
    km_years: Floats
    breaks: Integers
    means: dict[str, Floats]
    cell_of_step: Integers


def summarise(history: BreakHistory, k: int = DEFAULT_K, *, nested: bool = False) -> Summary:
    """Reduce pipes and breaks to a summary in which every cell covers at least `k` distinct pipes.

    This summary is for training on the machine that has the records. `exact_summary` makes the one to send.

    Args:
        history: The pipes and their breaks. If years are missing from the records, the longest unbroken run is used.
        k: The fewest distinct pipes in a cell.
        nested: Whether each cohort of the history table must be made of whole cohorts of the cohorts table, so that
            subtracting one table from the other never leaves a few pipes.

    Raises:
        DataError: If `k` is too low, or fewer than `k` pipes were in service while breaks were recorded.
    """
    if k < LOWEST_K:
        raise DataError(f"Cells of {k} pipes hide too little. Choose at least {LOWEST_K}.")
    history = assign_shared_breaks(history.without_gaps())
    history = history.select(history.km_years > 0)
    pipes = history.pipes
    if len(pipes) < k:
        raise DataError(
            f"A summary needs at least {k} pipes that were in service while breaks were recorded, and these "
            f"data have {len(pipes)}. Check the installation years and the period of the records."
        )

    fine_cohort = _fine_cohorts(pipes, k)
    coarse_cohort = _coarse_cohorts(pipes, k, keep_together=fine_cohort if nested else None)
    length_km = round(float(pipes.length_m.sum()) / 1000, 1)
    return Summary(
        k=k,
        pipes=len(pipes),
        length_km=max(length_km, _LEAST_NETWORK_KM),
        cohorts=CohortCells(**_cohort_cells(history, fine_cohort, _age_steps(history), k)),
        history=HistoryCells(**_cohort_cells(history, coarse_cohort, _history_steps(history), k)),
        years=_year_cells(history, k),
        freezing_index=usual_freezing_index(history.series),
    )


def _fine_cohorts(pipes: PipeRecords, k: int) -> Integers:
    """Give each pipe's cohort in the cohorts table. Each has at least `k` pipes."""
    classes = [
        pipes.material,
        np.digitize(pipes.install_year, _VINTAGE_EDGES),
        np.digitize(pipes.diameter_mm, _DIAMETER_EDGES_MM),
        np.digitize(pipes.length_m, _LENGTH_EDGES_M),
    ]
    return form_cohorts(classes, k)


def _coarse_cohorts(pipes: PipeRecords, k: int, keep_together: Integers | None) -> Integers:
    """Give each pipe's cohort in the history table.

    Args:
        pipes: The pipes to sort.
        k: The fewest pipes in a cohort.
        keep_together: Each pipe's group, if there are groups that must not be split.
    """
    material: Floats = pipes.material.astype(np.float64)
    length_m = pipes.length_m
    install_year = pipes.install_year
    if keep_together is not None:
        # Pipes that are classed by the means of their group all fall in the same class.
        material = _group_mean_of_each_pipe(keep_together, material)
        length_m = _group_mean_of_each_pipe(keep_together, length_m)
        install_year = _group_mean_of_each_pipe(keep_together, install_year)
    classes = [
        material.round().astype(np.int64),
        np.digitize(length_m, _COARSE_LENGTH_EDGES_M),
        np.digitize(install_year, _COARSE_VINTAGE_EDGES),
    ]
    return form_cohorts(classes, k)


def _group_mean_of_each_pipe(group_of_pipe: Integers, values: Floats) -> Floats:
    """Replace each pipe's value by the mean of its group."""
    group_means: Floats = sum_by(group_of_pipe, values) / np.bincount(group_of_pipe)
    return group_means[group_of_pipe]


def _step_between(history: BreakHistory, since: float | Floats, until: float | Floats) -> _Step:
    """Give the time for which each pipe was observed between two dates, which are decimal years for all or for each."""
    start = history.observed_from
    end = history.observed_to
    return _Step(since=np.clip(since, start, end), until=np.clip(until, start, end))


def _age_steps(history: BreakHistory) -> Iterator[_Step]:
    """Cut each pipe's observed time into bands of age, the youngest first."""
    install_year = history.pipes.install_year
    for from_age, to_age in pairwise(_AGE_EDGES_YEARS):
        yield _step_between(history, install_year + from_age, install_year + to_age)


def _history_steps(history: BreakHistory) -> Iterator[_Step]:
    """Cut each pipe's observed time at its breaks. A break belongs to the step that it ends.

    The last step goes on through any later breaks.
    """
    breaks = history.breaks.in_order()
    first_break_of_same_pipe = np.searchsorted(breaks.pipe, breaks.pipe)
    earlier_breaks = np.arange(len(breaks)) - first_break_of_same_pipe
    start = history.observed_from
    end = history.observed_to

    since = start
    for step_number in range(_HISTORY_STEP_COUNT):
        # Within this step, a break is in its pipe's past from its own date or from the step's start, if that is later.
        counted_from = np.maximum(breaks.year, since[breaks.pipe])
        until = end.copy()
        if step_number < _HISTORY_STEP_COUNT - 1:
            ends_step = earlier_breaks == step_number
            until[breaks.pipe[ends_step]] = counted_from[ends_step] + _INSTANT_YEARS
            until = np.minimum(until, end)

        # The count of past breaks can rise within the last step, so it is a mean over time: each break counts by the
        # share of the step that follows it.
        years_counted = np.maximum(until[breaks.pipe] - counted_from, 0)
        step_years = np.maximum(until - since, _INSTANT_YEARS)
        past_breaks = sum_by(breaks.pipe, years_counted, len(history.pipes)) / step_years
        years_observed = (since + until) / 2 - start
        yield _Step(since, until, {"past_breaks": past_breaks, "years_observed": years_observed})
        since = until


def _cohort_cells(history: BreakHistory, cohort_of_pipe: Integers, steps: Iterable[_Step], k: int) -> dict[str, Any]:
    """Give the columns of the cohorts table or of the history table: each cell's totals and its rounded mean pipe.

    The arguments are those of `_tabulate`.
    """
    totals = _tabulate(history, cohort_of_pipe, steps, k)

    material = np.empty(len(totals.pipes), dtype=np.int64)
    material[totals.cell_of_step] = _main_materials(history, cohort_of_pipe)[:, None]

    means = dict(totals.means)
    for name, decimals in _DECIMALS_OF_MEANS.items():
        if name in means:
            means[name] = means[name].round(decimals)
    # Rounding down keeps a cohort in its own decade.
    means["install_year"] = np.floor(means["install_year"] + _ROUNDING_ERROR_YEARS)
    means["diameter_mm"] = means["diameter_mm"].clip(DIAMETERS_MM.low, DIAMETERS_MM.high)
    means["length_m"] = means["length_m"].clip(_LEAST_MEAN_LENGTH_M, LENGTHS_M.high)
    return {"pipes": totals.pipes, "km_years": totals.km_years, "breaks": totals.breaks, "material": material, **means}


def _main_materials(history: BreakHistory, cohort_of_pipe: Integers) -> Integers:
    """Give the material with most exposure in each cohort. A cohort that took in a rare material goes by this one."""
    cohort_count = int(cohort_of_pipe.max()) + 1
    slot_of_pipe = cohort_of_pipe * len(MATERIALS) + history.pipes.material
    km_years_by_slot = sum_by(slot_of_pipe, history.km_years, cohort_count * len(MATERIALS))
    main_material: Integers = km_years_by_slot.reshape(cohort_count, len(MATERIALS)).argmax(axis=1)
    return main_material


def _year_cells(history: BreakHistory, k: int) -> YearCells:
    """Give the network's totals by calendar year. Years in which fewer than `k` pipes were observed are merged."""
    start = float(history.observed_from.min())
    end = float(history.observed_to.max())
    new_years = range(int(start) + 1, int(end) + 1)
    inner_edges = [year for year in new_years if min(year - start, end - year) >= _SHORTEST_PART_OF_A_YEAR]
    edges = np.array([int(start), *inner_edges, int(np.ceil(end))])

    steps = (_step_between(history, since, until) for since, until in pairwise(edges))
    one_cohort = np.zeros(len(history.pipes), dtype=np.int64)
    totals = _tabulate(history, one_cohort, steps, k)

    starts_a_cell = np.diff(totals.cell_of_step[0], prepend=-1) != 0
    first_year = edges[:-1][starts_a_cell]
    year_after_last = np.append(first_year[1:], edges[-1])
    return YearCells(
        pipes=totals.pipes,
        km_years=totals.km_years,
        breaks=totals.breaks,
        first_year=first_year,
        last_year=year_after_last - 1,
    )


def _tabulate(history: BreakHistory, cohort_of_pipe: Integers, steps: Iterable[_Step], k: int) -> _CellTotals:
    """Add up exposure and breaks by cohort and step, and merge the steps that have too few pipes into cells.

    Args:
        history: The pipes, which must all have some exposure, and their breaks.
        cohort_of_pipe: Each pipe's cohort, numbered from 0. Each cohort must have at least `k` pipes.
        steps: The steps in order of time. They are read one by one, so a large network's are never all in memory.
        k: The fewest distinct pipes in a cell.
    """
    first_step = np.full(len(history.pipes), _NO_STEP)
    last_step = np.zeros(len(history.pipes), dtype=np.int64)
    sums_by_step: dict[str, list[Floats]] = defaultdict(list)
    for step_number, step in enumerate(steps):
        is_in_step = step.until > step.since
        first_step[is_in_step & (first_step == _NO_STEP)] = step_number
        last_step[is_in_step] = step_number
        for name, sums in _sums_by_cohort(history, cohort_of_pipe, step).items():
            sums_by_step[name].append(sums)

    step_count = len(sums_by_step["breaks"])
    entering = _count_pipes(cohort_of_pipe, first_step, step_count)
    leaving = _count_pipes(cohort_of_pipe, last_step, step_count)
    runs_by_cohort = [merge_steps(entering[cohort], leaving[cohort], k) for cohort in range(len(entering))]
    cell_of_step = number_runs(runs_by_cohort).reshape(entering.shape)

    def sum_by_cell(by_cohort_and_step: Floats | Integers) -> Floats:
        return sum_by(cell_of_step.ravel(), by_cohort_and_step.astype(np.float64).ravel())

    # A pipe can be in several cells. A cell has the pipes that have entered by its end, less those that left before it.
    entered_so_far = np.cumsum(sum_by_cell(entering))
    left_so_far = np.cumsum(sum_by_cell(leaving))
    left_before = np.concatenate([[0], left_so_far[:-1]])

    weighted_sums = {name: sum_by_cell(np.column_stack(sums)) for name, sums in sums_by_step.items()}
    km_years = weighted_sums.pop("km_years")
    breaks = weighted_sums.pop("breaks")
    rounded_km_years = [significant_figures(max(value, _LEAST_KM_YEARS), _KM_YEARS_FIGURES) for value in km_years]
    return _CellTotals(
        pipes=(entered_so_far - left_before).astype(np.int64),
        km_years=np.array(rounded_km_years),
        breaks=breaks.astype(np.int64),
        means={name: weighted_sum / km_years for name, weighted_sum in weighted_sums.items()},
        cell_of_step=cell_of_step,
    )


def _sums_by_cohort(history: BreakHistory, cohort_of_pipe: Integers, step: _Step) -> dict[str, Floats]:
    """Give each cohort's `breaks` and `km_years` in one step, and the sum of each attribute times the km-years."""
    pipes = history.pipes
    breaks = history.breaks
    cohort_count = int(cohort_of_pipe.max()) + 1

    break_is_in_step = (step.since[breaks.pipe] <= breaks.year) & (breaks.year < step.until[breaks.pipe])
    sums = {"breaks": sum_by(cohort_of_pipe[breaks.pipe], break_is_in_step.astype(np.float64), cohort_count)}

    rows = np.flatnonzero(step.until > step.since)
    years_in_step = step.until[rows] - step.since[rows]
    km_years = years_in_step * pipes.length_m[rows] / 1000
    sums["km_years"] = sum_by(cohort_of_pipe[rows], km_years, cohort_count)

    attributes = {
        "diameter_mm": pipes.diameter_mm,
        "length_m": pipes.length_m,
        "install_year": pipes.install_year,
        "age_years": (step.since + step.until) / 2 - pipes.install_year,
        **step.extra_attributes,
    }
    for name, values in attributes.items():
        sums[name] = sum_by(cohort_of_pipe[rows], km_years * values[rows], cohort_count)
    return sums


def _count_pipes(cohort_of_pipe: Integers, step_of_pipe: Integers, step_count: int) -> Integers:
    """Count pipes in a table with one row a cohort and one column a step."""
    cohort_count = int(cohort_of_pipe.max()) + 1
    slot_of_pipe = cohort_of_pipe * step_count + step_of_pipe
    pipes_by_slot = np.bincount(slot_of_pipe, minlength=cohort_count * step_count)
    return pipes_by_slot.reshape(cohort_count, step_count)


def significant_figures(value: float, figures: int) -> float:
    """Round a value to so many significant figures. To two, 1234 becomes 1200 and 0.01234 becomes 0.012."""
    return float(f"{value:.{figures}g}")
