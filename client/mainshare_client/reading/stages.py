"""Reading a utility's files, in stages that each return a value: open, decide, interpret, link and check."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from mainshare_client.reading.attempt import OpenedFiles, Reading
from mainshare_client.reading.breaks.deciding import decide_breaks
from mainshare_client.reading.breaks.events import read_events
from mainshare_client.reading.breaks.link_table import link_table
from mainshare_client.reading.breaks.period import settle_period
from mainshare_client.reading.checks.retries import read_and_check
from mainshare_client.reading.columns.detection import decide_columns
from mainshare_client.reading.decisions.decision import Decisions, decisions_in
from mainshare_client.reading.decisions.findings import FileKind, Finding
from mainshare_client.reading.decisions.input_files import SourceFile
from mainshare_client.reading.decisions.mapping import BreakSettings, Mapping, read_mapping
from mainshare_client.reading.decisions.notes import Facts, Notes, Stage, decisions_of
from mainshare_client.reading.formats.opening import Table, open_source
from mainshare_client.reading.layers.opening import LayerError, Mains
from mainshare_client.reading.places.coordinates import correct_swapped_axes
from mainshare_client.reading.places.points import read_points
from mainshare_client.reading.weather import read_weather
from mainshare_schemas.errors import DataError


@dataclass(frozen=True)
class Files:
    """What the user asked to be read. Each table is a path or a data frame.

    Attributes:
        pipes: The inventory of pipes.
        breaks: The log of breaks, which may be in several tables.
        mapping: The path of a mapping file, or the decisions of an earlier reading with the user's edits.
        records_from: The day on which reliable break records start.
        records_to: The day on which they end.
        weather: Daily or monthly weather.
        streets: The streets, by which a break's address can be linked to a pipe.
    """

    pipes: Table | None
    breaks: Table | Sequence[Table] | None = None
    mapping: str | Path | Decisions | None = None
    records_from: date | None = None
    records_to: date | None = None
    weather: Table | None = None
    streets: Table | None = None

    @property
    def break_tables(self) -> Sequence[Table]:
        """The tables of breaks, of which there may be none."""
        if isinstance(self.breaks, str | os.PathLike | pd.DataFrame):
            return [self.breaks]
        return self.breaks or []

    def user_mapping(self) -> Mapping:
        """Give the user's overrides, in which the dates given here overrule the mapping's."""
        if isinstance(self.mapping, Decisions):
            mapping = self.mapping.overrides()
        elif self.mapping:
            mapping = read_mapping(Path(self.mapping))
        else:
            mapping = Mapping()
        dates = {"records_from": self.records_from, "records_to": self.records_to}
        given_dates = {name: day for name, day in dates.items() if day}
        break_settings = mapping.breaks.model_copy(update=given_dates)
        return mapping.model_copy(update={"breaks": break_settings})


def unreadable_finding(files: Files, error: DataError) -> Finding:
    """Give the error that stopped the reading as a finding about the file that it names."""
    return Finding("unreadable", _file_kind_at_fault(files, error), error.message)


def _file_kind_at_fault(files: Files, error: DataError) -> FileKind:
    """Tell which file an error is about from the file names in its message. By default it is the pipes file."""
    if isinstance(error, LayerError):
        return "layers"
    pipes_name = _file_name(files.pipes) or ""
    if error.message.startswith(f"{pipes_name}:"):
        return "pipes"

    def is_named(table: Table | None) -> bool:
        name = _file_name(table)
        return name is not None and name in error.message

    if any(is_named(table) for table in files.break_tables):
        return "breaks"
    if is_named(files.streets):
        return "streets"
    return "pipes"


def _file_name(table: Table | None) -> str | None:
    return Path(table).name if isinstance(table, str | Path) else None


def read_files(files: Files) -> Stage[Reading]:
    """Open, interpret, link and check the pipes, and any breaks, streets and weather."""
    if files.pipes is None:
        raise DataError("There is no pipes file. Give one.")
    overrides = files.user_mapping()
    yield from decisions_in(overrides)

    pipes = yield from open_source([files.pipes], "pipes", overrides.pipes)
    breaks = None
    if len(files.break_tables):
        breaks = yield from open_source(files.break_tables, "breaks", overrides.breaks)
    streets = None
    if files.streets is not None:
        streets = yield from open_source([files.streets], "streets", overrides.streets)

    reading = yield from read_and_check(OpenedFiles(pipes, breaks, streets))
    if files.weather is None:
        return reading
    series = yield from read_weather(files.weather, overrides.weather)
    network = reading.network.model_copy(update={"series": series})
    return replace(reading, network=network)


def lazy_link_table(reading: Reading, notes: Notes) -> Callable[[], pd.DataFrame] | None:
    """Give a function that lists what became of each row of breaks, or None if there were none to read.

    It holds only what the list needs, so that the files' cells can be freed.
    """
    if reading.breaks is None or reading.linked is None:
        return None
    sheet = reading.breaks.sheet
    pipe_ids = reading.inventory.pipe_id
    return partial(link_table, sheet.rows, sheet.parts, reading.linked, pipe_ids, reading.network, notes.findings)


def mains_of(reading: Reading) -> Mains:
    """Give the pipes together with the columns of their file, for layers to be joined to."""
    return Mains(reading.pipes, reading.inventory.used, reading.network.pipes, reading.details)


def check_breaks_alone(files: Files) -> Stage[None]:
    """Check the dates and places of breaks that were given without any pipes."""
    overrides = files.user_mapping()
    yield from decisions_in(overrides)
    source = yield from open_source(files.break_tables, "breaks", overrides.breaks)
    decisions = yield from decisions_of(_decide_breaks_alone(source))
    file = source.with_decisions(decisions)
    events = yield from read_events(file, {})

    points = yield from read_points(file, events.used)
    if points:
        # With no pipes to compare them with, the points are judged against each other, in their own coordinates.
        yield from correct_swapped_axes(file, events.used, points, np.asarray, points.xy)
        reason = "from the file" if points.crs else "needed only if it is not that of the pipes"
        yield file.decision("crs", points.crs, reason, reusable=False)

    _, used = yield from settle_period(file, events, events.used)
    yield Facts("breaks", {"used": int(used.sum())})
    if not used.any():
        yield file.file_finding("no_breaks", f"No break in {file.name} can be used.")


def _decide_breaks_alone(source: SourceFile[BreakSettings]) -> Stage[None]:
    columns = yield from decide_columns(source)
    yield from decide_breaks(source, columns)
