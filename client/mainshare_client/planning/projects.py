"""Grouping pipes into projects that a crew could build: nobody renews a 40 cm stub."""

from collections import defaultdict

import numpy as np
import pandas as pd

from mainshare_client.reading import Details
from mainshare_models.history.grouping import sum_by
from mainshare_schemas.columns import Flags, Floats, Integers

NO_PROJECT = -1

# A leftover piece joins the project beside it if it is a stub, or is itself among the worst pipes.
_STUB_SHARE = 0.25
_WORST_SHARE = 0.25


def meeting_points(details: Details) -> tuple[Integers, str]:
    """Give the places that each pipe shares with others, -1 for none, and say what they are."""
    if details.nodes is not None:
        return details.nodes, "pipes that join"
    if details.street is not None:
        return np.where(details.street == "", -1, pd.factorize(details.street)[0])[:, None], "pipes of one street"
    return np.full((len(details.assumed), 1), -1), "single pipes, since the data have no geometry, node ids or street"


def by_project(project: Integers, values: Floats, count: int) -> Floats:
    """Add up the values of each project's pipes."""
    return sum_by(project - NO_PROJECT, values, count + 1)[1:]


def form_projects(places: Integers, length_m: Floats, merit: Floats, allowed: Flags, least_m: float) -> Integers:
    """Give each pipe a project number, or `NO_PROJECT`.

    The pipes of highest merit go first, and each takes its best free neighbours until it is long enough.
    """
    order = np.flatnonzero(allowed)[np.argsort(-merit[allowed], kind="stable")]
    # Pipes are renumbered by merit, so that the lowest number is always the best choice.
    lengths = length_m[order].tolist()
    meets = [[place for place in row if place >= 0] for row in places[order].tolist()]
    waiting: defaultdict[int, list[int]] = defaultdict(list)
    for pipe in reversed(range(len(order))):
        for place in meets[pipe]:
            waiting[place].append(pipe)
    taken, project, count = [False] * len(order), np.full(len(order), NO_PROJECT), 0
    project_at: dict[int, int] = {}

    def best_free(place: int) -> int:
        queue = waiting[place]
        while queue and taken[queue[-1]]:
            queue.pop()
        return queue[-1] if queue else len(order)

    for seed in (pipe for pipe in range(len(order)) if not taken[pipe]):
        members, reached, length, pipe = [], set(), 0.0, seed
        while pipe < len(order):
            taken[pipe], length = True, length + lengths[pipe]
            members.append(pipe)
            reached.update(meets[pipe])
            pipe = min(map(best_free, reached), default=len(order)) if length < least_m else len(order)
        if length >= least_m:
            project[members] = count
            for place in reached:
                project_at.setdefault(place, count)
            count += 1
        elif length < _STUB_SHARE * least_m or seed < _WORST_SHARE * len(order):
            project[members] = min((project_at[place] for place in reached if place in project_at), default=NO_PROJECT)
    numbered = np.full(len(length_m), NO_PROJECT)
    numbered[order] = project
    return numbered
