"""The decisions by which files are read: one object, which the reader fills in and a user edits."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ValidationError

from mainshare_client.reading.decisions.mapping import Mapping
from mainshare_schemas.documents import describe_validation_error
from mainshare_schemas.errors import DataError

# The path of a setting in the mapping file, such as ("pipes", "columns", "diameter").
Key = tuple[str, ...]
Section = TypeVar("Section", bound=BaseModel)

# The reason of every decision that the user made. It is also how those are told from the reader's guesses.
FROM_MAPPING = "set in the mapping file"


@dataclass(frozen=True)
class RunnerUp:
    """The second-best choice for a decision.

    Attributes:
        value: What the setting would have been.
        reason: The evidence for that value.
        relative_support: Its score over that of the chosen value: 1 for a tie, and 0 where nothing speaks for it.
    """

    value: Any
    reason: str
    relative_support: float


@dataclass(frozen=True)
class Decision:
    """One setting of the mapping file, as the reader guessed it or as the user made it.

    Attributes:
        key: The setting's path in the mapping file.
        value: The setting's value. None marks a question that the files left open.
        reason: The evidence for the value, or `FROM_MAPPING`. For an open question, it lists the choices.
        reusable: Whether the value should hold for the next export too. It should not if it belongs to this very
            export (its encoding, its last date) or is uncertain; a written mapping file then has it commented out.
        runner_up: The second-best choice, if there was one.
    """

    key: Key
    value: Any
    reason: str
    reusable: bool = True
    runner_up: RunnerUp | None = None

    def to_json(self) -> dict[str, Any]:
        """Give the decision as `validate --json` shows it."""
        runner_up = None
        if self.runner_up:
            runner_up = {"value": self.runner_up.value, "reason": self.runner_up.reason}
        return {"setting": ".".join(self.key), "value": self.value, "reason": self.reason, "runner_up": runner_up}


class QuestionError(DataError):
    """A true ambiguity. Reading cannot go on until the user has made the open `decision`."""

    def __init__(self, message: str, decision: Decision) -> None:
        super().__init__(message)
        self.decision = decision

    def __reduce__(self) -> tuple[type[Self], tuple[str, Decision]]:
        # By default an exception is unpickled from its `args`, which lack the decision.
        return type(self), (self.message, self.decision)


@dataclass(frozen=True)
class Decisions:
    """Every decision by its key. Reading again with this in place of a mapping file keeps the user's overrides."""

    by_key: dict[Key, Decision] = field(default_factory=dict)

    @classmethod
    def of(cls, decisions: Iterable[Decision]) -> Self:
        """Collect decisions. Of two with the same key, the later overrules the earlier."""
        return cls({decision.key: decision for decision in decisions})

    def __iter__(self) -> Iterator[Decision]:
        return iter(self.by_key.values())

    def with_override(self, key: Key, value: Any) -> Self:
        """Give a copy in which the user has set `key` to `value`."""
        return self.of([*self, Decision(key, value, FROM_MAPPING)])

    def without(self, keys: Collection[Key]) -> Self:
        """Give a copy without some decisions, so that the reader guesses them again."""
        return self.of(decision for decision in self if decision.key not in keys)

    def overrides(self) -> Mapping:
        """Give the user's overrides as a mapping.

        The reader's guesses are left out and made afresh, since they may follow from what the user has changed.
        """
        overrides = {decision.key: decision.value for decision in self if decision.reason == FROM_MAPPING}
        return with_settings(Mapping(), overrides)


def decisions_in(mapping: Mapping) -> Iterator[Decision]:
    """Give each setting of a mapping as a decision of the user's."""

    def walk(key: Key, value: Any) -> Iterator[Decision]:
        if isinstance(value, dict):
            for name, inner in value.items():
                yield from walk((*key, name), inner)
        else:
            yield Decision(key, value, FROM_MAPPING)

    return walk((), mapping.model_dump(exclude_defaults=True))


def with_settings(section: Section, values: dict[Key, Any]) -> Section:
    """Give a copy of a mapping, or of one of its sections, with further settings.

    Args:
        section: The mapping or the section.
        values: The new settings, by their paths within `section`.

    Raises:
        DataError: If a setting does not exist, or cannot have its value.
    """
    tables = section.model_dump()
    try:
        for (*path, name), value in values.items():
            table = tables
            for table_name in path:
                table = table.setdefault(table_name, {})
            table[name] = value
        return section.model_validate(tables)
    except ValidationError as error:
        raise DataError(describe_validation_error(error, "The setting")) from None
