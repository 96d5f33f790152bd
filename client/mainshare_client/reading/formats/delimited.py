"""Delimited text: CSV and TSV in any usual encoding, separator and line end."""

import csv
import io
import re
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mainshare_client.reading.decisions.input_files import AnyFileContext
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.formats.decoding import ask_if_undecodable, decide_encoding
from mainshare_client.reading.formats.layout import ROWS_SEARCHED, count_known_headers, cut_out_table, find_header_row
from mainshare_client.reading.raw.limits import check_shape
from mainshare_client.reading.raw.sheet import Sheet
from mainshare_schemas.errors import DataError

_SEPARATORS = ",;\t|"
# Just under the longest field that the `csv` module takes, so that an unclosed quote cannot make it fail.
_HEAD_CHARACTERS = 2**17 - 1
_BLOCK_CHARACTERS = 2**22
# Room for the cells that a stray separator pushes past the last header, so that such a row is reported and not fatal.
_SPARE_COLUMNS = 2
_ROWS_SEARCHED_FOR_SEPARATOR_HEADERS = 10
_DOCUMENT_STARTS = ("<?xml", "<html", "<!doc", "%pdf-")
# The first line by which a file tells Excel its separator, as in sep=;
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)')


class _SeparatorFit(NamedTuple):
    """How well a separator splits the first rows. Fits compare field by field, so the first matters most.

    The headers come before evenness, because decimal commas also split rows evenly, but do not split the header.
    """

    splits_rows: bool
    known_headers: int
    share_of_usual_width: float
    usual_width: int


def read_delimited(path: Path, context: AnyFileContext) -> Stage[Sheet]:
    """Read a delimited file, every cell as text. Its separator and its header row are found from its start."""
    encoding = yield from decide_encoding(path, context)
    with ask_if_undecodable(encoding, context):
        head, line_count = _read_head_and_count_lines(path, encoding, context)
        separator = context.overrides.separator or _guess_separator(head)
        yield context.decision("separator", separator, "it splits the rows most evenly", reusable=False)

        first_rows = _first_rows(head, separator)
        width = max(map(len, first_rows), default=0)
        check_shape(context.name, line_count, width)
        header_position = find_header_row(context, first_rows)
        cells_by_column = _read_columns(path, encoding, separator, width + _SPARE_COLUMNS, context)

    row_count = len(cells_by_column[0])
    if row_count < line_count:
        _refuse_swallowed_rows(cells_by_column, separator, len(first_rows[header_position]), context)
    return (yield from cut_out_table(context, cells_by_column, header_position, separator))


def _read_head_and_count_lines(path: Path, encoding: str, context: AnyFileContext) -> tuple[str, int]:
    """Give the start of the text and the number of lines, stopping as soon as there are too many."""
    with path.open(encoding=encoding) as file:
        head = file.read(_HEAD_CHARACTERS)
        _refuse_if_no_table(head, context)
        line_count = head.count("\n")
        while block := file.read(_BLOCK_CHARACTERS):
            line_count += block.count("\n")
            check_shape(context.name, line_count, 1)
    return head, line_count


def _refuse_if_no_table(head: str, context: AnyFileContext) -> None:
    # Zero bytes at the very end are only padding.
    is_binary = "\0" in head.rstrip("\0")
    if is_binary or head.lstrip()[:5].lower() in _DOCUMENT_STARTS:
        problem = "has NUL bytes, so it is damaged or" if "\0" in head else "is a page or document, and"
        raise DataError(f"{context.name} {problem} not a table. Export it again as CSV, xlsx or a GIS file.")


def _first_rows(head: str, separator: str) -> list[list[str]]:
    rows = csv.reader(io.StringIO(head), delimiter=separator, skipinitialspace=True)
    return list(islice(rows, ROWS_SEARCHED))


def _guess_separator(head: str) -> str:
    if declared := _DECLARED_SEPARATOR.match(head):
        return declared[1]
    return max(_SEPARATORS, key=lambda separator: _fit_of_separator(head, separator))


def _fit_of_separator(head: str, separator: str) -> _SeparatorFit:
    rows = [row for row in _first_rows(head, separator) if any(row)]
    if not rows:
        return _SeparatorFit(splits_rows=False, known_headers=0, share_of_usual_width=0, usual_width=0)
    [(usual_width, rows_of_that_width)] = Counter(map(len, rows)).most_common(1)
    return _SeparatorFit(
        splits_rows=usual_width > 1,
        known_headers=max(map(count_known_headers, rows[:_ROWS_SEARCHED_FOR_SEPARATOR_HEADERS])),
        share_of_usual_width=rows_of_that_width / len(rows),
        usual_width=usual_width,
    )


def _read_columns(path: Path, encoding: str, separator: str, width: int, context: AnyFileContext) -> list[NDArray[Any]]:
    """Read every row as text, titles and blank lines too, so that the rows keep their numbers."""
    try:
        with path.open(encoding=encoding) as file:
            frame = pd.read_csv(
                file,
                sep=separator,
                header=None,
                names=range(width),
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
    except pd.errors.ParserError as error:
        _, _, detail = str(error).rpartition("error: ")
        raise DataError(
            f"{context.name} has a row that does not fit the table ({detail.strip()}). "
            "Look there for an unclosed quote or a stray separator."
        ) from None
    return [frame[column].to_numpy() for column in frame]


def _refuse_swallowed_rows(
    cells_by_column: list[NDArray[Any]], separator: str, width: int, context: AnyFileContext
) -> None:
    """Refuse a cell that holds whole rows: several lines, with a row's worth of separators for each line break.

    A quote that opens by mistake takes in everything up to the next quote, with no error from the parser.
    """
    separators_per_row = max(width - 1, 2)
    for cells in cells_by_column:
        for cell in pd.unique(cells):
            if "\n" in cell and cell.count(separator) >= separators_per_row * cell.count("\n"):
                row_number = np.argmax(cells == cell) + 1
                raise DataError(
                    f"{context.name}: a quote that opens in row {row_number} is not closed, so it "
                    "takes in the rows after it. Remove it or close it."
                )
