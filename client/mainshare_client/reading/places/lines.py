"""The pipes' geometry: as drawn, for output, and on a grid in metres, for lengths, joints and links."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely

from mainshare_client.geometry import JOINT_M, Geometries
from mainshare_client.reading.decisions.input_files import AnySourceFile, Columns
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.places.coordinates import COORDINATE_LIMIT, LONGITUDE_LATITUDE, look_like_degrees
from mainshare_client.reading.places.geometry import centres_of, read_geometry
from mainshare_client.reading.places.grid import Grid, choose_grid
from mainshare_schemas.columns import Flags, Floats, Integers

# If the median pipe is longer than this, the coordinates are on a small local grid and not in degrees.
_LONGEST_MEDIAN_DEGREES = 0.1


@dataclass(frozen=True)
class Lines:
    """The geometry of the pipes. Each array has one item a pipe, which is None where it has no geometry.

    Attributes:
        drawn: The geometry in the file's own coordinates.
        crs: The system of those coordinates, if it is known.
        grid: The plane on which distances are measured.
        geometry_m: The geometry on that grid, in metres.
    """

    drawn: Geometries
    crs: str | None
    grid: Grid
    geometry_m: Geometries

    @property
    def lengths_m(self) -> Floats:
        """The drawn length of each pipe, NaN for a point or nothing."""
        lengths: Floats = shapely.length(self.geometry_m)
        return np.where(lengths > 0, lengths, np.nan)

    def in_units_of(self, unit_m: float) -> Self:
        """Rescale lines of an unknown coordinate system, once it is known that one of its units is `unit_m` metres."""
        geometry_m = shapely.transform(self.drawn, lambda xy: xy * unit_m)
        return replace(self, grid=Grid(None, None, unit_m), geometry_m=geometry_m)

    def take(self, rows: Flags | Integers) -> Self:
        """Give the chosen pipes."""
        return replace(self, drawn=self.drawn[rows], geometry_m=self.geometry_m[rows])

    def end_nodes(self) -> Integers:
        """Number the two ends of each pipe, so that ends which round to the same multiple of `JOINT_M` share a number.

        Returns:
            An array of shape (pipes, 2), with -1 for a pipe that has no geometry.
        """
        xy_m, pipe_of_vertex = shapely.get_coordinates(self.geometry_m, return_index=True)
        first_vertices = np.flatnonzero(np.diff(pipe_of_vertex, prepend=-1))
        last_vertices = np.flatnonzero(np.diff(pipe_of_vertex, append=-1))
        snapped_ends = np.nan_to_num(xy_m[np.column_stack([first_vertices, last_vertices])] / JOINT_M).round()

        # As a complex number each point is one value, which `np.unique` numbers far faster than a row of two.
        _, node_of_end = np.unique(snapped_ends[..., 0] + 1j * snapped_ends[..., 1], return_inverse=True)
        nodes = np.full((len(self.geometry_m), 2), -1)
        nodes[pipe_of_vertex[first_vertices]] = node_of_end.reshape(-1, 2)
        return nodes


def decide_crs(source: AnySourceFile, columns: Columns) -> Stage[Lines | None]:
    """Settle the pipes' coordinate system, and return their lines, or None if no row has geometry.

    A sample of the rows is enough for this, and saves reading all the geometry twice.
    """
    geometry, crs = read_geometry(source, columns)
    centres = centres_of(geometry)
    if np.isnan(centres).all():
        return None
    if crs is not None:
        yield source.decision("crs", crs, "from the file", reusable=False)
    elif look_like_degrees(centres) and np.nanmedian(shapely.length(geometry)) < _LONGEST_MEDIAN_DEGREES:
        crs = LONGITUDE_LATITUDE
        yield source.decision("crs", crs, "the coordinates look like longitude and latitude")
    else:
        message = "The coordinate system is not stated, so GIS output will state none either."
        yield source.file_finding("crs_unknown", message)
        yield source.decision("crs", None, 'the coordinate system, such as "EPSG:27700"')
    return lines_on_grid(source, geometry, crs)


def lines_on_grid(source: AnySourceFile, geometry: Geometries, crs: str | None) -> Lines | None:
    """Choose a grid for the pipes' geometry and move it there, or give None if no row has any."""
    centres = centres_of(geometry)
    if np.isnan(centres).all():
        return None
    grid = choose_grid(source, crs, centres)
    if grid.file_crs == grid.projected and grid.unit_m == 1:
        return Lines(geometry, crs, grid, geometry_m=geometry)

    geometry_m = shapely.transform(geometry, lambda xy: grid.to_metres(xy, grid.file_crs))
    was_moved = (shapely.length(geometry_m) < COORDINATE_LIMIT) & ~np.isnan(centres_of(geometry_m)[:, 0])
    geometry_m[~was_moved] = None
    return Lines(geometry, crs, grid, geometry_m)
