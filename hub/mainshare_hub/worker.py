"""The Huey queue and its tasks: publishing on request and on schedule, the upkeep of signatures, and e-mail.

Huey stores a task under the name of this module, so moving it would orphan the tasks that wait in a queue.
"""

import logging
import time
from datetime import datetime
from pathlib import Path

from huey import PostgresHuey, SqliteHuey, crontab

from mainshare_hub.home.hub import SCHEDULE, Hub
from mainshare_hub.operations import mail
from mainshare_hub.publishing import jobs
from mainshare_hub.signing.repository import sign
from mainshare_hub.store.database import SQLITE_BUSY_SECONDS, libpq_connection_string

_log = logging.getLogger(__name__)


class Queue:
    """A hub's queue, beside its database or in it. Tasks carry no arguments: the database says what to do."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        with hub.lock("schema"):
            if hub.database_url:
                self.huey = PostgresHuey("mainshare", dsn=libpq_connection_string(hub.database_url), results=False)
            else:
                self.huey = SqliteHuey(
                    "mainshare", filename=str(hub.home / "queue.sqlite3"), timeout=SQLITE_BUSY_SECONDS, results=False
                )

        def publish() -> None:
            jobs.run_until_idle(hub)

        def publish_on_schedule() -> None:
            with hub.transaction() as session:
                jobs.request_publish(session, SCHEDULE)
            self._publish()

        def upkeep() -> None:
            _heartbeat(hub).touch()
            sign(hub)
            if jobs.has_waiting_job(hub):
                self._publish()

        def send_mail() -> None:
            mail.warn_of_expiry(hub)
            mail.send_queued_notices(hub)

        self._publish = self.huey.task(name="publish")(publish)
        self.huey.periodic_task(self._is_due, name="publish_on_schedule")(publish_on_schedule)
        self.huey.periodic_task(crontab(), name="upkeep", priority=1, expires=60)(upkeep)
        self.huey.periodic_task(crontab(), name="send_mail", expires=60)(send_mail)

    def nudge(self) -> None:
        """Tell a worker that a job waits. If this fails, the upkeep finds the job within a minute."""
        try:
            self._publish()
        except Exception:
            _log.exception("the queue could not be reached")

    def work(self) -> None:
        """Run tasks until stopped. The second thread keeps up the signatures during a long training."""
        _heartbeat(self._hub).touch()
        self.huey.create_consumer(workers=2, max_delay=1.0, shutdown_timeout=5).run()

    def close(self) -> None:
        """Let go of the queue's storage."""
        self.huey.storage.close()

    def _is_due(self, minute: datetime) -> bool:
        try:
            return self._hub.settings.is_scheduled(minute)
        except Exception:
            # A slip in hub.toml must not end the scheduler.
            _log.exception("the schedule could not be read")
            return False


def seconds_since_upkeep(hub: Hub) -> float | None:
    """Give the seconds since any worker last did its upkeep; None if none ever has."""
    beat = _heartbeat(hub)
    return time.time() - beat.stat().st_mtime if beat.exists() else None


def _heartbeat(hub: Hub) -> Path:
    return hub.home / "locks" / "worker.seen"
