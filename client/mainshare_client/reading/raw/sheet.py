"""A table as it came from a file: headers and raw cells, before anything is known about their meaning."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mainshare_client.reading.raw.headings import Heading, heading_of
from mainshare_client.reading.raw.words import header_words, tidy
from mainshare_schemas.columns import Flags, Integers, Texts

_SAMPLE_ROWS = 2000


@dataclass(frozen=True)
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
        values = self.distinct.astype("datetime64[s]") if self.distinct.dtype.kind == "M" else self.distinct
        return np.array([tidy(v) if type(v) is str else _as_text(v) for v in values.tolist()], dtype=object)

    @cached_property
    def counts(self) -> Integers:
        """How many rows hold each distinct cell."""
        return np.bincount(self.codes, minlength=len(self.distinct))

    @property
    def texts(self) -> Texts:
        """Every row as text."""
        return self.distinct_texts[self.codes]

    @property
    def filled(self) -> Flags:
        """The rows that hold something."""
        filled: Flags = (self.distinct_texts != "")[self.codes]
        return filled

    @cached_property
    def sample(self) -> Self:
        """The column itself, or an even spread of its rows if it is long: enough to judge what it holds."""
        if len(self.cells) <= _SAMPLE_ROWS:
            return self
        return self.take(np.linspace(0, len(self.cells) - 1, _SAMPLE_ROWS).astype(np.int64))

    def take(self, rows: Integers | Flags) -> Self:
        """Give the chosen rows."""
        return type(self)(self.header, self.cells[rows])


@dataclass(frozen=True)
class Sheet:
    """Columns of one length. `rows` numbers them as a spreadsheet or a GIS table would show them.

    `set_aside` holds the numbers of rows below the header that are no data, by finding code.
    """

    columns: list[Column]
    rows: Integers
    separator: str | None = None
    geometry: NDArray[np.object_] | None = None
    crs: str | None = None
    set_aside: dict[str, Integers] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)


def _as_text(value: object) -> str:
    if value is None or value is pd.NA or value != value:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return value.isoformat() if isinstance(value, date) else tidy(str(value))
