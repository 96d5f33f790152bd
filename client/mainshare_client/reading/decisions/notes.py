"""How a stage of reading reports: it is a generator that yields its notes as it goes, and returns its result.

A note is a decision, a finding, some figures or a file's cells. One stage calls another with `yield from`, which
passes the notes on and gives the result:

    def read_length(source: AnySourceFile) -> Stage[Column | None]:
        columns = yield from decide_columns(source)
        if "length" not in columns:
            yield source.file_finding("column_missing", "No column holds lengths.")
        return columns.get("length")

`run_stage` runs the outermost stage and collects the notes. They outlive an error, so that the user can see how far
reading came. No stage changes what it is given.
"""

from collections.abc import Generator, Iterable
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar

from mainshare_client.reading.decisions.decision import Decision, Decisions, QuestionError
from mainshare_client.reading.decisions.findings import Finding
from mainshare_client.reading.raw.sheet import Sheet
from mainshare_schemas.errors import DataError

Result = TypeVar("Result")

# `validate --json` always has these, as null if reading stopped before they were known.
_FACTS_ALWAYS_SHOWN = ("pipes", "breaks", "records_from", "records_to")


@dataclass(frozen=True)
class Facts:
    """Figures for `validate` to show. They are about one file, or about the whole reading if `file_kind` is None."""

    file_kind: str | None
    values: dict[str, Any]


@dataclass(frozen=True)
class RawCells:
    """A file's cells as they were opened, for a user who must see them to answer a question."""

    file_kind: str
    sheet: Sheet


Note = Decision | Finding | Facts | RawCells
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

    def result_or_raise(self) -> Result:
        """Give the stage's result, or raise the error that stopped it."""
        if self.error:
            raise self.error
        return self.result  # type: ignore[return-value]

    def replay(self) -> Stage[Result]:
        """Act as the stage did, within another stage: yield its notes, then return its result or raise its error."""
        yield from self.notes
        return self.result_or_raise()


def run_stage(stage: Stage[Result]) -> Outcome[Result]:
    """Run a stage to its end, or to an error in the files. An open question is kept as the last note."""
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
    """Run a stage within another, passing its notes on, and return the decisions that it made."""
    outcome = run_stage(stage)
    yield from outcome.replay()
    return outcome.decisions


@dataclass(frozen=True)
class Notes:
    """Everything that reading found and decided.

    Attributes:
        findings: What is wrong or noteworthy, in the order in which it was found.
        decisions: The user's overrides and the reader's guesses.
        facts: The figures that `validate` shows. Those about one file are in a dict under its kind, such as "pipes".
    """

    findings: list[Finding]
    decisions: Decisions
    facts: dict[str, Any]

    @classmethod
    def of(cls, notes: Iterable[Note]) -> Self:
        """Sort the notes of a reading by their type."""
        notes = list(notes)
        findings = [note for note in notes if isinstance(note, Finding)]
        decisions = Decisions.of(note for note in notes if isinstance(note, Decision))
        facts = _merge_facts(note for note in notes if isinstance(note, Facts))
        for file_kind, figures in facts.items():
            if isinstance(figures, dict):
                figures["columns"] = _chosen_headers(decisions, file_kind)
        return cls(findings, decisions, facts)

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


def _merge_facts(notes: Iterable[Facts]) -> dict[str, Any]:
    """Gather the figures of all stages. A later figure replaces an earlier one of the same name."""
    facts: dict[str, Any] = dict.fromkeys(_FACTS_ALWAYS_SHOWN)
    for note in notes:
        if note.file_kind:
            earlier = facts.get(note.file_kind) or {}
            facts[note.file_kind] = earlier | note.values
        else:
            facts |= note.values
    return facts


def _chosen_headers(decisions: Decisions, file_kind: str) -> dict[str, str]:
    """Give the header of the column that was chosen for each field of one file."""
    return {
        decision.key[2]: decision.value
        for decision in decisions
        if decision.key[:2] == (file_kind, "columns") and decision.value
    }
