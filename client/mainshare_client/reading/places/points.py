"""Where breaks or addresses are: coordinates from geometry or columns, less placeholders."""

import numpy as np

from mainshare_client.extras import has_extra
from mainshare_client.reading.decisions.input_files import AnyDecidedFile
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.places.coordinates import FARTHEST, LONGITUDE_LATITUDE, Points, in_degrees
from mainshare_client.reading.values.numbers import read_numbers
from mainshare_schemas.columns import Flags


def read_points(file: AnyDecidedFile, used: Flags) -> Stage[Points | None]:
    """Give the rows' places, or None if the file has none."""
    columns, crs = file.columns, file.settings.crs
    if "x" not in columns and (file.sheet.geometry is not None or ("wkt" in columns and has_extra("gis"))):
        from mainshare_client.reading.places.geometry import centres, read_geometry

        geometry, crs = read_geometry(file, columns)
        xy = centres(geometry)
    elif "x" in columns and "y" in columns:
        xy = np.column_stack([read_numbers(columns[axis], file.settings.decimal).values for axis in "xy"])
    else:
        return None
    placeless = ~(np.abs(xy) < FARTHEST).all(axis=1) | (xy == 0).all(axis=1)
    xy[placeless] = np.nan
    if placeless.all():
        return None
    yield from file.flag_rows(used, "no_place", placeless, "no coordinates, or 0, 0.")
    return Points(xy, crs or (LONGITUDE_LATITUDE if in_degrees(xy) else None))
