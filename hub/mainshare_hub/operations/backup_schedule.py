"""The worker's backups: one a day and one after each change of keys, of which only the newest few are kept.

The worker asks every minute whether one is due, so a backup that was missed while no worker ran is made up.
"""

import logging
import re
import shutil
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from filelock import Timeout

from mainshare_hub.home.hub import Hub, notify
from mainshare_hub.operations.backup import back_up
from mainshare_hub.operations.backup_record import read_record, record_failure
from mainshare_hub.signing.roots import current_root, root_fingerprint
from mainshare_hub.store.tables import utc_now
from mainshare_schemas.errors import SetupError

_INTERVAL = timedelta(days=1)
_RETRY_INTERVAL = timedelta(hours=1)
_FINGERPRINT_DIGITS = 8
_TIME_FORMAT = "%Y%m%dT%H%M%SZ"
_END_OF_NAME = re.compile(r"(?P<made>\d{8}T\d{6}Z)-root(?P<root_version>\d+)\.zip")

_log = logging.getLogger(__name__)


class _Backup(NamedTuple):
    """One of the worker's backups, as its file's name describes it."""

    made: datetime
    root_version: int
    path: Path


def back_up_if_due(hub: Hub) -> None:
    """Make a backup if one is due, and delete the oldest. A failure is kept for the portal, and tried again later."""
    settings = hub.settings
    if not settings.backups_kept:
        return
    folder = hub.home / settings.backup_folder
    with suppress(Timeout), hub.lock("backup", timeout=0):
        failure = read_record(hub.home).failure
        if failure and _is_within(failure.at, _RETRY_INTERVAL):
            return
        try:
            _keep_folder_up_to_date(hub, folder, settings.backups_kept)
        except SetupError as error:
            _report_failure(hub, error.message, is_first=failure is None)
        except OSError as error:
            cause = f"Cannot use {folder}: {error.strerror}. Check backup_folder in hub.toml, and its permissions."
            _report_failure(hub, cause, is_first=failure is None)


def _keep_folder_up_to_date(hub: Hub, folder: Path, backups_kept: int) -> None:
    # With the fingerprint in their names, the backups of another hub in the same folder are never deleted.
    prefix = f"mainshare-{root_fingerprint(hub.home)[:_FINGERPRINT_DIGITS]}-"
    root_version = current_root(hub.home).version
    existing = _list_backups(folder, prefix)
    is_up_to_date = any(
        backup.root_version == root_version and _is_within(backup.made, _INTERVAL) for backup in existing
    )
    record = read_record(hub.home)
    # A restored hub may have backups and no record, and only a success clears a failure from it.
    if is_up_to_date and record.success and not record.failure:
        return

    # A worker that was killed leaves its draft, which would keep withdrawn data for ever.
    for draft in list(folder.glob(f".draft-*/{prefix}*")):
        shutil.rmtree(draft.parent)
    path = folder / f"{prefix}{utc_now().strftime(_TIME_FORMAT)}-root{root_version}.zip"
    back_up(hub, path)

    earlier = [backup for backup in existing if backup.path != path]
    for backup in earlier[backups_kept - 1 :]:
        backup.path.unlink(missing_ok=True)


def _list_backups(folder: Path, prefix: str) -> list[_Backup]:
    """List the backups that the worker has made in a folder, newest first."""
    backups = []
    for path in folder.glob(f"{prefix}*"):
        if match := _END_OF_NAME.fullmatch(path.name.removeprefix(prefix)):
            made = datetime.strptime(match["made"], _TIME_FORMAT)
            backups.append(_Backup(made, int(match["root_version"]), path))
    return sorted(backups, reverse=True)


def _is_within(moment: datetime, period: timedelta) -> bool:
    """Tell whether a moment lies in the period up to now. One in the future means that the clock was set back."""
    return timedelta(0) <= utc_now() - moment < period


def _report_failure(hub: Hub, cause: str, *, is_first: bool) -> None:
    """Log and record a failure. Only the first of a series is sent by e-mail."""
    _log.error("backup not made", extra={"detail": cause})
    record_failure(hub.home, cause)
    if is_first:
        with hub.transaction() as session:
            notify(session, "The hub's backup failed", f"{cause} The worker tries again each hour.")
