"""Assigning located breaks to pipes, after section 3 of the supplement to Hammond et al. (2024).

The paper takes the nearest pipe that passes every check. Here each failed check costs weight instead, so
that a wrong material or date in the records does not send a break to a pipe across the street, and the
weights give a confidence.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from mainshare_client.reading.breaks.claims import MISFIT, Claims, materials_differ
from mainshare_schemas.columns import Flags, Floats, Integers

DEFAULT_MAX_DISTANCE_M = 30.0

_LEAST_SCATTER_M = 0.1
_SNAPPED_M = 1.0
_NOT_YET_LAID, _ALREADY_RETIRED, _NOT_A_MAIN = 0.1, 0.02, 0.1
# A break is one pipe's if that has this much of the weight. Otherwise the pipes with at least the second share it.
_SURE, _IN_THE_RUNNING = 0.8, 0.05


@dataclass(frozen=True)
class Candidates:
    """The pipes that a break could be on. A date that is unknown is NaN."""

    lines: NDArray[np.object_]
    material: Integers
    laid: Floats
    gone: Floats
    is_main: Flags


@dataclass(frozen=True)
class PlaceLinks:
    """For each break: its pipe's row or -1, the distance to it, and its share of the candidates' weight.

    `unsure` has the shares of all the pipes in the running, for each break that no one pipe is sure of.
    """

    pipe: Integers
    distance_m: Floats
    confidence: Floats
    unsure: Claims


def link_by_place(pipes: Candidates, xy: Floats, year: Floats, material: Integers, max_distance_m: float) -> PlaceLinks:
    """Link each break to the likeliest pipe within the distance."""
    boxes = shapely.box(*(xy - max_distance_m).T, *(xy + max_distance_m).T)
    event, pipe = shapely.STRtree(pipes.lines).query(boxes)
    distance = shapely.distance(shapely.points(np.nan_to_num(xy))[event], pipes.lines[pipe])
    near = distance <= max_distance_m
    event, pipe, distance = event[near], pipe[near], distance[near]
    linked, distance_m, confidence = np.full(len(xy), -1), np.full(len(xy), np.nan), np.full(len(xy), np.nan)
    if len(event) == 0:
        return PlaceLinks(linked, distance_m, confidence, Claims.joined())

    # How far from their pipes these breaks are usually drawn: nothing if snapped, metres if placed by address.
    nearest = np.full(len(xy), np.inf)
    np.minimum.at(nearest, event, distance)
    scatter = max(1.5 * float(np.median(nearest[np.isfinite(nearest)])), _LEAST_SCATTER_M)
    weight = (1 + (distance / scatter) ** 2 / 3) ** -2.0
    weight[materials_differ(material[event], pipes.material[pipe])] *= MISFIT
    weight[year[event] < pipes.laid[pipe]] *= _NOT_YET_LAID
    weight[year[event] > pipes.gone[pipe]] *= _ALREADY_RETIRED
    if scatter > _SNAPPED_M:
        # A point at an address lies beside that house's service pipe, whichever pipe broke.
        weight[~pipes.is_main[pipe]] *= _NOT_A_MAIN

    # At a joint the distances tie, and the older pipe is the likelier to have broken.
    best_last = np.lexsort((-np.nan_to_num(pipes.laid[pipe], nan=np.inf), weight.round(9), event))
    best = best_last[np.diff(event[best_last], append=-1) != 0]
    share = weight / np.bincount(event, weight)[event]
    linked[event[best]], distance_m[event[best]], confidence[event[best]] = pipe[best], distance[best], share[best]
    in_the_running = (confidence[event] < _SURE) & ((share >= _IN_THE_RUNNING) | (pipe == linked[event]))
    return PlaceLinks(linked, distance_m, confidence, Claims(event, pipe, share).take(in_the_running))
