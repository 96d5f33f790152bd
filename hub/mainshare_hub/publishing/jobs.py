"""The record of publishing runs. Huey delivers them; these rows are what survives a killed worker."""

import logging
from contextlib import suppress
from typing import TYPE_CHECKING

from filelock import Timeout
from sqlalchemy import select, update
from sqlalchemy.orm import Session

from mainshare_hub.home.hub import Hub, notify
from mainshare_hub.store.tables import Job, utc_now
from mainshare_schemas.errors import MainshareError

if TYPE_CHECKING:
    from collections.abc import Callable

    from mainshare_hub.publishing.storing import Outcome

RETRY = "retry"
_FAILED = "A run of the publishing failed"

_log = logging.getLogger(__name__)


def request_publish(session: Session, trigger: str) -> None:
    """Ask for a run, unless one is already waiting: that one will see the same contributions."""
    if session.scalar(select(Job.id).where(Job.status == "queued").limit(1)) is None:
        session.add(Job(trigger=trigger))


def run_waiting_job(
    hub: Hub, trigger: str | None = None, show: "Callable[[str], None] | None" = None, *, wait: bool = True
) -> "list[Outcome]":
    """Run the job that waits; with a `trigger`, make one if none does. One run goes at a time, across all workers.

    If another is going and `wait` is false, this raises `Timeout`.
    """
    # The web process asks for jobs and never runs one, so it need not load the families.
    from mainshare_hub.publishing.run import Run

    with hub.lock("publishing", timeout=-1 if wait else 0):
        job = _claim(hub, trigger)
        if job is None:
            return []

        def log(line: str) -> None:
            _log.info("job progress", extra={"job": job.id, "detail": line})
            _change(hub, job.id, log=Job.log + f"{utc_now():%H:%M:%S}  {line}\n")
            if show:
                show(line)

        try:
            outcomes = Run(hub, job.trigger, log).publish()
        except Exception as error:
            words = (
                str(error)
                if isinstance(error, MainshareError)
                else f"It stopped with {type(error).__name__}; the worker's log has the details."
            )
            _finish(hub, job.id, "failed", words)
            raise
        notable = [outcome for outcome in outcomes if outcome.result != "unchanged"]
        status = "failed" if any(outcome.result == "failed" for outcome in outcomes) else "done"
        _finish(hub, job.id, status, " ".join(outcome.words for outcome in notable[:3]) or "Nothing had changed.")
        return outcomes


def run_waiting_jobs(hub: Hub) -> None:
    """Run jobs until none waits. If a run is going, leave them to its worker, whose other thread must stay free."""
    with suppress(Timeout):
        while has_work(hub):
            run_waiting_job(hub, wait=False)


def has_work(hub: Hub) -> bool:
    """Tell whether a job waits, counting one whose worker was killed, while no run is going."""
    try:
        with hub.lock("publishing", timeout=0), hub.transaction() as session:
            return session.scalar(select(Job.id).where(Job.status.in_(("queued", "running"))).limit(1)) is not None
    except Timeout:
        return False


def _claim(hub: Hub, trigger: str | None) -> Job | None:
    with hub.transaction() as session:
        # Whoever holds the lock is the only runner, so a job that is still marked as running has died.
        for dead in session.scalars(select(Job).where(Job.status == "running")):
            dead.status = "failed"
            dead.finished = utc_now()
            dead.outcome = "Its worker stopped before it finished."
            notify(session, _FAILED, dead.outcome)
            # One retry only: a run that exhausts the memory would otherwise do so for ever.
            trigger = trigger or (RETRY if dead.trigger != RETRY else None)
        if trigger:
            request_publish(session, trigger)
        job = session.scalar(select(Job).where(Job.status == "queued").order_by(Job.id).limit(1))
        if job:
            job.status, job.started = "running", utc_now()
        return job


def _finish(hub: Hub, job_id: int, status: str, outcome: str) -> None:
    with hub.transaction() as session:
        job = session.get_one(Job, job_id)
        job.status, job.finished, job.outcome = status, utc_now(), outcome
        if status == "failed":
            notify(session, _FAILED, outcome)


def _change(hub: Hub, job_id: int, **values: object) -> None:
    with hub.transaction() as session:
        session.execute(update(Job).where(Job.id == job_id).values(values))
