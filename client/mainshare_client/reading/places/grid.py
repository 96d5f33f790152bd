"""One flat grid in metres for a network, whatever coordinate systems its files use."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NoReturn

import numpy as np
import pyproj
from pyproj.network import set_network_enabled

from mainshare_client.reading.decisions.input_files import AnyDecidedFile, AnySourceFile
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.places.coordinates import LONGITUDE_LATITUDE, Points, unswap, within
from mainshare_client.reading.raw.normalising import quoted
from mainshare_schemas.columns import Flags, Floats

# PROJ can be set to fetch datum grids, which would tell a server where the network lies.
set_network_enabled(False)

_CRS_CHOICES = 'a code such as "EPSG:27700"; your GIS shows it in the layer\'s properties'
_MARGIN_M = 2000.0


@dataclass(frozen=True)
class Grid:
    """The pipes' own system (None if unknown), a flat one to work in, and the metres in one of its units."""

    own: pyproj.CRS | None
    flat: pyproj.CRS | None
    unit_m: float = 1.0

    def to_metres(self, xy: Floats, crs: pyproj.CRS | None) -> Floats:
        """Move coordinates onto the grid; those that cannot be moved become NaN."""
        if crs is not None and self.flat is not None and crs != self.flat:
            xy = _transform(xy, crs, self.flat)
        return xy * self.unit_m


def parse_crs(source: AnySourceFile, crs: str) -> pyproj.CRS:
    """Look a coordinate system up."""
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise source.question("crs", f"{quoted(crs)} is not a known coordinate system.", _CRS_CHOICES) from None


def grid_for(source: AnySourceFile, crs: str | None, centres: Floats) -> Grid:
    """Keep a system that is true to scale; otherwise lay a transverse Mercator grid over the network."""
    own = None if crs is None else parse_crs(source, crs)
    if own is None or not (own.is_projected or own.is_geographic):
        return Grid(None, None)
    centre = np.nanmedian(centres, axis=0)[None, :]
    longitude, latitude = _transform(centre, own, pyproj.CRS(LONGITUDE_LATITUDE))[0]
    if not (abs(latitude) <= 90 and abs(longitude) <= 360):
        raise source.question(
            "crs",
            f"its coordinates, such as {centre[0, 0]:.0f}, {centre[0, 1]:.0f}, do not fit {own.name}.",
            _CRS_CHOICES,
        )
    local = pyproj.CRS(proj="tmerc", lon_0=longitude, lat_0=latitude, datum="WGS84")
    if own.is_projected:
        unit_m = own.axis_info[0].unit_conversion_factor
        step = _transform(centre + np.array([[0, 0], [100, 0], [0, 100]]), own, local)
        if np.allclose(np.hypot(*(step[1:] - step[0]).T), 100 * unit_m, rtol=0.005):
            return Grid(own, own, unit_m)
    return Grid(own, local)


def place_on_grid(
    points: Points, file: AnyDecidedFile, used: Flags, pipes: AnySourceFile, grid: Grid, pipe_centres_m: Floats
) -> Stage[Floats]:
    """Give another file's places in the pipes' grid. Bare coordinates are taken to be in the pipes' system."""
    crs = grid.own if points.crs is None else parse_crs(file, points.crs)
    xy = yield from unswap(file, used, points, lambda xy: grid.to_metres(xy, crs), pipe_centres_m, _MARGIN_M)
    if not within(xy, pipe_centres_m, _MARGIN_M).any():
        refuse_as_far_away(file, pipes, grid, points.crs)
    if points.crs is not None:
        yield file.decision("crs", points.crs, "from the file", reusable=False)
    return xy


def refuse_as_far_away(file: AnySourceFile, pipes: AnySourceFile, grid: Grid, crs: str | None) -> NoReturn:
    """Ask for the coordinate system of whichever of two files is in doubt."""
    unsure = pipes if grid.own is None and crs is not None else file
    places = f"places in {file.name}" if file.file_kind == "layers" else file.file_kind
    problem = f"the {places} lie nowhere near the pipes, so the two files use different coordinate systems."
    raise unsure.question("crs", problem, _CRS_CHOICES)


@lru_cache(maxsize=32)
def _transformer(source: pyproj.CRS, target: pyproj.CRS) -> pyproj.Transformer:
    """Finding the way between two datums takes PROJ far longer than moving a city's pipes along it."""
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def _transform(xy: Floats, source: pyproj.CRS, target: pyproj.CRS) -> Floats:
    try:
        transformer = _transformer(source, target)
    except pyproj.exceptions.ProjError:
        return np.full_like(xy, np.nan)
    moved = np.column_stack(transformer.transform(xy[:, 0].copy(), xy[:, 1].copy()))
    return np.where(np.isfinite(moved), moved, np.nan)
