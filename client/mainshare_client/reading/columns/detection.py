"""Choosing a column for each field, from both its header and its values. Values overrule names."""

import re
from collections.abc import Callable, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from mainshare_client.reading.columns.headers import NAMINGS, PIPE_NAMINGS, ROW_COUNTER, Naming
from mainshare_client.reading.decisions.source import FROM_MAPPING, Source
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.dates import month_number, read_dates
from mainshare_client.reading.values.materials import is_spelled_out, recognise
from mainshare_client.reading.values.numbers import is_counter, read_numbers
from mainshare_schemas.materials import Material

Columns = dict[str, Column]
_Fit = Callable[[Column], float]

_WKT = re.compile(r"(SRID=\d+;)?\s*(MULTI)?(LINESTRING|POINT)\s*[ZM]*\s*\(", re.I)
# What a column scores on its values alone, for the fields whose values are unmistakable.
_UNNAMED = {"material": 0.6, "date": 0.5, "wkt": 1.0}
_LEAST_SCORE = 0.3
_BEST_FIT = 1.35


def _share(column: Column, fits: Callable[[str], object]) -> float:
    return float(
        column.counts @ np.array([bool(text and fits(text)) for text in column.distinct_texts]) / len(column.cells)
    )


def _usable(column: Column, good: np.typing.NDArray[np.bool_]) -> float:
    """Score by the share of filled cells that fit, and less by how many are filled: gaps are normal."""
    filled = column.filled.sum()
    return float(good.sum() / filled * (0.5 + 0.5 * good.mean())) if filled else 0


def _numbers_between(low: float, high: float) -> _Fit:
    def fit(column: Column) -> float:
        values = read_numbers(column).values
        return _usable(column, (values >= low) & (values <= high))

    return fit


def _lengths(column: Column) -> float:
    values = read_numbers(column).values
    good = (values > 0) & (values < 1e6)
    # Lengths in degrees are no use, and a column that is mostly zero is an abandoned one.
    return float(good.mean()) * (0.2 if good.any() and np.median(values[good]) < 0.003 else 1)


def _dates(column: Column) -> float:
    dates = read_dates(column)
    good = (dates.years >= 1700) & (dates.years <= date.today().year + 1)
    # Small bare numbers may be ages or days of the month; only a telling header makes them years.
    short = dates.century_assumed & dates.year_only
    if short.any() and not column.heading.says("laid, year"):
        good &= ~short
    return _usable(column, good) * (1 - 0.02 * float(dates.year_only.mean()))


def _break_dates(column: Column) -> float:
    dates = read_dates(column)
    good = (dates.years >= 1900) & ~dates.year_only
    if not column.heading.says("date, time"):
        # Any whole number could be a day in Excel's count.
        good &= np.isnan(read_numbers(column).values)
    return float(good.mean())


def _years(column: Column) -> float:
    return float((read_dates(column).years >= 1900).mean())


def _materials(column: Column) -> float:
    if len(column.distinct) > 300:
        return 0
    recognised = _share(
        column,
        lambda text: (
            recognise(text, coated=False) not in (None, Material.UNKNOWN, Material.OTHER) and not text[0].isdigit()
        ),
    )
    if PIPE_NAMINGS["material"].score(column.heading) < 3:
        # Lone letters and such short words are as likely to be flags or kinds of break.
        return recognised if recognised > 0.7 and _share(column, lambda text: len(text) > 1) > 0.5 else 0
    return 0.15 * bool(column.filled.any()) + recognised + 0.2 * _share(column, is_spelled_out)


def _ids(column: Column) -> float:
    distinct = np.count_nonzero(column.distinct_texts != "") / len(column.cells)
    if column.heading.says(ROW_COUNTER) or (column.header == "_id" and is_counter(column)):
        return 0.4 * distinct / max(PIPE_NAMINGS["pipe_id"].score(column.heading), 1)
    return distinct if distinct > 0.3 else 0


def _filled(column: Column) -> float:
    return float(column.filled.any()) * (0.5 + 0.5 * float(column.filled.mean()))


def _months(column: Column) -> float:
    return max(_numbers_between(1, 12)(column), _share(column, month_number))


def _wkt(column: Column) -> float:
    return (
        _share(column, _WKT.match)
        if column.cells.dtype.kind == "O" and "(" in "".join(column.distinct_texts[:50])
        else 0
    )


_PIPE_FITS: dict[str, _Fit] = {
    "wkt": _wkt,
    "material": _materials,
    "retired": _dates,
    "protected": _dates,
    "installed": _dates,
    "age": _numbers_between(0, 250),
    "diameter": _numbers_between(0.01, 5000),
    "length": _lengths,
    "from_node": _filled,
    "to_node": _filled,
    "pipe_id": _ids,
    "lined": _filled,
    "street": _filled,
    "zone": _filled,
}
_BREAK_FITS: dict[str, _Fit] = {
    "wkt": _wkt,
    "date": _break_dates,
    "year": _years,
    "month": _months,
    "day": _numbers_between(1, 31),
    "x": _numbers_between(-1e8, 1e8),
    "y": _numbers_between(-1e8, 1e8),
    "material": _materials,
    "pipe_id": _filled,
}
_WEATHER_FITS: dict[str, _Fit] = {
    **{field: _BREAK_FITS[field] for field in ("date", "year", "month", "day")},
    **{field: _numbers_between(-95, 140) for field in ("temperature", "lowest", "highest")},
    "rain": _numbers_between(0, 5000),
}
_FITS = {"pipes": _PIPE_FITS, "breaks": _BREAK_FITS, "weather": _WEATHER_FITS}


def detect_columns(source: Source, told: Mapping[Any, str]) -> Columns:
    """Give the column of each field that has one. The mapping's word comes first."""
    namings, fits = NAMINGS[source.side], _FITS[source.side]
    columns: Columns = {}
    for field, header in told.items():
        if header:
            choose(source, columns, field, source.column(header), FROM_MAPPING)
        else:
            source.decide(("columns", field), "", FROM_MAPPING)
    for field, fit in fits.items():
        if field in told or _is_superseded(field, columns, source):
            continue
        free = [column for column in source.sheet.columns if all(column is not taken for taken in columns.values())]
        if best := _best(free, namings[field], fit, _UNNAMED.get(field, 0)):
            choose(source, columns, field, best, "its header and values fit best")
    return columns


def _is_superseded(field: str, columns: Columns, source: Source) -> bool:
    """Tell whether the file already says the same in a better way."""
    if field in ("x", "y", "wkt") and source.sheet.geometry is not None:
        return True
    better = {
        "year": "date",
        "month": "date",
        "day": "date",
        "date": "year",
        "age": "installed",
        "x": "wkt",
        "y": "wkt",
    }
    return better.get(field) in columns


def choose(source: Source, columns: Columns, field: str, column: Column, reason: str) -> None:
    """Give a field to a column, and record why."""
    columns[field] = column
    source.decide(("columns", field), column.header, reason)
    source.notes.facts[source.side]["columns"][field] = column.header
    if field == "pipe_id":
        source.notes.ids[source.side] = pd.Series(column.texts, index=source.sheet.rows, dtype=object)


def _best(columns: list[Column], naming: Naming, fit: _Fit, unnamed: float) -> Column | None:
    best, best_score = None, _LEAST_SCORE
    scores = [naming.score(c.heading) or (0 if c.heading.says(naming.never) else unnamed) for c in columns]
    for named, column in sorted(zip(scores, columns, strict=True), key=lambda pair: -pair[0]):
        # Reading values is the slow part, so a column that could not win is not read.
        if named * _BEST_FIT > best_score and len(column.cells):
            # A column that is nearly all blank, such as a date of retirement, is judged on what it has.
            sample = column.sample if column.sample.filled.any() or named < 2 else column.take(column.filled).sample
            score = named * fit(sample) if len(sample.cells) else 0
            if score > best_score:
                best, best_score = column, score
    return best
