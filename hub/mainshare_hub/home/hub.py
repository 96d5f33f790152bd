"""One hub: its home folder, settings, database and locks."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from filelock import FileLock
from sqlalchemy.orm import Session

from mainshare_hub.home.settings import Settings, read_settings
from mainshare_hub.store import database
from mainshare_hub.store.tables import AuditEntry, Notice
from mainshare_schemas.errors import SetupError
from mainshare_schemas.homes import hub_home

# The actors that the audit log and the jobs name when no administrator or member acted.
COMMAND_LINE = "command line"
SCHEDULE = "schedule"

# The timeout with which `Hub.lock` waits for as long as it takes.
WAIT_FOREVER = -1


class Hub:
    """An open hub, through which all other code reaches the settings, the database and the locks.

    Every process of one hub must see the same home, on a file system whose locks work.

    Attributes:
        home: The folder that holds the settings, the keys and the signed repository.
        database_url: The URL of its PostgreSQL database; empty for SQLite in the home.
        engine: The connections to that database.
    """

    def __init__(self, home: Path, settings: Settings) -> None:
        self.home = home
        self.database_url = os.environ.get("MAINSHARE_HUB_DATABASE_URL") or settings.database_url
        self.engine = database.connect(home, self.database_url)

    @classmethod
    def open(cls, home: Path | None = None) -> Self:
        """Open an existing hub, by default the one in `MAINSHARE_HUB_HOME`, and bring its schema up to date."""
        home = home or hub_home()
        hub = cls(home, read_settings(home))
        try:
            with hub.lock("schema"), hub.engine.begin() as connection:
                database.begin_consistent_transaction(connection)
                if database.schema_revision(connection) is None:
                    raise SetupError(
                        f"The database of the hub in {home} is empty. "
                        "Check database_url, or restore a backup into a new home."
                    )
                database.migrate(connection)
        except BaseException:
            hub.close()
            raise
        return hub

    def close(self) -> None:
        """Close the connections to the database."""
        self.engine.dispose()

    @property
    def settings(self) -> Settings:
        """The settings, read from their file at each use, so that a change needs no restart."""
        return read_settings(self.home)

    @contextmanager
    def transaction(self) -> Iterator[Session]:
        """Yield a session that commits when the block ends, and rolls back if the block raises."""
        with Session(self.engine, expire_on_commit=False) as session, session.begin():
            yield session

    def lock(self, name: str, timeout: float = WAIT_FOREVER) -> FileLock:
        """Return a lock between processes, which the system releases if its holder dies.

        Entering it raises `filelock.Timeout` if it is still held after `timeout` seconds.
        """
        return FileLock(self.home / "locks" / f"{name}.lock", timeout=timeout)


def audit(session: Session, actor: str, action: str, detail: str = "") -> None:
    """Add an entry to the audit log, in the same transaction as the change that it records."""
    session.add(AuditEntry(actor=actor, action=action, detail=detail))


def notify(session: Session, subject: str, body: str, member_id: int | None = None) -> None:
    """Queue an e-mail in the same transaction as the change that it reports.

    It goes to the member with `member_id`, or without one to the administrators.
    """
    session.add(Notice(member_id=member_id, subject=subject, body=body))
