"""Deciding how to read the breaks file, and which pair of columns links it to the pipes."""

from itertools import chain

import numpy as np

from mainshare_client.reading.columns.header_scores import BREAK_HEADER_PATTERNS, LIKELY, PIPE_HEADER_PATTERNS
from mainshare_client.reading.columns.keys import KeyMatch, find_key_matches, is_unique
from mainshare_client.reading.columns.role_columns import decide_row_roles
from mainshare_client.reading.decisions.decision import RunnerUp
from mainshare_client.reading.decisions.input_files import AnySourceFile, Columns, SourceFile
from mainshare_client.reading.decisions.mapping import BreakSettings, PipeSettings
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import quoted
from mainshare_client.reading.values.date_order import decide_date_order
from mainshare_client.reading.values.diameters import read_sizes, unit_log_odds
from mainshare_client.reading.values.numbers import decide_decimal
from mainshare_schemas.materials import Material

_CLOSE = 0.85


def decide_breaks(source: SourceFile[BreakSettings], columns: Columns) -> Stage[None]:
    """Make every decision but the columns."""
    if len(source.sheet):
        yield from decide_row_roles(source, columns)
        yield from decide_dates(source, columns)
    decimal = yield from decide_decimal(source, [columns[axis] for axis in "xy" if axis in columns])
    if "diameter" in columns and not source.overrides.diameter_unit:
        sizes = read_sizes(columns["diameter"].sample, decimal)
        if len(bare := sizes.values[np.isfinite(sizes.values) & (sizes.units == "")]):
            odds = unit_log_odds(bare, np.full(len(bare), Material.UNKNOWN.code))
            yield source.decision("diameter_unit", max(odds, key=odds.__getitem__), "the sizes are likeliest in it")


def decide_dates(source: AnySourceFile, columns: Columns) -> Stage[None]:
    """Require dates of a file of breaks or of weather, and settle their order."""
    if "date" in columns:
        yield from decide_date_order(source, columns["date"])
    elif "year" not in columns:
        problem = f"no column holds dates. Is this the {source.file_kind} file?"
        raise source.question(("columns", "date"), problem, f"one of {source.quoted_headers}")


def decide_link(
    pipes: SourceFile[PipeSettings], pipe_columns: Columns, breaks: SourceFile[BreakSettings], break_columns: Columns
) -> Stage[tuple[Columns, Columns]]:
    """Give the columns of both files, with the pair that overlaps best as the pipes' `link` and the breaks' id."""
    own_id, key_told = pipe_columns.get("pipe_id"), "link" in pipe_columns
    spoken_for = [
        column
        for field, column in (*pipe_columns.items(), *break_columns.items())
        if field not in ("pipe_id", "link", "street")
    ]
    others = (c for c in pipes.sheet.columns if c not in (own_id, *spoken_for) and not c.header_matches("node"))
    keys = [pipe_columns["link"]] if key_told else chain([own_id] if own_id else [], filter(is_unique, others))
    if reference_told := "pipe_id" in breaks.overrides.columns:
        references = [break_columns["pipe_id"]] if "pipe_id" in break_columns else []
    else:
        references = [
            c for c in breaks.sheet.columns if c not in spoken_for and not c.header_matches("node, street, address")
        ]
    found = find_key_matches(
        keys, references, lambda c: reference_told or BREAK_HEADER_PATTERNS["pipe_id"].score(c.parsed_header) > 0
    )
    if not found:
        return pipe_columns, break_columns

    best = found[0]
    reason = (
        f"{best.share:.0%} of {quoted(best.reference.header)} in the breaks is found in {quoted(best.key.header)} of "
        "the pipes"
    )
    if not reference_told:
        yield from _choose_reference(breaks, found, reason)
    if not key_told:
        weak = not own_id or (
            PIPE_HEADER_PATTERNS["pipe_id"].score(own_id.parsed_header) < LIKELY
            and "pipe_id" not in pipes.overrides.columns
        )
        field = "pipe_id" if weak else "link"
        if best.key is not own_id:
            yield pipes.decision(("columns", field), best.key.header, reason)
            pipe_columns = pipe_columns | {field: best.key}
    return pipe_columns, break_columns | {"pipe_id": best.reference}


def _choose_reference(breaks: SourceFile[BreakSettings], found: list[KeyMatch], reason: str) -> Stage[None]:
    best, setting = found[0], ("columns", "pipe_id")
    rivals = (join for join in found if (join.reference.sample.texts != best.reference.sample.texts).mean() > 0.2)
    rival = next((join for join in rivals if join.key is best.key), None)
    second = (
        None
        if rival is None
        else RunnerUp(rival.reference.header, f"{rival.share:.0%} of it is found", rival.score / best.score)
    )
    close = second is not None and second.relative_support > _CLOSE
    yield breaks.decision(setting, best.reference.header, reason, reusable=not close, runner_up=second)
    if second and close:
        message = f"{quoted(best.reference.header)} was used as the pipe's id, but {quoted(second.value)} fits too."
        yield breaks.decision_finding("close_call", setting, message)
