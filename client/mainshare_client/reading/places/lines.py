"""The pipes' geometry: as drawn, for output, and on a grid in metres, for lengths, joints and links."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely
from numpy.typing import NDArray

from mainshare_client.reading.columns.detection import Columns
from mainshare_client.reading.decisions.source import Source
from mainshare_client.reading.places.coordinates import FARTHEST, LONGITUDE_LATITUDE, in_degrees
from mainshare_client.reading.places.grid import Grid, grid_for
from mainshare_schemas.columns import Flags, Floats, Integers

Geometries = NDArray[np.object_]

_SRID = re.compile(r"SRID=(\d+);", re.I)
# Collections can nest without limit, and GEOS reads them by recursion.
_FLAT = re.compile(r"(MULTI)?(LINESTRING|POINT|POLYGON)", re.I)
_JOINT_M = 0.1


@dataclass(frozen=True)
class Lines:
    """One geometry a pipe, None where it has none."""

    drawn: Geometries
    crs: str | None
    grid: Grid
    metric: Geometries

    @property
    def lengths_m(self) -> Floats:
        """The drawn length of each pipe, NaN for a point or nothing."""
        lengths: Floats = shapely.length(self.metric)
        return np.where(lengths > 0, lengths, np.nan)

    def in_units_of(self, unit_m: float) -> Self:
        """Rescale a grid of unknown system, once its unit has been inferred."""
        metric = shapely.transform(self.drawn, lambda xy: xy * unit_m)
        return replace(self, grid=Grid(None, None, unit_m), metric=metric)

    def take(self, rows: Flags | Integers) -> Self:
        """Give the chosen pipes."""
        return replace(self, drawn=self.drawn[rows], metric=self.metric[rows])

    def end_nodes(self) -> Integers:
        """Number the two ends of each pipe so that ends which meet share a number; -1 without geometry."""
        xy, row = shapely.get_coordinates(self.metric, return_index=True)
        first = np.flatnonzero(np.diff(row, prepend=-1))
        last = np.flatnonzero(np.diff(row, append=-1))
        ends = np.nan_to_num(xy[np.column_stack([first, last])] / _JOINT_M).round()
        nodes = np.full((len(self.metric), 2), -1)
        nodes[row[first]] = np.unique(ends[..., 0] + 1j * ends[..., 1], return_inverse=True)[1].reshape(-1, 2)
        return nodes


def read_geometry(source: Source, columns: Columns) -> tuple[Geometries, str | None]:
    """Give a file's own geometry or its WKT column, and the coordinate system that the file or mapping states."""
    geometry, crs = source.sheet.geometry, source.sheet.crs
    if geometry is None:
        texts = columns["wkt"].texts
        if srid := next((_SRID.match(text) for text in texts if text), None):
            texts = np.array([_SRID.sub("", text) for text in texts], dtype=object)
            crs = f"EPSG:{srid[1]}"
        flat = [text if _FLAT.match(text) else None for text in texts]
        with np.errstate(invalid="ignore"):
            geometry = shapely.force_2d(shapely.from_wkt(flat, on_invalid="ignore"))
    # GeoJSON claims longitude and latitude by default, whatever its numbers are.
    xy = centres(geometry)
    if crs == LONGITUDE_LATITUDE and np.isfinite(xy).any() and np.nanmedian(np.abs(xy)) > 360:
        crs = None
    geometry = geometry.copy()
    geometry[~(np.abs(shapely.bounds(geometry)) < FARTHEST).all(axis=1)] = None
    return geometry, source.settings.crs or crs


def centres(geometry: Geometries) -> Floats:
    """Give the middle of each geometry's bounds."""
    bounds: Floats = shapely.bounds(geometry)
    return (bounds[:, :2] + bounds[:, 2:]) / 2


def read_lines(source: Source, columns: Columns) -> Lines | None:
    """Give the pipes' geometry, or None if no pipe has any."""
    geometry, crs = read_geometry(source, columns)
    middles = centres(geometry)
    if np.isnan(middles).all():
        return None
    source.flag("missing_geometry", np.isnan(middles[:, 0]), "no readable geometry.")
    if crs is None and in_degrees(middles) and np.nanmedian(shapely.length(geometry)) < 0.1:
        crs = LONGITUDE_LATITUDE
        source.decide("crs", crs, "the coordinates look like longitude and latitude")
    elif crs is None:
        source.remark("crs_unknown", "The coordinate system is not stated, so GIS output will state none either.")
        source.decide("crs", None, 'the coordinate system, such as "EPSG:27700"')
    else:
        source.decide("crs", crs, "from the file", lasting=False)
    grid = grid_for(source, crs, middles)
    if grid.own == grid.flat and grid.unit_m == 1:
        return Lines(geometry, crs, grid, geometry)
    metric = shapely.transform(geometry, lambda xy: grid.to_metres(xy, grid.own))
    metric[~(shapely.length(metric) < FARTHEST) | np.isnan(centres(metric)[:, 0])] = None
    return Lines(geometry, crs, grid, metric)
