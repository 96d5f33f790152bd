"""A few rows of each file beside what was made of them, so that a user can check the reading by eye."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from mainshare_client.reading.attempt import Reading
from mainshare_client.reading.decisions.input_files import AnyDecidedFile
from mainshare_schemas.columns import Flags, Integers
from mainshare_schemas.network import Pipes
from mainshare_schemas.years import to_date

_ROWS_IN_A_SAMPLE = 5


@dataclass(frozen=True)
class RowsAsWritten:
    """Some rows of a file: their numbers in it, and the header and cells of each field that has a column."""

    numbers: list[int]
    headers: dict[str, str]
    cells: dict[str, list[str]]


@dataclass(frozen=True)
class PipeSample:
    """Some rows of the pipes file, and the pipe that each became."""

    written: RowsAsWritten
    pipes: Pipes


@dataclass(frozen=True)
class BreakSample:
    """Some rows of the breaks file, with each one's day, and the id of its pipe or None if it counts on no pipe."""

    written: RowsAsWritten
    days: list[date]
    pipe_ids: list[str | None]


def sample_pipes(reading: Reading) -> PipeSample:
    """Give a few mains, from all through the file."""
    used = reading.inventory.used
    rows = _evenly_spread(used)
    pipe_of_row = np.cumsum(used) - 1
    pipes = reading.network.pipes.take(pipe_of_row[rows])
    return PipeSample(_as_written(reading.pipes, rows), pipes)


def sample_breaks(reading: Reading) -> BreakSample | None:
    """Give a few dated breaks, whether or not they found a pipe; None if there are none."""
    linked = reading.linked
    if reading.breaks is None or linked is None or not linked.events.used.any():
        return None
    rows = _evenly_spread(linked.events.used)
    days = [to_date(year) for year in linked.events.year[rows].tolist()]

    pipe_ids: list[str | None] = []
    for row in rows:
        pipe = linked.links.pipe[row]
        counts_on_a_pipe = linked.used[row] and pipe >= 0
        pipe_ids.append(reading.inventory.pipe_id[pipe] if counts_on_a_pipe else None)
    return BreakSample(_as_written(reading.breaks, rows), days, pipe_ids)


def _evenly_spread(is_candidate: Flags) -> Integers:
    """Choose a few of the marked rows at even steps, from the first to the last."""
    candidates = np.flatnonzero(is_candidate)
    positions = np.linspace(0, len(candidates) - 1, _ROWS_IN_A_SAMPLE).astype(np.int64)
    return candidates[np.unique(positions)]


def _as_written(file: AnyDecidedFile, rows: Integers) -> RowsAsWritten:
    headers = {field: column.header for field, column in file.columns.items()}
    cells = {field: column.take(rows).texts.tolist() for field, column in file.columns.items()}
    return RowsAsWritten(file.sheet.rows[rows].tolist(), headers, cells)
