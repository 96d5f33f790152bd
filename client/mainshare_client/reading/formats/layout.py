"""Finding the table among title, blank, unit and total rows."""

import re
from collections import Counter
from collections.abc import Sequence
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

ROWS_SEARCHED = 60

_FOOTER_ROWS = 5
_TOTAL = re.compile(
    r"(grand |sub ?)?(totals?|totaal|totalt|totaux|sum|summe|summa|somme|suma|gesamt|average|count)\b.*"
)
_UNIT = re.compile(r"mm|cm|m|km|in|inch(es)?|ft|feet|met(re|er)s?|years?|date|y{2,4}.*|(dd|mm) .*")


def header_score(row: Sequence[Any]) -> int:
    """Count the cells of a row that read like the headers of a pipes or breaks table."""
    return sum(isinstance(cell, str) and is_known_header(cell) for cell in row[:MAX_COLUMNS])


def find_header(context: AnyFileContext, rows: Sequence[Sequence[Any]]) -> int:
    """Give the position of the header among a file's first rows."""
    if context.overrides.header_row is not None:
        if context.overrides.header_row > len(rows):
            raise DataError(
                f"{context.name} has no row {context.overrides.header_row}.", remedy=Remedy(Action.CORRECT_HEADER_ROW)
            )
        return context.overrides.header_row - 1
    filled = [[cell for cell in row if str(cell).strip()] for row in rows]
    if not any(filled):
        raise DataError(f"{context.name} holds no table. Export it again.")
    widths = sorted(len(row) for row in filled if row)
    usual = widths[len(widths) // 2]
    # A header is as wide as the data, and has neither numbers nor dates in most of its cells.
    worded = [sum(isinstance(c, str) and not c.strip()[0].isdigit() for c in row) for row in filled]
    wide = [n for n, row in enumerate(filled) if row and len(row) >= 0.75 * usual]
    candidates = [n for n in wide if worded[n] >= 0.8 * len(filled[n])] or wide
    if context.file_kind == "layers":
        # A layer's headers may be any words, and its cells may be words that read like headers.
        return candidates[0]
    return max(candidates[:8], key=lambda n: (header_score(filled[n]), -n))


def to_sheet(
    context: AnyFileContext, cells: list[NDArray[Any]], header_at: int, separator: str | None = None
) -> Stage[Sheet]:
    """Cut the data out of whole columns of cells, whose first cell is the file's first row."""
    yield context.decision("header_row", header_at + 1, "the first row that reads like headers", reusable=False)
    headers = [" ".join(clean_cell(str(column[header_at])).split()) for column in cells]
    body = [column[header_at + 1 :] for column in cells]
    numbers = np.arange(len(body[0])) + header_at + 2

    blank = np.ones(len(numbers), dtype=bool)
    for column in body:
        if separator:
            # Every cell is text, and one that starts with a printable ASCII character is not blank.
            blank[blank] = ((unseen := column[blank]) < "!") | (unseen > "~")
        rows = np.flatnonzero(blank)
        blank[rows] = [isinstance(cell, str) and not cell.strip(" \t\xa0\x1a") for cell in column[rows]]
    not_data = _repeated_headers(cells, header_at) | _footers(body, blank)
    if len(numbers) and _is_unit_row([column[0] for column in body]):
        headers = [
            f"{header} ({column[0]})" if column[0] else header for header, column in zip(headers, body, strict=True)
        ]
        not_data[0] = True

    # In a text file, cells beyond the last header mean that a stray separator has shifted the row.
    width = max((n + 1 for n, header in enumerate(headers) if header), default=0) if separator else len(headers)
    shifted = np.zeros(len(numbers), dtype=bool)
    for column in body[width:]:
        shifted |= column != ""
    shifted &= ~blank & ~not_data
    keep = ~(blank | not_data | shifted)
    names = _distinct_names(headers[:width])
    columns = [Column(name, column if keep.all() else column[keep]) for name, column in zip(names, body, strict=False)]
    set_aside = {"not_data": numbers[not_data & ~blank], "malformed_row": numbers[shifted]}
    return Sheet(columns, numbers[keep], separator, set_aside=set_aside)


def _distinct_names(headers: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    names = []
    for number, header in enumerate(headers, start=1):
        seen[header] += 1
        numbered = header if seen[header] == 1 else f"{header} ({seen[header]})"
        names.append(numbered if header else f"column {number}")
    return names


def _repeated_headers(cells: list[NDArray[Any]], header_at: int) -> Flags:
    rows = np.arange(header_at + 1, len(cells[0]))
    for column in sorted(cells, key=lambda c: c[header_at] == ""):
        rows = rows[column[rows] == column[header_at]]
    repeated = np.zeros(len(cells[0]), dtype=bool)
    repeated[rows] = True
    return repeated[header_at + 1 :]


def _is_unit_row(row: list[Any]) -> bool:
    filled = [plain_words(str(cell)) for cell in row if str(cell).strip(" -")]
    return bool(filled) and all(_UNIT.fullmatch(cell) for cell in filled)


def _footers(body: list[NDArray[Any]], blank: Flags) -> Flags:
    """Mark closing rows that are totals, or a lone remark under a wider table."""
    footer = np.zeros(len(blank), dtype=bool)
    rows = np.flatnonzero(~blank)

    def filled(row: int) -> list[str]:
        return [text for column in body if (text := str(column[row]).strip())]

    for row in rows[: -_FOOTER_ROWS - 1 : -1]:
        cells, usual = filled(row), len(filled(rows[0]))
        remark = len(cells) == 1 and usual > 1 and (" " in cells[0] or not plain_words(cells[0]))
        if not (remark or _TOTAL.fullmatch(plain_words(cells[0] if cells else ""))):
            break
        footer[row] = True
    return footer
