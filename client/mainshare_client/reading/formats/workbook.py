"""Excel and OpenDocument workbooks, through calamine.

One bad sheet, such as a scratch sheet with a stray cell far away, must not keep the user from reading the others.
"""

import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from mainshare_client.reading.columns.header_scores import table_score
from mainshare_client.reading.decisions.findings import Finding
from mainshare_client.reading.decisions.input_files import AnyFileContext
from mainshare_client.reading.decisions.notes import Stage, run_stage
from mainshare_client.reading.formats.layout import ROWS_SEARCHED, count_known_headers, cut_out_table, find_header_row
from mainshare_client.reading.formats.sheet_choice import choose_sheets, requested_sheets
from mainshare_client.reading.formats.xlsx_parts import copy_with_huge_numbers_unformatted, sheets_too_large
from mainshare_client.reading.raw.limits import MAX_SHEET_CELLS, check_shape
from mainshare_client.reading.raw.normalising import quoted
from mainshare_client.reading.raw.sheet import Sheet
from mainshare_schemas.errors import DataError

# An unreadable sheet may be the one that is wanted, unless another's headers have at least this `table_score`.
_LEAST_SCORE_BESIDE_AN_UNREADABLE_SHEET = 2


class _HugeNumberError(DataError):
    """A cell is formatted as a date or a duration, and is too large for one."""


def read_workbook(path: Path, context: AnyFileContext) -> Stage[dict[str, Sheet]]:
    """Read the sheets that hold this kind of table, and return them by name. Cells keep their types."""
    is_zipped = zipfile.is_zipfile(path)
    try:
        too_large = sheets_too_large(path) if is_zipped else {}
        # Each try is run to its end, so that only the notes of the last are passed on.
        outcome = run_stage(_read_sheets(path, context, too_large, last_try=not is_zipped))
        if isinstance(outcome.error, _HugeNumberError) and is_zipped:
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                copy = Path(folder, path.name)
                copy_with_huge_numbers_unformatted(path, copy)
                outcome = run_stage(_read_sheets(copy, context, too_large, last_try=True))
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError):
        raise DataError(f"{path.name} is damaged. Save it again as xlsx or CSV.") from None
    return (yield from outcome.replay())


def _read_sheets(
    path: Path, context: AnyFileContext, too_large: dict[str, DataError], *, last_try: bool
) -> Stage[dict[str, Sheet]]:
    """Read the chosen sheets. One that is too large is not offered, nor on the last try one with a huge date."""
    worksheets = _open_worksheets(path, context, too_large)
    headers_by_sheet = {}
    unreadable = dict(too_large)
    for name, worksheet in worksheets.items():
        try:
            if headers := _likely_headers(worksheet, context):
                headers_by_sheet[name] = headers
        except DataError as error:
            if isinstance(error, _HugeNumberError) and not last_try:
                raise
            unreadable[name] = error

    if unreadable:
        _refuse_if_an_unreadable_sheet_is_needed(context, unreadable, headers_by_sheet)
    if not headers_by_sheet:
        raise DataError(f"{context.name} holds no table. Export it again.")
    yield from _warn_of_unreadable(context, unreadable)

    sheets = {}
    chosen = yield from choose_sheets(context, headers_by_sheet)
    for name in chosen:
        rows = _read_rows(worksheets[name], context)
        cells_by_column = list(np.array(rows, dtype=object).T)
        header_position = find_header_row(context, rows[:ROWS_SEARCHED])
        sheets[name] = yield from cut_out_table(context, cells_by_column, header_position)
    return sheets


def _likely_headers(worksheet: CalamineSheet, context: AnyFileContext) -> list[str]:
    """Give the one of a sheet's first rows that reads most like headers, or nothing if the sheet is empty."""
    if worksheet.end is None:
        return []
    last_row, last_column = worksheet.end
    check_shape(context.name, last_row + 1, last_column + 1, MAX_SHEET_CELLS)
    first_rows = _read_rows(worksheet, context, ROWS_SEARCHED)
    return [str(cell) for cell in max(first_rows, key=count_known_headers)]


def _refuse_if_an_unreadable_sheet_is_needed(
    context: AnyFileContext, unreadable: dict[str, DataError], headers_by_sheet: dict[str, list[str]]
) -> None:
    """Raise a sheet's error if the user asked for that sheet, or asked for none and no other looks like the table."""
    requested = requested_sheets(context)
    best_score = max((table_score(context.file_kind, headers) for headers in headers_by_sheet.values()), default=0)
    has_no_alternative = not context.overrides.sheet and best_score < _LEAST_SCORE_BESIDE_AN_UNREADABLE_SHEET
    for name, error in unreadable.items():
        if has_no_alternative or name in requested:
            raise error


def _warn_of_unreadable(context: AnyFileContext, unreadable: dict[str, DataError]) -> Iterator[Finding]:
    if unreadable and not context.overrides.sheet:
        names = ", ".join(map(quoted, unreadable))
        yield context.file_finding("sheet_unread", f"Too large to read, and passed over: {names}.")


def _open_worksheets(path: Path, context: AnyFileContext, too_large: dict[str, DataError]) -> dict[str, CalamineSheet]:
    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
            return {name: workbook.get_sheet_by_name(name) for name in workbook.sheet_names if name not in too_large}
    except CalamineError as error:
        raise DataError(
            f"{context.name} cannot be opened as a workbook ({error}). Save it again as xlsx or CSV."
        ) from None


def _read_rows(worksheet: CalamineSheet, context: AnyFileContext, row_count: int | None = None) -> list[list[Any]]:
    """Read a sheet's first rows, or else all of it from cell A1, so that the rows keep their numbers."""
    try:
        if row_count:
            return worksheet.to_python(nrows=row_count)
        return worksheet.to_python(skip_empty_area=False)
    except BaseException as error:
        # Rust's panics reach Python as a class that cannot be imported.
        if not isinstance(error, OverflowError) and type(error).__name__ != "PanicException":
            raise
        raise _HugeNumberError(
            f"{context.name} has a date or duration in {quoted(worksheet.name)} that is far too large. Clear that cell."
        ) from None
