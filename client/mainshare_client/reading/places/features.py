"""Another layer's points, lines or areas on the pipes' grid, and the points of the pipes to compare them with."""

import numpy as np
import shapely

from mainshare_client.geometry import Geometries, keep_rows
from mainshare_client.reading.decisions.input_files import AnyDecidedFile, AnySourceFile
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.places.coordinates import LONGITUDE_LATITUDE, look_like_degrees
from mainshare_client.reading.places.geometry import centres_of, read_geometry
from mainshare_client.reading.places.grid import parse_crs, place_on_grid, refuse_as_far_away
from mainshare_client.reading.places.lines import Lines
from mainshare_client.reading.places.points import read_points
from mainshare_schemas.columns import Flags, Floats

# A layer with no feature this near to the box round the pipes is taken to be in another coordinate system.
_MARGIN_M = 10_000.0


def features_on_grid(file: AnyDecidedFile, used: Flags, pipes: AnySourceFile, lines: Lines) -> Stage[Geometries]:
    """Give each row's geometry on the pipes' grid, or None. Bare coordinates are taken to be in the pipes' system.

    Raises:
        QuestionError: If the layer lies nowhere near the pipes.
    """
    grid = lines.grid
    pipe_centres_m = centres_of(lines.geometry_m)
    if "x" in file.columns:
        points = yield from read_points(file, used)
        if points is None:
            return np.full(len(used), None, dtype=object)
        xy_m = yield from place_on_grid(points, file, used, pipes, grid, pipe_centres_m)
        has_place = np.isfinite(xy_m.sum(axis=1))
        return keep_rows(shapely.points(np.nan_to_num(xy_m)), has_place)

    geometry, crs = read_geometry(file, file.columns)
    has_geometry = not shapely.is_missing(geometry).all()
    # Degrees can be moved onto the grid only if the pipes' own system is known.
    if crs is None and grid.file_crs and has_geometry and look_like_degrees(centres_of(geometry)):
        crs = LONGITUDE_LATITUDE
    layer_crs = grid.file_crs if crs is None else parse_crs(file, crs)

    # A change of system bends a long straight side, but by far less than any distance that matters here.
    features: Geometries = shapely.transform(geometry, lambda xy: grid.to_metres(xy, layer_crs))
    vertices, row_of_vertex = shapely.get_coordinates(features, return_index=True)
    rows_not_moved = row_of_vertex[np.isnan(vertices).any(axis=1)]
    features[rows_not_moved] = None
    features[shapely.is_empty(features)] = None
    yield from file.flag_rows(used, "no_place", shapely.is_missing(features), "no geometry.")

    if not _any_near_pipes(features[used], pipe_centres_m):
        refuse_as_far_away(file, pipes, grid, crs)
    return features


def _any_near_pipes(features: Geometries, pipe_centres_m: Floats) -> bool:
    south_west = np.nanmin(pipe_centres_m, axis=0) - _MARGIN_M
    north_east = np.nanmax(pipe_centres_m, axis=0) + _MARGIN_M
    return bool(shapely.intersects(shapely.envelope(features), shapely.box(*south_west, *north_east)).any())


def pipe_midpoints(lines: Lines) -> Geometries:
    """Give the point halfway along each pipe, on the grid. For a pipe that is not one line, it is some point on it."""
    is_one_line = shapely.get_type_id(lines.geometry_m) == shapely.GeometryType.LINESTRING
    halfway = shapely.line_interpolate_point(keep_rows(lines.geometry_m, is_one_line), 0.5, normalized=True)
    midpoints: Geometries = np.where(shapely.is_missing(halfway), shapely.point_on_surface(lines.geometry_m), halfway)
    return midpoints
