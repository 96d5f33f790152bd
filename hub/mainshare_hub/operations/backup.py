"""A hub as one file, and back. The tables are stored as JSON, so a backup also moves a hub between databases."""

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
from mainshare_hub.operations.founding import empty_database, new_home
from mainshare_hub.signing.repository import current_targets, sign, version_after_restoring
from mainshare_hub.store import database
from mainshare_hub.store.tables import Model, Row
from mainshare_schemas.atomic import replacing, write_atomically
from mainshare_schemas.documents import Document
from mainshare_schemas.errors import MainshareError, SetupError

# Clients may hold releases that were made after the backup, and a version number must never mean two models.
VERSIONS_SKIPPED = 100

_MANIFEST = "manifest.json"
_FILES = ("keys/*.*", "keys/online/*.pem", "repository/metadata/*.root.json")


class Manifest(Document):
    """What a backup holds, and the version of the metadata that clients had been given by then."""

    error: ClassVar[type[MainshareError]] = SetupError

    format: Literal["mainshare.backup"] = "mainshare.backup"
    format_version: Literal[1] = 1
    revision: str
    files: list[str]
    metadata_version: int = 0


def back_up(hub: Hub, path: Path) -> None:
    """Write settings, online keys, roots and database as of one moment. The hub may be running."""
    with hub.lock("repository"), replacing(path, private=True) as draft, hub.engine.begin() as connection:
        database.begin_consistent_transaction(connection)
        files = [file.relative_to(hub.home).as_posix() for pattern in _FILES for file in hub.home.glob(pattern)]
        revision, signed = database.schema_revision(connection) or "", current_targets(hub.home)
        manifest = Manifest(revision=revision, files=files, metadata_version=signed.version if signed else 0)
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(_MANIFEST, manifest.to_bytes())
            for name in (SETTINGS_FILE, *files):
                archive.write(hub.home / name, name)
            for table in Row.metadata.sorted_tables:
                with archive.open(f"tables/{table.name}.jsonl", "w", force_zip64=True) as lines:
                    for row in connection.execute(select(table).order_by(table.c.id).execution_options(yield_per=20)):
                        lines.write(json.dumps(row._asdict(), default=_encode).encode() + b"\n")


def restore(path: Path, home: Path, database_url: str = "") -> None:
    """Rebuild a hub in an empty home, on SQLite or in the empty PostgreSQL database at `database_url`."""
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = Manifest.from_bytes(archive.read(_MANIFEST), path.name)
            settings = validate_settings(
                tomllib.loads(archive.read(SETTINGS_FILE).decode("utf-8-sig")) | {"database_url": database_url}
            )
            with new_home(home, settings) as hub:
                for name in manifest.files:
                    if not _belongs(name):
                        raise ValueError(name)
                    write_atomically(home / name, archive.read(name), private=name.startswith("keys/"))
                with empty_database(hub) as connection:
                    _load_tables(connection, archive, manifest.revision)
                with hub.transaction() as session:
                    session.execute(update(Model).values(last_version=Model.last_version + VERSIONS_SKIPPED))
                    audit(session, COMMAND_LINE, "restored a backup", path.name)
                sign(hub, min_version=version_after_restoring(manifest.metadata_version))
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, EOFError, FileNotFoundError):
        raise SetupError(f"{path} is missing, damaged, or not a backup of a hub. Try another.") from None


def _belongs(name: str) -> bool:
    path = PurePosixPath(name)
    return "\\" not in name and any(
        path.match(pattern) and len(path.parts) == pattern.count("/") + 1 for pattern in _FILES
    )


def _load_tables(connection: Connection, archive: zipfile.ZipFile, revision: str) -> None:
    """Load the rows into the schema that they were written from, and migrate from there."""
    database.migrate(connection, revision)
    schema = MetaData()
    schema.reflect(connection, only=lambda name, _: f"tables/{name}.jsonl" in archive.namelist())
    for table in schema.sorted_tables:
        with archive.open(f"tables/{table.name}.jsonl") as lines:
            for line in lines:
                connection.execute(table.insert(), _decode(table, json.loads(line)))
        if connection.dialect.name == "postgresql":
            connection.execute(select(func.setval(func.pg_get_serial_sequence(table.name, "id"), func.max(table.c.id))))
    database.migrate(connection)


def _encode(value: bytes | datetime) -> str:
    return value.isoformat() if isinstance(value, datetime) else base64.b64encode(value).decode()


def _decode(table: Table, row: dict[str, Any]) -> dict[str, Any]:
    for name, value in row.items():
        if value is None:
            continue
        if isinstance(table.c[name].type, DateTime):
            row[name] = datetime.fromisoformat(value)
        elif isinstance(table.c[name].type.as_generic(), LargeBinary):
            row[name] = base64.b64decode(value)
    return row
