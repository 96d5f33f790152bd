"""Delimited text: CSV and TSV in any usual encoding, separator and line end."""

import csv
import io
import re
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mainshare_client.reading.decisions.input_files import AnyFileContext
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.formats.decoding import decide_encoding, decoding
from mainshare_client.reading.formats.layout import ROWS_SEARCHED, find_header, header_score, to_sheet
from mainshare_client.reading.raw.limits import check_shape
from mainshare_client.reading.raw.sheet import Sheet
from mainshare_schemas.errors import DataError

_SEPARATORS = ",;\t|"
_HEAD_CHARACTERS = 2**17 - 1
_BLOCK_CHARACTERS = 2**22
_SPARE_COLUMNS = 2


def read_text(path: Path, context: AnyFileContext) -> Stage[Sheet]:
    """Read a delimited file, every cell as text."""
    encoding = yield from decide_encoding(path, context)
    with decoding(encoding, context):
        head, lines = _survey(path, encoding, context)
        separator = context.overrides.separator or _guess_separator(head)
        yield context.decision("separator", separator, "it splits the rows most evenly", reusable=False)
        first_rows = _split(head, separator)
        width = max(map(len, first_rows), default=0)
        check_shape(context.name, lines, width)
        header_at = find_header(context, first_rows)
        cells = _parse(path, encoding, separator, width + _SPARE_COLUMNS, context)
    if len(cells[0]) < lines:
        _refuse_swallowed_rows(cells, separator, len(first_rows[header_at]), context)
    return (yield from to_sheet(context, cells, header_at, separator))


def _survey(path: Path, encoding: str, context: AnyFileContext) -> tuple[str, int]:
    """Give the start of the text and the number of lines, stopping as soon as there are too many."""
    with path.open(encoding=encoding) as file:
        head = file.read(_HEAD_CHARACTERS)
        if "\0" in head.rstrip("\0") or head.lstrip()[:5].lower() in ("<?xml", "<html", "<!doc", "%pdf-"):
            sign = "has NUL bytes, so it is damaged or" if "\0" in head else "is a page or document, and"
            raise DataError(f"{context.name} {sign} not a table. Export it again as CSV, xlsx or a GIS file.")
        lines = head.count("\n")
        while block := file.read(_BLOCK_CHARACTERS):
            lines += block.count("\n")
            check_shape(context.name, lines, 1)
    return head, lines


def _split(head: str, separator: str) -> list[list[str]]:
    return list(islice(csv.reader(io.StringIO(head), delimiter=separator, skipinitialspace=True), ROWS_SEARCHED))


def _guess_separator(head: str) -> str:
    if declared := re.match(r'"?sep=(.)', head):
        return declared[1]

    def fit(separator: str) -> tuple[bool, int, float, int]:
        rows = [row for row in _split(head, separator) if any(row)]
        width, times = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
        # Decimal commas also split rows evenly, but they do not split the header.
        return width > 1, max(map(header_score, rows[:10]), default=0), times / max(len(rows), 1), width

    return max(_SEPARATORS, key=fit)


def _parse(path: Path, encoding: str, separator: str, width: int, context: AnyFileContext) -> list[NDArray[Any]]:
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
        detail = str(error).rpartition("error: ")[2].strip()
        raise DataError(
            f"{context.name} has a row that does not fit the table ({detail}). "
            "Look there for an unclosed quote or a stray separator."
        ) from None
    return [frame[column].to_numpy() for column in frame]


def _refuse_swallowed_rows(cells: list[NDArray[Any]], separator: str, width: int, context: AnyFileContext) -> None:
    """A quote that opens by mistake takes in whole rows, up to the next quote, with no error from the parser."""
    for column in cells:
        for cell in pd.unique(column):
            if "\n" in cell and cell.count(separator) >= max(width - 1, 2) * cell.count("\n"):
                raise DataError(
                    f"{context.name}: a quote that opens in row {np.argmax(column == cell) + 1} is not closed, so it "
                    "takes in the rows after it. Remove it or close it."
                )
