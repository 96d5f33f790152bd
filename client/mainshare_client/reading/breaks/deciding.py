"""Deciding how to read the breaks file, and which pair of columns links it to the pipes."""

from collections.abc import Iterator

import numpy as np

from mainshare_client.reading.columns.header_scores import BREAK_HEADER_PATTERNS, LIKELY, PIPE_HEADER_PATTERNS
from mainshare_client.reading.columns.keys import KeyMatch, find_key_matches, is_unique
from mainshare_client.reading.columns.role_columns import decide_row_roles
from mainshare_client.reading.decisions.decision import RunnerUp
from mainshare_client.reading.decisions.input_files import AnySourceFile, Columns, SourceFile
from mainshare_client.reading.decisions.mapping import BreakSettings, PipeSettings
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import quoted
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.date_order import decide_date_order
from mainshare_client.reading.values.diameters import read_sizes, unit_log_odds
from mainshare_client.reading.values.numbers import decide_decimal
from mainshare_schemas.materials import Material

# The score of the runner-up relative to the chosen column of ids, above which the user is warned.
_WARN_ABOVE_SUPPORT = 0.85
# Another column of ids is a real alternative only if it differs from the chosen one in more than this share of rows.
_LEAST_DIFFERING_SHARE = 0.2


def decide_breaks(source: SourceFile[BreakSettings], columns: Columns) -> Stage[None]:
    """Make every decision about a breaks file whose columns have been chosen."""
    if len(source.sheet):
        yield from decide_row_roles(source, columns)
        yield from decide_dates(source, columns)
    coordinate_columns = [columns[axis] for axis in ("x", "y") if axis in columns]
    decimal = yield from decide_decimal(source, coordinate_columns)
    if "diameter" in columns and not source.overrides.diameter_unit:
        yield from _decide_diameter_unit(source, columns["diameter"], decimal)


def _decide_diameter_unit(source: SourceFile[BreakSettings], column: Column, decimal: str | None) -> Stage[None]:
    """Choose the likeliest unit for the sizes whose cells name none."""
    sizes = read_sizes(column.sample, decimal)
    unitless_sizes = sizes.values[np.isfinite(sizes.values) & (sizes.units == "")]
    if len(unitless_sizes) == 0:
        return
    unknown_material = np.full(len(unitless_sizes), Material.UNKNOWN.code)
    log_odds = unit_log_odds(unitless_sizes, unknown_material)
    likeliest_unit = max(log_odds, key=lambda unit: log_odds[unit])
    yield source.decision("diameter_unit", likeliest_unit, "the sizes are likeliest in it")


def decide_dates(source: AnySourceFile, columns: Columns) -> Stage[None]:
    """Require dates of a file of breaks or of weather, and settle the order of their day, month and year."""
    if "date" in columns:
        yield from decide_date_order(source, columns["date"])
    elif "year" not in columns:
        problem = f"no column holds dates. Is this the {source.file_kind} file?"
        raise source.question(("columns", "date"), problem, f"one of {source.quoted_headers}")


def decide_link(
    pipes: SourceFile[PipeSettings], pipe_columns: Columns, breaks: SourceFile[BreakSettings], break_columns: Columns
) -> Stage[tuple[Columns, Columns]]:
    """Choose the key of the pipes, and the column of the breaks that refers to it, by how far their values overlap.

    Returns:
        The columns of the pipes and those of the breaks. The reference is the breaks' `pipe_id`. The key is the pipes'
        `pipe_id`, or their `link` if they have a convincing id besides.
    """
    key_is_overridden = "link" in pipe_columns
    reference_is_overridden = "pipe_id" in breaks.overrides.columns

    def is_named_as_reference(column: Column) -> bool:
        return reference_is_overridden or BREAK_HEADER_PATTERNS["pipe_id"].score(column.parsed_header) > 0

    taken = [
        column
        for field, column in (*pipe_columns.items(), *break_columns.items())
        if field not in ("pipe_id", "link", "street")
    ]
    keys = _possible_keys(pipes, pipe_columns, taken)
    references = _possible_references(breaks, break_columns, taken)
    matches = find_key_matches(keys, references, is_named_as_reference)
    if not matches:
        return pipe_columns, break_columns

    best = matches[0]
    reason = (
        f"{best.share:.0%} of {quoted(best.reference.header)} in the breaks is found in {quoted(best.key.header)} of "
        "the pipes"
    )
    if not reference_is_overridden:
        yield from _decide_reference(breaks, matches, reason)
    if not key_is_overridden and best.key is not pipe_columns.get("pipe_id"):
        field = "link" if _has_convincing_id(pipes, pipe_columns) else "pipe_id"
        yield pipes.decision(("columns", field), best.key.header, reason)
        pipe_columns = pipe_columns | {field: best.key}
    return pipe_columns, break_columns | {"pipe_id": best.reference}


def _possible_keys(pipes: SourceFile[PipeSettings], pipe_columns: Columns, taken: list[Column]) -> Iterator[Column]:
    """Give the columns of the pipes that the breaks may refer to, with the pipes' own id first."""
    if "link" in pipe_columns:
        yield pipe_columns["link"]
        return
    id_column = pipe_columns.get("pipe_id")
    if id_column:
        yield id_column
    for column in pipes.sheet.columns:
        is_free = column not in (id_column, *taken)
        if is_free and not column.header_matches("node") and is_unique(column):
            yield column


def _possible_references(
    breaks: SourceFile[BreakSettings], break_columns: Columns, taken: list[Column]
) -> list[Column]:
    """Give the columns of the breaks that may hold the ids of pipes."""
    if "pipe_id" in breaks.overrides.columns:
        return [break_columns["pipe_id"]] if "pipe_id" in break_columns else []
    return [
        column
        for column in breaks.sheet.columns
        if column not in taken and not column.header_matches("node, street, address")
    ]


def _has_convincing_id(pipes: SourceFile[PipeSettings], pipe_columns: Columns) -> bool:
    """Tell whether the pipes' column of ids was chosen by the user, or has a header that is likely for one."""
    id_column = pipe_columns.get("pipe_id")
    if not id_column:
        return False
    header_score = PIPE_HEADER_PATTERNS["pipe_id"].score(id_column.parsed_header)
    return header_score >= LIKELY or "pipe_id" in pipes.overrides.columns


def _decide_reference(breaks: SourceFile[BreakSettings], matches: list[KeyMatch], reason: str) -> Stage[None]:
    """Take the best match's reference as the breaks' column of ids, and warn if another fits nearly as well."""
    header = matches[0].reference.header
    setting = ("columns", "pipe_id")
    runner_up = _runner_up_reference(matches)
    is_close_call = runner_up is not None and runner_up.relative_support > _WARN_ABOVE_SUPPORT
    yield breaks.decision(setting, header, reason, reusable=not is_close_call, runner_up=runner_up)
    if runner_up and is_close_call:
        message = f"{quoted(header)} was used as the pipe's id, but {quoted(runner_up.value)} fits too."
        yield breaks.decision_finding("close_call", setting, message)


def _runner_up_reference(matches: list[KeyMatch]) -> RunnerUp | None:
    """Find the next best reference to the same key that is not largely a copy of the best one."""
    best = matches[0]
    for match in matches:
        differing_share = (match.reference.sample.texts != best.reference.sample.texts).mean()
        if differing_share > _LEAST_DIFFERING_SHARE and match.key is best.key:
            return RunnerUp(match.reference.header, f"{match.share:.0%} of it is found", match.score / best.score)
    return None
