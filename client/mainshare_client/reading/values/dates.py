"""Reading a column of dates in any usual spelling.

A cell is one of three sorts. Its spelling may show which part is which (2021-03-14, 14 March 2021). It may be three
numbers in an order that it does not state (03/04/21), which is then chosen for the whole column. Or it may be one bare
number, such as a year or Excel's count of days, and the column's bare numbers then vote on which they are.
"""

import re
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mainshare_client.reading.decisions.input_files import AnyDecidedFile
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.date_spellings import (
    COMPACT,
    FIRST_YEAR,
    LAST_YEAR,
    LONGEST_DATE_CHARACTERS,
    NO_DATE,
    match_three_numbers,
    parse_unambiguous_date,
)
from mainshare_client.reading.values.numbers import read_numbers
from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.years import days_to_decimal_years

# The columns of an array of date parts.
_YEAR, _MONTH, _DAY = range(3)
# Where the year, the month and the day stand among three numbers, in each order.
_PART_POSITIONS = {"dmy": [2, 1, 0], "mdy": [2, 0, 1], "ymd": [0, 1, 2]}
# In place of an order: whichever the column proves, and only the year if it proves none.
_ONLY_IF_PROVEN = "y"
# A column with more values than this in its third place, all up to 31, may have days there.
_MANY_DAYS_OF_THE_MONTH = 20
# An order stands if the other fails in at least this many times as many rows.
_LEAST_FAILURE_RATIO = 10

_NUMPY_YEAR_ZERO = 1970
_EXCEL_DAY_ZERO = np.datetime64("1899-12-30", "D")
# Excel's count of days reaches this in the year 2119.
_LAST_EXCEL_DAY = 80_000
_SECONDS_PER_DAY = 86_400
# The sizes at which a count since 1970 is taken for seconds, then for milliseconds, and then for no date.
_LEAST_SECONDS = 5e7
_LEAST_MILLISECONDS = 5e9
_MOST_MILLISECONDS = 1e13

_TWELVE_DIGITS = re.compile(r"\d{12}")
# Microsoft's JSON date, /Date(1615680000000+0100)/, whose first number is milliseconds since 1970.
_JSON_DATE = re.compile(r"/Date\((-?\d+)([-+]\d{4})?\)/")
# A year that a spreadsheet has formatted with a thousands separator, as in 1,975.
_GROUPED_YEAR = re.compile(r"^([12])[.,](\d{3})$")


@dataclass(frozen=True)
class Dates:
    """One date a row.

    Attributes:
        days: The date, or NaT where there is none. A year or a month alone is given as its first day.
        year_only: Whether only the year was written.
        month_only: Whether only the year and the month were written.
        century_assumed: Whether the year had two digits. It is then the latest such year that is not in the future.
    """

    days: NDArray[np.datetime64]
    year_only: Flags
    month_only: Flags
    century_assumed: Flags

    @property
    def years(self) -> Floats:
        """The dates as decimal years."""
        return days_to_decimal_years(self.days)

    @classmethod
    def from_parts(cls, parts: Integers) -> Self:
        """Build from rows of year, month and day; a month or day of 0 was not given, and a year of -1 is no date."""
        year, month, day = parts.T
        has_two_digits = (year >= 0) & (year < 100)
        century = np.where(year > date.today().year % 100, 1900, 2000)
        year = np.where(has_two_digits, year + century, year)

        months = ((year - _NUMPY_YEAR_ZERO) * 12 + np.maximum(month, 1) - 1).astype("datetime64[M]")
        days = months.astype("datetime64[D]") + (np.maximum(day, 1) - 1).astype("timedelta64[D]")
        # A day that its month does not have, such as 31 April, runs over into the next.
        is_in_its_month = days.astype("datetime64[M]") == months
        is_real = (year >= 1000) & (year <= 9999) & (month <= 12) & is_in_its_month
        days[~is_real] = np.datetime64("NaT", "D")
        return cls(
            days,
            year_only=is_real & (month == 0),
            month_only=is_real & (month > 0) & (day == 0),
            century_assumed=is_real & has_two_digits,
        )

    def take(self, rows: Integers) -> Self:
        """Give the chosen rows."""
        return type(self)(*(values[rows] for values in vars(self).values()))

    def filled_from(self, fallback: Self) -> Self:
        """Give these dates, with those of `fallback` in the rows that have none."""
        is_missing = np.isnat(self.days)
        filled = {name: np.where(is_missing, getattr(fallback, name), values) for name, values in vars(self).items()}
        return type(self)(**filled)


def read_decided_dates(file: AnyDecidedFile, column: Column) -> Dates:
    """Read a column in its file's order. If none was settled, day and month count only if the column proves one."""
    return read_dates(column, file.settings.date_order or _ONLY_IF_PROVEN)


def read_dates(column: Column, order: str | None = None) -> Dates:
    """Read a column. Dates such as 03/04/21 are read in `order` ("dmy", "mdy" or "ymd"), or in that which fits best."""
    parts = np.full((len(column.distinct), 3), NO_DATE)
    # Both of these hold positions among the distinct cells.
    three_numbers: dict[int, tuple[int, int, int]] = {}
    bare_numbers = []
    has_milliseconds = _twelve_digits_are_milliseconds(column)
    for position, text in enumerate(column.distinct_texts):
        if not text or len(text) > LONGEST_DATE_CHARACTERS:
            continue
        if has_milliseconds and _TWELVE_DIGITS.fullmatch(text):
            bare_numbers.append(position)
        elif date_parts := parse_unambiguous_date(text):
            parts[position] = date_parts
        elif match := match_three_numbers(text):
            three_numbers[position] = (int(match["first"]), int(match["second"]), int(match["third"]))
        else:
            bare_numbers.append(position)

    if three_numbers:
        positions = list(three_numbers)
        triples = np.array(list(three_numbers.values()))
        order = _order_to_use(order, triples, column.counts[positions])
        parts[positions] = _parts_in_order(triples, order)
    if bare_numbers:
        years_alone = np.flatnonzero((parts[:, _YEAR] > 0) & (parts[:, _MONTH] == 0))
        bare = _read_bare_numbers(column, bare_numbers, rows_with_a_year=column.counts[years_alone].sum())
        parts[bare_numbers] = bare.parts
        if bare.are_clearly_excel_days:
            # Among Excel's day numbers, 1950 is a day in 1905 and not a year.
            parts[years_alone] = _parts_of_excel_days(parts[years_alone, _YEAR])
    return Dates.from_parts(parts).take(column.codes)


def _twelve_digits_are_milliseconds(column: Column) -> bool:
    """Tell whether twelve digits are milliseconds since 1970, or else a date with its time, as in 202103140930.

    A few counts of milliseconds look like such a date by chance, so the majority decides.
    """
    long_numbers = [text for text in column.distinct_texts if len(text) in (12, 13) and text.isdecimal()]
    matches = filter(None, map(COMPACT.fullmatch, long_numbers))
    like_dates = sum(1 <= int(match[2]) <= 12 for match in matches)
    return 2 * like_dates <= len(long_numbers)


def _order_to_use(requested: str | None, triples: Integers, counts: Integers) -> str:
    if requested in _PART_POSITIONS:
        return requested
    possible = possible_orders(triples, counts)
    if len(possible) == 1:
        return possible[0]
    return requested or "dmy"


def _parts_in_order(triples: Integers, order: str) -> Integers:
    """Rearrange rows of three numbers into year, month and day."""
    if order != _ONLY_IF_PROVEN:
        return triples[:, _PART_POSITIONS[order]]
    # A date such as 05/05/21 is the same in either order, so it keeps its day and month.
    first, second, year = triples.T
    day_and_month = np.where(first == second, first, 0)
    return np.column_stack([year, day_and_month, day_and_month])


def possible_orders(triples: Integers, counts: Integers) -> list[str]:
    """List the orders in which dates of three numbers can be read, by counting the rows that each makes impossible.

    Args:
        triples: The three numbers of each distinct date, as they are written.
        counts: How many rows hold each.

    Returns:
        One order if the dates prove it, "dmy" and "mdy" if they fit both, and none if they contradict each other.
    """
    failures = {
        order: counts @ np.isnat(Dates.from_parts(_parts_in_order(triples, order)).days) for order in _PART_POSITIONS
    }
    fewer_failures, more_failures = sorted([failures["dmy"], failures["mdy"]])

    third = triples[:, 2]
    if third.max() <= 31:
        # Read as years, days 1 to 31 would reach into the future, and stop short of the rest of the century.
        looks_like_days = third.max() > date.today().year % 100 and len(set(third)) > _MANY_DAYS_OF_THE_MONTH
        if (failures["ymd"] == 0 and looks_like_days) or failures["ymd"] < fewer_failures:
            return ["ymd"]

    # Dates that fail in both orders are no evidence, and a few typing errors do not overturn the other rows.
    day_and_month = triples[:, :2]
    fail_in_both = counts @ ((day_and_month.min(axis=1) > 12) | (day_and_month.max(axis=1) > 31))
    rows_against = fewer_failures - fail_in_both
    rows_in_favour = more_failures - fail_in_both
    if _LEAST_FAILURE_RATIO * rows_against > rows_in_favour:
        return []
    return [order for order in ("dmy", "mdy") if failures[order] == fewer_failures]


class _BareNumbers(NamedTuple):
    parts: Integers
    are_clearly_excel_days: bool


def _read_bare_numbers(column: Column, positions: list[int], rows_with_a_year: int) -> _BareNumbers:
    """Read some of a column's distinct cells as the one kind of date that most of their rows fit.

    `rows_with_a_year` is the number of the column's other rows that hold just a year. They vote too.
    """
    texts = np.array(
        [_GROUPED_YEAR.sub(r"\1\2", _JSON_DATE.sub(r"\1", text)) for text in column.distinct_texts[positions]],
        dtype=object,
    )
    values = read_numbers(Column(column.header, texts)).values
    magnitudes = np.abs(values)

    is_year_and_month = (values >= FIRST_YEAR * 100 + 1) & (values <= LAST_YEAR * 100 + 12)
    is_year_and_month &= (values % 100 >= 1) & (values % 100 <= 12)
    fits = {
        "year": (values >= FIRST_YEAR) & (values <= LAST_YEAR),
        # "00" is the year 2000 beside other numbers, and a placeholder on its own.
        "short year": ((values > 0) & (values < 100)) | ((texts == "00") & (values > 0).any()),
        "year and month": is_year_and_month,
        "excel days": (values > LAST_YEAR) & (values < _LAST_EXCEL_DAY) & (values != 9999),
        "seconds": (magnitudes >= _LEAST_SECONDS) & (magnitudes < _LEAST_MILLISECONDS),
        "milliseconds": (magnitudes >= _LEAST_MILLISECONDS) & (magnitudes < _MOST_MILLISECONDS),
    }
    counts = column.counts[positions]
    votes = {kind: counts @ fitting for kind, fitting in fits.items()}
    votes["year"] += rows_with_a_year
    kind = max(votes, key=votes.__getitem__)

    # Once the kind is known, it is also applied to numbers that would not have shown it by themselves.
    parts = np.full((len(values), 3), NO_DATE)
    integers = np.floor(np.nan_to_num(values)).astype(np.int64)
    if kind in ("year", "short year"):
        readable = fits["year"] | fits[kind]
        parts[readable, _YEAR] = integers[readable]
    elif kind == "year and month":
        readable = fits[kind]
        parts[readable, _YEAR] = integers[readable] // 100
        parts[readable, _MONTH] = integers[readable] % 100
    elif kind == "excel days":
        readable = (magnitudes < _LAST_EXCEL_DAY) & (magnitudes > 2)
        parts[readable] = _parts_of_excel_days(integers[readable])
    else:
        readable = (magnitudes < _MOST_MILLISECONDS) & ((magnitudes >= _SECONDS_PER_DAY) | (values == 0))
        seconds = integers[readable] // (1000 if kind == "milliseconds" else 1)
        parts[readable] = _parts_of_days(seconds.astype("datetime64[s]").astype("datetime64[D]"))
    return _BareNumbers(parts, are_clearly_excel_days=kind == "excel days" and votes[kind] > 4 * rows_with_a_year)


def _parts_of_excel_days(day_numbers: Integers) -> Integers:
    return _parts_of_days(_EXCEL_DAY_ZERO + day_numbers.astype("timedelta64[D]"))


def _parts_of_days(days: NDArray[np.datetime64]) -> Integers:
    months = days.astype("datetime64[M]")
    years_elapsed, months_elapsed = np.divmod(months.astype(np.int64), 12)
    days_elapsed = (days - months).astype(np.int64)
    return np.column_stack([years_elapsed + _NUMPY_YEAR_ZERO, months_elapsed + 1, days_elapsed + 1])
