"""A file's geometry: its own, or that which a column holds as text."""

import json
import re

import numpy as np
import shapely

from mainshare_client.geometry import Geometries
from mainshare_client.reading.decisions.input_files import AnySourceFile, Columns
from mainshare_client.reading.places.coordinates import COORDINATE_LIMIT, LONGITUDE_LATITUDE
from mainshare_client.reading.values.geometry_cells import geometry_kind
from mainshare_schemas.columns import Flags, Floats, Texts

# The EPSG code that PostGIS writes before well-known text, as in "SRID=4326;".
_SRID_PREFIX = re.compile(r"SRID=(\d+);\s*", re.IGNORECASE)
# The 0x or \x that a database writes before hexadecimal digits.
_HEX_PREFIX = re.compile(r"^.[xX]")
_MOST_DEGREES = 360
_LINE_TYPES = (
    shapely.GeometryType.LINESTRING,
    shapely.GeometryType.MULTILINESTRING,
    shapely.GeometryType.GEOMETRYCOLLECTION,
)


def read_geometry(source: AnySourceFile, columns: Columns) -> tuple[Geometries, str | None]:
    """Give each row's geometry or None, and the coordinate system that the user or else the file states."""
    geometry = source.sheet.geometry
    crs = source.sheet.crs
    if geometry is None:
        geometry, crs = _parse_cells(columns["wkt"].texts)

    # GeoJSON claims longitude and latitude by default, whatever its numbers are.
    xy = centres_of(geometry)
    if crs == LONGITUDE_LATITUDE and np.isfinite(xy).any() and np.nanmedian(np.abs(xy)) > _MOST_DEGREES:
        crs = None

    is_on_earth = (np.abs(shapely.bounds(geometry)) < COORDINATE_LIMIT).all(axis=1)
    geometry = geometry.copy()
    geometry[~is_on_earth] = None
    return geometry, source.overrides.crs or crs


def centres_of(geometry: Geometries) -> Floats:
    """Give x and y of the centre of each geometry's bounding box, or NaN where there is no geometry."""
    bounds: Floats = shapely.bounds(geometry)
    lower_corners = bounds[:, :2]
    upper_corners = bounds[:, 2:]
    return (lower_corners + upper_corners) / 2


def are_lines(geometry: Geometries) -> Flags:
    """Mark the geometries that are lines, or collections, which may hold lines."""
    return np.isin(shapely.get_type_id(geometry), _LINE_TYPES)


def _parse_cells(texts: Texts) -> tuple[Geometries, str | None]:
    """Read cells of well-known text, well-known binary or JSON, and the coordinate system that they state."""
    kinds = np.array([geometry_kind(text) for text in texts], dtype=object)
    is_wkt = kinds == "wkt"
    is_wkb = kinds == "wkb"
    is_json = kinds == "json"

    geometry = np.full(len(texts), None, dtype=object)
    with np.errstate(invalid="ignore"):
        if is_wkt.any():
            cells = [_SRID_PREFIX.sub("", text) for text in texts[is_wkt]]
            geometry[is_wkt] = shapely.from_wkt(cells, on_invalid="ignore")
        if is_wkb.any():
            cells = [_HEX_PREFIX.sub("", text) for text in texts[is_wkb]]
            geometry[is_wkb] = shapely.from_wkb(cells, on_invalid="ignore")
        if is_json.any():
            geometry[is_json] = shapely.from_geojson(list(map(_as_geojson, texts[is_json])), on_invalid="ignore")

    # Well-known text states its system in a prefix, and PostGIS's binary within the geometry.
    prefix = _SRID_PREFIX.match(texts[np.argmax(is_wkt)]) if is_wkt.any() else None
    epsg_code = int(prefix[1]) if prefix else shapely.get_srid(geometry).max(initial=0)
    crs = f"EPSG:{epsg_code}" if epsg_code > 0 else None
    return shapely.force_2d(geometry), crs


def _as_geojson(text: str) -> str | None:
    """Give a cell as GeoJSON, although it has Python's quotes or is Esri's JSON."""
    if '"' not in text:
        text = text.replace("'", '"')
    if '"paths"' not in text:
        return text
    try:
        return json.dumps({"type": "MultiLineString", "coordinates": json.loads(text)["paths"]})
    except (ValueError, KeyError, RecursionError):
        return None
