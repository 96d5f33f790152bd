"""Joints and fixtures from geometry. Pipes join where an end touches another pipe, and not where they only cross."""

from typing import TYPE_CHECKING

import numpy as np
import shapely

from mainshare_client.consequence.graph_search import connected_components
from mainshare_client.consequence.segments import StopKind, Stops
from mainshare_client.geometry import JOINT_M, Geometries, keep_rows, nearest
from mainshare_schemas.columns import Flags, Floats, Integers

if TYPE_CHECKING:
    from mainshare_client.reading import Lines

# Distances that differ by no more than this are taken to be equal.
_TOLERANCE_M = 0.01


def usable_lines(lines: "Lines", rows: Flags) -> Geometries:
    """Give the marked pipes' lines, with parts that follow one another made one; None for any other geometry."""
    geometry = lines.geometry_m.copy()
    geometry_type = shapely.get_type_id(geometry)
    is_in_parts = geometry_type == shapely.GeometryType.MULTILINESTRING
    is_line = is_in_parts | (geometry_type == shapely.GeometryType.LINESTRING)
    geometry[is_in_parts] = shapely.line_merge(geometry[is_in_parts], directed=True)
    return keep_rows(geometry, rows & is_line & (shapely.length(geometry) > 0))


def drawn_joints(pipes: Geometries) -> Stops:
    """Give a joint at both ends of every pipe, and one wherever the end of another pipe meets it on the way."""
    ends = Stops.at_both_ends(StopKind.JOINT, len(pipes))
    end_points = shapely.line_interpolate_point(pipes[ends.pipe], ends.position, normalized=True)

    # Ends at one spot are searched for once, or thousands of lines with a stand-in for a place would fill the memory.
    # A complex number holds both coordinates, so that np.unique can compare them together.
    coordinates = shapely.get_x(end_points) + 1j * shapely.get_y(end_points)
    _, first_end, spot_of_end = np.unique(coordinates, return_index=True, return_inverse=True, equal_nan=False)
    spots = end_points[first_end]

    # Spots that lie close together are one joint.
    spot, close_spot = shapely.STRtree(spots).query(spots, "dwithin", JOINT_M)
    joint_of_spot = connected_components(len(spots), spot, close_spot)
    joint_of_end = joint_of_spot[spot_of_end]

    # A tee is a joint that touches a pipe which neither starts nor ends there.
    spot, touched_pipe = shapely.STRtree(pipes).query(spots, "dwithin", JOINT_M)
    joints_of_touched_pipe = joint_of_end.reshape(-1, 2)[touched_pipe]
    is_tee = (joints_of_touched_pipe != joint_of_spot[spot, None]).all(axis=1)
    tee_spot = spot[is_tee]
    tee_pipe = touched_pipe[is_tee]
    tee_position = _position_along(pipes[tee_pipe], spots[tee_spot])
    return Stops.of(
        StopKind.JOINT,
        pipe=np.append(ends.pipe, tee_pipe),
        position=np.append(ends.position, tee_position),
        value=np.append(joint_of_end, joint_of_spot[tee_spot]),
    )


def place_on_pipes(
    features: Geometries, pipes: Geometries, diameter_mm: Floats, within_m: float
) -> tuple[Integers, Floats]:
    """Give each feature's nearest pipe, or -1 if none is within reach, and its position along it from 0 to 1.

    One that is drawn on a junction goes to the smallest pipe there, since a valve at a tee is usually the branch's.
    """
    points = shapely.point_on_surface(features)
    pipe, distance_m = nearest(pipes, points, within_m)
    placed = np.flatnonzero(pipe >= 0)

    # Every pipe that is as near as the nearest is a candidate.
    reach_m = distance_m[placed] + _TOLERANCE_M
    feature, candidate = shapely.STRtree(pipes).query(points[placed], "dwithin", reach_m)
    candidate_position = _position_along(pipes[candidate], points[placed[feature]])
    is_midway = (candidate_position > 0) & (candidate_position < 1)

    # Each feature takes its smallest candidate, then one that ends there, and then the first in the file.
    by_preference = np.lexsort((candidate, is_midway, diameter_mm[candidate], feature))
    is_first_of_feature = np.diff(feature[by_preference], prepend=-1) > 0
    chosen = by_preference[is_first_of_feature]

    position = np.zeros(len(features))
    pipe[placed] = candidate[chosen]
    position[placed] = candidate_position[chosen]
    return pipe, position


def _position_along(pipes: Geometries, points: Geometries) -> Floats:
    """Give each point's position along its pipe, from 0 to 1.

    It is rounded to the centimetre, or to the nearer end, so that things which are drawn at one place are at one place.
    """
    length_m = shapely.length(pipes)
    along_m = shapely.line_locate_point(pipes, points)
    is_at_an_end = np.minimum(along_m, length_m - along_m) <= _TOLERANCE_M
    nearer_end = np.where(2 * along_m > length_m, 1.0, 0.0)
    position: Floats = np.where(is_at_an_end, nearer_end, along_m.round(2) / length_m)
    return position
