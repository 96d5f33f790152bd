"""Assigning located breaks to pipes, after section 3 of the supplement to Hammond et al. (2024).

The paper takes the nearest pipe that passes every check. Here each failed check costs weight instead, so
that a wrong material or date in the records does not send a break to a pipe across the street, and the
weights give a confidence.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from mainshare_client.reading.breaks.candidate_links import MISMATCH_FACTOR, CandidateLinks, materials_differ
from mainshare_schemas.columns import Flags, Floats, Integers

DEFAULT_MAX_DISTANCE_M = 30.0

# The scatter of the breaks about their pipes is this multiple of the median distance to the nearest pipe.
_SCATTER_PER_MEDIAN_DISTANCE = 1.5
_LEAST_SCATTER_M = 0.1
# With no more scatter than this, the breaks were snapped to their pipes.
_SNAPPED_SCATTER_M = 1.0

# What is left of a pipe's weight for each check that it fails.
_NOT_YET_INSTALLED_FACTOR = 0.1
_ALREADY_RETIRED_FACTOR = 0.02
_NOT_A_MAIN_FACTOR = 0.1

# Weights that agree to this many decimals are tied.
_TIE_DECIMALS = 9
# A break is one pipe's if that has this much of the weight.
_CERTAIN_SHARE = 0.8
# Otherwise it is shared among the pipes that have at least this much.
_LEAST_CANDIDATE_SHARE = 0.05


@dataclass(frozen=True)
class DrawnPipes:
    """The pipes that a break could be on. Each array has one value for every row of the pipes file.

    Attributes:
        lines: The pipe's geometry in metres, or None for a row that no break can be on.
        material: The code of its material.
        install_year: When it was installed, or NaN.
        retire_year: When it was retired, or NaN.
        is_main: Whether it is a main, and not a service pipe or the like.
    """

    lines: NDArray[np.object_]
    material: Integers
    install_year: Floats
    retire_year: Floats
    is_main: Flags


@dataclass(frozen=True)
class PlaceLinks:
    """What the places come to. The arrays have one value for every break.

    Attributes:
        pipe: The row of the likeliest pipe, or -1 if none is near.
        distance_m: The distance to that pipe.
        confidence: That pipe's share of the weight of all the pipes nearby.
        uncertain: The candidates of each break that no one pipe is certain of. Their `fit` is their share.
    """

    pipe: Integers
    distance_m: Floats
    confidence: Floats
    uncertain: CandidateLinks


def link_by_place(pipes: DrawnPipes, xy: Floats, year: Floats, material: Integers, max_distance_m: float) -> PlaceLinks:
    """Link each break to the likeliest pipe within a distance.

    A pipe's weight falls with its distance as Student's t with 3 degrees of freedom does:

        weight = (1 + (distance / scatter)^2 / 3)^-2 * (a factor for each check that the pipe fails)

    Args:
        pipes: The pipes to choose among.
        xy: Each break's place in metres, on the grid of the pipes. It is NaN for a break that is not to be linked.
        year: Each break's date.
        material: The code of the material that each break's row gives.
        max_distance_m: How far a break may lie from its pipe.
    """
    event_count = len(xy)
    best_pipe = np.full(event_count, -1)
    best_distance_m = np.full(event_count, np.nan)
    confidence = np.full(event_count, np.nan)
    event, pipe, distance_m = nearby_pairs(pipes.lines, xy, max_distance_m)
    if len(event) == 0:
        return PlaceLinks(best_pipe, best_distance_m, confidence, CandidateLinks.empty())

    scatter_m = _scatter_m(event, distance_m, event_count)
    weight = weight_by_distance(distance_m, scatter_m)
    weight[materials_differ(material[event], pipes.material[pipe])] *= MISMATCH_FACTOR
    weight[year[event] < pipes.install_year[pipe]] *= _NOT_YET_INSTALLED_FACTOR
    weight[year[event] > pipes.retire_year[pipe]] *= _ALREADY_RETIRED_FACTOR
    if scatter_m > _SNAPPED_SCATTER_M:
        # A point at an address lies beside that house's service pipe, whichever pipe broke.
        weight[~pipes.is_main[pipe]] *= _NOT_A_MAIN_FACTOR
    share = weight / np.bincount(event, weight)[event]

    best = _best_pair_of_each_break(event, weight, pipes.install_year[pipe])
    linked_events = event[best]
    best_pipe[linked_events] = pipe[best]
    best_distance_m[linked_events] = distance_m[best]
    confidence[linked_events] = share[best]

    is_uncertain = confidence[event] < _CERTAIN_SHARE
    is_candidate = (share >= _LEAST_CANDIDATE_SHARE) | (pipe == best_pipe[event])
    uncertain = CandidateLinks(event, pipe, share).take(is_uncertain & is_candidate)
    return PlaceLinks(best_pipe, best_distance_m, confidence, uncertain)


def weight_by_distance(distance_m: Floats, scatter_m: float) -> Floats:
    """Give a pipe's weight at some distance from a break: 1 on the spot, and falling as `link_by_place` describes."""
    return (1 + (distance_m / scatter_m) ** 2 / 3) ** -2.0


def nearby_pairs(lines: NDArray[np.object_], xy: Floats, max_distance_m: float) -> tuple[Integers, Integers, Floats]:
    """Give the break, the pipe and the distance of every pair that is within `max_distance_m`."""
    x_min, y_min = (xy - max_distance_m).T
    x_max, y_max = (xy + max_distance_m).T
    event, pipe = shapely.STRtree(lines).query(shapely.box(x_min, y_min, x_max, y_max))
    points = shapely.points(np.nan_to_num(xy))
    distance_m = shapely.distance(points[event], lines[pipe])
    is_near = distance_m <= max_distance_m
    return event[is_near], pipe[is_near], distance_m[is_near]


def _scatter_m(event: Integers, distance_m: Floats, event_count: int) -> float:
    """Say how far from their pipes the breaks are usually drawn: nothing if snapped, metres if placed by address."""
    nearest_m = np.full(event_count, np.inf)
    np.minimum.at(nearest_m, event, distance_m)
    median_m = float(np.median(nearest_m[np.isfinite(nearest_m)]))
    return max(_SCATTER_PER_MEDIAN_DISTANCE * median_m, _LEAST_SCATTER_M)


def _best_pair_of_each_break(event: Integers, weight: Floats, install_year: Floats) -> Integers:
    """Give the position of each break's pair of most weight. The arguments have one value for each pair."""
    # At a joint the distances tie, and the older pipe is the likelier to have broken.
    seniority = -np.nan_to_num(install_year, nan=np.inf)
    by_break_with_best_last = np.lexsort((seniority, weight.round(_TIE_DECIMALS), event))
    is_last_of_its_break = np.diff(event[by_break_with_best_last], append=-1) != 0
    best: Integers = by_break_with_best_last[is_last_of_its_break]
    return best
