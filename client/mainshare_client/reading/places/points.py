"""Where breaks happened: coordinates from geometry or columns, less placeholders."""

import numpy as np

from mainshare_client.extras import has_extra
from mainshare_client.reading.columns.detection import Columns
from mainshare_client.reading.decisions.source import Source
from mainshare_client.reading.places.coordinates import FARTHEST, LONGITUDE_LATITUDE, Points, in_degrees
from mainshare_client.reading.values.numbers import read_numbers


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
