"""Bare coordinates: whether they are degrees, whether they lie in an area, and swapped axes put right."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mainshare_client.reading.decisions.input_files import AnyDecidedFile
from mainshare_client.reading.decisions.notes import Stage
from mainshare_schemas.columns import Flags, Floats

LONGITUDE_LATITUDE = "EPSG:4326"
# No coordinate on Earth is as large, in any unit; some programs write such numbers for "none".
FARTHEST = 1e9


@dataclass(frozen=True)
class Points:
    """One x, y a row, NaN where there is none; `crs` is None for bare coordinates."""

    xy: Floats
    crs: str | None


def in_degrees(xy: Floats) -> bool:
    """Tell whether bare coordinates are those of one region in longitude and latitude."""
    low, high = np.nanquantile(np.sort(np.abs(xy), axis=1), [0.1, 0.9], axis=0)
    return bool(high[0] <= 90 and high[1] <= 180 and (high - low).max() < 10)


def within(xy: Floats, others: Floats, margin: float) -> Flags:
    """Mark the points that lie in or near the area of most of the others."""
    if np.isnan(others).all():
        return np.zeros(len(xy), dtype=bool)
    low, high = np.nanquantile(others, [0.02, 0.98], axis=0)
    margin += (high - low).max()
    inside: Flags = ((xy >= low - margin) & (xy <= high + margin)).all(axis=1)
    return inside


def unswap(
    file: AnyDecidedFile,
    used: Flags,
    points: Points,
    place: Callable[[Floats], Floats],
    area: Floats,
    margin: float = 0,
) -> Stage[Floats]:
    """Place each point, taking the swapped reading where only that lies in the area."""
    as_given, swapped = place(points.xy), place(points.xy[:, ::-1])
    outside = ~within(as_given, area, margin)
    wrong_way = outside & within(swapped, area, margin)
    yield from file.flag_rows(
        used, "swapped_axes", wrong_way, "x and y are swapped, and were read the right way round."
    )
    doubled = outside & ~wrong_way & np.isclose(points.xy[:, 0], points.xy[:, 1], rtol=0.01)
    yield from file.flag_rows(used, "swapped_axes", doubled, "x holds a y, or y holds an x, so the place is lost.")
    return np.where(wrong_way[:, None], swapped, as_given)
