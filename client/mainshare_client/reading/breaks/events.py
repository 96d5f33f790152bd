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
_LEAST_BREAKS_TO_JUDGE_A_YEAR = 6
_NOT_MAIN_BREAKS: dict[Role, tuple[str, str]] = {
    "service": ("service_break", "breaks of service pipes"),
    "cancelled": ("cancelled_break", "cancelled reports"),
    "not_main": ("not_a_main", "failures of hydrants, valves or meters"),
}


@dataclass(frozen=True)
class Events:
    """One value a row. `used` marks the dated breaks of mains, and `coarse` a date of only a month or a year."""

    used: Flags
    year: Floats
    coarse: Flags
    whole_years: bool
    material: Integers
    diameter_mm: Floats


def read_events(file: BreaksFile, meanings: Mapping[str, Material]) -> Stage[Events]:
    """Read the dates, and leave out the rows that are not dated breaks of mains.

    `meanings` are those of the materials in the pipes file.
    """
    columns, settings, rows = file.columns, file.settings, len(file.sheet)
    used = yield from drop_by_role(file, row_roles(file, settings.rows), _NOT_MAIN_BREAKS)
    material, diameter_mm = np.full(rows, Material.UNKNOWN.code), np.full(rows, np.nan)
    if rows == 0:
        yield Facts("breaks", {"first": None, "last": None})
        return Events(used, np.empty(0), used, False, material, diameter_mm)
    yield from warn_of_many_left_out(file, ~used)
    if "material" in columns:
        material = read_materials(columns["material"], {**meanings, **settings.materials})
    if "diameter" in columns:
        diameter_mm = read_diameters(columns["diameter"], settings.diameter_unit or "mm", settings.decimal)[0]

    dates, column = dates_of(file), columns.get("date") or columns["year"]
    year, today = dates.years, to_year(date.today())
    undated, impossible = np.isnan(year), (year < EARLIEST_YEAR) | (year > today)
    message = f"no readable date in {quoted(column.header)}, such as {column.example(undated & used)}."
    used = yield from file.drop_rows(used, "missing_break_date", undated, message)
    message = f"a date in the future or a placeholder, such as {column.example(impossible & used)}."
    used = yield from file.drop_rows(used, "impossible_break_date", impossible, message)
    used = yield from file.drop_rows(
        used, "duplicate_break", _in_an_earlier_part(file), "already in another file or sheet."
    )
    days = dates.days[~undated & ~impossible]
    yield Facts(
        "breaks", {"first": str(days.min()) if len(days) else None, "last": str(days.max()) if len(days) else None}
    )

    # Old records often put every break on the first of its month, or of its year.
    year_only = dates.year_only | _in_years_when_nearly_all(year, year == np.floor(year))
    month_only = dates.month_only | _in_years_when_nearly_all(year, dates.days == dates.days.astype("datetime64[M]"))
    coarse = year_only | month_only
    if len(years := year[coarse & used]):
        message = (
            f"dates from {int(years.min())} to {int(years.max())} give only the month or the year, so two rows with "
            "one place and date are kept as two breaks."
        )
        yield from file.flag_rows(used, "coarse_dates", coarse, message)
    year = np.where(year_only, np.minimum(np.floor(year) + 0.5, today), year)
    return Events(used, year, coarse, bool(year_only.mean() > 0.5), material, diameter_mm)


def dates_of(file: AnyDecidedFile) -> Dates:
    """Give each row's date, from one column or from those of year, month and day."""
    columns = file.columns
    dates = read_decided_dates(file, columns["date"]) if "date" in columns else _from_parts(columns)
    return dates.filled_from(read_decided_dates(file, columns["second_date"])) if "second_date" in columns else dates


def _from_parts(columns: Columns) -> Dates:
    parts = np.zeros((len(columns["year"].cells), 3), dtype=np.int64)
    parts[:, 0] = np.nan_to_num(read_dates(columns["year"]).years, nan=-1)
    if month := columns.get("month"):
        named = np.array([month_number(text) for text in month.distinct_texts])[month.codes]
        parts[:, 1] = np.where(named > 0, named, np.nan_to_num(read_numbers(month).values).clip(0, 99))
        if day := columns.get("day"):
            parts[:, 2] = np.nan_to_num(read_numbers(day).values).clip(0, 99) * (parts[:, 1] > 0)
    return Dates.from_parts(parts)


def _in_years_when_nearly_all(year: Floats, marked: Flags) -> Flags:
    calendar = np.nan_to_num(year).astype(np.int64)
    rows, hits = np.bincount(calendar), np.bincount(calendar, marked)
    everywhere = marked.sum() >= max(0.8 * len(year), 3)
    coarse: Flags = marked & (everywhere | ((hits >= 0.8 * rows) & (rows >= _LEAST_BREAKS_TO_JUDGE_A_YEAR))[calendar])
    return coarse


def _in_an_earlier_part(file: BreaksFile) -> Flags:
    """Mark the rows that an earlier file or sheet has too, as when exports overlap."""
    if file.sheet.parts is None:
        return np.zeros(len(file.sheet), dtype=bool)
    columns = [column for column in file.sheet.columns if not column.header_matches(ROW_COUNTER)]
    cells = pd.DataFrame({number: column.texts for number, column in enumerate(columns)}, dtype=object)
    contents = pd.Series(pd.factorize(pd.util.hash_pandas_object(cells, index=False))[0])
    # Two like rows within one file are two breaks, so only as many are copies as came before.
    turn = contents.groupby([contents, file.sheet.parts]).cumcount()
    copies: Flags = pd.DataFrame({"contents": contents, "turn": turn}).duplicated().to_numpy()
    return copies
