"""The Huey queue and its tasks: publishing on request and on schedule, the upkeep of signatures, e-mail and backups.

Huey stores a task under the name of this module, so moving it would orphan the tasks that wait in a queue.
"""

import logging
import time
from datetime import datetime
from pathlib import Path

from huey import Huey, PostgresHuey, SqliteHuey, crontab

from mainshare_hub.home.hub import SCHEDULE, Hub
from mainshare_hub.operations import mail
from mainshare_hub.operations.backup_schedule import back_up_if_due
from mainshare_hub.publishing import jobs
from mainshare_hub.signing.repository import sign
from mainshare_hub.store.database import SQLITE_BUSY_SECONDS, libpq_connection_string

_EVERY_MINUTE = crontab()
# A task that is queued every minute is dropped once it is this old, because the next one has come.
_MINUTELY_TASK_EXPIRY_SECONDS = 60

_log = logging.getLogger(__name__)


class Queue:
    """A hub's task queue. Tasks carry no arguments: the database says what to do."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self.huey = _open_huey(hub)

        def publish() -> None:
            jobs.run_until_idle(hub)

        def publish_on_schedule() -> None:
            with hub.transaction() as session:
                jobs.request_publish(session, SCHEDULE)
            self._enqueue_publish()

        def upkeep() -> None:
            """Show that a worker lives, renew ageing signatures, and pick up any job whose task was lost."""
            _heartbeat_file(hub).touch()
            sign(hub)
            if jobs.has_waiting_job(hub):
                self._enqueue_publish()

        def send_mail() -> None:
            mail.warn_of_expiry(hub)
            mail.send_queued_notices(hub)

        def back_up() -> None:
            back_up_if_due(hub)

        # Calling a function that Huey has wrapped only puts it in the queue.
        self._enqueue_publish = self.huey.task(name="publish")(publish)
        self.huey.periodic_task(self._is_run_scheduled, name="publish_on_schedule")(publish_on_schedule)
        self.huey.periodic_task(_EVERY_MINUTE, name="upkeep", priority=1, expires=_MINUTELY_TASK_EXPIRY_SECONDS)(upkeep)
        self.huey.periodic_task(_EVERY_MINUTE, name="send_mail", expires=_MINUTELY_TASK_EXPIRY_SECONDS)(send_mail)
        self.huey.periodic_task(_EVERY_MINUTE, name="back_up", expires=_MINUTELY_TASK_EXPIRY_SECONDS)(back_up)

    def wake_worker(self) -> None:
        """Tell a worker that a job waits. If this fails, the upkeep finds the job within a minute."""
        try:
            self._enqueue_publish()
        except Exception:
            _log.exception("the queue could not be reached")

    def run_worker(self) -> None:
        """Run tasks until stopped. The second thread keeps up the signatures during a long training."""
        _heartbeat_file(self._hub).touch()
        self.huey.create_consumer(workers=2, max_delay=1.0, shutdown_timeout=5).run()

    def close(self) -> None:
        """Close the connection to the queue's storage."""
        self.huey.storage.close()

    def _is_run_scheduled(self, minute: datetime) -> bool:
        try:
            return self._hub.settings.is_scheduled(minute)
        except Exception:
            # A slip in hub.toml must not end the scheduler.
            _log.exception("the schedule could not be read")
            return False


def seconds_since_upkeep(hub: Hub) -> float | None:
    """Return the seconds since any worker last started or did its upkeep; None if none ever has."""
    heartbeat = _heartbeat_file(hub)
    if not heartbeat.exists():
        return None
    return time.time() - heartbeat.stat().st_mtime


def _open_huey(hub: Hub) -> Huey:
    """Open the queue's storage: within the hub's PostgreSQL database, or else in a SQLite file of its own."""
    # Huey creates its tables when it opens, which two processes must not do at once.
    with hub.lock("schema"):
        if hub.database_url:
            return PostgresHuey("mainshare", dsn=libpq_connection_string(hub.database_url), results=False)
        filename = str(hub.home / "queue.sqlite3")
        return SqliteHuey("mainshare", filename=filename, timeout=SQLITE_BUSY_SECONDS, results=False)


def _heartbeat_file(hub: Hub) -> Path:
    return hub.home / "locks" / "worker.seen"
