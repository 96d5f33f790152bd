"""Reading a utility's files, in stages that each return a value: open, decide, interpret, link and check."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd

from mainshare_client.reading.attempt import Reading, Sources
from mainshare_client.reading.breaks.deciding import decide_breaks
from mainshare_client.reading.breaks.events import read_events
from mainshare_client.reading.breaks.link_table import link_table
from mainshare_client.reading.breaks.period import settle_period
from mainshare_client.reading.checks.second_thoughts import checked_reading
from mainshare_client.reading.columns.detection import decide_columns
from mainshare_client.reading.decisions.decision import Decisions, decisions_in
from mainshare_client.reading.decisions.findings import Finding, Side
from mainshare_client.reading.decisions.mapping import BreakSettings, Mapping, read_mapping
from mainshare_client.reading.decisions.notes import Facts, Notes, Opened, Outcome, Stage, decisions_of, run
from mainshare_client.reading.decisions.source import Source
from mainshare_client.reading.decisions.surroundings import Surroundings
from mainshare_client.reading.formats.opening import Table, open_source
from mainshare_client.reading.pipes.details import Details
from mainshare_client.reading.places.coordinates import unswap
from mainshare_client.reading.places.points import read_points
from mainshare_client.reading.raw.sheet import Sheet
from mainshare_client.reading.surroundings.consequence import join_surroundings
from mainshare_client.reading.surroundings.layers import LayerError, Mains
from mainshare_client.reading.weather import read_weather
from mainshare_schemas.errors import DataError
from mainshare_schemas.network import Network


@dataclass(frozen=True)
class Files:
    """What the user pointed at, and the dates that they gave for the records."""

    pipes: Table | None
    breaks: Table | Sequence[Table] | None = None
    mapping: str | Path | Decisions | None = None
    records_from: date | None = None
    records_to: date | None = None
    weather: Table | None = None
    streets: Table | None = None
    surroundings: Surroundings | None = None

    @property
    def logs(self) -> Sequence[Table]:
        """The tables of breaks, of which there may be none."""
        return [self.breaks] if isinstance(self.breaks, str | os.PathLike | pd.DataFrame) else self.breaks or []

    def told(self) -> Mapping:
        """Give what the user has said, in which the dates given here overrule the mapping's."""
        if isinstance(self.mapping, Decisions):
            mapping = self.mapping.told()
        else:
            mapping = read_mapping(Path(self.mapping)) if self.mapping else Mapping()
        dates = {name: day for name in ("records_from", "records_to") if (day := getattr(self, name))}
        return mapping.model_copy(update={"breaks": mapping.breaks.model_copy(update=dates)})


@dataclass(frozen=True)
class Utility:
    """A utility's files, read and checked."""

    network: Network
    details: Details
    notes: Notes
    _link_table: Callable[[], pd.DataFrame] | None = None

    @cached_property
    def links(self) -> pd.DataFrame | None:
        """What became of each row of the breaks file."""
        return self._link_table() if self._link_table else None


def read_utility(files: Files) -> Utility:
    """Read, link and check."""
    outcome = run(_read(files))
    return _utility(outcome.value(), Notes.of(outcome.notes))


@dataclass(frozen=True)
class Examined:
    """Files as far as they could be read, with their cells."""

    notes: Notes
    sheets: dict[str, Sheet]
    reading: Reading | None
    utility: Utility | None


def validate(files: Files) -> tuple[Notes, Utility | None]:
    """Check either file or both. What stops the reading becomes a finding, not an error."""
    examined = examine(files)
    return examined.notes, examined.utility


def examine(files: Files) -> Examined:
    """Validate, and keep the cells beside what was made of them."""
    alone = files.pipes is None and len(files.logs) > 0
    outcome: Outcome[Reading | None] = run(_check_breaks_alone(files) if alone else _read(files))
    notes = Notes.of([*outcome.notes, _unreadable(files, outcome.error)] if outcome.error else outcome.notes)
    sheets = {note.side: note.sheet for note in outcome.notes if isinstance(note, Opened)}
    return Examined(notes, sheets, outcome.result, _utility(outcome.result, notes) if outcome.result else None)


def _unreadable(files: Files, error: DataError) -> Finding:
    message, pipes = error.message, f"{Path(files.pipes).name}:" if isinstance(files.pipes, str | Path) else ":"
    paths: list[tuple[Side, Table | None]] = [*(("breaks", log) for log in files.logs), ("streets", files.streets)]
    named = [
        side
        for side, table in paths
        if isinstance(table, str | Path) and Path(table).name in message and not message.startswith(pipes)
    ]
    return Finding("unreadable", "layers" if isinstance(error, LayerError) else [*named, "pipes"][0], message)


def _read(files: Files) -> Stage[Reading]:
    if files.pipes is None:
        raise DataError("There is no pipes file. Give one.")
    told = files.told()
    yield from decisions_in(told)
    sources = Sources(
        (yield from open_source([files.pipes], "pipes", told.pipes)),
        (yield from open_source(files.logs, "breaks", told.breaks)) if len(files.logs) else None,
        None if files.streets is None else (yield from open_source([files.streets], "streets", told.streets)),
    )
    reading = yield from checked_reading(sources)
    if files.surroundings:
        mains = Mains(reading.pipes, reading.inventory.used, reading.network.pipes, reading.details)
        pipes, details = yield from join_surroundings(files.surroundings, mains)
        reading = replace(reading, network=reading.network.model_copy(update={"pipes": pipes}), details=details)
    if files.weather is None:
        return reading
    series = yield from read_weather(files.weather, told.weather)
    return replace(reading, network=reading.network.model_copy(update={"series": series}))


def _utility(reading: Reading, notes: Notes) -> Utility:
    """Keep only what later steps need, so that the files' cells can be freed."""
    if reading.breaks is None or reading.linked is None:
        return Utility(reading.network, reading.details, notes)
    sheet, pipe_ids = reading.breaks.sheet, reading.inventory.pipe_id
    table = partial(link_table, sheet.rows, sheet.parts, reading.linked, pipe_ids, reading.network, notes.findings)
    return Utility(reading.network, reading.details, notes, table)


def _check_breaks_alone(files: Files) -> Stage[None]:
    told = files.told()
    yield from decisions_in(told)
    source = yield from open_source(files.logs, "breaks", told.breaks)
    file = source.decided((yield from decisions_of(_decide_alone(source))))
    events = yield from read_events(file, {})
    if points := (yield from read_points(file, events.used)):
        yield from unswap(file, events.used, points, np.asarray, points.xy)
        reason = "from the file" if points.crs else "needed only if it is not that of the pipes"
        yield file.decision("crs", points.crs, reason, lasting=False)
    _, used = yield from settle_period(file, events, events.used)
    yield Facts("breaks", {"used": int(used.sum())})
    if not used.any():
        yield file.remark("no_breaks", f"No break in {file.name} can be used.")


def _decide_alone(source: Source[BreakSettings]) -> Stage[None]:
    yield from decide_breaks(source, (yield from decide_columns(source)))
