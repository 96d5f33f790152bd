"""Bare coordinates: whether they are degrees, whether they lie in an area, and swapped axes put right."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mainshare_client.reading.decisions.input_files import AnyDecidedFile
from mainshare_client.reading.decisions.notes import Stage
from mainshare_schemas.columns import Flags, Floats

LONGITUDE_LATITUDE = "EPSG:4326"
# No coordinate on Earth is as large, in any unit; some programs write such numbers for "none".
COORDINATE_LIMIT = 1e9

_WIDEST_REGION_DEGREES = 10
# x and y are taken for copies of one coordinate if they differ by less than this share.
_SAME_COORDINATE_TOLERANCE = 0.01


@dataclass(frozen=True)
class Points:
    """One x, y a row, NaN where there is none. `crs` is None if their coordinate system is not known."""

    xy: Floats
    crs: str | None


def look_like_degrees(xy: Floats) -> bool:
    """Tell whether most of some coordinates are those of one region in longitude and latitude, in either order."""
    # With each pair sorted by size, it does not matter whether a row has its axes swapped.
    smaller_and_larger = np.sort(np.abs(xy), axis=1)
    low, high = np.nanquantile(smaller_and_larger, [0.1, 0.9], axis=0)
    highest_smaller, highest_larger = high
    are_in_range = highest_smaller <= 90 and highest_larger <= 180
    return bool(are_in_range and (high - low).max() < _WIDEST_REGION_DEGREES)


def are_near_area(xy: Floats, area_xy: Floats, margin: float) -> Flags:
    """Mark the points that lie in or near the area that some other points cover.

    The area is the box round `area_xy`, without their outliers, widened by its own longer side and by `margin`.
    """
    if np.isnan(area_xy).all():
        return np.zeros(len(xy), dtype=bool)
    low, high = np.nanquantile(area_xy, [0.02, 0.98], axis=0)
    reach = margin + (high - low).max()
    is_near: Flags = ((xy >= low - reach) & (xy <= high + reach)).all(axis=1)
    return is_near


def correct_swapped_axes(
    file: AnyDecidedFile,
    used: Flags,
    points: Points,
    transform: Callable[[Floats], Floats],
    area_xy: Floats,
    margin: float = 0,
) -> Stage[Floats]:
    """Transform points, swapping x and y in those that come near the area only in that way.

    Args:
        file: The file of the points, for the findings.
        used: Its rows that are in use.
        points: The coordinates as they were written.
        transform: Moves coordinates into the system of `area_xy`.
        area_xy: Points that show where these should lie, such as the centres of the pipes.
        margin: How much farther out a point may lie, in the units of `area_xy`.
    """
    as_given = transform(points.xy)
    swapped = transform(points.xy[:, ::-1])
    is_far = ~are_near_area(as_given, area_xy, margin)
    is_swapped = is_far & are_near_area(swapped, area_xy, margin)
    message = "x and y are swapped, and were read the right way round."
    yield from file.flag_rows(used, "swapped_axes", is_swapped, message)

    x, y = points.xy.T
    has_one_axis_twice = is_far & ~is_swapped & np.isclose(x, y, rtol=_SAME_COORDINATE_TOLERANCE)
    message = "x holds a y, or y holds an x, so the place is lost."
    yield from file.flag_rows(used, "swapped_axes", has_one_axis_twice, message)
    return np.where(is_swapped[:, None], swapped, as_given)
