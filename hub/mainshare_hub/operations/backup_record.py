"""The hub's record of its last backup, whether the worker or the administrator made it, and warnings from that."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import ClassVar, Literal

from mainshare_hub.home.hub import Hub
from mainshare_hub.signing.roots import current_root
from mainshare_hub.store.tables import utc_now
from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.documents import Document, Part
from mainshare_schemas.errors import MainshareError, SetupError

_RECORD_FILE = "last-backup.json"
# The worker makes a backup each day. An administrator who makes them instead is given a week.
_STALE_IF_SCHEDULED = timedelta(days=2)
_STALE_IF_MANUAL = timedelta(days=8)


class Success(Part):
    """A backup that was written: when, in UTC, to which file, and with which version of the root."""

    at: datetime
    path: str
    root_version: int


class Failure(Part):
    """A scheduled backup that could not be written: when, in UTC, and why."""

    at: datetime
    cause: str


class BackupRecord(Document):
    """The file `last-backup.json` in the hub's home, with the last backup and any failure since."""

    error: ClassVar[type[MainshareError]] = SetupError

    format: Literal["mainshare.backup-record"] = "mainshare.backup-record"
    format_version: Literal[1] = 1
    success: Success | None = None
    failure: Failure | None = None


def read_record(home: Path) -> BackupRecord:
    """Read the record. One that is missing or damaged counts as empty, and the next backup writes it anew."""
    try:
        return BackupRecord.from_bytes((home / _RECORD_FILE).read_bytes(), _RECORD_FILE)
    except (OSError, SetupError):
        return BackupRecord()


def record_success(home: Path, path: Path) -> None:
    """Note a backup that was just written. The caller still holds the repository's lock, so the root is the same."""
    success = Success(at=utc_now(), path=str(path.absolute()), root_version=current_root(home).version)
    write_atomically(home / _RECORD_FILE, BackupRecord(success=success).to_bytes())


def record_failure(home: Path, cause: str) -> None:
    """Note that a scheduled backup has just failed."""
    record = BackupRecord(success=read_record(home).success, failure=Failure(at=utc_now(), cause=cause))
    write_atomically(home / _RECORD_FILE, record.to_bytes())


def backup_warning(hub: Hub) -> str | None:
    """Say what to do if there is no backup, or the last is stale or older than the keys, or the worker's has failed."""
    record = read_record(hub.home)
    last = record.success
    if hub.settings.backups_kept:
        if record.failure:
            return f"The last backup failed, and is tried again each hour. {record.failure.cause}"
        stale_after = _STALE_IF_SCHEDULED
        remedy = "A running worker makes one within minutes, or you can run `mainshare-hub backup -o FILE.zip`."
    else:
        stale_after = _STALE_IF_MANUAL
        remedy = "Run `mainshare-hub backup -o FILE.zip`, or set `backups_kept` in hub.toml to have one made each day."

    if last is None:
        return f"There is no backup of this hub. {remedy}"
    if last.root_version != current_root(hub.home).version:
        return (
            "The last backup is older than the last change of keys, so members may refuse a hub restored from it. "
            f"{remedy}"
        )
    age = utc_now() - last.at
    if age > stale_after:
        return f"The last backup is {age.days} days old. {remedy}"
    return None
