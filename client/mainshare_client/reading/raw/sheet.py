"""A table as it came from a file: headers and raw cells, before anything is known about their meaning."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from operator import itemgetter
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mainshare_client.reading.raw.headings import Heading, heading_of
from mainshare_client.reading.raw.words import all_tidy, header_words, is_unknown, quoted, tidy
from mainshare_schemas.columns import Flags, Integers, Texts

_SAMPLE_ROWS = 2000
_LAST_LETTER = itemgetter(slice(-1, None))


@dataclass(frozen=True, eq=False)
class Column:
    """A header and its cells: text, or numbers and dates where the format has types.

    Readers work on the distinct values and spread the result over the rows with `codes`.
    """

    header: str
    cells: NDArray[Any]

    @cached_property
    def words(self) -> str:
        """The header in plain words."""
        return header_words(self.header)

    @cached_property
    def heading(self) -> Heading:
        """What the header says."""
        return heading_of(self.header)

    @cached_property
    def _factorized(self) -> tuple[Integers, NDArray[Any]]:
        return pd.factorize(self.cells, use_na_sentinel=False)

    @property
    def codes(self) -> Integers:
        """Each row's position in `distinct`."""
        return self._factorized[0]

    @property
    def distinct(self) -> NDArray[Any]:
        """The distinct raw cells."""
        return self._factorized[1]

    @cached_property
    def distinct_texts(self) -> Texts:
        """`distinct` as trimmed text, with "" for nothing."""
        if self.distinct.dtype.kind == "O" and all_tidy(self.distinct.tolist()):
            return self.distinct
        values = self.distinct.astype("datetime64[s]") if self.distinct.dtype.kind == "M" else self.distinct
        return np.array([tidy(v) if type(v) is str else _as_text(v) for v in values.tolist()], dtype=object)

    @cached_property
    def distinct_known(self) -> Texts:
        """`distinct_texts`, with "" too for a word such as "unknown"."""
        texts = self.distinct_texts.copy()
        worded = np.flatnonzero(~np.fromiter(map(str.isdigit, map(_LAST_LETTER, texts.tolist())), bool, len(texts)))
        texts[[row for row in worded.tolist() if is_unknown(texts[row])]] = ""
        return texts

    @cached_property
    def by_text(self) -> tuple[Integers, "pd.Index[str]"]:
        """Each row's position among the distinct texts, and those as an index. Cells may differ and read the same."""
        if self.distinct_texts is self.distinct:
            return self.codes, pd.Index(self.distinct, dtype=object)
        numbered, texts = pd.factorize(self.distinct_texts)
        return numbered[self.codes], pd.Index(texts, dtype=object)

    @cached_property
    def counts(self) -> Integers:
        """How many rows hold each distinct cell."""
        return np.bincount(self.codes, minlength=len(self.distinct))

    @property
    def texts(self) -> Texts:
        """Every row as text."""
        return self.distinct_texts[self.codes]

    @property
    def known(self) -> Texts:
        """Every row as text, with "" where it is blank or unknown."""
        return self.distinct_known[self.codes]

    @property
    def filled(self) -> Flags:
        """The rows that hold something."""
        filled: Flags = (self.distinct_texts != "")[self.codes]
        return filled

    @cached_property
    def sample(self) -> Self:
        """The column itself, or an even spread of its rows if it is long: enough to judge what it holds."""
        return self if len(self.cells) <= _SAMPLE_ROWS else self.take(_spread(len(self.cells)))

    @property
    def commonest_text(self) -> str:
        """The text of the cell that most rows hold."""
        return str(self.distinct_texts[self.counts.argmax()])

    def value_counts(self) -> dict[str, int]:
        """Count the rows that hold each text, the commonest first."""
        counts = pd.Series(self.counts).groupby(self.distinct_texts).sum().sort_values(ascending=False)
        return {str(text): int(count) for text, count in counts.items()}

    def has_few_values(self, most: int) -> bool:
        """Tell whether the column could sort the rows: its sample holds several values, but no more than `most`."""
        return 1 < len(self.sample.distinct) <= most

    def example(self, rows: Flags) -> str:
        """Quote the first marked cell, for a message."""
        return quoted(self.distinct_texts[self.codes[np.argmax(rows)]] if rows.any() else "")

    def take(self, rows: Integers | Flags) -> Self:
        """Give the chosen rows."""
        return type(self)(self.header, self.cells[rows])


@dataclass(frozen=True)
class Sheet:
    """Columns of one length. `rows` numbers them as a spreadsheet or a GIS table would show them.

    `set_aside` holds the numbers of rows below the header that are no data, by finding code. `parts` names each
    row's file or sheet, where several were read as one.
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
        """The rows that the columns' own samples hold."""
        if len(self) <= _SAMPLE_ROWS:
            return self
        rows = _spread(len(self))
        geometry, parts = (None if values is None else values[rows] for values in (self.geometry, self.parts))
        columns = [column.sample for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[rows], geometry=geometry, parts=parts)


def _spread(rows: int) -> Integers:
    return np.linspace(0, rows - 1, _SAMPLE_ROWS).astype(np.int64)


def _as_text(value: object) -> str:
    if value is None or value is pd.NA or value != value:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return value.isoformat() if isinstance(value, date) else tidy(str(value))
