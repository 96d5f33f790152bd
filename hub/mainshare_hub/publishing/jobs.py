"""Jobs: the record of publishing runs.

Huey only tells a worker that a job waits. The job's row is what counts, since it survives a killed worker.
"""

import logging
from contextlib import suppress
from typing import TYPE_CHECKING

from filelock import Timeout
from sqlalchemy import select, update
from sqlalchemy.orm import Session

from mainshare_hub.home.hub import WAIT_FOREVER, Hub, notify
from mainshare_hub.store.tables import Job, utc_now
from mainshare_schemas.errors import MainshareError

if TYPE_CHECKING:
    from collections.abc import Callable

    from mainshare_hub.publishing.storing import Outcome

# The trigger of a job that repeats one whose worker died.
RETRY = "retry"

_FAILURE_SUBJECT = "A run of the publishing failed"
# A job's outcome quotes what happened to this many models at most. Its log has them all.
_MAX_OUTCOMES_QUOTED = 3

_log = logging.getLogger(__name__)


def request_publish(session: Session, trigger: str) -> None:
    """Ask for a run, unless one is already waiting: that one will see the same contributions."""
    if session.scalar(select(Job.id).where(Job.status == "queued").limit(1)) is None:
        session.add(Job(trigger=trigger))


def run_next_job(
    hub: Hub, trigger: str | None = None, show_progress: "Callable[[str], None] | None" = None, *, wait: bool = True
) -> "list[Outcome]":
    """Run the job that waits. Only one run goes at a time, across all workers.

    Args:
        hub: The hub whose models are published.
        trigger: Who asks for a run. If this is given and no job waits, a job is made.
        show_progress: A function that is called with each line of the job's log.
        wait: Whether to wait for the end of a run that is already going.

    Returns:
        What became of each model, with `global` first; nothing if there was no job.

    Raises:
        filelock.Timeout: Another run is going, and `wait` is false.
    """
    # The web process asks for jobs and never runs one, so it need not load the families.
    from mainshare_hub.publishing.run import Run

    with hub.lock("publishing", timeout=WAIT_FOREVER if wait else 0):
        job = _start_next_job(hub, trigger)
        if job is None:
            return []

        def log(line: str) -> None:
            _append_to_log(hub, job.id, line)
            if show_progress:
                show_progress(line)

        try:
            outcomes = Run(hub, job.trigger, log).publish()
        except Exception as error:
            _finish_job(hub, job.id, "failed", _describe_error(error))
            raise
        has_failed = any(outcome.result == "failed" for outcome in outcomes)
        _finish_job(hub, job.id, "failed" if has_failed else "done", _summarise_outcomes(outcomes))
        return outcomes


def run_until_idle(hub: Hub) -> None:
    """Run jobs until none waits. If a run is going, leave them to its worker, whose other thread must stay free."""
    with suppress(Timeout):
        while has_waiting_job(hub):
            run_next_job(hub, wait=False)


def has_waiting_job(hub: Hub) -> bool:
    """Tell whether a job waits while no run is going. A job whose worker was killed counts as waiting."""
    unfinished_job = select(Job.id).where(Job.status.in_(("queued", "running"))).limit(1)
    try:
        with hub.lock("publishing", timeout=0), hub.transaction() as session:
            return session.scalar(unfinished_job) is not None
    except Timeout:
        return False


def _start_next_job(hub: Hub, trigger: str | None) -> Job | None:
    """Mark the oldest queued job as running, and return it. The caller holds the publishing lock."""
    with hub.transaction() as session:
        # Whoever holds the lock is the only runner, so a job that is still marked as running has died.
        for dead_job in session.scalars(select(Job).where(Job.status == "running")):
            dead_job.status = "failed"
            dead_job.finished = utc_now()
            dead_job.outcome = "Its worker stopped before it finished."
            notify(session, _FAILURE_SUBJECT, dead_job.outcome)
            # One retry only: a run that exhausts the memory would otherwise do so for ever.
            if not trigger and dead_job.trigger != RETRY:
                trigger = RETRY

        if trigger:
            request_publish(session, trigger)
        job = session.scalar(select(Job).where(Job.status == "queued").order_by(Job.id).limit(1))
        if job:
            job.status = "running"
            job.started = utc_now()
        return job


def _append_to_log(hub: Hub, job_id: int, line: str) -> None:
    _log.info("job progress", extra={"job": job_id, "detail": line})
    entry = f"{utc_now():%H:%M:%S}  {line}\n"
    with hub.transaction() as session:
        session.execute(update(Job).where(Job.id == job_id).values(log=Job.log + entry))


def _finish_job(hub: Hub, job_id: int, status: str, outcome: str) -> None:
    with hub.transaction() as session:
        job = session.get_one(Job, job_id)
        job.status = status
        job.finished = utc_now()
        job.outcome = outcome
        if status == "failed":
            notify(session, _FAILURE_SUBJECT, outcome)


def _describe_error(error: Exception) -> str:
    """Word an error for the administrator. Only Mainshare's own errors are written for people to read."""
    if isinstance(error, MainshareError):
        return str(error)
    return f"It stopped with {type(error).__name__}; the worker's log has the details."


def _summarise_outcomes(outcomes: "list[Outcome]") -> str:
    messages = [outcome.message for outcome in outcomes if outcome.result != "unchanged"]
    return " ".join(messages[:_MAX_OUTCOMES_QUOTED]) or "Nothing had changed."
