"""The k-anonymous summary of a network: cells of exposure and breaks.

Pipes are first sorted into cohorts of at least k. A cohort's time is then cut into steps (of age, of
past breaks, or of the calendar), and steps with too few pipes are merged. Nothing is dropped.
"""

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

_DIAMETER_EDGES_MM = (60, 90, 135, 180, 235, 280, 375, 550)
_LENGTH_EDGES_M = (3, 10, 30, 70, 130, 250, 500)
_VINTAGE_EDGES = np.arange(1880, 2300, 10)
_AGE_EDGES = np.array([0, 3, *range(10, 160, 10), np.inf])
_COARSE_LENGTH_EDGES_M = (10, 50, 130, 250)
_COARSE_VINTAGE_EDGES = np.arange(1900, 2300, 25)
_HISTORY_STEPS = 5


@dataclass(frozen=True)
class _Step:
    """The time that each pipe spends in one step; `since` equals `until` where it spends none."""

    since: Floats
    until: Floats
    values: dict[str, Floats] = field(default_factory=dict)


def summarise(history: BreakHistory, k: int = DEFAULT_K, *, nested: bool = False) -> Summary:
    """Reduce pipes and breaks to a summary in which every cell covers at least `k` distinct pipes.

    It is for training where the records are; `exact_summary` is the one to send. If `nested`, each cohort of the
    history table is made of whole cohorts of the fine one, so that their difference is never a few pipes.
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
    fine = [
        pipes.material,
        np.digitize(pipes.install_year, _VINTAGE_EDGES),
        np.digitize(pipes.diameter_mm, _DIAMETER_EDGES_MM),
        np.digitize(pipes.length_m, _LENGTH_EDGES_M),
    ]
    cohort = form_cohorts(fine, k)
    attributes = np.array([pipes.material, pipes.length_m, pipes.install_year])
    if nested:
        attributes = np.array([(sum_by(cohort, values) / np.bincount(cohort))[cohort] for values in attributes])
    material, length_m, install_year = attributes
    coarse = [
        material.round().astype(np.int64),
        np.digitize(length_m, _COARSE_LENGTH_EDGES_M),
        np.digitize(install_year, _COARSE_VINTAGE_EDGES),
    ]
    return Summary(
        k=k,
        pipes=len(pipes),
        length_km=max(round(float(pipes.length_m.sum()) / 1000, 1), 0.1),
        cohorts=CohortCells(**_cohort_cells(history, cohort, _age_steps(history), k)),
        history=HistoryCells(**_cohort_cells(history, form_cohorts(coarse, k), _history_steps(history), k)),
        years=_year_cells(history, k),
        freezing_index=usual_freezing_index(history.series),
    )


def _between(history: BreakHistory, since: float | Floats, until: float | Floats) -> _Step:
    start, end = history.observed_from, history.observed_to
    return _Step(np.clip(since, start, end), np.clip(until, start, end))


def _age_steps(history: BreakHistory) -> Iterator[_Step]:
    laid = history.pipes.install_year
    for younger, older in pairwise(_AGE_EDGES):
        yield _between(history, laid + younger, laid + older)


def _history_steps(history: BreakHistory) -> Iterator[_Step]:
    """Cut each pipe's time at its breaks; a break belongs to the step that it ends."""
    breaks = history.breaks.in_order()
    earlier = np.arange(len(breaks)) - np.searchsorted(breaks.pipe, breaks.pipe)
    start, end = history.observed_from, history.observed_to
    since = start
    for step in range(_HISTORY_STEPS):
        until = end.copy()
        if step < _HISTORY_STEPS - 1:
            ending = earlier == step
            # The margin puts the break inside its step, and keeps a step between two breaks of one day.
            until[breaks.pipe[ending]] = np.maximum(breaks.year[ending], since[breaks.pipe[ending]]) + 1e-7
            until = np.minimum(until, end)
        # The last step goes on through any later breaks, so its count is a mean over time.
        years_after = np.maximum(until[breaks.pipe] - np.maximum(breaks.year, since[breaks.pipe]), 0)
        past = np.bincount(breaks.pipe, years_after, len(end)) / np.maximum(until - since, 1e-7)
        yield _Step(since, until, {"past_breaks": past, "years_observed": (since + until) / 2 - start})
        since = until


def _tabulate(
    history: BreakHistory, cohort: Integers, steps: Iterable[_Step], k: int
) -> tuple[dict[str, Any], Integers]:
    """Sum exposure and breaks by cohort and step, and merge small steps.

    Gives the columns, with each attribute as a mean over exposure, and the cell of each cohort's step.
    """
    pipes, breaks = history.pipes, history.breaks
    cohorts = int(cohort.max()) + 1
    first, last = np.full(len(pipes), -1), np.zeros(len(pipes), dtype=np.int64)
    sums: dict[str, list[Floats]] = {}
    for number, step in enumerate(steps):
        rows = np.flatnonzero(step.until > step.since)
        first[rows[first[rows] < 0]] = number
        last[rows] = number
        km_years = (step.until - step.since)[rows] * pipes.length_m[rows] / 1000
        inside = (step.since[breaks.pipe] <= breaks.year) & (breaks.year < step.until[breaks.pipe])
        sums.setdefault("breaks", []).append(sum_by(cohort[breaks.pipe], inside * 1.0, cohorts))
        sums.setdefault("km_years", []).append(sum_by(cohort[rows], km_years, cohorts))
        for name, values in _attributes(pipes, step).items():
            sums.setdefault(name, []).append(sum_by(cohort[rows], km_years * values[rows], cohorts))

    width = len(sums["breaks"])
    entering, leaving = (np.bincount(cohort * width + s, minlength=cohorts * width) for s in (first, last))
    pairs = zip(entering.reshape(-1, width), leaving.reshape(-1, width), strict=True)
    cell = number_runs([merge_steps(*pair, k) for pair in pairs])
    cells = int(cell[-1]) + 1
    totals = {name: sum_by(cell, np.column_stack(parts).ravel(), cells) for name, parts in sums.items()}
    exposure, break_counts = totals.pop("km_years"), totals.pop("breaks")
    entered, left = (np.cumsum(sum_by(cell, counts * 1.0, cells)) for counts in (entering, leaving))
    return {
        "pipes": entered - np.concatenate([[0], left[:-1]]),
        "km_years": np.array([float(f"{max(value, 1e-12):.7g}") for value in exposure]),
        "breaks": break_counts,
        **{name: total / exposure for name, total in totals.items()},
    }, cell.reshape(cohorts, width)


def _attributes(pipes: PipeRecords, step: _Step) -> dict[str, Floats]:
    return {
        "diameter_mm": pipes.diameter_mm,
        "length_m": pipes.length_m,
        "install_year": pipes.install_year,
        "age_years": (step.since + step.until) / 2 - pipes.install_year,
        **step.values,
    }


def _cohort_cells(history: BreakHistory, cohort: Integers, steps: Iterable[_Step], k: int) -> dict[str, Any]:
    columns, cell = _tabulate(history, cohort, steps, k)
    # A cohort that took in a rare material goes by the name of the material with most of its exposure.
    slot = cohort * len(MATERIALS) + history.pipes.material
    by_material = sum_by(slot, history.km_years, len(cell) * len(MATERIALS)).reshape(len(cell), -1)
    material = np.empty(len(columns["pipes"]), dtype=np.int64)
    material[cell] = by_material.argmax(axis=1)[:, None]
    # Means are rounded, so that they cannot be solved for one pipe's exact value.
    decimals = {"diameter_mm": 0, "length_m": 1, "age_years": 0}
    decimals |= {"past_breaks": 1, "years_observed": 1}
    columns |= {name: columns[name].round(places) for name, places in decimals.items() if name in columns}
    # Rounding down keeps a cohort in its own decade.
    columns["install_year"] = np.floor(columns["install_year"] + 1e-6)
    columns["diameter_mm"] = columns["diameter_mm"].clip(DIAMETERS_MM.low, DIAMETERS_MM.high)
    columns["length_m"] = columns["length_m"].clip(0.1, LENGTHS_M.high)
    return {**columns, "material": material}


def _year_cells(history: BreakHistory, k: int) -> YearCells:
    start, end = float(history.observed_from.min()), float(history.observed_to.max())
    # A short piece of a year joins its neighbour: on its own it would date its breaks closely.
    inner = [year for year in range(int(start) + 1, int(end) + 1) if min(year - start, end - year) >= 0.5]
    edges = np.array([int(start), *inner, int(np.ceil(end))])
    steps = (_between(history, since, until) for since, until in pairwise(edges))
    columns, cell = _tabulate(history, np.zeros(len(history.pipes), dtype=np.int64), steps, k)
    starts = np.flatnonzero(np.diff(cell[0], prepend=-1))
    return YearCells(
        pipes=columns["pipes"],
        km_years=columns["km_years"],
        breaks=columns["breaks"],
        first_year=edges[starts],
        last_year=np.append(edges[starts[1:]], edges[-1]) - 1,
    )
