"""Where breaks or addresses are: coordinates from geometry or columns, less placeholders."""

import numpy as np

from mainshare_client.extras import has_extra
from mainshare_client.reading.decisions.input_files import AnyDecidedFile
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.places.coordinates import COORDINATE_LIMIT, LONGITUDE_LATITUDE, Points, look_like_degrees
from mainshare_client.reading.values.numbers import read_numbers
from mainshare_schemas.columns import Flags


def read_points(file: AnyDecidedFile, used: Flags) -> Stage[Points | None]:
    """Give the rows' places, or None if the file has none. A line or an area is placed at its centre."""
    columns = file.columns
    crs = file.settings.crs
    has_geometry = file.sheet.geometry is not None or ("wkt" in columns and has_extra("gis"))
    if "x" in columns and "y" in columns:
        xy = np.column_stack([read_numbers(columns[axis], file.settings.decimal).values for axis in ("x", "y")])
    elif "x" not in columns and has_geometry:
        from mainshare_client.reading.places.geometry import centres_of, read_geometry

        geometry, crs = read_geometry(file, columns)
        xy = centres_of(geometry)
    else:
        return None

    is_on_earth = (np.abs(xy) < COORDINATE_LIMIT).all(axis=1)
    has_no_place = ~is_on_earth | (xy == 0).all(axis=1)
    if has_no_place.all():
        return None
    xy[has_no_place] = np.nan
    yield from file.flag_rows(used, "no_place", has_no_place, "no coordinates, or 0, 0.")

    if not crs:
        crs = LONGITUDE_LATITUDE if look_like_degrees(xy) else None
    return Points(xy, crs)
