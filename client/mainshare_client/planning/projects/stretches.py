"""Stretches: like pipes that follow one another in a run or block, which get the same work in the same year."""

import numpy as np

from mainshare_client.planning.projects.places import Places
from mainshare_client.runs import number_runs
from mainshare_client.scoring.scores import Scores
from mainshare_client.settings.joins import USUAL_STEPS
from mainshare_models.history.grouping import argmin_by_group, number_groups, sum_by
from mainshare_schemas.columns import Floats, Integers

# Anything shorter is a stub: a fitting, an old repair or a remnant, which shares the fate of the main around it.
_SHORTEST_STRETCH_M = 20.0
# A pipe this young is not dug up because an old one of its material lies beside it.
_YOUNG_YEARS = 30
# Stubs in a row join a stretch one after another, up to this many.
_MOST_STUBS_IN_A_ROW = 3


def number_stretches(scores: Scores, places: Places) -> Integers:
    """Give each pipe its stretch, numbered from 0.

    A run is parted where its pipes differ in material, in class of size, or in being young. So a trunk main is not
    renewed for the sake of the small one in the same block. Stubs then join a stretch that they touch, of their own run
    if they can.
    """
    state = scores.forecast.state
    pipes = np.arange(len(state))
    run = number_runs(scores.details)
    size_class = np.digitize(state.diameter_mm, USUAL_STEPS["diameter_mm"])
    is_young = (state.age_years < _YOUNG_YEARS).astype(np.int64)
    kind = number_groups(run, state.material, size_class, is_young)
    stretch = places.within(kind).connect(pipes)

    for shared_places in (places.within(run), places):
        for _ in range(_MOST_STUBS_IN_A_ROW):
            stretch = _with_stubs_joined(stretch, shared_places, state.length_m, state.material)

    # A stub no longer parts the like pipes on either side of it.
    kind_of_stretch = kind[argmin_by_group(stretch, -state.length_m)]
    return places.within(kind_of_stretch[stretch]).connect(pipes, tie=stretch)


def _with_stubs_joined(stretch: Integers, places: Places, length_m: Floats, material: Integers) -> Integers:
    """Put each stub into the longest stretch that shares a place with it, of its own material if there is one."""
    stretch_m = sum_by(stretch, length_m)
    is_stub = stretch_m < _SHORTEST_STRETCH_M
    if not is_stub.any():
        return stretch
    main_material = material[argmin_by_group(stretch, -length_m)]
    shared = places.of_groups(stretch)
    place_and_material = number_groups(shared.place, main_material[shared.member])

    host = np.arange(len(stretch_m))
    # The second pass overrules the first, wherever it finds a host.
    for meeting in (number_groups(shared.place), place_and_material):
        longest_there = shared.member[argmin_by_group(meeting, -stretch_m[shared.member])][meeting]
        can_join = is_stub[shared.member] & ~is_stub[longest_there]
        stubs = shared.member[can_join]
        hosts = longest_there[can_join]
        best_pairs = argmin_by_group(stubs, -stretch_m[hosts])
        host[stubs[best_pairs]] = hosts[best_pairs]
    return number_groups(host[stretch])
