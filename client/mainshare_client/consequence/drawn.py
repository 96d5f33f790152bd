"""Joints and fixtures from geometry. Pipes join where an end touches another pipe, and not where they only cross."""

from typing import TYPE_CHECKING

import numpy as np
import shapely

from mainshare_client.consequence.graph import Kind, Stops, components
from mainshare_client.geometry import JOINT_M, Geometries, nearest, only
from mainshare_schemas.columns import Flags, Floats, Integers

if TYPE_CHECKING:
    from mainshare_client.reading import Lines

_AS_NEAR_M = 0.01


def as_lines(lines: "Lines", rows: Flags) -> Geometries:
    """Give the marked pipes' lines, with parts that follow one another made one; None for any other geometry."""
    geometry, kind = lines.metric.copy(), shapely.get_type_id(lines.metric)
    in_parts = kind == shapely.GeometryType.MULTILINESTRING
    geometry[in_parts] = shapely.line_merge(geometry[in_parts], directed=True)
    usable = rows & (in_parts | (kind == shapely.GeometryType.LINESTRING)) & (shapely.length(geometry) > 0)
    return only(geometry, usable)


def drawn_joints(pipes: Geometries) -> Stops:
    """Give a joint at both ends of every pipe, and one wherever the end of another meets it on the way."""
    pipe, share = np.repeat(np.arange(len(pipes)), 2), np.tile([0.0, 1.0], len(pipes))
    ends = shapely.line_interpolate_point(pipes[pipe], share, normalized=True)
    # Ends at one spot are searched for once, or thousands of lines with a stand-in for a place would fill the memory.
    xy = shapely.get_x(ends) + 1j * shapely.get_y(ends)
    _, first, spot = np.unique(xy, return_index=True, return_inverse=True, equal_nan=False)
    spots = ends[first]
    joint = components(len(spots), *shapely.STRtree(spots).query(spots, "dwithin", JOINT_M))
    near, touched = shapely.STRtree(pipes).query(spots, "dwithin", JOINT_M)
    tee = (joint[spot[2 * touched]] != joint[near]) & (joint[spot[2 * touched + 1]] != joint[near])
    near, touched = near[tee], touched[tee]
    along = _along(pipes[touched], spots[near])
    return Stops.of(Kind.JOINT, np.append(pipe, touched), np.append(share, along), joint[np.append(spot, near)])


def place_on_pipes(
    features: Geometries, pipes: Geometries, diameter_mm: Floats, within_m: float
) -> tuple[Integers, Floats]:
    """Give each feature's pipe, -1 for none, and its share of the way along it.

    One that is drawn on a junction goes to the smallest pipe there, since a valve at a tee is usually the branch's.
    """
    points = shapely.point_on_surface(features)
    pipe, distance_m = nearest(pipes, points, within_m)
    placed = np.flatnonzero(pipe >= 0)
    row, near = shapely.STRtree(pipes).query(points[placed], "dwithin", distance_m[placed] + _AS_NEAR_M)
    along, share = _along(pipes[near], points[placed[row]]), np.zeros(len(features))
    order = np.lexsort((near, along % 1 > 0, diameter_mm[near], row))
    best = order[np.diff(row[order], prepend=-1) > 0]
    pipe[placed], share[placed] = near[best], along[best]
    return pipe, share


def _along(pipes: Geometries, points: Geometries) -> Floats:
    """Give the share of the way, rounded so that things which are drawn at one place are at one place."""
    length_m, along_m = shapely.length(pipes), shapely.line_locate_point(pipes, points)
    at_an_end = np.minimum(along_m, length_m - along_m) <= _AS_NEAR_M
    share: Floats = np.where(at_an_end, 2 * along_m > length_m, along_m.round(2) / length_m)
    return share
