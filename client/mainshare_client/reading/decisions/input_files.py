"""One of the user's files in its three states: not yet opened, opened, and with every decision about it made.

Each state adds to the one before. All of them make the decisions, questions and findings about their file, so that a
stage need not know which file it is working on.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

import numpy as np

from mainshare_client.reading.decisions.decision import (
    FROM_MAPPING,
    Decision,
    Decisions,
    Key,
    QuestionError,
    RunnerUp,
    with_settings,
)
from mainshare_client.reading.decisions.findings import FileKind, Finding
from mainshare_client.reading.decisions.mapping import FileSettings
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import plain_words, quoted
from mainshare_client.reading.raw.sheet import Column, Sheet
from mainshare_schemas.columns import Flags
from mainshare_schemas.errors import DataError
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Message, Remedy

Settings = TypeVar("Settings", bound=FileSettings, covariant=True)
# The column that holds each field, by the field's name, such as "diameter".
Columns = dict[str, Column]

_MOST_HEADERS_LISTED = 60


@dataclass(frozen=True)
class FileContext(Generic[Settings]):
    """What is known of a file before it is opened.

    A method's `setting` is a name in this file's section of the mapping, such as "encoding", or a path within that
    section, such as ("columns", "length").

    Attributes:
        file_kind: What the file holds, such as "pipes" or "breaks".
        name: What messages call the file.
        overrides: What the user has set in this file's section of the mapping.
    """

    file_kind: FileKind
    name: str
    overrides: Settings

    def decision(
        self, setting: str | Key, value: Any, reason: str, *, reusable: bool = True, runner_up: RunnerUp | None = None
    ) -> Decision:
        """Make a decision about this file. If the user has set a setting of that name, it is marked as theirs."""
        if isinstance(setting, str) and getattr(self.overrides, setting) is not None:
            return Decision(self._key(setting), value, FROM_MAPPING)
        return Decision(self._key(setting), value, reason, reusable, runner_up)

    def question(self, setting: str | Key, problem: str, choices: str) -> QuestionError:
        """Make the error for a true ambiguity. Its remedy names the setting that settles it, and the `choices`."""
        key = self._key(setting)
        action = Action.CHOOSE_LAYER_SETTING if self.file_kind == "layers" else Action.CHOOSE_SETTING
        message = Message(f"{self.name}: {problem}", Remedy(action, {"choices": choices}, key))
        return QuestionError(message, Decision(key, None, choices))

    def file_finding(self, code: str, message: str) -> Finding:
        """Make a finding about the file as a whole, and not about certain rows."""
        return Finding(code, self.file_kind, message)

    def decision_finding(self, code: str, setting: str | Key, message: str) -> Finding:
        """Make a finding about an uncertain decision. Its remedy names the setting that confirms or overrules it."""
        action = Action.CONFIRM_LAYER_SETTING if self.file_kind == "layers" else Action.CONFIRM_SETTING
        remedy = Remedy(action, setting=self._key(setting))
        return self.file_finding(code, Message(message, remedy))

    def _key(self, setting: str | Key) -> Key:
        if isinstance(setting, str):
            return (self.file_kind, setting)
        return (self.file_kind, *setting)


@dataclass(frozen=True)
class SourceFile(FileContext[Settings]):
    """An opened file: its cells are in `sheet`, and what they mean is still to be decided."""

    sheet: Sheet

    def column(self, header: str) -> Column:
        """Find a column by its exact header, or failing that whatever its case and punctuation.

        Raises:
            DataError: If there is no such column.
        """
        for column in self.sheet.columns:
            if column.header == header:
                return column
        for column in self.sheet.columns:
            if plain_words(column.header) == plain_words(header):
                return column
        raise DataError(
            f"{self.name} has no column {quoted(header)}. Its columns are {self.quoted_headers}.",
            remedy=Remedy(Action.CORRECT_COLUMN_NAME),
        )

    @property
    def quoted_headers(self) -> str:
        """The file's headers as a list for a message."""
        return ", ".join(quoted(column.header) for column in self.sheet.columns[:_MOST_HEADERS_LISTED])

    @property
    def sample(self) -> Self:
        """The file with an even spread of its rows: enough to judge a decision by."""
        return replace(self, sheet=self.sheet.sample)

    def require_rows(self) -> None:
        """Refuse a file that has only its headers."""
        if len(self.sheet) == 0:
            raise DataError(f"{self.name} has headers but no rows. Export it again, with no selection or filter.")

    def with_override(self, setting: Key, value: Any) -> Self:
        """Give the file as if the user had made one more setting."""
        return replace(self, overrides=with_settings(self.overrides, {setting: value}))

    def with_decisions(self, decisions: Decisions) -> "DecidedFile[Settings]":
        """Give the file with its settings filled in from those of the decisions that are about it."""
        values = {
            decision.key[1:]: decision.value
            for decision in decisions
            if decision.key[0] == self.file_kind and decision.value is not None
        }
        settings = with_settings(self.overrides, values)
        return DecidedFile(self.file_kind, self.name, self.overrides, self.sheet, settings)


@dataclass(frozen=True)
class DecidedFile(SourceFile[Settings]):
    """A file whose `settings` leave nothing to guess: they are the user's overrides and the reader's decisions.

    Rows are never removed from it. Instead the stages pass on a mask, `used`, of the rows that are still in use, and
    every other row is counted under the one finding that dropped it.
    """

    settings: Settings

    @cached_property
    def columns(self) -> Columns:
        """The column of each field that has one."""
        headers = self.settings.headers_by_field()
        return {field: self.column(header) for field, header in headers.items() if header}

    def flag_rows(self, used: Flags, code: str, rows: Flags, message: str) -> Stage[None]:
        """Report those of the marked rows that are in use, and keep them. The `message` follows their count."""
        rows = rows & used
        if rows.any():
            yield self._row_finding(code, rows, message, dropped=False)

    def drop_rows(self, used: Flags, code: str, rows: Flags, message: str) -> Stage[Flags]:
        """Leave the marked rows out under a finding, and return the mask of those that are still in use."""
        rows = rows & used
        if rows.any():
            yield self._row_finding(code, rows, message, dropped=True)
        return used & ~rows

    def _row_finding(self, code: str, rows: Flags, message: str, *, dropped: bool) -> Finding:
        id_column = self.columns.get("pipe_id")
        parts = self.sheet.parts
        count_text = row_count_text(int(np.count_nonzero(rows)), dropped=dropped)
        return Finding(
            code,
            self.file_kind,
            f"{count_text}: {message}",
            self.sheet.rows[rows],
            dropped,
            positions=np.flatnonzero(rows),
            ids=id_column.distinct_texts[id_column.codes[rows]] if id_column else None,
            parts=None if parts is None else parts[rows],
        )


# For the stages that work on a file of any kind.
AnyFileContext = FileContext[FileSettings]
AnySourceFile = SourceFile[FileSettings]
AnyDecidedFile = DecidedFile[FileSettings]


def row_count_text(count: int, *, dropped: bool) -> str:
    """Give the words with which a finding about rows starts, such as "1,200 rows left out"."""
    noun = "row" if count == 1 else "rows"
    return f"{count:,} {noun} left out" if dropped else f"{count:,} {noun}"
