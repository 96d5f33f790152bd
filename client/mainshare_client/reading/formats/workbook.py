"""Excel and OpenDocument workbooks."""

import re
import zipfile
import zlib
from pathlib import Path
from string import ascii_uppercase

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook

from mainshare_client.reading.decisions.source import Context
from mainshare_client.reading.formats.choosing import choose_table
from mainshare_client.reading.formats.layout import ROWS_SEARCHED, find_header, header_score, to_sheet
from mainshare_client.reading.raw.limits import MAX_SHEET_CELLS, check_shape
from mainshare_client.reading.raw.sheet import Sheet
from mainshare_schemas.errors import DataError

_FILLED_CELL = re.compile(rb'[<:]c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>')
_BLOCK_BYTES = 2**22


def read_workbook(path: Path, context: Context) -> Sheet:
    """Read the sheet that holds this side's table. Cells keep their types."""
    if zipfile.is_zipfile(path):
        _check_extent(path)
    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
            sheets = {name: workbook.get_sheet_by_name(name) for name in workbook.sheet_names}
    except CalamineError as error:
        raise DataError(
            f"{context.name} cannot be opened as a workbook ({error}). Save it again as xlsx or CSV."
        ) from None
    headers = {}
    for name, sheet in sheets.items():
        if sheet.end is not None:
            check_shape(context.name, sheet.end[0] + 1, sheet.end[1] + 1, MAX_SHEET_CELLS)
            headers[name] = [str(cell) for cell in max(sheet.to_python(nrows=ROWS_SEARCHED), key=header_score)]
    if not headers:
        raise DataError(f"{context.name} holds no table. Export it again.")
    rows = sheets[choose_table(context, headers)].to_python(skip_empty_area=False)
    return to_sheet(context, list(np.array(rows, dtype=object).T), find_header(context, rows[:ROWS_SEARCHED]))


def _check_extent(path: Path) -> None:
    """Refuse a sheet by its farthest cells, because calamine takes memory for the whole rectangle up to them."""
    try:
        with zipfile.ZipFile(path) as archive:
            for name in (name for name in archive.namelist() if name.endswith(".xml")):
                rows = columns = 0
                with archive.open(name) as part:
                    while block := part.read(_BLOCK_BYTES):
                        cells = _FILLED_CELL.findall(block)
                        rows = max([rows, *(int(row) for row in {row for _, row in cells})])
                        columns = max([columns, *map(_column_number, {letters for letters, _ in cells})])
                        check_shape(path.name, rows, columns, MAX_SHEET_CELLS)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError):
        raise DataError(f"{path.name} is damaged. Save it again as xlsx or CSV.") from None


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * len(ascii_uppercase) ** place for place, letter in enumerate(letters[::-1]))
