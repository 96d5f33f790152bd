"""A table as it came from a file: headers and raw cells, before anything is known about their meaning."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from operator import itemgetter
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mainshare_client.reading.raw.header_parsing import ParsedHeader, parse_header
from mainshare_client.reading.raw.normalising import are_all_clean, clean_cell, header_words, is_unknown, quoted
from mainshare_schemas.columns import Flags, Integers, Texts

_SAMPLE_ROWS = 2000
# text[-1:], as a function that runs without Python's own overhead for a call.
_last_character = itemgetter(slice(-1, None))


class TextIndex(NamedTuple):
    """A column's distinct texts as an index in which to look values up, and each row's position in it."""

    codes: Integers
    texts: "pd.Index[str]"


@dataclass(frozen=True, eq=False)
class Column:
    """A header and its cells: text, or numbers and dates where the format has types.

    A million rows may hold only a few dozen values, so the reader works on the distinct cells and spreads the result
    over the rows with `codes`:

        is_pvc = np.array([text == "PVC" for text in column.distinct_texts])[column.codes]

    `counts` and the properties named `distinct...` have one item for each distinct cell, in the same order. Columns
    are compared and hashed by identity, so they can be the keys of a dict.
    """

    header: str
    cells: NDArray[Any]

    @cached_property
    def header_words(self) -> str:
        """The header in lower-case words, without accents or punctuation."""
        return header_words(self.header)

    @cached_property
    def parsed_header(self) -> ParsedHeader:
        """The header's words, and the ideas for which they stand."""
        return parse_header(self.header)

    def header_matches(self, patterns: str) -> bool:
        """Tell whether the header fits any of some patterns of ideas, whose form `header_parsing` gives."""
        return self.parsed_header.matches(patterns)

    @property
    def holds_objects(self) -> bool:
        """Whether the cells are Python objects, such as text, and not numpy's own numbers or dates."""
        return self.cells.dtype.kind == "O"

    @cached_property
    def _codes_and_distinct(self) -> tuple[Integers, NDArray[Any]]:
        return pd.factorize(self.cells, use_na_sentinel=False)

    @property
    def codes(self) -> Integers:
        """Each row's position in `distinct`."""
        return self._codes_and_distinct[0]

    @property
    def distinct(self) -> NDArray[Any]:
        """The distinct raw cells, in the order in which they first appear."""
        return self._codes_and_distinct[1]

    @cached_property
    def distinct_texts(self) -> Texts:
        """The distinct cells as trimmed text, with "" for nothing. Cells that differ may have the same text."""
        cells = self.distinct
        if cells.dtype.kind == "O" and are_all_clean(cells.tolist()):
            return cells
        if cells.dtype.kind == "M":
            # `tolist` would turn dates in nanoseconds into whole numbers.
            cells = cells.astype("datetime64[s]")
        texts = [clean_cell(cell) if type(cell) is str else _as_text(cell) for cell in cells.tolist()]
        return np.array(texts, dtype=object)

    @cached_property
    def distinct_known_texts(self) -> Texts:
        """The same as `distinct_texts`, but with "" too for a word such as "unknown"."""
        texts = self.distinct_texts.copy()
        # No such word ends in a digit, which spares a call for each of a million ids.
        ends_in_digit = np.fromiter(map(str.isdigit, map(_last_character, texts.tolist())), bool, len(texts))
        candidates = np.flatnonzero(~ends_in_digit)
        unknown = [position for position in candidates.tolist() if is_unknown(texts[position])]
        texts[unknown] = ""
        return texts

    def rows_where(self, test: Callable[[str], object]) -> Flags:
        """Mark the rows whose text is known and passes a test. Each distinct cell is tested once."""
        passes = np.array([bool(text and test(text)) for text in self.distinct_known_texts], dtype=bool)
        rows: Flags = passes[self.codes]
        return rows

    @cached_property
    def text_index(self) -> TextIndex:
        """The rows numbered by their text. Unlike in `codes`, cells such as "A1" and "A1 " share a number."""
        if self.distinct_texts is self.distinct:
            return TextIndex(self.codes, pd.Index(self.distinct, dtype=object))
        text_codes, texts = pd.factorize(self.distinct_texts)
        return TextIndex(text_codes[self.codes], pd.Index(texts, dtype=object))

    @cached_property
    def counts(self) -> Integers:
        """How many rows hold each distinct cell."""
        return np.bincount(self.codes, minlength=len(self.distinct))

    @property
    def texts(self) -> Texts:
        """Every row as text."""
        return self.distinct_texts[self.codes]

    @property
    def known_texts(self) -> Texts:
        """Every row as text, with "" where it is blank or unknown."""
        return self.distinct_known_texts[self.codes]

    @property
    def is_filled(self) -> Flags:
        """Whether each row holds something."""
        is_filled: Flags = (self.distinct_texts != "")[self.codes]
        return is_filled

    @cached_property
    def sample(self) -> Self:
        """The column itself, or an even spread of its rows if it is long: enough to judge what it holds."""
        if len(self.cells) <= _SAMPLE_ROWS:
            return self
        return self.take(_sample_positions(len(self.cells)))

    @property
    def commonest_text(self) -> str:
        """The text of the cell that most rows hold."""
        return str(self.distinct_texts[self.counts.argmax()])

    def value_counts(self) -> dict[str, int]:
        """Count the rows that hold each text, the commonest first."""
        counts = pd.Series(self.counts).groupby(self.distinct_texts).sum().sort_values(ascending=False)
        return {str(text): int(count) for text, count in counts.items()}

    def has_few_values(self, most: int) -> bool:
        """Tell whether the column could classify the rows: its sample holds several values, but at most `most`."""
        return 1 < len(self.sample.distinct) <= most

    def example(self, rows: Flags) -> str:
        """Quote the first marked cell, for a message."""
        if not rows.any():
            return quoted("")
        first_row = np.argmax(rows)
        return quoted(self.distinct_texts[self.codes[first_row]])

    def take(self, rows: Integers | Flags) -> Self:
        """Give a column of the chosen rows."""
        return type(self)(self.header, self.cells[rows])


@dataclass(frozen=True)
class Sheet:
    """A table from a file of any format.

    Attributes:
        columns: The columns, all of one length.
        rows: Each row's number, as a spreadsheet or a GIS table would show it.
        separator: What parts the cells, if the file is delimited text.
        geometry: Each row's shapely geometry or None, if the file is a GIS layer.
        crs: The coordinate system that the file states.
        set_aside: The numbers of the rows below the header that are no data, by finding code.
        parts: Each row's file or sheet, where several were read as one.
    """

    columns: list[Column]
    rows: Integers
    separator: str | None = None
    geometry: NDArray[np.object_] | None = None
    crs: str | None = None
    set_aside: dict[str, Integers] = field(default_factory=dict)
    parts: Texts | None = None

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def sample(self) -> Self:
        """The table cut to the rows that its columns' own samples hold."""
        if len(self) <= _SAMPLE_ROWS:
            return self
        positions = _sample_positions(len(self))
        return replace(
            self,
            columns=[column.sample for column in self.columns],
            rows=self.rows[positions],
            geometry=None if self.geometry is None else self.geometry[positions],
            parts=None if self.parts is None else self.parts[positions],
        )


def _sample_positions(row_count: int) -> Integers:
    """Spread the sample evenly from the first row to the last, since a file may be sorted."""
    return np.linspace(0, row_count - 1, _SAMPLE_ROWS).astype(np.int64)


def _as_text(value: object) -> str:
    """Write a typed cell as text: "" for a missing one, 150 for 150.0, and a date in ISO form."""
    # Only NaN and NaT differ from themselves.
    if value is None or value is pd.NA or value != value:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, date):
        return value.isoformat()
    return clean_cell(str(value))
