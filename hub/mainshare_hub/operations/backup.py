"""Backing a hub up to one zip file, and restoring it.

The tables are stored as JSON, one row a line, so a backup also moves a hub between SQLite and PostgreSQL.
"""

import base64
import json
import tomllib
import zipfile
import zlib
from datetime import datetime
from pathlib import Path, PurePosixPath
from typing import Any, ClassVar, Literal

from sqlalchemy import Connection, DateTime, LargeBinary, MetaData, Table, func, select, update

from mainshare_hub.home.hub import COMMAND_LINE, Hub, audit
from mainshare_hub.home.settings import SETTINGS_FILE, validate_settings
from mainshare_hub.operations.backup_record import record_success
from mainshare_hub.operations.founding import empty_database, new_home
from mainshare_hub.signing.repository import current_targets, sign, version_after_restoring
from mainshare_hub.store import database
from mainshare_hub.store.tables import Model, Row
from mainshare_models.artifacts.starter import STARTER
from mainshare_schemas.atomic import replacing, write_atomically
from mainshare_schemas.documents import Document
from mainshare_schemas.errors import MainshareError, SetupError

# Clients may hold releases that were made after the backup, and a version number must never mean two models.
VERSIONS_SKIPPED = 100

_MANIFEST = "manifest.json"
_BASE_MODEL = "base-model"
# The files of the home that a backup holds besides the settings. The rest of the repository is made again from the
# database, and the root keys are left out.
_FILE_PATTERNS = ("keys/*.*", "keys/online/*.pem", "repository/metadata/*.root.json")
# A row can hold a whole contribution or graph, so only a few are in memory at a time.
_ROWS_PER_FETCH = 20


class Manifest(Document):
    """What a backup holds.

    Attributes:
        revision: The Alembic revision of the database from which the tables were written.
        files: The paths, within the hub's home, of its secrets, online keys and roots.
        metadata_version: The version of the signed metadata that clients had been given by then.
        base_model: The path, within the home, at which to restore the file that the setting `base_model` names. It is
            None if the backup holds no such file.
    """

    error: ClassVar[type[MainshareError]] = SetupError

    format: Literal["mainshare.backup"] = "mainshare.backup"
    format_version: Literal[1] = 1
    revision: str
    files: list[str]
    metadata_version: int = 0
    base_model: str | None = None


def back_up(hub: Hub, path: Path) -> None:
    """Write the settings, any base model, the online keys, the roots and the database. The hub may be running."""
    with hub.lock("repository"):
        with replacing(path, private=True) as draft, hub.engine.begin() as connection:
            database.begin_consistent_transaction(connection)
            _write_archive(hub, connection, draft)
        record_success(hub.home, path)


def restore(path: Path, home: Path, database_url: str = "") -> None:
    """Rebuild a hub in an empty home, on SQLite or in the empty PostgreSQL database at `database_url`.

    Raises:
        SetupError: The file is not a sound backup, or the home or the database is not empty.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = Manifest.from_bytes(archive.read(_MANIFEST), path.name)
            saved_settings = tomllib.loads(archive.read(SETTINGS_FILE).decode("utf-8-sig"))
            if manifest.base_model:
                saved_settings["base_model"] = manifest.base_model
            settings = validate_settings(saved_settings | {"database_url": database_url})

            with new_home(home, settings) as hub:
                _extract_files(archive, manifest.files, home)
                if manifest.base_model:
                    _extract_base_model(archive, home, manifest.base_model)
                with empty_database(hub) as connection:
                    _load_tables(connection, archive, manifest.revision)
                with hub.transaction() as session:
                    session.execute(update(Model).values(last_version=Model.last_version + VERSIONS_SKIPPED))
                    audit(session, COMMAND_LINE, "restored a backup", path.name)
                sign(hub, min_version=version_after_restoring(manifest.metadata_version))
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, EOFError, FileNotFoundError):
        raise SetupError(f"{path} is missing, damaged, or not a backup of a hub. Try another.") from None


def _write_archive(hub: Hub, connection: Connection, path: Path) -> None:
    base_model = _base_model_file(hub)
    manifest = _build_manifest(hub.home, connection, base_model)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(_MANIFEST, manifest.to_bytes())
        for name in (SETTINGS_FILE, *manifest.files):
            archive.write(hub.home / name, name)
        if base_model:
            archive.writestr(_BASE_MODEL, base_model.read_bytes())
        for table in Row.metadata.sorted_tables:
            _write_table(connection, archive, table)


def _base_model_file(hub: Hub) -> Path | None:
    """Return the file that the setting `base_model` names. If it is missing, the rest must still be backed up."""
    name = hub.settings.base_model
    path = hub.home / name
    return path if name != STARTER and path.is_file() else None


def _place_in_home(home: Path, path: Path) -> str:
    """Return a file's path within the home. A file from elsewhere is restored at the top of the home."""
    folder = path.parent.resolve()
    if not folder.is_relative_to(home.resolve()):
        return path.name
    return (folder.relative_to(home.resolve()) / path.name).as_posix()


def _build_manifest(home: Path, connection: Connection, base_model: Path | None) -> Manifest:
    files = [file.relative_to(home).as_posix() for pattern in _FILE_PATTERNS for file in home.glob(pattern)]
    revision = database.schema_revision(connection) or ""
    targets = current_targets(home)
    return Manifest(
        revision=revision,
        files=files,
        metadata_version=targets.version if targets else 0,
        base_model=_place_in_home(home, base_model) if base_model else None,
    )


def _table_file(table_name: str) -> str:
    return f"tables/{table_name}.jsonl"


def _write_table(connection: Connection, archive: zipfile.ZipFile, table: Table) -> None:
    query = select(table).order_by(table.c.id).execution_options(yield_per=_ROWS_PER_FETCH)
    with archive.open(_table_file(table.name), "w", force_zip64=True) as file:
        for row in connection.execute(query):
            file.write(json.dumps(row._asdict(), default=_encode_value).encode() + b"\n")


def _extract_files(archive: zipfile.ZipFile, names: list[str], home: Path) -> None:
    for name in names:
        if not _is_allowed_file(name):
            raise ValueError(name)
        write_atomically(home / name, archive.read(name), private=name.startswith("keys/"))


def _extract_base_model(archive: zipfile.ZipFile, home: Path, name: str) -> None:
    path = (home / name).resolve()
    # A forged backup must not write outside the home.
    if home.resolve() not in path.parents:
        raise ValueError(name)
    write_atomically(path, archive.read(_BASE_MODEL))


def _is_allowed_file(name: str) -> bool:
    """Tell whether a backup may hold a file of this name, so that a forged one cannot write outside the home."""
    if "\\" in name:
        return False
    path = PurePosixPath(name)
    # `match` looks only at the end of a path, so the number of parts must agree too.
    return any(path.match(pattern) and len(path.parts) == len(pattern.split("/")) for pattern in _FILE_PATTERNS)


def _load_tables(connection: Connection, archive: zipfile.ZipFile, revision: str) -> None:
    """Load the rows into the schema that they were written from, and migrate from there."""
    database.migrate(connection, revision)
    schema = MetaData()
    schema.reflect(connection, only=lambda name, _: _table_file(name) in archive.namelist())
    for table in schema.sorted_tables:
        with archive.open(_table_file(table.name)) as lines:
            for line in lines:
                connection.execute(table.insert(), _decode_row(table, json.loads(line)))
        if connection.dialect.name == "postgresql":
            # The rows came with their ids, which does not advance the sequence that numbers new rows.
            id_sequence = func.pg_get_serial_sequence(table.name, "id")
            connection.execute(select(func.setval(id_sequence, func.max(table.c.id))))
    database.migrate(connection)


def _encode_value(value: bytes | datetime) -> str:
    """Write as text the two kinds of value that JSON lacks."""
    return value.isoformat() if isinstance(value, datetime) else base64.b64encode(value).decode()


def _decode_row(table: Table, row: dict[str, Any]) -> dict[str, Any]:
    """Turn a row's times and bytes back from text, in place."""
    for name, value in row.items():
        if value is None:
            continue
        column_type = table.c[name].type
        if isinstance(column_type, DateTime):
            row[name] = datetime.fromisoformat(value)
        elif isinstance(column_type.as_generic(), LargeBinary):
            row[name] = base64.b64decode(value)
    return row
