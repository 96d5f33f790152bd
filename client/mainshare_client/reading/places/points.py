"""Where breaks happened: coordinates from geometry or columns, less placeholders, with swapped axes put right."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mainshare_client.extras import has_extra
from mainshare_client.reading.columns.detection import Columns
from mainshare_client.reading.decisions.source import Source
from mainshare_client.reading.values.numbers import read_numbers
from mainshare_schemas.columns import Flags, Floats

LONGITUDE_LATITUDE = "EPSG:4326"
# No coordinate on Earth is as large, in any unit; some programs write such numbers for "none".
FARTHEST = 1e9


@dataclass(frozen=True)
class Points:
    """One x, y a row, NaN where there is none; `crs` is None for bare coordinates."""

    xy: Floats
    crs: str | None


def read_points(source: Source, columns: Columns) -> Points | None:
    """Give the breaks' places, or None if the file has none."""
    crs = source.settings.crs
    if "x" not in columns and (source.sheet.geometry is not None or ("wkt" in columns and has_extra("gis"))):
        from mainshare_client.reading.places.lines import centres, read_geometry

        geometry, crs = read_geometry(source, columns)
        xy = centres(geometry)
    elif "x" in columns and "y" in columns:
        xy = np.column_stack([read_numbers(columns[axis], source).values for axis in "xy"])
    else:
        return None
    placeless = ~(np.abs(xy) < FARTHEST).all(axis=1) | (xy == 0).all(axis=1)
    xy[placeless] = np.nan
    if placeless.all():
        return None
    source.flag("no_place", placeless, "no coordinates, or 0, 0.")
    return Points(xy, crs or (LONGITUDE_LATITUDE if in_degrees(xy) else None))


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
    source: Source, points: Points, place: Callable[[Floats], Floats], area: Floats, margin: float = 0
) -> Floats:
    """Place each point, taking the swapped reading where only that lies in the area."""
    as_given, swapped = place(points.xy), place(points.xy[:, ::-1])
    outside = ~within(as_given, area, margin)
    wrong_way = outside & within(swapped, area, margin)
    source.flag("swapped_axes", wrong_way, "x and y are swapped, and were read the right way round.")
    doubled = outside & ~wrong_way & np.isclose(points.xy[:, 0], points.xy[:, 1], rtol=0.01)
    source.flag("swapped_axes", doubled, "x holds a y, or y holds an x, so the place is lost.")
    return np.where(wrong_way[:, None], swapped, as_given)
