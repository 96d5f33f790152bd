"""Telling the kinds of geometry that a cell may hold, without the `gis` extra that reads them."""

import re
from typing import Literal

Kind = Literal["wkt", "json", "wkb"]

# Collections can nest without limit, and GEOS reads them by recursion, so none is offered to it.
_WKT = re.compile(r"(SRID=\d+;)?\s*(MULTI)?(LINESTRING|POINT|POLYGON)\s*[ZM]*\s*\(", re.I)
_JSON = re.compile(r"""\{.*?["'](coordinates|paths)["']\s*:\s*\[""", re.S)
_WKB = re.compile(r"(\\x|0x)?(010[1-6]0000[02468ace]0|01[e-f][9a-e]030000|00[02468ace]000000[1-6])[0-9a-f]{32,}", re.I)
_NESTED_JSON = re.compile(r"(\[\s*){5}|Collection")
_WKB_OF_PARTS = re.compile(r"010[4-7]0000|00[02468ace]000000[4-7]|01e[c-f]030000", re.I)
_MOST_NESTED = 20


def geometry_kind(text: str) -> Kind | None:
    """Tell whether a cell is well-known text, GeoJSON or Esri's JSON, or well-known binary in hexadecimal."""
    if _WKT.match(text):
        return "wkt"
    if text.startswith("{"):
        flat = text.count("{") <= _MOST_NESTED and text.count("[") == text.count("]") and not _NESTED_JSON.search(text)
        return "json" if flat and _JSON.match(text) else None
    return "wkb" if _WKB.fullmatch(text) and len(_WKB_OF_PARTS.findall(text)) <= _MOST_NESTED else None
