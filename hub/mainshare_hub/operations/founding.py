"""Creating a hub in an empty home."""

import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import Connection

from mainshare_hub.access.administrators import reset_administrator
from mainshare_hub.home import vault
from mainshare_hub.home.hub import Hub
from mainshare_hub.home.settings import DEFAULT_BACKUP_FOLDER, Settings, write_settings
from mainshare_hub.signing.keys import root_folder
from mainshare_hub.signing.repository import sign
from mainshare_hub.signing.rotation import check_threshold, create_first_root
from mainshare_hub.store import database
from mainshare_schemas.errors import SetupError

FIRST_ADMINISTRATOR = "admin"


def create_hub(
    home: Path, settings: Settings, *, root_keys: int = 1, threshold: int = 1, root_key_folder: Path | None = None
) -> str:
    """Create a hub's keys, its database and an empty signed repository.

    Args:
        home: A folder that is empty or does not yet exist.
        settings: What to write to `hub.toml`.
        root_keys: How many root keys to generate.
        threshold: How many of them must sign a change of keys.
        root_key_folder: Where to write them; by default a folder in the home.

    Returns:
        The temporary password of the first administrator.
    """
    check_threshold(root_keys, threshold)
    with new_home(home, settings) as hub:
        with empty_database(hub) as connection:
            vault.create_secrets(home)
            create_first_root(home, root_keys, threshold, root_key_folder or root_folder(home))
            database.migrate(connection)
        sign(hub)
        return reset_administrator(hub, FIRST_ADMINISTRATOR)


@contextmanager
def new_home(home: Path, settings: Settings) -> Iterator[Hub]:
    """Yield a hub in an empty home. If the block fails, the home is emptied, so that the command can be repeated."""
    if home.exists() and _home_contents(home):
        raise SetupError(f"{home} is not empty, and may hold a hub. Set MAINSHARE_HUB_HOME to an empty folder.")
    home.mkdir(parents=True, exist_ok=True)
    home.chmod(0o700)
    try:
        write_settings(home, settings)
        with closing(Hub(home, settings)) as hub:
            yield hub
    except BaseException:
        for path in _home_contents(home):
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink()
        raise


@contextmanager
def empty_database(hub: Hub) -> Iterator[Connection]:
    """Yield one transaction on a database that holds no hub."""
    with hub.engine.begin() as connection:
        database.begin_consistent_transaction(connection)
        if database.schema_revision(connection) is not None:
            raise SetupError("That database already holds a hub. Give the URL of an empty one.")
        yield connection


def _home_contents(home: Path) -> list[Path]:
    """List what a home holds, but for the folder that a newly formatted volume comes with, and for its backups.

    If backups counted, emptying a home in order to restore it would delete the very files that are needed.
    """
    return [path for path in home.iterdir() if path.name not in ("lost+found", DEFAULT_BACKUP_FOLDER)]
