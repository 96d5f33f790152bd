"""Joining streets to mains by where they lie. This needs the `gis` extra."""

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
from mainshare_client.reading.streets.blocks import Mains
from mainshare_models.history.grouping import lowest_of_each
from mainshare_schemas.columns import Flags, Floats, Integers

# How far a main may lie from a centre line, or from a house.
_FROM_A_ROAD_M, _FROM_A_HOUSE_M = 30.0, 100.0
_STEP_M, _MOST_STEPS = 50.0, 20
# A main that is nearly as close to a house as the closest could be the one too.
_NEARLY_AS_CLOSE, _SLACK_M = 1.3, 3.0
_FRONTAGE_M = 20.0


class Places(NamedTuple):
    """The middle of each row of a file of streets, and its centre line if the rows are lines."""

    points: Points
    roads: Geometries | None


def mains_by_place(
    file: AnyDecidedFile, places: Places, pipes: AnySourceFile, lines: Lines, mains: Flags
) -> Stage[Mains]:
    """Give the mains of each centre line, or of each address point."""
    everywhere, (points, roads) = np.ones(len(file.sheet), dtype=bool), places
    xy = yield from place_on_grid(points, file, everywhere, pipes, lines.grid, centres_of(lines.metric))
    rows = np.flatnonzero(mains & (lines.lengths_m > 0))
    if roads is None:
        block, pipe, part = _beside_houses(xy, lines.metric[rows])
    else:
        crs = lines.grid.own if points.crs is None else parse_crs(file, points.crs)
        roads = shapely.transform(roads, lambda xy: np.nan_to_num(lines.grid.to_metres(xy, crs)))
        block, pipe, part = _along_roads(roads, lines.metric[rows])
    return Mains(block, rows[pipe], part)


def read_places(file: AnyDecidedFile) -> Stage[Places | None]:
    """Give where the rows of a file of streets are, or None if it does not say."""
    if file.sheet.geometry is not None or "wkt" in file.columns:
        geometry, crs = read_geometry(file, file.columns)
        if are_lines(geometry).mean() > 0.5:
            xy = centres_of(geometry)
            return Places(Points(xy, crs or (LONGITUDE_LATITUDE if look_like_degrees(xy) else None)), geometry)
    points = yield from read_points(file, np.ones(len(file.sheet), dtype=bool))
    return Places(points, None) if points else None


def vertices(geometry: Geometries) -> tuple[Integers, Integers]:
    """Give each line's row beside a number for each of its vertices, which lines that meet share."""
    xy, row = shapely.get_coordinates(geometry, return_index=True)
    return row, np.unique(xy[:, 0].round(7) + 1j * xy[:, 1].round(7), return_inverse=True)[1]


def _along_roads(roads: Geometries, pipes: Geometries) -> tuple[Integers, Integers, Floats]:
    """Step along each pipe, and give each step to the nearest road."""
    steps = np.clip(np.ceil(shapely.length(pipes) / _STEP_M), 1, _MOST_STEPS).astype(np.int64)
    pipe = np.repeat(np.arange(len(pipes)), steps)
    way = (np.arange(len(pipe)) - (np.cumsum(steps) - steps)[pipe] + 0.5) / steps[pipe]
    points = shapely.line_interpolate_point(pipes[pipe], way, normalized=True)
    # This is four times as quick as the tree's own search for the nearest.
    step, road = shapely.STRtree(roads, node_capacity=4).query(points, "dwithin", _FROM_A_ROAD_M)
    nearest = lowest_of_each(step, shapely.distance(points[step], roads[road]))
    keys, counts = np.unique(pipe[step[nearest]] * len(roads) + road[nearest], return_counts=True)
    pipe, road = np.divmod(keys, len(roads))
    return road, pipe, counts / steps[pipe]


def _beside_houses(xy: Floats, pipes: Geometries) -> tuple[Integers, Integers, Floats]:
    placed, tree = np.flatnonzero(np.isfinite(xy[:, 0])), shapely.STRtree(pipes)
    houses = shapely.points(xy[placed])
    (near, _), nearest_m = tree.query_nearest(houses, _FROM_A_HOUSE_M, return_distance=True, all_matches=False)
    house, pipe = tree.query(houses[near], "dwithin", _NEARLY_AS_CLOSE * nearest_m + _SLACK_M)
    return placed[near[house]], pipe, np.minimum(_FRONTAGE_M / shapely.length(pipes[pipe]), 1)
