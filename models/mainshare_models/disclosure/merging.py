"""Disclosure control: merging neighbouring classes until each covers at least k distinct pipes.

This is k-anonymity by generalisation. A class that is too small is widened and never dropped, so the totals stay true.
"""

from collections.abc import Sequence

import numpy as np

from mainshare_schemas.columns import Integers


def merge_steps(entering: Integers, leaving: Integers, k: int) -> Integers:
    """Merge neighbouring steps into runs, so that each run is visited by at least `k` distinct pipes.

    A step is one of an ordered set of classes, such as a band of age. Each pipe visits one unbroken stretch of steps.
    A run ends as soon as it has `k` pipes, unless that would leave too few for the steps after it.

    If each pipe visits only one step, `entering` and `leaving` are the same. With k = 5, steps of 2, 3, 6 and 1 pipes
    fall in the runs 0, 0, 1 and 1.

    Args:
        entering: For each step, the number of pipes whose first step it is.
        leaving: For each step, the number of pipes whose last step it is.
        k: The fewest pipes in a run. With fewer than this in all, there is one run, and it is too small.

    Returns:
        The run of each step, numbered from 0.
    """
    entered_so_far = np.cumsum(entering)
    left_so_far = np.cumsum(leaving)
    run_of_step = np.empty(len(entering), dtype=np.int64)
    run = 0
    left_before_run = 0
    for step in range(len(entering)):
        run_of_step[step] = run
        pipes_in_run = entered_so_far[step] - left_before_run
        pipes_in_later_steps = entered_so_far[-1] - left_so_far[step]
        if pipes_in_run >= k and pipes_in_later_steps >= k:
            run += 1
            left_before_run = left_so_far[step]
    return run_of_step


def form_cohorts(classes: Sequence[Integers], k: int) -> Integers:
    """Sort pipes into cohorts of at least `k`, by splitting them on one attribute after another.

    Args:
        classes: For each attribute, each pipe's class, numbered from 0 so that similar classes are neighbours. The
            most important attribute comes first, since a later one splits only the cohorts that are still large enough.
        k: The fewest pipes in a cohort.

    Returns:
        The cohort of each pipe, numbered from 0 without a gap.
    """
    cohort_of_pipe = np.zeros(len(classes[0]), dtype=np.int64)
    for class_of_pipe in classes:
        cohort_count = int(cohort_of_pipe.max()) + 1
        class_count = int(class_of_pipe.max()) + 1
        # A slot is a place in the flattened table that has one row a cohort and one column a class.
        slot_of_pipe = cohort_of_pipe * class_count + class_of_pipe
        pipes_by_slot = np.bincount(slot_of_pipe, minlength=cohort_count * class_count)
        rows = pipes_by_slot.reshape(cohort_count, class_count)
        runs_by_cohort = [merge_steps(pipes_by_class, pipes_by_class, k) for pipes_by_class in rows]
        cohort_of_pipe = number_runs(runs_by_cohort)[slot_of_pipe]
    return cohort_of_pipe


def number_runs(runs_by_cohort: Sequence[Integers]) -> Integers:
    """Number the runs of all cohorts in one sequence, so that [0, 0, 1] and [0, 1, 1] become [0, 0, 1, 2, 3, 3].

    Args:
        runs_by_cohort: What `merge_steps` gave for each cohort. All have the same number of steps.

    Returns:
        One flat array with the run of each step of the first cohort, then of the second, and so on.
    """
    runs = np.array(runs_by_cohort)
    run_counts = runs[:, -1] + 1
    runs_in_earlier_cohorts = np.cumsum(run_counts) - run_counts
    numbered: Integers = runs + runs_in_earlier_cohorts[:, None]
    return numbered.ravel()
