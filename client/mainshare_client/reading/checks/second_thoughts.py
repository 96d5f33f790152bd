"""Reading until the result is believable: a failed check sends the reader back to its runner-up."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

from mainshare_client.reading.attempt import Reading, Sources, attempt
from mainshare_client.reading.checks.close_calls import weigh_close_calls
from mainshare_client.reading.checks.plausibility import Failure, failed_checks
from mainshare_client.reading.decisions.decision import Decision, RunnerUp
from mainshare_client.reading.decisions.input_files import AnySourceFile
from mainshare_client.reading.decisions.notes import Note, Outcome, Stage, run_stage
from mainshare_client.reading.raw.normalising import quoted


@dataclass(frozen=True)
class _Try:
    """An attempt, the checks that it fails, and the notes on how it came to be made."""

    sources: Sources
    outcome: Outcome[Reading]
    failures: dict[str, Failure]
    changes: tuple[Note, ...] = ()

    @classmethod
    def of(cls, sources: Sources) -> Self:
        outcome = run_stage(attempt(sources))
        return cls(sources, outcome, failed_checks(outcome.result) if outcome.result else {})


def checked_reading(sources: Sources) -> Stage[Reading]:
    """Give the most believable reading, with a warning for each change of mind and each doubt that remains."""
    best = _Try.of(sources)
    for check in list(best.failures):
        if check in best.failures:
            best = next(_better(best, best.failures[check]), best)
    reading = yield from best.outcome.replay()
    yield from best.changes
    for failure in best.failures.values():
        key = next((key for key in failure.suspects if key in best.outcome.decisions.by_key), failure.suspects[0])
        yield _source(sources, key[0]).decision_finding("implausible", key[1:], failure.message)
    yield from weigh_close_calls(best.sources, best.outcome.decisions)
    return reading


def _better(current: _Try, failure: Failure) -> Iterator[_Try]:
    """Give the attempts with one runner-up that pass a failed check, and fail no new one."""
    for key in failure.suspects:
        first = current.outcome.decisions.by_key.get(key)
        if first is None or first.runner_up is None or not (first.runner_up.value or failure.damning):
            continue
        second = _Try.of(current.sources.with_override(key, first.runner_up.value))
        if second.outcome.result and second.failures.keys() <= current.failures.keys() - {failure.check}:
            notes = _change_of_mind(_source(current.sources, key[0]), first, first.runner_up, failure)
            yield replace(second, changes=(*current.changes, *notes))


def _change_of_mind(source: AnySourceFile, first: Decision, second: RunnerUp, failure: Failure) -> Iterator[Note]:
    former = RunnerUp(first.value, "it failed a check", 0)
    yield Decision(first.key, second.value, f"the first choice failed a check: {failure.message}", False, former)
    instead = f"{quoted(second.value)} was used instead of {quoted(first.value)}" if second.value else "it was not used"
    yield source.decision_finding("second_choice", first.key[1:], f"{failure.message} So {instead}.")


def _source(sources: Sources, side: str) -> AnySourceFile:
    return sources.breaks if side == "breaks" and sources.breaks else sources.pipes
