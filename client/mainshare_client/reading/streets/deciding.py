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
_OF_A_STREET = "street, pipe id !counter, reference"


@dataclass(frozen=True)
class _Key:
    """The column of the pipes, and that of the streets, that have the same values."""

    of_pipes: Column
    of_streets: Column
    evidence: str


def decide_streets(
    source: SourceFile[StreetSettings], pipes: SourceFile[PipeSettings], pipe_columns: Columns
) -> Stage[None]:
    """Choose the columns of a file of streets, and the key that joins it to the pipes if there is one."""
    source.require_rows()
    columns = yield from decide_columns(source)
    if "street" not in columns:
        problem = "no column holds the names of streets. Is this the streets file?"
        raise source.question(("columns", "street"), problem, f"one of {source.quoted_headers}")
    yield from decide_decimal(source, [columns[axis] for axis in "xy" if axis in columns])
    key = _find_key(source, columns, pipes, pipe_columns)
    if key and "key" not in columns:
        yield source.decision(("columns", "key"), key.of_streets.header, key.evidence)
    if key and "street_key" not in pipe_columns:
        yield pipes.decision(("columns", "street_key"), key.of_pipes.header, key.evidence)


def _find_key(
    source: SourceFile[StreetSettings], columns: Columns, pipes: SourceFile[PipeSettings], pipe_columns: Columns
) -> _Key | None:
    if "" in (source.overrides.columns.get("key"), pipes.overrides.columns.get("street_key")):
        return None
    if "key" in columns and "street_key" in pipe_columns:
        return _Key(pipe_columns["street_key"], columns["key"], "")
    spoken_for = [column for field, column in pipe_columns.items() if field not in ("street", "pipe_id", "link")]
    ours = [c for c in pipes.sheet.columns if c not in spoken_for and not c.header_matches("node, counter")]
    theirs = [
        c for c in source.sheet.columns if c not in columns.values() and not c.header_matches("node, length, x, y")
    ]
    ours = [pipe_columns["street_key"]] if "street_key" in pipe_columns else ours
    theirs = [columns["key"]] if "key" in columns else theirs

    def is_named(column: Column) -> bool:
        return column.header_matches(_OF_A_STREET)

    # A pipe may name its road segment, or an address point its main.
    ids = [pipe_columns[field] for field in ("pipe_id", "link") if field in pipe_columns]
    to_segments = find_key_matches(
        filter(is_unique, theirs), [c for c in ours if c not in ids or "street_key" in pipe_columns], is_named
    )
    to_mains = find_key_matches(ids, [c for c in theirs if c.header_matches("pipe !street")], is_named)
    best = max(to_segments + to_mains, key=lambda join: join.score, default=None)
    if best is None or best.share < _LEAST_SHARE_JOINED:
        return None
    evidence = f"{best.share:.0%} of {quoted(best.reference.header)} is found in {quoted(best.key.header)}"
    return _Key(best.reference, best.key, evidence) if best in to_segments else _Key(best.key, best.reference, evidence)
