"""Dates in any usual spelling, with the order of day and month decided for the whole column."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mainshare_client.reading.decisions.input_files import AnyDecidedFile, AnySourceFile
from mainshare_client.reading.decisions.notes import Note, Stage
from mainshare_client.reading.raw.normalising import plain_words, quoted
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.numbers import read_numbers
from mainshare_client.reading.vocabulary.word_lists import load_vocabulary, terms_pattern
from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.years import to_years

_MONTH = re.compile("|".join(f"({terms_pattern(names)})" for names in load_vocabulary("cells")["months"]))
_ISO = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)")
_TIME = re.compile(
    r"[T\s,]*\b(?<![/.-])\d\d?[:h]\d\d(:\d\d([.,]\d+)?)?(\s*[ap]\.?\s?m\.?)?(\s*(gmt|utc)?\s*[-+]\d\d:?(\d\d)?\b)?",
    re.I,
)
_NUMERIC = re.compile(r"(\d\d?)([-/. ])\s?(\d\d?)\2\s?(\d{4}|\d\d)\.?(\s*[A-Za-z]{1,4})?")
_YEAR = re.compile(r"(?:c\.?|ca\.?|circa|about|approx\.?|~|um|vers)?\s*(\d{4})('?s|\?|\s*\(?est\.?\)?)?", re.I)
_YEAR_RANGE = re.compile(r"(1[789]\d\d|20\d\d) ?(?:-|\u2013|to) ?(1[789]\d\d|20\d\d)")
_YEAR_MONTH = re.compile(r"(?P<y1>\d{4})[-/](?P<m1>\d\d?)|(?P<m2>\d\d?)[-/.](?P<y2>\d{4})")
_COMPACT = re.compile(r"((?:1[789]|2[01])\d\d)([01]\d)([0-3]\d)(T?\d{4}(\d\d)?Z?)?")
_TWELVE_DIGITS = re.compile(r"\d{12}")
_JSON_DATE = re.compile(r"/Date\((-?\d+)([-+]\d{4})?\)/")
_EXCEL_DAY_ZERO = np.datetime64("1899-12-30", "D")
_ORDERS = {"dmy": [2, 1, 0], "mdy": [2, 0, 1], "ymd": [0, 1, 2]}
# In place of an order: whichever the column shows, and only the year if it shows none.
_ONLY_IF_SHOWN = "y"
_NOTHING = (-1, 0, 0)


@dataclass(frozen=True)
class Dates:
    """One date a row, NaT where there is none. A year or a month alone is its first day, and is marked."""

    days: NDArray[np.datetime64]
    year_only: Flags
    month_only: Flags
    century_assumed: Flags

    @property
    def years(self) -> Floats:
        """The dates as decimal years."""
        return to_years(self.days)

    @classmethod
    def from_parts(cls, parts: Integers) -> Self:
        """Build from rows of year, month and day; a month or day of 0 was not given, and a year of -1 is no date."""
        year, month, day = parts.T
        short = (year >= 0) & (year < 100)
        year = np.where(short, year + np.where(year > date.today().year % 100, 1900, 2000), year)
        months = ((year - 1970) * 12 + np.maximum(month, 1) - 1).astype("datetime64[M]")
        days = months.astype("datetime64[D]") + (np.maximum(day, 1) - 1).astype("timedelta64[D]")
        real = (year >= 1000) & (year <= 9999) & (month <= 12) & (days.astype("datetime64[M]") == months)
        days[~real] = np.datetime64("NaT", "D")
        return cls(days, real & (month == 0), real & (month > 0) & (day == 0), real & short)

    def take(self, rows: Integers) -> Self:
        """Give the chosen rows."""
        return type(self)(*(values[rows] for values in vars(self).values()))

    def filled_from(self, other: Self) -> Self:
        """Give these dates, with the other's where there is none."""
        lacking, pairs = np.isnat(self.days), zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*(np.where(lacking, theirs, ours) for ours, theirs in pairs))


def decided_dates(file: AnyDecidedFile, column: Column) -> Dates:
    """Read a column in its file's order. If none was settled, day and month count only where the column shows it."""
    return read_dates(column, file.settings.date_order or _ONLY_IF_SHOWN)


def read_dates(column: Column, order: str | None = None) -> Dates:
    """Read a column, with day, month and year in the stated order or else in the one that fits best."""
    parts = np.full((len(column.distinct), 3), _NOTHING)
    unordered: dict[int, tuple[int, int, int]] = {}
    bare = []
    counted = _counts_milliseconds(column)
    for number, text in enumerate(column.distinct_texts):
        if not text or len(text) > 60:
            continue
        if counted and _TWELVE_DIGITS.fullmatch(text):
            bare.append(number)
        elif found := _ordered(text):
            parts[number] = found
        elif match := _numeric(text):
            unordered[number] = (int(match[1]), int(match[3]), int(match[4]))
        else:
            bare.append(number)
    if unordered:
        fields = np.array(list(unordered.values()))
        if order not in _ORDERS:
            possible = _possible_orders(fields, column.counts[list(unordered)])
            order = order if order and len(possible) != 1 else (possible or ["dmy"])[0]
        parts[list(unordered)] = _in_order(fields, str(order))
    if bare:
        texts = np.array([_JSON_DATE.sub(r"\1", text) for text in column.distinct_texts[bare]], dtype=object)
        years = np.flatnonzero((parts[:, 0] > 0) & (parts[:, 1] == 0))
        parts[bare], serial = _from_numbers(
            Column(column.header, texts), column.counts[bare], column.counts[years].sum()
        )
        if serial:
            # Among Excel's day numbers, 1950 is a day in 1905 and not a year.
            parts[years] = _split(_EXCEL_DAY_ZERO + parts[years, 0].astype("timedelta64[D]"))
    return Dates.from_parts(parts).take(column.codes)


def _counts_milliseconds(column: Column) -> bool:
    """Tell whether twelve digits are milliseconds since 1970. A few of those look like a date with its time."""
    long = [text for text in column.distinct_texts if len(text) in (12, 13) and text.isdecimal()]
    stamps = [match for text in long if (match := _COMPACT.fullmatch(text)) and 1 <= int(match[2]) <= 12]
    return 2 * len(stamps) <= len(long)


def month_number(text: str) -> int:
    """Give the number of the month that a text names, or 0."""
    # The last match counts, because a weekday such as "mardi" can come before the month.
    matches = list(_MONTH.finditer(plain_words(text)))
    return (matches[-1].lastindex or 0) if matches else 0


def _numeric(text: str) -> re.Match[str] | None:
    return _NUMERIC.fullmatch(re.sub(r"^[^\W\d]{2,10}[.,]? ", "", _TIME.sub("", text)).strip())


def _ordered(text: str) -> tuple[int, int, int] | None:
    """Read a date whose spelling leaves no doubt about which part is which."""
    text = text.removeprefix("'")
    if match := _ISO.match(text) or _COMPACT.fullmatch(text):
        return (int(match[1]), int(match[2]), int(match[3])) if int(match[1]) >= 100 else _NOTHING
    if (match := _YEAR.fullmatch(text)) and 1700 <= int(match[1]) <= 2200:
        return int(match[1]), 0, 0
    if match := _YEAR_RANGE.fullmatch(text):
        return (int(match[1]) + int(match[2])) // 2, 0, 0
    if match := _YEAR_MONTH.fullmatch(text):
        return int(match["y1"] or match["y2"]), int(match["m1"] or match["m2"]), 0
    words = re.sub(r"(\d+)", r" \1 ", _TIME.sub(" ", text))
    numbers = re.findall(r"\d{1,4}", words, re.ASCII)
    if len(numbers) in (1, 2) and (month := month_number(words)):
        year, *day = numbers if len(numbers[0]) == 4 else reversed(numbers)
        return int(year), month, int(day[0]) if day else 0
    return None


def _in_order(fields: Integers, order: str) -> Integers:
    if order == _ONLY_IF_SHOWN:
        alike = fields[:, 0] == fields[:, 1]
        return np.column_stack([fields[:, 2], fields[:, 0] * alike, fields[:, 0] * alike])
    return fields[:, _ORDERS[order]]


def _unordered(column: Column) -> tuple[Integers, Integers]:
    """Give the distinct cells that are three numbers in an order that they do not state, and those numbers."""
    texts = enumerate(column.distinct_texts)
    matches = {n: m for n, text in texts if 4 < len(text) <= 60 and not _ISO.match(text) and (m := _numeric(text))}
    fields = [(int(match[1]), int(match[3]), int(match[4])) for match in matches.values()]
    return np.array(list(matches), dtype=np.int64), np.array(fields, dtype=np.int64).reshape(-1, 3)


def decide_date_order(source: AnySourceFile, column: Column) -> Stage[None]:
    """Settle the order of day and month in a file's main column of dates, or ask."""
    cells, fields = _unordered(column)
    if source.overrides.date_order or len(cells) == 0:
        return
    possible, differing = _possible_orders(fields, column.counts[cells]), cells[fields[:, 0] != fields[:, 1]]
    if len(possible) == 1:
        yield source.decision(
            "date_order", possible[0], f"only this order fits {quoted(column.header)}", reusable=False
        )
    elif len(differing):
        yield _settle(column, column.distinct_texts[differing[0]], source, neither=not possible)


def _possible_orders(fields: Integers, counts: Integers) -> list[str]:
    failures = {o: counts @ np.isnat(Dates.from_parts(_in_order(fields, o)).days) for o in _ORDERS}
    # Read as years, days 1 to 31 would reach into the future, and stop short of the rest of the century.
    if failures["ymd"] == 0 and date.today().year % 100 < fields[:, 2].max() <= 31 and len(set(fields[:, 2])) > 20:
        return ["ymd"]
    best = min(failures["dmy"], failures["mdy"])
    if failures["ymd"] < best and fields[:, 2].max() <= 31:
        return ["ymd"]
    # A few typing errors do not overturn the evidence of the other rows.
    hopeless = counts @ ((fields[:, :2].min(axis=1) > 12) | (fields[:, :2].max(axis=1) > 31))
    against, for_it = best - hopeless, max(failures["dmy"], failures["mdy"]) - hopeless
    return [order for order in ("dmy", "mdy") if failures[order] == best and 10 * against <= for_it]


def _settle(column: Column, example: str, source: AnySourceFile, *, neither: bool) -> Note:
    choices = '"dmy" for day first, "mdy" for month first'
    if neither:
        problem = f"some dates in {quoted(column.header)} have the day first and some the month. Mend them if you can."
        raise source.question("date_order", problem, choices)
    match = _numeric(example)
    if match and match[2] == ".":
        return source.decision("date_order", "dmy", "dates with points have the day first", reusable=False)
    for other in source.sheet.columns:
        fields = _unordered(other.sample)[1]
        if len(fields) and len(possible := _possible_orders(fields, np.ones(len(fields), dtype=np.int64))) == 1:
            reason = f"only this order fits {quoted(other.header)}"
            return source.decision("date_order", possible[0], reason, reusable=False)
    problem = (
        f"{quoted(example)} in {quoted(column.header)} could have the day or the month first, and no row settles it."
    )
    if source.file_kind == "pipes":
        # The year is certain either way, and for a pipe that is nearly all that matters.
        return source.file_finding("date_order_unknown", f"{problem} Only the year of such dates is used.")
    raise source.question("date_order", problem, choices)


def _from_numbers(column: Column, counts: Integers, four_digit_years: int) -> tuple[Integers, bool]:
    """Read bare numbers as the one kind of date that most of them fit; also tell whether that is Excel's."""
    # A year that a spreadsheet has formatted as "1,975" is still a year.
    ungrouped = np.array([re.sub(r"^([12])[.,](\d{3})$", r"\1\2", text) for text in column.cells], dtype=object)
    value = read_numbers(Column(column.header, ungrouped)).values
    size = np.abs(value)
    kinds = {
        "year": (value >= 1700) & (value <= 2200),
        "short year": ((value > 0) & (value < 100)) | ((column.cells == "00") & (value > 0).any()),
        "year and month": (value >= 170001) & (value <= 220012) & (value % 100 >= 1) & (value % 100 <= 12),
        "serial": (value > 2200) & (value < 80_000) & (value != 9999),
        "seconds": (size >= 5e7) & (size < 5e9),
        "milliseconds": (size >= 5e9) & (size < 1e13),
    }
    votes = {kind: counts @ fits + four_digit_years * (kind == "year") for kind, fits in kinds.items()}
    kind = max(votes, key=votes.__getitem__)
    parts = np.full((len(value), 3), _NOTHING)
    whole = np.floor(np.nan_to_num(value)).astype(np.int64)
    if kind in ("year", "short year"):
        fits = kinds["year"] | (kinds["short year"] & (kind == "short year"))
        parts[fits, 0] = whole[fits]
    elif kind == "year and month":
        parts[kinds[kind], :2] = np.column_stack(np.divmod(whole[kinds[kind]], 100))
    elif kind == "serial":
        fits = (size < 80_000) & (size > 2)
        parts[fits] = _split(_EXCEL_DAY_ZERO + whole[fits].astype("timedelta64[D]"))
    else:
        fits = (size < 1e13) & ((size >= 86_400) | (value == 0))
        seconds = whole[fits] // (1000 if kind == "milliseconds" else 1)
        parts[fits] = _split(seconds.astype("datetime64[s]").astype("datetime64[D]"))
    return parts, kind == "serial" and votes["serial"] > 4 * four_digit_years


def _split(days: NDArray[np.datetime64]) -> Integers:
    months = days.astype("datetime64[M]")
    year, month = np.divmod(months.astype(np.int64), 12)
    return np.column_stack([year + 1970, month + 1, (days - months).astype(np.int64) + 1])
