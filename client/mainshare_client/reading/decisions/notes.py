"""How a stage of reading reports: it yields its notes as it goes, and returns its result.

No stage changes what it is given. Its notes outlive an error, so that the user can see how far reading came.
"""

from collections.abc import Generator, Iterable
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar

from mainshare_client.reading.decisions.decision import Decision, Decisions, QuestionError
from mainshare_client.reading.decisions.findings import Finding
from mainshare_client.reading.raw.sheet import Sheet
from mainshare_schemas.errors import DataError

Result = TypeVar("Result")


@dataclass(frozen=True)
class Facts:
    """Figures for `validate`, about one file or else about the whole."""

    side: str | None
    values: dict[str, Any]


@dataclass(frozen=True)
class Opened:
    """A file's cells, for a user who must see them to settle a doubt."""

    side: str
    sheet: Sheet


Note = Decision | Finding | Facts | Opened
Stage = Generator[Note, None, Result]


@dataclass(frozen=True)
class Outcome(Generic[Result]):
    """A stage that has been run: its notes, and its result or else the error that stopped it."""

    notes: list[Note]
    result: Result | None
    error: DataError | None = None

    @property
    def decisions(self) -> Decisions:
        """The decisions among the notes."""
        return Decisions.of(note for note in self.notes if isinstance(note, Decision))

    def value(self) -> Result:
        """Give the result, or raise the error."""
        if self.error:
            raise self.error
        return self.result  # type: ignore[return-value]

    def replayed(self) -> Stage[Result]:
        """Give the stage again, as a part of another."""
        yield from self.notes
        return self.value()


def run(stage: Stage[Result]) -> Outcome[Result]:
    """Run a stage to its end, or to an error in the files."""
    notes: list[Note] = []
    try:
        while True:
            notes.append(next(stage))
    except StopIteration as end:
        return Outcome(notes, end.value)
    except QuestionError as question:
        return Outcome([*notes, question.decision], None, question)
    except DataError as error:
        return Outcome(notes, None, error)


def decisions_of(stage: Stage[object]) -> Stage[Decisions]:
    """Run a stage that decides, as a part of another, and give its decisions."""
    outcome = run(stage)
    yield from outcome.replayed()
    return outcome.decisions


@dataclass(frozen=True)
class Notes:
    """Everything that reading found and decided."""

    findings: list[Finding]
    decisions: Decisions
    facts: dict[str, Any]

    @classmethod
    def of(cls, notes: Iterable[Note]) -> Self:
        """Sort the notes of a reading by their kind."""
        notes = list(notes)
        decisions = Decisions.of(note for note in notes if isinstance(note, Decision))
        facts: dict[str, Any] = dict.fromkeys(("pipes", "breaks", "records_from", "records_to"))
        for note in notes:
            if isinstance(note, Facts):
                facts |= {note.side: (facts.get(note.side) or {}) | note.values} if note.side else note.values
        for side, figures in facts.items():
            if isinstance(figures, dict):
                figures["columns"] = {
                    d.key[2]: d.value for d in decisions if d.key[:2] == (side, "columns") and d.value
                }
        return cls([note for note in notes if isinstance(note, Finding)], decisions, facts)

    @property
    def ok(self) -> bool:
        """Whether the files can be scored."""
        return all(finding.severity != "error" for finding in self.findings)

    def to_json(self) -> dict[str, Any]:
        """Give the whole of `validate --json`."""
        return {
            "ok": self.ok,
            **self.facts,
            "findings": [finding.to_json() for finding in self.findings],
            "decisions": [decision.to_json() for decision in self.decisions],
        }
