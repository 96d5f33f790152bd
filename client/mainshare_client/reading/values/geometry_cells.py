"""Telling the kinds of geometry that a cell may hold, without the `gis` extra that reads them.

Collections can nest without limit, and GEOS reads them by recursion, so no deeply nested cell is offered to it.
"""

import re
from typing import Literal

GeometryKind = Literal["wkt", "json", "wkb"]

# The start of well-known text other than a collection, as in "SRID=4326;MULTILINESTRING Z (".
_WKT_START = re.compile(r"(SRID=\d+;)?\s*(MULTI)?(LINESTRING|POINT|POLYGON)\s*[ZM]*\s*\(", re.IGNORECASE)

# An object with GeoJSON's "coordinates" or Esri's "paths", in either kind of quotes.
_JSON_START = re.compile(r"""\{.*?["'](coordinates|paths)["']\s*:\s*\[""", re.DOTALL)
# A collection, or more levels of brackets than the four of a MultiPolygon.
_NESTED_JSON = re.compile(r"(\[\s*){5}|Collection")

# Well-known binary in hexadecimal: a byte for the byte order, and four for the type, from 1 (point) to 6 (polygons).
_WKB = re.compile(
    r"""
    (\\x|0x)?                           # a database's prefix
    (   010[1-6]0000[02468ace]0         # little-endian, with any of PostGIS's flags for Z, M and SRID
    |   01[e-f][9a-e]030000             # little-endian, with ISO's 1000 added to the type for Z
    |   00[02468ace]000000[1-6]         # big-endian
    )
    [0-9a-f]{32,}                       # at least one pair of coordinates
    """,
    re.VERBOSE | re.IGNORECASE,
)
# The same three forms of header, for the types that hold other geometries (4 to 7).
_WKB_MULTIPART_HEADER = re.compile(r"010[4-7]0000|00[02468ace]000000[4-7]|01e[c-f]030000", re.IGNORECASE)

_MOST_NESTED = 20


def geometry_kind(text: str) -> GeometryKind | None:
    """Tell whether a cell is well-known text, GeoJSON or Esri's JSON, or well-known binary in hexadecimal."""
    if _WKT_START.match(text):
        return "wkt"
    if text.startswith("{"):
        return "json" if _is_shallow_json(text) and _JSON_START.match(text) else None
    if _WKB.fullmatch(text) and len(_WKB_MULTIPART_HEADER.findall(text)) <= _MOST_NESTED:
        return "wkb"
    return None


def _is_shallow_json(text: str) -> bool:
    return text.count("{") <= _MOST_NESTED and text.count("[") == text.count("]") and not _NESTED_JSON.search(text)
