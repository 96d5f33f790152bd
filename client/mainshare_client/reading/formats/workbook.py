"""Excel and OpenDocument workbooks."""

import tempfile
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from mainshare_client.reading.columns.header_scores import table_score
from mainshare_client.reading.decisions.input_files import AnyFileContext
from mainshare_client.reading.decisions.notes import Stage, run_stage
from mainshare_client.reading.formats.choosing import choose_tables
from mainshare_client.reading.formats.layout import ROWS_SEARCHED, find_header, header_score, to_sheet
from mainshare_client.reading.formats.xlsx_parts import copy_with_huge_numbers_plain, sheets_too_large
from mainshare_client.reading.raw.limits import MAX_SHEET_CELLS, check_shape
from mainshare_client.reading.raw.normalising import quoted
from mainshare_client.reading.raw.sheet import Sheet
from mainshare_schemas.errors import DataError

_LEAST_SCORE_BESIDE_AN_UNREAD_SHEET = 2


class _HugeNumberError(DataError):
    """A cell is formatted as a date or a duration, and is too large for one."""


def read_workbook(path: Path, context: AnyFileContext) -> Stage[dict[str, Sheet]]:
    """Read the sheets that hold this side's table. Cells keep their types."""
    packed = zipfile.is_zipfile(path)
    try:
        too_large = sheets_too_large(path) if packed else {}
        outcome = run_stage(_read_sheets(path, context, too_large, last_try=not packed))
        if isinstance(outcome.error, _HugeNumberError) and packed:
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                copy_with_huge_numbers_plain(path, copy := Path(folder, path.name))
                outcome = run_stage(_read_sheets(copy, context, too_large, last_try=True))
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError):
        raise DataError(f"{path.name} is damaged. Save it again as xlsx or CSV.") from None
    return (yield from outcome.replay())


def _read_sheets(
    path: Path, context: AnyFileContext, too_large: dict[str, DataError], *, last_try: bool
) -> Stage[dict[str, Sheet]]:
    """Read the chosen sheets. One that is too large is not offered, nor on the last try one with a huge date."""
    sheets, headers, unread = _open_sheets(path, context, too_large), {}, dict(too_large)
    for name, sheet in sheets.items():
        try:
            if sheet.end is not None:
                check_shape(context.name, sheet.end[0] + 1, sheet.end[1] + 1, MAX_SHEET_CELLS)
                headers[name] = [str(cell) for cell in max(_rows(sheet, context, ROWS_SEARCHED), key=header_score)]
        except DataError as error:
            if isinstance(error, _HugeNumberError) and not last_try:
                raise
            unread[name] = error
    told = context.overrides.sheet or []
    wanted = [name for name in unread if name in ([told] if isinstance(told, str) else told)]
    best = max((table_score(context.file_kind, row) for row in headers.values()), default=0)
    if wanted or (unread and not told and best < _LEAST_SCORE_BESIDE_AN_UNREAD_SHEET):
        raise unread[(wanted or [*unread])[0]]
    if not headers:
        raise DataError(f"{context.name} holds no table. Export it again.")
    if unread and not told:
        yield context.file_finding(
            "sheet_unread", f"Too large to read, and passed over: {', '.join(map(quoted, unread))}."
        )
    read = {}
    for name in (yield from choose_tables(context, headers)):
        rows = _rows(sheets[name], context)
        cells = list(np.array(rows, dtype=object).T)
        read[name] = yield from to_sheet(context, cells, find_header(context, rows[:ROWS_SEARCHED]))
    return read


def _open_sheets(path: Path, context: AnyFileContext, too_large: dict[str, DataError]) -> dict[str, CalamineSheet]:
    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
            return {name: workbook.get_sheet_by_name(name) for name in workbook.sheet_names if name not in too_large}
    except CalamineError as error:
        raise DataError(
            f"{context.name} cannot be opened as a workbook ({error}). Save it again as xlsx or CSV."
        ) from None


def _rows(sheet: CalamineSheet, context: AnyFileContext, first: int | None = None) -> list[list[Any]]:
    try:
        return sheet.to_python(nrows=first) if first else sheet.to_python(skip_empty_area=False)
    except BaseException as error:
        # Rust's panics reach Python as a class that cannot be imported.
        if not isinstance(error, OverflowError) and type(error).__name__ != "PanicException":
            raise
        raise _HugeNumberError(
            f"{context.name} has a date or duration in {quoted(sheet.name)} that is far too large. Clear that cell."
        ) from None
