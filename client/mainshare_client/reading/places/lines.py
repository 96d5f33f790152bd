"""The pipes' geometry: as drawn, for output, and on a grid in metres, for lengths, joints and links."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely

from mainshare_client.geometry import JOINT_M, Geometries
from mainshare_client.reading.decisions.input_files import AnySourceFile, Columns
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.places.coordinates import FARTHEST, LONGITUDE_LATITUDE, in_degrees
from mainshare_client.reading.places.geometry import centres, read_geometry
from mainshare_client.reading.places.grid import Grid, grid_for
from mainshare_schemas.columns import Flags, Floats, Integers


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
        ends = np.nan_to_num(xy[np.column_stack([first, last])] / JOINT_M).round()
        nodes = np.full((len(self.metric), 2), -1)
        nodes[row[first]] = np.unique(ends[..., 0] + 1j * ends[..., 1], return_inverse=True)[1].reshape(-1, 2)
        return nodes


def decide_crs(source: AnySourceFile, columns: Columns) -> Stage[Lines | None]:
    """Settle the coordinate system, and give the geometry in it. Ask this of a sample of the rows."""
    geometry, crs = read_geometry(source, columns)
    middles = centres(geometry)
    if np.isnan(middles).all():
        return None
    if crs is None and in_degrees(middles) and np.nanmedian(shapely.length(geometry)) < 0.1:
        crs = LONGITUDE_LATITUDE
        yield source.decision("crs", crs, "the coordinates look like longitude and latitude")
    elif crs is None:
        yield source.file_finding(
            "crs_unknown", "The coordinate system is not stated, so GIS output will state none either."
        )
        yield source.decision("crs", None, 'the coordinate system, such as "EPSG:27700"')
    else:
        yield source.decision("crs", crs, "from the file", reusable=False)
    return lines_of(source, geometry, crs)


def lines_of(source: AnySourceFile, geometry: Geometries, crs: str | None) -> Lines | None:
    """Lay geometry on a grid; None if no row has any."""
    middles = centres(geometry)
    if np.isnan(middles).all():
        return None
    grid = grid_for(source, crs, middles)
    if grid.own == grid.flat and grid.unit_m == 1:
        return Lines(geometry, crs, grid, geometry)
    metric = shapely.transform(geometry, lambda xy: grid.to_metres(xy, grid.own))
    metric[~(shapely.length(metric) < FARTHEST) | np.isnan(centres(metric)[:, 0])] = None
    return Lines(geometry, crs, grid, metric)
