"""A file's geometry: its own, or that which a column holds as text."""

import json
import re

import numpy as np
import shapely

from mainshare_client.geometry import Geometries
from mainshare_client.reading.decisions.input_files import AnySourceFile, Columns
from mainshare_client.reading.places.coordinates import FARTHEST, LONGITUDE_LATITUDE
from mainshare_client.reading.values.geometry_cells import geometry_kind
from mainshare_schemas.columns import Flags, Floats, Texts

_SRID = re.compile(r"SRID=(\d+);\s*", re.I)
_LINES = (
    shapely.GeometryType.LINESTRING,
    shapely.GeometryType.MULTILINESTRING,
    shapely.GeometryType.GEOMETRYCOLLECTION,
)


def read_geometry(source: AnySourceFile, columns: Columns) -> tuple[Geometries, str | None]:
    """Give each row's geometry, and the coordinate system that the mapping or the file states."""
    geometry, crs = source.sheet.geometry, source.sheet.crs
    if geometry is None:
        geometry, crs = _from_text(columns["wkt"].texts)
    # GeoJSON claims longitude and latitude by default, whatever its numbers are.
    xy = centres(geometry)
    if crs == LONGITUDE_LATITUDE and np.isfinite(xy).any() and np.nanmedian(np.abs(xy)) > 360:
        crs = None
    geometry = geometry.copy()
    geometry[~(np.abs(shapely.bounds(geometry)) < FARTHEST).all(axis=1)] = None
    return geometry, source.overrides.crs or crs


def centres(geometry: Geometries) -> Floats:
    """Give the middle of each geometry's bounds."""
    bounds: Floats = shapely.bounds(geometry)
    return (bounds[:, :2] + bounds[:, 2:]) / 2


def are_lines(geometry: Geometries) -> Flags:
    """Mark the geometries that are lines."""
    return np.isin(shapely.get_type_id(geometry), _LINES)


def _from_text(texts: Texts) -> tuple[Geometries, str | None]:
    kinds = np.array([geometry_kind(text) for text in texts], dtype=object)
    geometry = np.full(len(texts), None, dtype=object)
    wkt, wkb, as_json = (kinds == kind for kind in ("wkt", "wkb", "json"))
    with np.errstate(invalid="ignore"):
        geometry[wkt] = shapely.from_wkt([_SRID.sub("", text) for text in texts[wkt]] or None, on_invalid="ignore")
        geometry[wkb] = shapely.from_wkb([re.sub(r"^.[xX]", "", t) for t in texts[wkb]] or None, on_invalid="ignore")
        geometry[as_json] = shapely.from_geojson(
            [_geojson(text) for text in texts[as_json]] or None, on_invalid="ignore"
        )
    stated = _SRID.match(texts[np.argmax(wkt)]) if wkt.any() else None
    srid = int(stated[1]) if stated else shapely.get_srid(geometry).max(initial=0)
    return shapely.force_2d(geometry), f"EPSG:{srid}" if srid > 0 else None


def _geojson(text: str) -> str | None:
    """Give a cell as GeoJSON, although it has Python's quotes or is Esri's JSON."""
    text = text if '"' in text else text.replace("'", '"')
    if '"paths"' not in text:
        return text
    try:
        return json.dumps({"type": "MultiLineString", "coordinates": json.loads(text)["paths"]})
    except (ValueError, KeyError, RecursionError):
        return None
