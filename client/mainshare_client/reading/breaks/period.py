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


def settle_period(file: BreaksFile, events: Events, telling: Flags) -> Stage[tuple[Window, Flags]]:
    """Settle the window from the `telling` rows and the user's dates, and give it with the rows within it."""
    used, settings, years = events.used, file.settings, events.year[telling & events.used]
    first, last = settings.records_from, settings.records_to
    years = years[(years >= to_year(first or date.min)) & (years < (to_year(last) + 1 / 366 if last else np.inf))]
    if len(years):
        first_year, last_year = reliable_years(years)
        first = first or start_of_records(years, first_year, whole_years=events.whole_years)
        last = last or end_of_records(years, last_year, whole_years=events.whole_years)
    elif first is None or (len(file.sheet) and not telling.any()):
        # Without a single break that counts, a stated window would pass for years in which nothing broke.
        late, message = events.year > to_year(last or date.max), f"breaks after the end of the records, {last}."
        return empty_window(), (yield from file.drop_rows(used, "after_records", late, message))
    last = min(last or date.today(), date.today())
    if not first.year >= EARLIEST_YEAR or first > last:
        raise DataError(f"The records cannot run from {first} to {last}.", remedy=Remedy(Action.CORRECT_RECORD_DATES))
    gaps = recording_gaps(years, first, last) if settings.gaps is None else sorted(set(settings.gaps))
    gaps = [year for year in gaps if first.year <= year <= last.year]
    window = Window(start=to_year(first), end=to_year(last + timedelta(days=1)), gaps=gaps)

    yield file.decision("records_from", first, "when breaks start to be recorded steadily", reusable=False)
    yield file.decision("records_to", last, "when the steady record ends", reusable=False)
    yield Facts(None, {"records_from": first.isoformat(), "records_to": last.isoformat()})
    message = f"breaks before the records start, on {first}."
    used = yield from file.drop_rows(used, "before_records", events.year < window.start, message)
    message = f"breaks after the records end, on {last}."
    used = yield from file.drop_rows(used, "after_records", events.year >= window.end, message)
    if gaps:
        yield file.decision("gaps", gaps, "years with next to no breaks, which count as not recorded", reusable=False)
        years_listed = ", ".join(map(str, gaps))
        message = f"Next to no breaks were recorded in {years_listed}, so that time does not count as observed."
        yield file.file_finding("recording_gap", message)
        within = np.isin(np.floor(events.year), gaps)
        used = yield from file.drop_rows(used, "recording_gap", within, "breaks within those gaps.")
    return window, used


def empty_window() -> Window:
    """The window of a utility that has no break records."""
    today = to_year(date.today())
    return Window(start=today, end=today)
