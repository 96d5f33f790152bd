"""Finding the table among title, blank, unit and total rows."""

import re
from collections import Counter
from collections.abc import Sequence
from statistics import median_high
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mainshare_client.reading.columns.header_scores import is_known_header
from mainshare_client.reading.decisions.input_files import AnyFileContext
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.limits import MAX_COLUMNS
from mainshare_client.reading.raw.normalising import clean_cell, plain_words
from mainshare_client.reading.raw.sheet import Column, Sheet
from mainshare_schemas.columns import Flags
from mainshare_schemas.errors import DataError
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy

# The header must be among this many first rows.
ROWS_SEARCHED = 60

# A header fills at least this share of the cells that a usual row does, and this share of its own are words.
_LEAST_HEADER_WIDTH_SHARE = 0.75
_LEAST_HEADER_WORD_SHARE = 0.8
_MOST_HEADER_CANDIDATES = 8
_MOST_FOOTER_ROWS = 5
# A space, a tab, a no-break space, and DOS's end of file.
_BLANK_CHARACTERS = " \t\xa0\x1a"

# The plain words of a cell that starts a row of totals, in several languages.
_TOTAL = re.compile(
    r"(grand |sub ?)?(totals?|totaal|totalt|totaux|sum|summe|summa|somme|suma|gesamt|average|count)\b.*"
)
# The plain words of a cell in a row of units: a unit, or the form of a date, such as "dd mm yyyy".
_UNIT = re.compile(r"mm|cm|m|km|in|inch(es)?|ft|feet|met(re|er)s?|years?|date|y{2,4}.*|(dd|mm) .*")

# The cells of each column, all of one length.
_CellsByColumn = list[NDArray[Any]]


def count_known_headers(row: Sequence[Any]) -> int:
    """Count the cells of a row that read like the header of some field."""
    return sum(isinstance(cell, str) and is_known_header(cell) for cell in row[:MAX_COLUMNS])


def find_header_row(context: AnyFileContext, rows: Sequence[Sequence[Any]]) -> int:
    """Give the position of the header, from 0, among a file's first rows.

    A header is about as wide as the data, and has neither numbers nor dates in most of its cells. Of the first few
    such rows, it is the one with the most known headers.
    """
    header_row = context.overrides.header_row
    if header_row is not None:
        if header_row > len(rows):
            raise DataError(f"{context.name} has no row {header_row}.", remedy=Remedy(Action.CORRECT_HEADER_ROW))
        return header_row - 1

    filled_cells = [[cell for cell in row if str(cell).strip()] for row in rows]
    if not any(filled_cells):
        raise DataError(f"{context.name} holds no table. Export it again.")
    least_width = _LEAST_HEADER_WIDTH_SHARE * median_high(len(cells) for cells in filled_cells if cells)
    wide_rows = [position for position, cells in enumerate(filled_cells) if len(cells) >= least_width]
    candidates = [position for position in wide_rows if _are_mostly_words(filled_cells[position])] or wide_rows
    if context.file_kind == "layers":
        # A layer's headers may be any words, and its cells may be words that read like headers.
        return candidates[0]
    return max(candidates[:_MOST_HEADER_CANDIDATES], key=lambda position: count_known_headers(filled_cells[position]))


def _are_mostly_words(cells: list[Any]) -> bool:
    word_count = sum(isinstance(cell, str) and not cell.strip()[0].isdigit() for cell in cells)
    return word_count >= _LEAST_HEADER_WORD_SHARE * len(cells)


def cut_out_table(
    context: AnyFileContext, cells_by_column: _CellsByColumn, header_position: int, separator: str | None = None
) -> Stage[Sheet]:
    """Make a sheet of the rows of data below the header. Blank rows are dropped, and other rows are set aside.

    Args:
        context: The file.
        cells_by_column: Whole columns of cells, whose first cell is in the file's first row.
        header_position: The header's row, from 0.
        separator: What parts the cells of a text file; None for a workbook.
    """
    header_number = header_position + 1
    yield context.decision("header_row", header_number, "the first row that reads like headers", reusable=False)
    headers = [" ".join(clean_cell(str(cells[header_position])).split()) for cells in cells_by_column]
    body = [cells[header_position + 1 :] for cells in cells_by_column]
    row_numbers = np.arange(len(body[0])) + header_number + 1

    is_blank = _mark_blank_rows(body, all_text=bool(separator))
    is_not_data = _mark_repeated_headers(cells_by_column, header_position) | _mark_footers(body, is_blank)
    first_row = [cells[0] for cells in body] if len(row_numbers) else []
    if _is_unit_row(first_row):
        headers = [f"{header} ({unit})" if unit else header for header, unit in zip(headers, first_row, strict=True)]
        is_not_data[0] = True

    # In a text file, cells beyond the last header mean that a stray separator has shifted the row.
    width = len(headers)
    if separator:
        width = max((number for number, header in enumerate(headers, start=1) if header), default=0)
    is_shifted = np.zeros(len(row_numbers), dtype=bool)
    for cells in body[width:]:
        is_shifted |= cells != ""
    is_shifted &= ~is_blank & ~is_not_data

    is_data = ~(is_blank | is_not_data | is_shifted)
    # In the usual file every row is data, and no column need be copied.
    data = body[:width] if is_data.all() else [cells[is_data] for cells in body[:width]]
    columns = [Column(header, cells) for header, cells in zip(_unique_headers(headers[:width]), data, strict=True)]
    set_aside = {"not_data": row_numbers[is_not_data & ~is_blank], "malformed_row": row_numbers[is_shifted]}
    return Sheet(columns, row_numbers[is_data], separator, set_aside=set_aside)


def _unique_headers(headers: list[str]) -> list[str]:
    """Name a column without a header by its number, and number the repeats of a header."""
    occurrences: Counter[str] = Counter()
    unique = []
    for number, header in enumerate(headers, start=1):
        occurrences[header] += 1
        if not header:
            unique.append(f"column {number}")
        elif occurrences[header] > 1:
            unique.append(f"{header} ({occurrences[header]})")
        else:
            unique.append(header)
    return unique


def _mark_blank_rows(body: _CellsByColumn, *, all_text: bool) -> Flags:
    """Mark the rows with nothing in them. Each column is looked at only in the rows that are blank so far."""
    is_blank = np.ones(len(body[0]), dtype=bool)
    for cells in body:
        if all_text:
            # A text that starts with a printable ASCII character is not blank, and numpy finds those quickly.
            undecided = cells[is_blank]
            is_blank[is_blank] = (undecided < "!") | (undecided > "~")
        rows = np.flatnonzero(is_blank)
        is_blank[rows] = [isinstance(cell, str) and not cell.strip(_BLANK_CHARACTERS) for cell in cells[rows]]
    return is_blank


def _mark_repeated_headers(cells_by_column: _CellsByColumn, header_position: int) -> Flags:
    """Mark the rows below the header that repeat it, as at the top of each page of a report."""
    row_count = len(cells_by_column[0])
    rows = np.arange(header_position + 1, row_count)
    # Columns that have a header come first, since the first of those rules out nearly every row.
    for cells in sorted(cells_by_column, key=lambda cells: cells[header_position] == ""):
        rows = rows[cells[rows] == cells[header_position]]
    is_repeat = np.zeros(row_count, dtype=bool)
    is_repeat[rows] = True
    return is_repeat[header_position + 1 :]


def _is_unit_row(row: list[Any]) -> bool:
    texts = [plain_words(str(cell)) for cell in row if str(cell).strip(" -")]
    return bool(texts) and all(_UNIT.fullmatch(text) for text in texts)


def _mark_footers(body: _CellsByColumn, is_blank: Flags) -> Flags:
    """Mark closing rows that are totals, or a lone remark under a wider table."""
    is_footer = np.zeros(len(is_blank), dtype=bool)
    filled_rows = np.flatnonzero(~is_blank)
    if len(filled_rows) == 0:
        return is_footer

    table_is_wide = len(_texts_in_row(body, filled_rows[0])) > 1
    for row in reversed(filled_rows[-_MOST_FOOTER_ROWS:]):
        texts = _texts_in_row(body, row)
        first_text = texts[0] if texts else ""
        # A remark is several words, or a line of dashes. One word alone may be the id of an otherwise empty row.
        is_remark = table_is_wide and len(texts) == 1 and (" " in first_text or not plain_words(first_text))
        if not is_remark and not _TOTAL.fullmatch(plain_words(first_text)):
            break
        is_footer[row] = True
    return is_footer


def _texts_in_row(body: _CellsByColumn, row: int) -> list[str]:
    texts = (str(cells[row]).strip() for cells in body)
    return [text for text in texts if text]
