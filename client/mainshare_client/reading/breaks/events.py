"""The breaks file: which rows are breaks of mains, when they happened, and the window that they span."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from mainshare_client.reading.breaks.window import end_of_records, recording_gaps, reliable_years, start_of_records
from mainshare_client.reading.columns.detection import Columns
from mainshare_client.reading.decisions.mapping import BreakSettings, Role
from mainshare_client.reading.decisions.source import Source
from mainshare_client.reading.values.dates import Dates, month_number, read_dates
from mainshare_client.reading.values.numbers import read_numbers
from mainshare_client.reading.values.roles import drop_by_role, row_roles
from mainshare_schemas.columns import Flags, Floats
from mainshare_schemas.errors import DataError
from mainshare_schemas.network import Window
from mainshare_schemas.years import to_year

_EARLIEST_YEAR = 1901
_LEAST_BREAKS_TO_JUDGE_A_YEAR = 6
_NOT_MAIN_BREAKS: dict[Role, tuple[str, str]] = {
    "service": ("service_break", "breaks of service pipes"),
    "cancelled": ("cancelled_break", "cancelled reports"),
    "not_main": ("not_a_main", "failures of hydrants, valves or meters"),
}


@dataclass(frozen=True)
class Events:
    """When each row's break happened. `coarse` marks a date that gives only the month or the year."""

    year: Floats
    coarse: Flags
    whole_years: bool


def read_events(source: Source, columns: Columns) -> Events:
    """Read the dates, and leave out the rows that are not dated breaks of mains."""
    drop_by_role(source, row_roles(source), _NOT_MAIN_BREAKS)
    if len(source.sheet) == 0:
        source.notes.facts["breaks"] |= {"first": None, "last": None}
        return Events(np.empty(0), np.empty(0, dtype=bool), whole_years=False)
    dates = dates_of(source, columns)
    year, column = dates.years, columns.get("date") or columns["year"]
    undated, today = np.isnan(year), to_year(date.today())
    source.drop("missing_break_date", undated, f"no readable date, such as {source.example(column, undated)}.")
    impossible = (year < _EARLIEST_YEAR) | (year > today)
    source.drop(
        "impossible_break_date",
        impossible,
        f"a date in the future or a placeholder, such as {source.example(column, impossible)}.",
    )
    days = dates.days[~undated & ~impossible]
    source.notes.facts["breaks"] |= {
        "first": str(days.min()) if len(days) else None,
        "last": str(days.max()) if len(days) else None,
    }

    # Old records often put every break on the first of its month, or of its year.
    year_only = dates.year_only | _in_years_when_nearly_all(year, year == np.floor(year))
    month_only = dates.month_only | _in_years_when_nearly_all(year, dates.days == dates.days.astype("datetime64[M]"))
    coarse = year_only | month_only
    if (coarse & source.used).any():
        span = f"{int(year[coarse & source.used].min())} to {int(year[coarse & source.used].max())}"
        source.flag(
            "coarse_dates",
            coarse,
            f"dates from {span} give only the month or the year, so two rows with one place and date are kept as two "
            "breaks.",
        )
    middle = np.minimum(np.floor(year) + 0.5, today)
    return Events(np.where(year_only, middle, year), coarse, whole_years=bool(year_only.mean() > 0.5))


def dates_of(source: Source, columns: Columns) -> Dates:
    """Give each row's date, from one column or from those of year, month and day."""
    if "date" in columns:
        return read_dates(columns["date"], source)
    if "year" not in columns:
        source.ask(
            ("columns", "date"), f"no column holds dates. Is this the {source.side} file?", f"one of {source.headers}"
        )
    parts = np.zeros((len(source.sheet), 3), dtype=np.int64)
    parts[:, 0] = np.nan_to_num(read_dates(columns["year"], source).years, nan=-1)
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


def apply_window(source: Source, settings: BreakSettings, events: Events, telling: Flags) -> Window:
    """Settle the window from the `telling` rows and the user's dates, and leave out the breaks outside it."""
    years = events.year[telling & source.used]
    first, last = settings.records_from, settings.records_to
    years = years[(years >= to_year(first or date.min)) & (years < (to_year(last) + 1 / 366 if last else np.inf))]
    if len(years):
        first_year, last_year = reliable_years(years)
        first = first or start_of_records(years, first_year, whole_years=events.whole_years)
        last = last or end_of_records(years, last_year, whole_years=events.whole_years)
    elif first is None or (len(source.sheet) and not telling.any()):
        # Without a single linked break, a stated window would pass for years in which nothing broke.
        source.drop(
            "after_records",
            source.used & (events.year > to_year(last or date.max)),
            f"breaks after the end of the records, {last}.",
        )
        return empty_window()
    last = min(last or date.today(), date.today())
    if not first.year >= _EARLIEST_YEAR or first > last:
        raise DataError(f"The records cannot run from {first} to {last}. Correct --records-from or --records-to.")
    gaps = recording_gaps(years, first, last) if settings.gaps is None else sorted(set(settings.gaps))
    window = Window(
        start=to_year(first),
        end=to_year(last + timedelta(days=1)),
        gaps=[g for g in gaps if first.year <= g <= last.year],
    )

    source.decide("records_from", first, "when breaks start to be recorded steadily", lasting=False)
    source.decide("records_to", last, "when the steady record ends", lasting=False)
    source.notes.facts |= {"records_from": first.isoformat(), "records_to": last.isoformat()}
    source.drop("before_records", events.year < window.start, f"breaks before the records start, on {first}.")
    source.drop("after_records", events.year >= window.end, f"breaks after the records end, on {last}.")
    if window.gaps:
        source.decide("gaps", window.gaps, "years with next to no breaks, which count as not recorded", lasting=False)
        message = (
            f"Next to no breaks were recorded in {', '.join(map(str, window.gaps))}, so that time does not count as "
            "observed."
        )
        source.remark("recording_gap", message)
        source.drop("recording_gap", np.isin(np.floor(events.year), window.gaps), "breaks within those gaps.")
    return window


def empty_window() -> Window:
    """The window of a utility that has no break records."""
    today = to_year(date.today())
    return Window(start=today, end=today)
