"""One file: as it was opened, and with every decision about it made. Each words the notes about itself."""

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
from mainshare_client.reading.decisions.findings import Finding, Side
from mainshare_client.reading.decisions.mapping import FileSettings
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.sheet import Column, Sheet
from mainshare_client.reading.raw.words import plain, quoted
from mainshare_schemas.columns import Flags
from mainshare_schemas.errors import DataError
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Message, Remedy

Settings = TypeVar("Settings", bound=FileSettings, covariant=True)
Columns = dict[str, Column]


@dataclass(frozen=True)
class Context(Generic[Settings]):
    """What is known of a file before it is opened. `told` is its section of the mapping file."""

    side: Side
    name: str
    told: Settings

    def decision(
        self, setting: str | Key, value: Any, reason: str, *, lasting: bool = True, runner_up: RunnerUp | None = None
    ) -> Decision:
        """Make a decision under this file's section of the mapping."""
        if isinstance(setting, str) and getattr(self.told, setting) is not None:
            return Decision(self._key(setting), value, FROM_MAPPING)
        return Decision(self._key(setting), value, reason, lasting, runner_up)

    def question(self, setting: str | Key, problem: str, choices: str) -> QuestionError:
        """Make the error for a true ambiguity, naming the setting that settles it."""
        key = self._key(setting)
        action = Action.CHOOSE_LAYER_SETTING if self.side == "layers" else Action.CHOOSE_SETTING
        message = Message(f"{self.name}: {problem}", Remedy(action, {"choices": choices}, key))
        return QuestionError(message, Decision(key, None, choices))

    def remark(self, code: str, message: str) -> Finding:
        """Make a finding about the file as a whole."""
        return Finding(code, self.side, message)

    def doubt(self, code: str, setting: str | Key, message: str) -> Finding:
        """Make a finding about a decision, naming the setting that overrules or confirms it."""
        action = Action.CONFIRM_LAYER_SETTING if self.side == "layers" else Action.CONFIRM_SETTING
        return self.remark(code, Message(message, Remedy(action, setting=self._key(setting))))

    def _key(self, setting: str | Key) -> Key:
        return (self.side, setting) if isinstance(setting, str) else (self.side, *setting)


@dataclass(frozen=True)
class Source(Context[Settings]):
    """An opened file."""

    sheet: Sheet

    def column(self, header: str) -> Column:
        """Find the column that the mapping names, forgiving case and punctuation."""
        columns = self.sheet.columns
        matches = [c for c in columns if c.header == header] or [c for c in columns if plain(c.header) == plain(header)]
        if not matches:
            raise DataError(
                f"{self.name} has no column {quoted(header)}. Its columns are {self.headers}.",
                remedy=Remedy(Action.CORRECT_COLUMN_NAME),
            )
        return matches[0]

    @property
    def headers(self) -> str:
        """The headers, for a message."""
        return ", ".join(quoted(column.header) for column in self.sheet.columns[:60])

    @property
    def sample(self) -> Self:
        """The file with an even spread of its rows: enough to judge a decision by."""
        return replace(self, sheet=self.sheet.sample)

    def require_rows(self) -> None:
        """Refuse a file that has only its headers."""
        if len(self.sheet) == 0:
            raise DataError(f"{self.name} has headers but no rows. Export it again, with no selection or filter.")

    def with_told(self, setting: Key, value: Any) -> Self:
        """Give the file as if the mapping had one more setting."""
        return replace(self, told=with_settings(self.told, {setting: value}))

    def decided(self, decisions: Decisions) -> "Decided[Settings]":
        """Give the file with those of the decisions that are about it."""
        made = {d.key[1:]: d.value for d in decisions if d.key[0] == self.side and d.value is not None}
        return Decided(self.side, self.name, self.told, self.sheet, with_settings(self.told, made))


@dataclass(frozen=True)
class Decided(Source[Settings]):
    """A file whose `settings` leave nothing to guess.

    Each of its rows stays in use or is counted under the finding that dropped it, so the stages pass on `used`.
    """

    settings: Settings

    @cached_property
    def columns(self) -> Columns:
        """The column of each field that has one."""
        return {field: self.column(header) for field, header in self.settings.headers().items() if header}

    def flag(self, used: Flags, code: str, rows: Flags, message: str) -> Stage[None]:
        """Report those of the marked rows that are in use; `message` follows their count."""
        if (rows := rows & used).any():
            yield self._finding(code, rows, message, dropped=False)

    def drop(self, used: Flags, code: str, rows: Flags, message: str) -> Stage[Flags]:
        """Leave rows out under a finding, and give those that are still in use."""
        if (rows := rows & used).any():
            yield self._finding(code, rows, message, dropped=True)
        return used & ~rows

    def _finding(self, code: str, rows: Flags, message: str, *, dropped: bool) -> Finding:
        ids, parts = self.columns.get("pipe_id"), self.sheet.parts
        return Finding(
            code,
            self.side,
            f"{counted_rows(int(np.count_nonzero(rows)), dropped=dropped)}: {message}",
            self.sheet.rows[rows],
            dropped,
            positions=np.flatnonzero(rows),
            ids=ids.distinct_texts[ids.codes[rows]] if ids else None,
            parts=None if parts is None else parts[rows],
        )


AnyContext = Context[FileSettings]
AnySource = Source[FileSettings]
AnyDecided = Decided[FileSettings]


def counted_rows(count: int, *, dropped: bool) -> str:
    """Give the words with which a finding about rows starts."""
    return f"{count:,} {'row' if count == 1 else 'rows'}{' left out' if dropped else ''}"
