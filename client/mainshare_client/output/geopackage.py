"""A GeoPackage as the SQLite database that it is: its style for QGIS, and the logs that lie beside it."""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import pandas as pd

from mainshare_schemas.errors import SetupError

LAYER = "pipes"

# As on the report's map: where each class ends, as a share of the length, with its words, colour and width in mm.
_CLASSES = (
    (0.05, "highest risk of breaks, 5% of the length", "122,0,54,255", 1.1),
    (0.15, "next 10%", "232,113,10,255", 0.8),
    (0.35, "next 20%", "86,160,211,255", 0.5),
    (1.0, "the rest", "185,194,202,255", 0.26),
)
# The column `risk` is by the pipe, and would paint whichever lines a GIS has left longest.
_RISK = "breaks_per_km_year"
_STYLES = """
CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT, f_table_schema TEXT, f_table_name TEXT,
    f_geometry_column TEXT, styleName TEXT, styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT,
    owner TEXT, ui TEXT, update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))
);
INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id)
VALUES ('layer_styles', 'attributes', 'layer_styles', 0);
"""
_STYLE = """
INSERT INTO layer_styles
    (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName, styleQML, useAsDefault)
SELECT '', '', table_name, column_name, 'risk', ?, 1 FROM gpkg_geometry_columns
"""


def add_style(path: Path, table: pd.DataFrame) -> None:
    """Store the style that QGIS applies on opening, if the table has scores."""
    if _RISK not in table:
        return
    try:
        with closing(sqlite3.connect(path)) as database, database:
            database.executescript(_STYLES)
            database.execute(_STYLE, [_style_by_risk(table)])
    except sqlite3.OperationalError as error:
        raise OSError(str(error)) from error


def _style_by_risk(table: pd.DataFrame) -> str:
    falling = table.sort_values(_RISK, ascending=False)
    share, risk = (falling["length_m"].cumsum() / falling["length_m"].sum()).to_numpy(), falling[_RISK].to_numpy()
    lowest = risk[np.searchsorted(share[:-1], [end for end, *_ in _CLASSES])]
    style = Element("qgis", version="3.22", styleCategories="Symbology")
    renderer = SubElement(style, "renderer-v2", type="graduatedSymbol", attr=_RISK, symbollevels="1")
    ranges, symbols = SubElement(renderer, "ranges"), SubElement(renderer, "symbols")
    for number, (_, label, colour, width) in enumerate(_CLASSES):
        lower, upper = lowest[number], lowest[number - 1] if number else risk[0]
        SubElement(ranges, "range", lower=str(lower), upper=str(upper), symbol=str(number), label=label, render="true")
        symbol = SubElement(symbols, "symbol", type="line", name=str(number), alpha="1")
        # The worst are drawn last.
        line = SubElement(symbol, "layer", {"class": "SimpleLine", "enabled": "1", "pass": str(len(_CLASSES) - number)})
        options = SubElement(line, "Option", type="Map")
        for name, value in (("line_color", colour), ("line_width", str(width)), ("line_width_unit", "MM")):
            SubElement(options, "Option", type="QString", name=name, value=value)
    return tostring(style, encoding="unicode")


def clear_logs(path: Path) -> None:
    """Get rid of the logs of a file that is about to be replaced, which SQLite would otherwise play into the new one.

    Opening the old file takes its logs into it, so nothing is lost if the replacing then fails.
    """
    logs = [path.with_name(path.name + ending) for ending in ("-wal", "-journal", "-shm")]
    if path.is_file() and any(log.exists() for log in logs):
        with suppress(sqlite3.DatabaseError), closing(sqlite3.connect(path, timeout=0)) as database:
            try:
                # Only the last connection can leave write-ahead mode.
                database.execute("PRAGMA journal_mode=DELETE")
            except sqlite3.OperationalError:
                raise SetupError(
                    f"{path} is open in another program. Close it there, or choose another name."
                ) from None
    for log in logs:
        log.unlink(missing_ok=True)
