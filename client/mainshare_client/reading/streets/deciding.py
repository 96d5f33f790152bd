"""Deciding how to read a file of streets, and which key joins it to the pipes."""

from dataclasses import dataclass

from mainshare_client.reading.columns.detection import decide_columns
from mainshare_client.reading.columns.keys import find_key_matches, is_unique
from mainshare_client.reading.decisions.input_files import Columns, SourceFile
from mainshare_client.reading.decisions.mapping import PipeSettings, StreetSettings
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import quoted
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.numbers import decide_decimal

_LEAST_SHARE_JOINED = 0.5
# The header of a column that refers to a street or to a pipe.
_REFERENCE_HEADER = "street, pipe id !counter, reference"


@dataclass(frozen=True)
class _JoinColumns:
    """The column of the pipes and that of the streets that have the same values, and the reason to think so."""

    of_pipes: Column
    of_streets: Column
    reason: str


def decide_streets(
    source: SourceFile[StreetSettings], pipes: SourceFile[PipeSettings], pipe_columns: Columns
) -> Stage[None]:
    """Choose the columns of a file of streets, and the key that joins it to the pipes if there is one."""
    source.require_rows()
    columns = yield from decide_columns(source)
    if "street" not in columns:
        problem = "no column holds the names of streets. Is this the streets file?"
        raise source.question(("columns", "street"), problem, f"one of {source.quoted_headers}")
    coordinate_columns = [columns[axis] for axis in ("x", "y") if axis in columns]
    yield from decide_decimal(source, coordinate_columns)

    join = _find_join_columns(source, columns, pipes, pipe_columns)
    if join and "key" not in columns:
        yield source.decision(("columns", "key"), join.of_streets.header, join.reason)
    if join and "street_key" not in pipe_columns:
        yield pipes.decision(("columns", "street_key"), join.of_pipes.header, join.reason)


def _find_join_columns(
    streets: SourceFile[StreetSettings], street_columns: Columns, pipes: SourceFile[PipeSettings], pipe_columns: Columns
) -> _JoinColumns | None:
    """Find the pair of columns that joins the two files best, or None if none does or the user wants none."""
    # A blank in the mapping says that there is no such column.
    if "" in (streets.overrides.columns.get("key"), pipes.overrides.columns.get("street_key")):
        return None
    if "key" in street_columns and "street_key" in pipe_columns:
        return _JoinColumns(pipe_columns["street_key"], street_columns["key"], reason="")

    # A pipe may name its road segment, or an address point its main.
    pipe_ids = [pipe_columns[field] for field in ("pipe_id", "link") if field in pipe_columns]
    segment_references = _possible_segment_references(pipes, pipe_columns)
    street_keys = _possible_street_keys(streets, street_columns)
    main_references = [column for column in street_keys if column.header_matches("pipe !street")]
    pipes_to_segments = find_key_matches(filter(is_unique, street_keys), segment_references, _is_named_as_reference)
    points_to_mains = find_key_matches(pipe_ids, main_references, _is_named_as_reference)

    best = max(pipes_to_segments + points_to_mains, key=lambda match: match.score, default=None)
    if best is None or best.share < _LEAST_SHARE_JOINED:
        return None
    reason = f"{best.share:.0%} of {quoted(best.reference.header)} is found in {quoted(best.key.header)}"
    if best in pipes_to_segments:
        return _JoinColumns(of_pipes=best.reference, of_streets=best.key, reason=reason)
    return _JoinColumns(of_pipes=best.key, of_streets=best.reference, reason=reason)


def _possible_segment_references(pipes: SourceFile[PipeSettings], pipe_columns: Columns) -> list[Column]:
    """Give the columns of the pipes that may name each one's road segment."""
    if "street_key" in pipe_columns:
        return [pipe_columns["street_key"]]
    taken = [column for field, column in pipe_columns.items() if field != "street"]
    return [
        column for column in pipes.sheet.columns if column not in taken and not column.header_matches("node, counter")
    ]


def _possible_street_keys(streets: SourceFile[StreetSettings], street_columns: Columns) -> list[Column]:
    """Give the columns of the streets that may join them to the pipes."""
    if "key" in street_columns:
        return [street_columns["key"]]
    return [
        column
        for column in streets.sheet.columns
        if column not in street_columns.values() and not column.header_matches("node, length, x, y")
    ]


def _is_named_as_reference(column: Column) -> bool:
    return column.header_matches(_REFERENCE_HEADER)
