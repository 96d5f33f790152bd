"""CSV output that no spreadsheet runs as a formula.

pandas formats every cell by itself, which takes nearly as long as the scoring. Most values repeat, so here each
distinct one is formatted once. The bytes are otherwise those that pandas would write.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mainshare_schemas.columns import Integers, Texts

# A spreadsheet may run a cell that starts with one of these. The last four are the full-width forms of = + - @.
_FORMULA_STARTS = frozenset("=+-@\t\r\n\uff1d\uff0b\uff0d\uff20")
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?")
_CHARACTERS_TO_QUOTE = ',"\r\n'
_NEEDS_QUOTES = re.compile(f"[{_CHARACTERS_TO_QUOTE}]")
# So few that their cells stay in the processor's cache.
_ROWS_AT_ONCE = 1000
# A column is taken to hold ids if this many of its first values all differ.
_ID_SAMPLE_ROWS = 1000


class _FormattedColumn(NamedTuple):
    """A column ready to write: row `i` holds `cells[codes[i]]`.

    pandas gives a missing value the code -1, so a column that may have one ends its `cells` with a blank.
    """

    cells: Texts
    codes: Integers


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table without its index."""
    headers = _escape_all(np.array([str(name) for name in table], dtype=object))
    columns = [_format_column(column) for _, column in table.items()]

    is_ascii = _is_ascii(headers) and all(_is_ascii(column.cells) for column in columns)
    # Excel needs a byte-order mark to see UTF-8, and other programs are happier without one.
    encoding = "ascii" if is_ascii else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        file.write(",".join(headers) + "\n")
        for start in range(0, len(table), _ROWS_AT_ONCE):
            block = slice(start, start + _ROWS_AT_ONCE)
            cells_by_column = (column.cells[column.codes[block]].tolist() for column in columns)
            rows = zip(*cells_by_column, strict=True)
            file.write("\n".join(map(",".join, rows)))
            file.write("\n")


def _is_ascii(texts: Texts) -> bool:
    return all(map(str.isascii, texts.tolist()))


def _format_column(column: "pd.Series[float] | pd.Series[str]") -> _FormattedColumn:
    if pd.api.types.is_numeric_dtype(column):
        codes, numbers = pd.factorize(column)
        return _FormattedColumn(np.array([*map(repr, numbers.tolist()), ""], dtype=object), codes)

    values = np.asarray(column.array, dtype=object)
    if _looks_like_ids(values):
        # Ids do not repeat, so a search for the distinct ones would save nothing.
        return _FormattedColumn(_escape_all(values), np.arange(len(values)))
    codes, distinct_values = pd.factorize(values)
    cells = np.array([*map(str, distinct_values), ""], dtype=object)
    return _FormattedColumn(_escape_all(cells), codes)


def _looks_like_ids(values: Texts) -> bool:
    """Tell whether the first values all differ, and every value is text, with none missing."""
    sample = values[:_ID_SAMPLE_ROWS].tolist()
    if len(set(sample)) < _ID_SAMPLE_ROWS:
        return False
    return pd.api.types.infer_dtype(values, skipna=False) == "string"


def _escape_all(texts: Texts) -> Texts:
    """Make texts safe as cells of a CSV file: no formula is run, and no comma, quote or line break ends a cell."""
    cells = texts.tolist()
    # Most columns need no change, and searching one long string shows that sooner than a look at each cell.
    joined = "".join(cells)
    has_sign_anywhere = any(sign in joined for sign in _FORMULA_STARTS)
    has_leading_sign = has_sign_anywhere and not _FORMULA_STARTS.isdisjoint(text[:1] for text in cells)
    if has_leading_sign or any(character in joined for character in _CHARACTERS_TO_QUOTE):
        return np.array([_quote(_escape_formula(text)) for text in cells], dtype=object)
    return texts


def _escape_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    could_run = text[:1] in _FORMULA_STARTS and not _NEGATIVE_NUMBER.fullmatch(text)
    return f"'{text}" if could_run else text


def _quote(text: str) -> str:
    if not _NEEDS_QUOTES.search(text):
        return text
    with_doubled_quotes = text.replace('"', '""')
    return f'"{with_doubled_quotes}"'
