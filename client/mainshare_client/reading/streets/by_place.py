"""Joining streets to mains by where they lie. This needs the `gis` extra."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from mainshare_client.geometry import Geometries
from mainshare_client.reading.decisions.input_files import AnyDecidedFile, AnySourceFile
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.places.coordinates import LONGITUDE_LATITUDE, Points, look_like_degrees
from mainshare_client.reading.places.geometry import are_lines, centres_of, read_geometry
from mainshare_client.reading.places.grid import parse_crs, place_on_grid
from mainshare_client.reading.places.lines import Lines
from mainshare_client.reading.places.points import read_points
from mainshare_client.reading.streets.blocks import BlockMains
from mainshare_models.history.grouping import argmin_by_group
from mainshare_schemas.columns import Flags, Floats, Integers

# How far a main may lie from a centre line, or from a house.
_FARTHEST_FROM_A_ROAD_M = 30.0
_FARTHEST_FROM_A_HOUSE_M = 100.0
# Each pipe is cut into equal pieces, no longer than this unless there would be too many.
_PIECE_LENGTH_M = 50.0
_MOST_PIECES = 20
# A main that is nearly as close to a house as the closest could be the one too: within this factor, plus the slack.
_NEARLY_AS_CLOSE_FACTOR = 1.3
_NEARLY_AS_CLOSE_SLACK_M = 3.0
# The length of a main that is taken to lie at one house.
_FRONTAGE_M = 20.0
# Vertices that agree to this many decimals are one node.
_NODE_DECIMALS = 7


class StreetGeometry(NamedTuple):
    """Where the rows of a file of streets are.

    Attributes:
        points: The middle of each row.
        centre_lines: The line of each row, or None if the rows are address points.
    """

    points: Points
    centre_lines: Geometries | None


def read_street_geometry(file: AnyDecidedFile) -> Stage[StreetGeometry | None]:
    """Give where the rows of a file of streets are, or None if it does not say."""
    if file.sheet.geometry is not None or "wkt" in file.columns:
        geometry, crs = read_geometry(file, file.columns)
        mostly_lines = are_lines(geometry).mean() > 0.5
        if mostly_lines:
            xy = centres_of(geometry)
            if not crs:
                crs = LONGITUDE_LATITUDE if look_like_degrees(xy) else None
            return StreetGeometry(Points(xy, crs), geometry)
    every_row = np.ones(len(file.sheet), dtype=bool)
    points = yield from read_points(file, every_row)
    return StreetGeometry(points, None) if points else None


def mains_by_place(
    file: AnyDecidedFile, geometry: StreetGeometry, pipes: AnySourceFile, pipe_lines: Lines, is_main: Flags
) -> Stage[BlockMains]:
    """Give the mains of each centre line, or of each address point.

    Args:
        file: The file of streets.
        geometry: Where its rows are.
        pipes: The pipes file.
        pipe_lines: Where the rows of that are.
        is_main: Those of them that may be joined to a street.
    """
    points, centre_lines = geometry
    grid = pipe_lines.grid
    every_row = np.ones(len(file.sheet), dtype=bool)
    xy = yield from place_on_grid(points, file, every_row, pipes, grid, centres_of(pipe_lines.geometry_m))
    main_rows = np.flatnonzero(is_main & (pipe_lines.lengths_m > 0))
    main_lines = pipe_lines.geometry_m[main_rows]
    if centre_lines is None:
        found = _mains_beside_houses(xy, main_lines)
    else:
        crs = grid.file_crs if points.crs is None else parse_crs(file, points.crs)
        roads = shapely.transform(centre_lines, lambda vertices: np.nan_to_num(grid.to_metres(vertices, crs)))
        found = _mains_along_roads(roads, main_lines)
    return replace(found, pipe=main_rows[found.pipe])


def vertex_nodes(lines: Geometries) -> tuple[Integers, Integers]:
    """Give the line and the node of every vertex. Lines that meet share a node."""
    xy, line = shapely.get_coordinates(lines, return_index=True)
    x, y = xy.round(_NODE_DECIMALS).T
    # As a complex number, a point is one value to sort by.
    _, node = np.unique(x + 1j * y, return_inverse=True)
    return line, node


def _mains_along_roads(roads: Geometries, pipes: Geometries) -> BlockMains:
    """Cut each pipe into pieces, and give each piece to the road nearest its middle. Pipes go by their position."""
    piece_count = np.clip(np.ceil(shapely.length(pipes) / _PIECE_LENGTH_M), 1, _MOST_PIECES).astype(np.int64)
    pipe_of_piece = np.repeat(np.arange(len(pipes)), piece_count)
    first_piece = np.cumsum(piece_count) - piece_count
    number_in_pipe = np.arange(len(pipe_of_piece)) - first_piece[pipe_of_piece]
    fraction_along = (number_in_pipe + 0.5) / piece_count[pipe_of_piece]
    middles = shapely.line_interpolate_point(pipes[pipe_of_piece], fraction_along, normalized=True)

    # This is four times as quick as the tree's own search for the nearest.
    piece, near_road = shapely.STRtree(roads, node_capacity=4).query(middles, "dwithin", _FARTHEST_FROM_A_ROAD_M)
    nearest = argmin_by_group(piece, shapely.distance(middles[piece], roads[near_road]))

    # A pipe and a road are packed into one key, to count the pieces of each pair.
    key_of_piece = pipe_of_piece[piece[nearest]] * len(roads) + near_road[nearest]
    keys, pieces_on_road = np.unique(key_of_piece, return_counts=True)
    pipe, road = np.divmod(keys, len(roads))
    return BlockMains(road, pipe, pieces_on_road / piece_count[pipe])


def _mains_beside_houses(xy: Floats, pipes: Geometries) -> BlockMains:
    """Give each address point its nearest pipe, and any that is nearly as close. Pipes go by their position."""
    located_rows = np.flatnonzero(np.isfinite(xy[:, 0]))
    houses = shapely.points(xy[located_rows])
    tree = shapely.STRtree(pipes)
    (near_a_pipe, _), nearest_m = tree.query_nearest(
        houses, _FARTHEST_FROM_A_HOUSE_M, return_distance=True, all_matches=False
    )
    nearly_as_close_m = _NEARLY_AS_CLOSE_FACTOR * nearest_m + _NEARLY_AS_CLOSE_SLACK_M
    house, pipe = tree.query(houses[near_a_pipe], "dwithin", nearly_as_close_m)
    block = located_rows[near_a_pipe[house]]
    length_share = np.minimum(_FRONTAGE_M / shapely.length(pipes[pipe]), 1)
    return BlockMains(block, pipe, length_share)
