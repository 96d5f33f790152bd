"""One flat grid in metres for a network, whatever coordinate systems its files use."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NoReturn

import numpy as np
import pyproj
from pyproj.network import set_network_enabled

from mainshare_client.reading.decisions.input_files import AnyDecidedFile, AnySourceFile
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.places.coordinates import LONGITUDE_LATITUDE, Points, are_near_area, correct_swapped_axes
from mainshare_client.reading.raw.normalising import quoted
from mainshare_schemas.columns import Flags, Floats

# PROJ can be set to fetch datum grids, which would tell a server where the network lies.
set_network_enabled(False)

_CRS_CHOICES = 'a code such as "EPSG:27700"; your GIS shows it in the layer\'s properties'
# How much farther than the network's own width a point may lie outside it.
_MARGIN_M = 2000.0
# A system is true to scale if a step of this many of its units is that long on the ground, within this share.
_TRIAL_STEP = 100
_SCALE_TOLERANCE = 0.005


@dataclass(frozen=True)
class Grid:
    """The plane on which a network's distances are measured.

    Attributes:
        file_crs: The coordinate system of the pipes' file; None if it is not known.
        projected: The system to measure in: `file_crs` if that is true to scale or not known, and else a local one.
        unit_m: The metres in one unit of `projected`, or of the file's coordinates if their system is not known.
    """

    file_crs: pyproj.CRS | None
    projected: pyproj.CRS | None
    unit_m: float = 1.0

    def to_metres(self, xy: Floats, crs: pyproj.CRS | None) -> Floats:
        """Move coordinates from the system `crs` onto the grid; those that cannot be moved become NaN."""
        if crs is not None and self.projected is not None and crs != self.projected:
            xy = _transform(xy, crs, self.projected)
        return xy * self.unit_m


def parse_crs(source: AnySourceFile, crs: str) -> pyproj.CRS:
    """Look a coordinate system up, and ask the user for another if it is not known."""
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise source.question("crs", f"{quoted(crs)} is not a known coordinate system.", _CRS_CHOICES) from None


def choose_grid(source: AnySourceFile, crs: str | None, pipe_centres: Floats) -> Grid:
    """Keep the pipes' system if it is true to scale; otherwise centre a transverse Mercator grid on the network.

    Raises:
        QuestionError: If the system is not known to PROJ, or the coordinates cannot be in it.
    """
    file_crs = None if crs is None else parse_crs(source, crs)
    if file_crs is None or not (file_crs.is_projected or file_crs.is_geographic):
        return Grid(None, None)

    x, y = np.nanmedian(pipe_centres, axis=0)
    centre = np.array([[x, y]])
    [(longitude, latitude)] = _transform(centre, file_crs, pyproj.CRS(LONGITUDE_LATITUDE))
    if not (abs(latitude) <= 90 and abs(longitude) <= 360):
        problem = f"its coordinates, such as {x:.0f}, {y:.0f}, do not fit {file_crs.name}."
        raise source.question("crs", problem, _CRS_CHOICES)

    local = pyproj.CRS(proj="tmerc", lon_0=longitude, lat_0=latitude, datum="WGS84")
    if file_crs.is_projected:
        unit_m = file_crs.axis_info[0].unit_conversion_factor
        if np.allclose(_trial_steps_m(centre, file_crs, local), _TRIAL_STEP * unit_m, rtol=_SCALE_TOLERANCE):
            return Grid(file_crs, file_crs, unit_m)
    return Grid(file_crs, local)


def _trial_steps_m(centre: Floats, file_crs: pyproj.CRS, local: pyproj.CRS) -> Floats:
    """Measure a step along each of a system's axes on the ground, for which the local grid is exact at its centre."""
    offsets = np.array([[0, 0], [_TRIAL_STEP, 0], [0, _TRIAL_STEP]])
    start, *ends = _transform(centre + offsets, file_crs, local)
    return np.array([np.hypot(*(end - start)) for end in ends])


def place_on_grid(
    points: Points, file: AnyDecidedFile, used: Flags, pipes: AnySourceFile, grid: Grid, pipe_centres_m: Floats
) -> Stage[Floats]:
    """Give another file's points on the pipes' grid. Bare coordinates are taken to be in the pipes' system.

    Raises:
        QuestionError: If none of the points lies near the pipes.
    """
    crs = grid.file_crs if points.crs is None else parse_crs(file, points.crs)
    xy_m = yield from correct_swapped_axes(
        file, used, points, lambda xy: grid.to_metres(xy, crs), pipe_centres_m, _MARGIN_M
    )
    if not are_near_area(xy_m, pipe_centres_m, _MARGIN_M).any():
        refuse_as_far_away(file, pipes, grid, points.crs)
    if points.crs is not None:
        yield file.decision("crs", points.crs, "from the file", reusable=False)
    return xy_m


def refuse_as_far_away(file: AnySourceFile, pipes: AnySourceFile, grid: Grid, crs: str | None) -> NoReturn:
    """Ask for a coordinate system: that of the pipes if only theirs is unknown, and otherwise that of `file`."""
    file_in_question = pipes if grid.file_crs is None and crs is not None else file
    places = f"places in {file.name}" if file.file_kind == "layers" else file.file_kind
    problem = f"the {places} lie nowhere near the pipes, so the two files use different coordinate systems."
    raise file_in_question.question("crs", problem, _CRS_CHOICES)


@lru_cache(maxsize=32)
def _transformer(source: pyproj.CRS, target: pyproj.CRS) -> pyproj.Transformer:
    """Finding the way between two datums takes PROJ far longer than moving a city's pipes along it."""
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def _transform(xy: Floats, source: pyproj.CRS, target: pyproj.CRS) -> Floats:
    """Move coordinates between two systems, with NaN for those that cannot be moved."""
    try:
        transformer = _transformer(source, target)
    except pyproj.exceptions.ProjError:
        return np.full_like(xy, np.nan)
    x, y = xy.T
    moved = np.column_stack(transformer.transform(x.copy(), y.copy()))
    return np.where(np.isfinite(moved), moved, np.nan)
