"""The period of the records, from the breaks and the user's dates, and leaving out the breaks outside it."""

from datetime import date, timedelta

import numpy as np

from mainshare_client.reading.breaks.events import EARLIEST_YEAR, BreaksFile, Events
from mainshare_client.reading.breaks.window import end_of_records, recording_gaps, reliable_years, start_of_records
from mainshare_client.reading.decisions.notes import Facts, Stage
from mainshare_schemas.columns import Flags
from mainshare_schemas.errors import DataError
from mainshare_schemas.network import Window
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy
from mainshare_schemas.years import to_year

# A day of a leap year, so that adding it to a date never reaches into the next day.
_SHORTEST_DAY_YEARS = 1 / 366


def settle_period(file: BreaksFile, events: Events, shows_period: Flags) -> Stage[tuple[Window, Flags]]:
    """Settle the window in which breaks were recorded. The user's dates overrule what the breaks show.

    Args:
        file: The breaks file.
        events: What its rows say.
        shows_period: The rows whose dates are evidence of when breaks were recorded.

    Returns:
        The window, and the rows that are still in use once those outside it are left out.

    Raises:
        DataError: If the records would start after they end, or impossibly early.
    """
    used = events.used
    first_day = file.settings.records_from
    last_day = file.settings.records_to
    stated_start = to_year(first_day or date.min)
    stated_end = to_year(last_day) + _SHORTEST_DAY_YEARS if last_day else np.inf
    years = events.year[shows_period & used]
    years = years[(years >= stated_start) & (years < stated_end)]

    if len(years):
        first_year, last_year = reliable_years(years)
        first_day = first_day or start_of_records(years, first_year, whole_years=events.mostly_year_only)
        last_day = last_day or end_of_records(years, last_year, whole_years=events.mostly_year_only)
    elif first_day is None or (len(file.sheet) and not shows_period.any()):
        # Without a single break that counts, a stated window would pass for years in which nothing broke.
        too_late = events.year > to_year(last_day or date.max)
        message = f"breaks after the end of the records, {last_day}."
        used = yield from file.drop_rows(used, "after_records", too_late, message)
        return empty_window(), used
    last_day = min(last_day or date.today(), date.today())
    if first_day.year < EARLIEST_YEAR or first_day > last_day:
        remedy = Remedy(Action.CORRECT_RECORD_DATES)
        raise DataError(f"The records cannot run from {first_day} to {last_day}.", remedy=remedy)

    stated_gaps = file.settings.gaps
    gaps = recording_gaps(years, first_day, last_day) if stated_gaps is None else sorted(set(stated_gaps))
    gaps = [year for year in gaps if first_day.year <= year <= last_day.year]
    window = Window(start=to_year(first_day), end=to_year(last_day + timedelta(days=1)), gaps=gaps)

    yield file.decision("records_from", first_day, "when breaks start to be recorded steadily", reusable=False)
    yield file.decision("records_to", last_day, "when the steady record ends", reusable=False)
    yield Facts(None, {"records_from": first_day.isoformat(), "records_to": last_day.isoformat()})
    message = f"breaks before the records start, on {first_day}."
    used = yield from file.drop_rows(used, "before_records", events.year < window.start, message)
    message = f"breaks after the records end, on {last_day}."
    used = yield from file.drop_rows(used, "after_records", events.year >= window.end, message)
    if gaps:
        used = yield from _drop_within_gaps(file, events, used, gaps)
    return window, used


def _drop_within_gaps(file: BreaksFile, events: Events, used: Flags, gaps: list[int]) -> Stage[Flags]:
    """Report the calendar years that count as not recorded, and leave out the few breaks in them."""
    yield file.decision("gaps", gaps, "years with next to no breaks, which count as not recorded", reusable=False)
    years_listed = ", ".join(map(str, gaps))
    message = f"Next to no breaks were recorded in {years_listed}, so that time does not count as observed."
    yield file.file_finding("recording_gap", message)
    in_a_gap = np.isin(np.floor(events.year), gaps)
    return (yield from file.drop_rows(used, "recording_gap", in_a_gap, "breaks within those gaps."))


def empty_window() -> Window:
    """Give the window of a utility that has no break records."""
    today = to_year(date.today())
    return Window(start=today, end=today)
