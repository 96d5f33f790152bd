"""What a GeoPackage needs as an SQLite database: a style for QGIS inside it, and no old journals beside it."""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import pandas as pd

from mainshare_schemas.errors import SetupError

LAYER = "pipes"


class _RateClass(NamedTuple):
    """One class of the legend.

    Attributes:
        end_share: The share of the network's length, highest break rates first, at which the class ends.
        label: Its name in the legend.
        rgba: Its colour as red, green, blue and opacity, each from 0 to 255.
        width_mm: The width of its lines.
    """

    end_share: float
    label: str
    rgba: str
    width_mm: float


# These are the classes of the report's map.
_RATE_CLASSES = (
    _RateClass(0.05, "highest break rates, 5% of the length", "122,0,54,255", 1.1),
    _RateClass(0.15, "next 10%", "232,113,10,255", 0.8),
    _RateClass(0.35, "next 20%", "86,160,211,255", 0.5),
    _RateClass(1.0, "the rest", "185,194,202,255", 0.26),
)
_RATE_COLUMN = "breaks_per_km_year"
_YEAR_COLUMN = "year"
# Five colours from the plasma colour map of van der Walt and Smith, which keep their order in grey print.
_YEAR_COLOURS = ((13, 8, 135), (114, 1, 168), (189, 55, 134), (237, 121, 83), (253, 202, 38))
_YEAR_WIDTH_MM = 1.2
# The files that SQLite may keep beside a database: the write-ahead log, the rollback journal, and the log's index.
_JOURNAL_ENDINGS = ("-wal", "-journal", "-shm")

_CREATE_STYLES_TABLE = """
CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT, f_table_schema TEXT, f_table_name TEXT,
    f_geometry_column TEXT, styleName TEXT, styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT,
    owner TEXT, ui TEXT, update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))
);
INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id)
VALUES ('layer_styles', 'attributes', 'layer_styles', 0);
"""
_INSERT_STYLE = """
INSERT INTO layer_styles
    (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName, styleQML, useAsDefault)
SELECT '', '', table_name, column_name, 'mainshare', ?, 1 FROM gpkg_geometry_columns
"""


def add_style(path: Path, table: pd.DataFrame) -> None:
    """Store the style that QGIS applies on opening the file: by break rate for scores, and by year for a plan."""
    if _RATE_COLUMN in table:
        style = _style_by_rate(table)
    elif _YEAR_COLUMN in table:
        style = _style_by_year(table)
    else:
        return
    try:
        # The connection is named twice: once to close it, and once to commit.
        with closing(sqlite3.connect(path)) as database, database:
            database.executescript(_CREATE_STYLES_TABLE)
            database.execute(_INSERT_STYLE, [tostring(style, encoding="unicode")])
    except sqlite3.OperationalError as error:
        raise OSError(str(error)) from error


def _style_by_rate(table: pd.DataFrame) -> Element:
    """Write the style in QML, the XML of QGIS: a range of break rates and a line symbol for each class."""
    style = Element("qgis", version="3.22", styleCategories="Symbology")
    renderer = SubElement(style, "renderer-v2", type="graduatedSymbol", attr=_RATE_COLUMN, symbollevels="1")
    ranges = SubElement(renderer, "ranges")
    symbols = SubElement(renderer, "symbols")

    edges = _class_edges(table)
    for number, rate_class in enumerate(_RATE_CLASSES):
        SubElement(
            ranges,
            "range",
            lower=str(edges[number + 1]),
            upper=str(edges[number]),
            symbol=str(number),
            label=rate_class.label,
            render="true",
        )
        # The worst class is drawn in the last pass, so that it lies on top.
        _add_symbol(symbols, number, rate_class.rgba, rate_class.width_mm, drawing_pass=len(_RATE_CLASSES) - number)
    return style


def _style_by_year(table: pd.DataFrame) -> Element:
    """Give each year a line symbol, from dark for the first to light for the last."""
    style = Element("qgis", version="3.22", styleCategories="Symbology")
    renderer = SubElement(style, "renderer-v2", type="categorizedSymbol", attr=_YEAR_COLUMN)
    categories = SubElement(renderer, "categories")
    symbols = SubElement(renderer, "symbols")

    years = sorted(table[_YEAR_COLUMN].unique())
    stops = np.linspace(0, 1, len(_YEAR_COLOURS))
    for number, (year, position) in enumerate(zip(years, np.linspace(0, 1, len(years)), strict=True)):
        SubElement(categories, "category", value=str(year), symbol=str(number), label=str(year), render="true")
        red, green, blue = (round(np.interp(position, stops, channel)) for channel in np.transpose(_YEAR_COLOURS))
        _add_symbol(symbols, number, f"{red},{green},{blue},255", _YEAR_WIDTH_MM, drawing_pass=0)
    return style


def _class_edges(table: pd.DataFrame) -> list[float]:
    """Give the highest break rate, followed by the lowest rate of each class in turn."""
    worst_first = table.sort_values(_RATE_COLUMN, ascending=False)
    rates = worst_first[_RATE_COLUMN].to_numpy()
    cumulative_length_share = (worst_first["length_m"].cumsum() / worst_first["length_m"].sum()).to_numpy()
    end_shares = [rate_class.end_share for rate_class in _RATE_CLASSES]
    # The last share can round to just under 1. Leaving it out keeps the search from running past the last pipe.
    last_pipes = np.searchsorted(cumulative_length_share[:-1], end_shares)
    return [rates[0], *rates[last_pipes]]


def _add_symbol(symbols: Element, number: int, rgba: str, width_mm: float, drawing_pass: int) -> None:
    symbol = SubElement(symbols, "symbol", type="line", name=str(number), alpha="1")
    line = SubElement(symbol, "layer", {"class": "SimpleLine", "enabled": "1", "pass": str(drawing_pass)})
    options = SubElement(line, "Option", type="Map")
    values = {"line_color": rgba, "line_width": str(width_mm), "line_width_unit": "MM"}
    for name, value in values.items():
        SubElement(options, "Option", type="QString", name=name, value=value)


def clear_journals(path: Path) -> None:
    """Remove the journals of a GeoPackage that is about to be replaced, which SQLite would play into the new file.

    They are first merged into the old file, so nothing is lost if the replacing then fails.

    Raises:
        SetupError: If another program has the old file open.
    """
    journals = [path.with_name(path.name + ending) for ending in _JOURNAL_ENDINGS]
    if path.is_file() and any(journal.exists() for journal in journals):
        _merge_journals(path)
    for journal in journals:
        journal.unlink(missing_ok=True)


def _merge_journals(path: Path) -> None:
    # An old file that is damaged, or is no database, has nothing to save.
    with suppress(sqlite3.DatabaseError), closing(sqlite3.connect(path, timeout=0)) as database:
        try:
            # Only the last connection can leave write-ahead mode, so this also shows whether there is another.
            database.execute("PRAGMA journal_mode=DELETE")
        except sqlite3.OperationalError:
            raise SetupError(f"{path} is open in another program. Close it there, or choose another name.") from None
