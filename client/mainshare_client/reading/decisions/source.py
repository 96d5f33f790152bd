"""One file being read: its settings, its notes, and the ledger of which rows are still in use."""

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from mainshare_client.reading.decisions.findings import Finding, Notes, Side
from mainshare_client.reading.decisions.mapping import FileSettings
from mainshare_client.reading.raw.sheet import Column, Sheet
from mainshare_client.reading.raw.words import plain, quoted
from mainshare_schemas.columns import Flags
from mainshare_schemas.errors import DataError

FROM_MAPPING = "set in the mapping file"


@dataclass
class Context:
    """What is known of a file before it is opened."""

    side: Side
    name: str
    settings: FileSettings
    notes: Notes

    def decide(self, setting: str | tuple[str, ...], value: Any, reason: str, *, lasting: bool = True) -> None:
        """Record a decision under this file's section of the mapping."""
        key = (setting,) if isinstance(setting, str) else setting
        if len(key) == 1 and getattr(self.settings, key[0]) is not None:
            reason, lasting = FROM_MAPPING, True
        self.notes.decide((self.side, *key), value, reason, lasting=lasting)

    def ask(self, setting: str | tuple[str, ...], problem: str, choices: str) -> NoReturn:
        """Stop at a true ambiguity, naming the setting that settles it."""
        *table, key = (self.side, *((setting,) if isinstance(setting, str) else setting))
        self.notes.decide((*table, key), None, choices)
        raise DataError(
            f"{self.name}: {problem} Set {key} under [{'.'.join(table)}] in the mapping file: {choices}. "
            "`mainshare validate --write-mapping FILE` starts one."
        )

    def remark(self, code: str, message: str) -> None:
        """Record a finding about the file as a whole."""
        self.notes.findings.append(Finding(code, self.side, message))


@dataclass
class Source(Context):
    """An opened file. Each row is either still in `used` or counted under the finding that dropped it."""

    sheet: Sheet
    used: Flags

    def column(self, header: str) -> Column:
        """Find the column that the mapping names, forgiving case and punctuation."""
        columns = self.sheet.columns
        matches = [c for c in columns if c.header == header] or [c for c in columns if plain(c.header) == plain(header)]
        if not matches:
            raise DataError(
                f"{self.name} has no column {quoted(header)}, which the mapping file names. Its columns are "
                f"{self.headers}. Correct the mapping file."
            )
        return matches[0]

    @property
    def headers(self) -> str:
        """The headers, for a message."""
        return ", ".join(quoted(column.header) for column in self.sheet.columns[:60])

    def flag(self, code: str, rows: Flags, message: str, *, drop: bool = False) -> None:
        """Record a finding on those of the marked rows that are still in use; `message` follows their count."""
        rows = rows & self.used
        if count := np.count_nonzero(rows):
            counted = f"{count:,} {'row' if count == 1 else 'rows'}{' left out' if drop else ''}: {message}"
            self.notes.findings.append(Finding(code, self.side, counted, self.sheet.rows[rows], drop))
            if drop:
                self.used = self.used & ~rows

    def drop(self, code: str, rows: Flags, message: str) -> None:
        """Leave rows out, under a finding."""
        self.flag(code, rows, message, drop=True)

    def example(self, column: Column, rows: Flags) -> str:
        """Quote the first marked cell that is in use, for a message."""
        marked = np.flatnonzero(rows & self.used)
        return quoted(column.distinct_texts[column.codes[marked[0]]]) if len(marked) else '""'
