"""Disclosure control: merging neighbouring classes until each covers at least k distinct pipes."""

from collections.abc import Sequence

import numpy as np

from mainshare_schemas.columns import Integers


def merge_steps(entering: Integers, leaving: Integers, k: int) -> Integers:
    """Number runs of neighbouring steps from 0, so that each run is visited by at least `k` pipes.

    Each pipe visits one unbroken stretch of steps: `entering` counts the pipes by their first step and
    `leaving` by their last. There must be at least `k` pipes. A short tail joins the run before it.
    """
    entered = np.cumsum(entering)
    left = np.cumsum(leaving)
    runs = np.empty(len(entering), dtype=np.int64)
    run, gone = 0, 0
    for step in range(len(entering)):
        runs[step] = run
        if entered[step] - gone >= k and entered[-1] - left[step] >= k:
            run, gone = run + 1, left[step]
    return runs


def form_cohorts(classes: Sequence[Integers], k: int) -> Integers:
    """Give each pipe a cohort number, splitting by each ordered class in turn as far as `k` allows."""
    cohort = np.zeros(len(classes[0]), dtype=np.int64)
    for level in classes:
        width = int(level.max()) + 1
        slot = cohort * width + level
        counts = np.bincount(slot, minlength=(int(cohort.max()) + 1) * width).reshape(-1, width)
        cohort = number_runs([merge_steps(row, row, k) for row in counts])[slot]
    return cohort


def number_runs(runs_by_cohort: Sequence[Integers]) -> Integers:
    """Renumber each cohort's runs to follow those of the cohort before, as one flat array."""
    runs = np.array(runs_by_cohort)
    sizes = runs[:, -1] + 1
    numbered: Integers = (runs + (np.cumsum(sizes) - sizes)[:, None]).ravel()
    return numbered
