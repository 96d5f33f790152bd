"""Connecting to SQLite or PostgreSQL, and bringing the schema up to date."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError

from mainshare_schemas.errors import SetupError
from mainshare_schemas.installing import how_to_install

SQLITE_FILE = "hub.sqlite3"
# How long a connection waits for another's write to end before it gives up.
SQLITE_BUSY_SECONDS = 60

# The connections that may be opened beyond those that SQLAlchemy keeps in its pool.
_EXTRA_CONNECTIONS = 20
_SQLITE_PRAGMAS = (
    "journal_mode=WAL",
    # A commit must survive a power cut.
    "synchronous=FULL",
    "foreign_keys=ON",
    # What a member withdraws must be overwritten, and not only marked as free.
    "secure_delete=ON",
)


def connect(home: Path, database_url: str) -> Engine:
    """Open the database: PostgreSQL if there is a URL, otherwise SQLite in the hub's home."""
    if database_url:
        return create_engine(
            parse_postgres_url(database_url).set(drivername="postgresql+psycopg"),
            pool_pre_ping=True,
            hide_parameters=True,
            max_overflow=_EXTRA_CONNECTIONS,
        )

    engine = create_engine(
        URL.create("sqlite", database=str(home / SQLITE_FILE)),
        connect_args={"timeout": SQLITE_BUSY_SECONDS},
        hide_parameters=True,
        max_overflow=_EXTRA_CONNECTIONS,
    )

    @event.listens_for(engine, "connect")
    def set_pragmas(connection: Any, _: Any) -> None:
        for pragma in _SQLITE_PRAGMAS:
            connection.execute(f"PRAGMA {pragma}")

    return engine


def parse_postgres_url(database_url: str) -> URL:
    """Parse a PostgreSQL URL, and raise `SetupError` if it is not one or if the driver is not installed."""
    try:
        url = make_url(database_url)
    except (ArgumentError, ValueError):
        url = None
    if url is None or url.get_backend_name() not in ("postgresql", "postgres"):
        raise SetupError(
            "The database URL must look like postgresql://USER:PASSWORD@HOST/NAME, or be empty for SQLite."
        )
    if not find_spec("psycopg"):
        raise SetupError(f"PostgreSQL needs the `cluster` extra. {how_to_install('hub', 'cluster')}")
    # Without this, a database whose encoding is SQL_ASCII gives bytes in place of text.
    return url.set(drivername="postgresql").update_query_dict({"client_encoding": "utf8"})


def libpq_connection_string(database_url: str) -> str:
    """Write a PostgreSQL URL in the `keyword=value` form of libpq, for the queue, which connects by itself.

    The URL itself will not do. SQLAlchemy writes some URLs that libpq refuses, and libpq's error then quotes the URL
    with its password.
    """
    from psycopg.conninfo import make_conninfo

    url = parse_postgres_url(database_url)
    address = url.translate_connect_args(username="user", database="dbname")
    options = {name: ",".join(values) for name, values in url.normalized_query.items()}
    return make_conninfo(**(address | options))


def begin_consistent_transaction(connection: Connection) -> None:
    """Make everything up to the next commit one transaction, on one view of the data.

    Python's SQLite driver otherwise begins a transaction only at the first change to a row, and PostgreSQL lets each
    statement see newer data.
    """
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN")
    else:
        connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")


def schema_revision(connection: Connection) -> str | None:
    """Return the Alembic revision of the database, or None if the database is empty."""
    return MigrationContext.configure(connection).get_current_revision()


def migrate(connection: Connection, target: str = "head") -> None:
    """Upgrade the schema to the `target` revision, by default the latest, within the caller's transaction.

    Raises:
        SetupError: The database or the target is at a revision that only a newer release of Mainshare knows.
    """
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "mainshare_hub.store:migrations")

    known_revisions = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    unknown_revisions = {schema_revision(connection), target} - known_revisions - {None, "head"}
    if unknown_revisions:
        raise SetupError(
            f"The database is at revision {unknown_revisions.pop()}, from a newer release of Mainshare. "
            "Upgrade Mainshare to open it."
        )
    command.upgrade(config, target)
