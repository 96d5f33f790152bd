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

COMMAND_LINE = "command line"
SCHEDULE = "schedule"


class Hub:
    """Every process of one hub must see the same home, on a file system whose locks work."""

    def __init__(self, home: Path, settings: Settings) -> None:
        self.home = home
        self.database_url = os.environ.get("MAINSHARE_HUB_DATABASE_URL") or settings.database_url
        self.engine = database.connect(home, self.database_url)

    @classmethod
    def open(cls, home: Path | None = None) -> Self:
        """Open an existing hub, migrating its database if a new release needs that."""
        home = home or hub_home()
        hub = cls(home, read_settings(home))
        try:
            with hub.lock("schema"), hub.engine.begin() as connection:
                database.begin_whole(connection)
                if database.revision_of(connection) is None:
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
        """Let go of the database."""
        self.engine.dispose()

    @property
    def settings(self) -> Settings:
        """The settings as they now stand, so that a change needs no restart."""
        return read_settings(self.home)

    @contextmanager
    def transaction(self) -> Iterator[Session]:
        """Yield a session that commits at the end, or else changes nothing."""
        with Session(self.engine, expire_on_commit=False) as session, session.begin():
            yield session

    def lock(self, name: str, timeout: float = -1) -> FileLock:
        """Give a lock between processes, which the system releases if its holder dies."""
        return FileLock(self.home / "locks" / f"{name}.lock", timeout=timeout)


def audit(session: Session, actor: str, action: str, detail: str = "") -> None:
    """Add to the audit log, in the same transaction as the deed."""
    session.add(AuditEntry(actor=actor, action=action, detail=detail))


def notify(session: Session, subject: str, body: str, member_id: int | None = None) -> None:
    """Queue an e-mail to a member, or else to the administrators, in the same transaction as the deed."""
    session.add(Notice(member_id=member_id, subject=subject, body=body))
