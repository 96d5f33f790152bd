"""Reading the files, checking the result, and reading again with a second-best decision if a check fails."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

from mainshare_client.reading.attempt import OpenedFiles, Reading, attempt_reading
from mainshare_client.reading.checks.close_calls import report_close_calls
from mainshare_client.reading.checks.plausibility import FailedCheck, failed_checks
from mainshare_client.reading.decisions.decision import Decision, Decisions, Key, RunnerUp
from mainshare_client.reading.decisions.findings import Finding
from mainshare_client.reading.decisions.notes import Note, Outcome, Stage, run_stage
from mainshare_client.reading.raw.normalising import quoted


@dataclass(frozen=True)
class _CheckedAttempt:
    """One attempt at reading the files, and how plausible its result is.

    Attributes:
        files: The files, with every runner-up that this attempt uses set as an override.
        outcome: The attempt's notes, and its result or error.
        failures: The checks that its result fails, by name.
        retry_notes: The decision and the warning for each runner-up that it uses.
    """

    files: OpenedFiles
    outcome: Outcome[Reading]
    failures: dict[str, FailedCheck]
    retry_notes: tuple[Note, ...] = ()

    @classmethod
    def run(cls, files: OpenedFiles) -> Self:
        outcome = run_stage(attempt_reading(files))
        failures = failed_checks(outcome.result) if outcome.result else {}
        return cls(files, outcome, failures)


def read_and_check(files: OpenedFiles) -> Stage[Reading]:
    """Give the most plausible reading, with a warning for each changed decision and each check that still fails."""
    best = _CheckedAttempt.run(files)
    for check_name in list(best.failures):
        # An earlier retry may have cured this failure too.
        if check_name in best.failures:
            best = _retry_with_runners_up(best, best.failures[check_name]) or best

    reading = yield from best.outcome.replay()
    yield from best.retry_notes
    decisions = best.outcome.decisions
    for failure in best.failures.values():
        yield _finding_about(files, _likeliest_suspect(failure, decisions), "implausible", failure.message)
    yield from report_close_calls(best.files, decisions)
    return reading


def _retry_with_runners_up(current: _CheckedAttempt, failure: FailedCheck) -> _CheckedAttempt | None:
    """Try the runner-up of each suspect in turn. Give the first attempt that passes the check and fails no new one."""
    decision_by_key = current.outcome.decisions.by_key
    other_failures = current.failures.keys() - {failure.name}
    for key in failure.suspects:
        decision = decision_by_key.get(key)
        if decision is None or decision.runner_up is None:
            continue
        drops_column = not decision.runner_up.value
        if drops_column and not failure.justifies_dropping_column:
            continue

        retry = _CheckedAttempt.run(current.files.with_override(key, decision.runner_up.value))
        if retry.outcome.result and retry.failures.keys() <= other_failures:
            notes = _retry_notes(current.files, decision, decision.runner_up, failure)
            return replace(retry, retry_notes=(*current.retry_notes, *notes))
    return None


def _retry_notes(files: OpenedFiles, first: Decision, runner_up: RunnerUp, failure: FailedCheck) -> Iterator[Note]:
    """Record that a runner-up replaced the `first` choice, and warn of it."""
    reason = f"the first choice failed a check: {failure.message}"
    rejected = RunnerUp(first.value, "it failed a check", relative_support=0)
    yield Decision(first.key, runner_up.value, reason, reusable=False, runner_up=rejected)

    if runner_up.value:
        change = f"{quoted(runner_up.value)} was used instead of {quoted(first.value)}"
    else:
        change = "it was not used"
    yield _finding_about(files, first.key, "second_choice", f"{failure.message} So {change}.")


def _likeliest_suspect(failure: FailedCheck, decisions: Decisions) -> Key:
    """Give the first suspect about which a decision was made, or failing that the first of all."""
    for key in failure.suspects:
        if key in decisions.by_key:
            return key
    return failure.suspects[0]


def _finding_about(files: OpenedFiles, key: Key, code: str, message: str) -> Finding:
    """Make a finding about one decision, in the file that its key names."""
    file_kind, *setting = key
    source = files.breaks if file_kind == "breaks" and files.breaks else files.pipes
    return source.decision_finding(code, tuple(setting), message)
