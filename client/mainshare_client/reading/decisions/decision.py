"""The decisions by which files are read: one object, which the reader fills in and a user edits."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ValidationError

from mainshare_client.reading.decisions.mapping import Mapping
from mainshare_schemas.documents import explain
from mainshare_schemas.errors import DataError

Key = tuple[str, ...]
Section = TypeVar("Section", bound=BaseModel)

FROM_MAPPING = "set in the mapping file"


@dataclass(frozen=True)
class RunnerUp:
    """The second choice. Its `nearness` is 1 for a tie, and 0 where nothing speaks for it."""

    value: Any
    reason: str
    nearness: float


@dataclass(frozen=True)
class Decision:
    """A guess or a setting, by its place in the mapping file. Its `reason` is the evidence.

    One that belongs to this very export (its encoding, its last date), or that is in doubt, is not `lasting`.
    A `value` of None marks a question that the files left open.
    """

    key: Key
    value: Any
    reason: str
    lasting: bool = True
    runner_up: RunnerUp | None = None

    def to_json(self) -> dict[str, Any]:
        """Give the decision as `validate --json` shows it."""
        second = self.runner_up and {"value": self.runner_up.value, "reason": self.runner_up.reason}
        return {"setting": ".".join(self.key), "value": self.value, "reason": self.reason, "runner_up": second}


class QuestionError(DataError):
    """A true ambiguity. Reading cannot go on until the user has made the open `decision`."""

    def __init__(self, message: str, decision: Decision) -> None:
        super().__init__(message)
        self.decision = decision

    def __reduce__(self) -> tuple[type[Self], tuple[str, Decision]]:
        return type(self), (self.message, self.decision)


@dataclass(frozen=True)
class Decisions:
    """Every decision by its key. Reading again with this in place of a mapping file keeps what the user has said."""

    by_key: dict[Key, Decision] = field(default_factory=dict)

    @classmethod
    def of(cls, decisions: Iterable[Decision]) -> Self:
        """Collect decisions, of which a later one overrules an earlier."""
        return cls({decision.key: decision for decision in decisions})

    def __iter__(self) -> Iterator[Decision]:
        return iter(self.by_key.values())

    def edited(self, key: Key, value: Any) -> Self:
        """Give these decisions with one of them made by the user."""
        return self.of([*self, Decision(key, value, FROM_MAPPING)])

    def without(self, keys: Collection[Key]) -> Self:
        """Give these decisions with some left to be guessed again."""
        return self.of(decision for decision in self if decision.key not in keys)

    def told(self) -> Mapping:
        """Give what the user has said. All the rest is guessed afresh, since it may follow from that."""
        return with_settings(Mapping(), {d.key: d.value for d in self if d.reason == FROM_MAPPING})


def decisions_in(mapping: Mapping) -> Iterator[Decision]:
    """Give each setting of a mapping as a decision."""

    def walk(key: Key, value: Any) -> Iterator[Decision]:
        if isinstance(value, dict):
            for name, inner in value.items():
                yield from walk((*key, name), inner)
        else:
            yield Decision(key, value, FROM_MAPPING)

    return walk((), mapping.model_dump(exclude_defaults=True))


def with_settings(section: Section, values: dict[Key, Any]) -> Section:
    """Give a mapping, or a section of one, with further settings by their keys within it."""
    tables = section.model_dump()
    try:
        for (*path, name), value in values.items():
            table = tables
            for step in path:
                table = table.setdefault(step, {})
            table[name] = value
        return section.model_validate(tables)
    except ValidationError as error:
        raise DataError(explain(error, "The setting")) from None
