"""The breaks file: which rows are breaks of mains, when they happened, and what they say of their pipes."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from mainshare_client.reading.columns.header_scores import ROW_COUNTER
from mainshare_client.reading.decisions.input_files import AnyDecidedFile, Columns, DecidedFile
from mainshare_client.reading.decisions.mapping import BreakSettings, Role
from mainshare_client.reading.decisions.notes import Facts, Stage
from mainshare_client.reading.raw.normalising import quoted
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.date_spellings import month_number
from mainshare_client.reading.values.dates import Dates, read_dates, read_decided_dates
from mainshare_client.reading.values.diameters import read_diameters
from mainshare_client.reading.values.material_columns import read_materials
from mainshare_client.reading.values.numbers import read_numbers
from mainshare_client.reading.values.roles import drop_by_role, row_roles, warn_of_many_left_out
from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.materials import Material
from mainshare_schemas.years import to_year

BreaksFile = DecidedFile[BreakSettings]

EARLIEST_YEAR = 1901

# The finding's code, and its words, for each role of a row that is no break of a main.
_NOT_MAIN_BREAKS: dict[Role, tuple[str, str]] = {
    "service": ("service_break", "breaks of service pipes"),
    "cancelled": ("cancelled_break", "cancelled reports"),
    "not_main": ("not_a_main", "failures of hydrants, valves or meters"),
}

# Dates on the first of a month or a year are taken as rounded if this share of the log, or of a year of it, is so.
_ROUNDED_SHARE = 0.8
_LEAST_ROUNDED_DATES_IN_A_LOG = 3
_LEAST_BREAKS_TO_JUDGE_A_YEAR = 6
_LARGEST_MONTH_OR_DAY = 99


@dataclass(frozen=True)
class Events:
    """What the breaks file says. Each array has one value for every row of it.

    Attributes:
        used: Whether the row is a dated break of a main.
        year: The date as a decimal year. A date that gives only the year is put in the middle of it.
        has_coarse_date: Whether the date gives only the month or the year.
        mostly_year_only: Whether most of the file's dates give only the year.
        material: The code of the material that the row gives for its pipe.
        diameter_mm: The size that the row gives for its pipe, or NaN.
    """

    used: Flags
    year: Floats
    has_coarse_date: Flags
    mostly_year_only: bool
    material: Integers
    diameter_mm: Floats


def read_events(file: BreaksFile, pipe_materials: Mapping[str, Material]) -> Stage[Events]:
    """Read the dates, and leave out the rows that are not dated breaks of mains.

    Args:
        file: The breaks file.
        pipe_materials: The material that each text stands for in the pipes file. The breaks' own settings overrule it.
    """
    columns = file.columns
    settings = file.settings
    row_count = len(file.sheet)
    used = yield from drop_by_role(file, row_roles(file, settings.rows), _NOT_MAIN_BREAKS)
    material = np.full(row_count, Material.UNKNOWN.code)
    diameter_mm = np.full(row_count, np.nan)
    if row_count == 0:
        yield Facts("breaks", {"first": None, "last": None})
        no_flags = np.empty(0, dtype=bool)
        return Events(used, np.empty(0), no_flags, mostly_year_only=False, material=material, diameter_mm=diameter_mm)

    yield from warn_of_many_left_out(file, ~used)
    if "material" in columns:
        material = read_materials(columns["material"], {**pipe_materials, **settings.materials})
    if "diameter" in columns:
        unit = settings.diameter_unit or "mm"
        diameter_mm = read_diameters(columns["diameter"], unit, settings.decimal).diameter_mm

    dates = dates_of(file)
    year = dates.years
    today = to_year(date.today())
    undated = np.isnan(year)
    impossible = (year < EARLIEST_YEAR) | (year > today)
    used = yield from _drop_badly_dated(file, used, undated, impossible)
    message = "already in another file or sheet."
    used = yield from file.drop_rows(used, "duplicate_break", _in_an_earlier_part(file), message)

    days = dates.days[~undated & ~impossible]
    first_day = str(days.min()) if len(days) else None
    last_day = str(days.max()) if len(days) else None
    yield Facts("breaks", {"first": first_day, "last": last_day})

    # Old records often put every break on the first of its month, or of its year.
    on_first_of_year = year == np.floor(year)
    on_first_of_month = dates.days == dates.days.astype("datetime64[M]")
    year_only = dates.year_only | _rounded_dates(year, on_first_of_year)
    month_only = dates.month_only | _rounded_dates(year, on_first_of_month)
    has_coarse_date = year_only | month_only
    yield from _report_coarse_dates(file, used, year, has_coarse_date)

    mid_year = np.minimum(np.floor(year) + 0.5, today)
    year = np.where(year_only, mid_year, year)
    mostly_year_only = bool(year_only.mean() > 0.5)
    return Events(used, year, has_coarse_date, mostly_year_only, material, diameter_mm)


def _drop_badly_dated(file: BreaksFile, used: Flags, undated: Flags, impossible: Flags) -> Stage[Flags]:
    column = file.columns.get("date") or file.columns["year"]
    message = f"no readable date in {quoted(column.header)}, such as {column.example(undated & used)}."
    used = yield from file.drop_rows(used, "missing_break_date", undated, message)
    message = f"a date in the future or a placeholder, such as {column.example(impossible & used)}."
    return (yield from file.drop_rows(used, "impossible_break_date", impossible, message))


def _report_coarse_dates(file: BreaksFile, used: Flags, year: Floats, has_coarse_date: Flags) -> Stage[None]:
    coarse_years = year[has_coarse_date & used]
    if len(coarse_years):
        message = (
            f"dates from {int(coarse_years.min())} to {int(coarse_years.max())} give only the month or the year, so "
            "two rows with one place and date are kept as two breaks."
        )
        yield from file.flag_rows(used, "coarse_dates", has_coarse_date, message)


def dates_of(file: AnyDecidedFile) -> Dates:
    """Give each row's date, from one column or from those of year, month and day. A second column fills any gaps."""
    columns = file.columns
    dates = read_decided_dates(file, columns["date"]) if "date" in columns else _dates_from_parts(columns)
    if "second_date" in columns:
        return dates.filled_from(read_decided_dates(file, columns["second_date"]))
    return dates


def _dates_from_parts(columns: Columns) -> Dates:
    """Read dates from a column of years, and any of months and days. A missing year is -1, and a missing part 0."""
    parts = np.zeros((len(columns["year"].cells), 3), dtype=np.int64)
    # These are views, so writing to them fills `parts`.
    year, month, day = parts.T
    year[:] = np.nan_to_num(read_dates(columns["year"]).years, nan=-1)
    if "month" in columns:
        month[:] = _read_months(columns["month"])
        if "day" in columns:
            day[:] = np.where(month > 0, _read_month_or_day_numbers(columns["day"]), 0)
    return Dates.from_parts(parts)


def _read_months(column: Column) -> Floats:
    """Read months that are written as names or as numbers."""
    distinct_months = np.array([month_number(text) for text in column.distinct_texts])
    from_name = distinct_months[column.codes]
    return np.where(from_name > 0, from_name, _read_month_or_day_numbers(column))


def _read_month_or_day_numbers(column: Column) -> Floats:
    return np.nan_to_num(read_numbers(column).values).clip(0, _LARGEST_MONTH_OR_DAY)


def _rounded_dates(year: Floats, on_first_day: Flags) -> Flags:
    """Mark the dates on a first day that were rounded to it: nearly all of the log's, or their year's, are on one."""
    calendar_year = np.nan_to_num(year).astype(np.int64)
    rows_by_year = np.bincount(calendar_year)
    first_days_by_year = np.bincount(calendar_year, on_first_day)
    can_be_judged = rows_by_year >= _LEAST_BREAKS_TO_JUDGE_A_YEAR
    year_is_rounded = can_be_judged & (first_days_by_year >= _ROUNDED_SHARE * rows_by_year)
    log_is_rounded = on_first_day.sum() >= max(_ROUNDED_SHARE * len(year), _LEAST_ROUNDED_DATES_IN_A_LOG)
    rounded: Flags = on_first_day & (log_is_rounded | year_is_rounded[calendar_year])
    return rounded


def _in_an_earlier_part(file: BreaksFile) -> Flags:
    """Mark the rows that an earlier file or sheet has too, as when exports overlap."""
    if file.sheet.parts is None:
        return np.zeros(len(file.sheet), dtype=bool)
    columns = [column for column in file.sheet.columns if not column.header_matches(ROW_COUNTER)]
    cells = pd.DataFrame({number: column.texts for number, column in enumerate(columns)}, dtype=object)
    row_hashes = pd.util.hash_pandas_object(cells, index=False)
    content_codes, _ = pd.factorize(row_hashes)
    contents = pd.Series(content_codes)
    # Two like rows within one file are two breaks, so only as many are copies as came before.
    occurrence_in_part = contents.groupby([contents, file.sheet.parts]).cumcount()
    copies: Flags = pd.DataFrame({"contents": contents, "occurrence": occurrence_in_part}).duplicated().to_numpy()
    return copies
