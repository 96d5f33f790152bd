"""Another layer's points, lines or areas on the pipes' grid, and the nearest of them."""

import numpy as np
import shapely

from mainshare_client.geometry import Geometries, only
from mainshare_client.reading.decisions.input_files import AnyDecidedFile, AnySourceFile
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.places.coordinates import LONGITUDE_LATITUDE, in_degrees
from mainshare_client.reading.places.geometry import centres, read_geometry
from mainshare_client.reading.places.grid import parse_crs, place_on_grid, refuse_as_far_away
from mainshare_client.reading.places.lines import Lines
from mainshare_client.reading.places.points import read_points
from mainshare_schemas.columns import Flags

_MARGIN_M = 10_000.0


def features_on_grid(file: AnyDecidedFile, used: Flags, pipes: AnySourceFile, lines: Lines) -> Stage[Geometries]:
    """Give one geometry a row, None where it has none. Bare coordinates are taken to be in the pipes' system."""
    grid, middles = lines.grid, centres(lines.metric)
    if "x" in file.columns:
        if (points := (yield from read_points(file, used))) is None:
            return np.full(len(used), None, dtype=object)
        xy = yield from place_on_grid(points, file, used, pipes, grid, middles)
        return only(shapely.points(np.nan_to_num(xy)), np.isfinite(xy.sum(axis=1)))
    geometry, crs = read_geometry(file, file.columns)
    if crs is None and not shapely.is_missing(geometry).all() and in_degrees(centres(geometry)):
        crs = LONGITUDE_LATITUDE if grid.own else None
    system = grid.own if crs is None else parse_crs(file, crs)
    # A change of system bends a long straight side, but by far less than any distance that matters here.
    metric: Geometries = shapely.transform(geometry, lambda xy: grid.to_metres(xy, system))
    xy, row = shapely.get_coordinates(metric, return_index=True)
    metric[row[np.isnan(xy).any(axis=1)]] = None
    metric[shapely.is_empty(metric)] = None
    yield from file.flag_rows(used, "no_place", shapely.is_missing(metric), "no geometry.")
    area = shapely.box(*np.nanmin(middles, axis=0) - _MARGIN_M, *np.nanmax(middles, axis=0) + _MARGIN_M)
    if not shapely.intersects(shapely.envelope(metric[used]), area).any():
        refuse_as_far_away(file, pipes, grid, crs)
    return metric


def middles_of(lines: Lines) -> Geometries:
    """Give the point halfway along each pipe."""
    drawn = only(lines.metric, shapely.get_type_id(lines.metric) == shapely.GeometryType.LINESTRING)
    halfway = shapely.line_interpolate_point(drawn, 0.5, normalized=True)
    middles: Geometries = np.where(shapely.is_missing(halfway), shapely.point_on_surface(lines.metric), halfway)
    return middles
