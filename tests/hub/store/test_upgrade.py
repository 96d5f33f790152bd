"""A database of revision 0001, with a frozen hub's rows, is upgraded where it lies."""

import json
import shutil
import zipfile
from contextlib import closing, contextmanager
from datetime import timedelta
from pathlib import Path
from unittest.mock import patch

import pytest
from sqlalchemy import MetaData, delete, insert, select, update

from mainshare_hub.home import vault
from mainshare_hub.home.hub import Hub
from mainshare_hub.home.settings import change_settings, read_settings
from mainshare_hub.operations import backup
from mainshare_hub.store import database
from mainshare_hub.store.tables import Release, Upload, utc_now
from mainshare_schemas.contribution import parse_contribution
from mainshare_schemas.homes import hub_home
from tests.promises.freeze import FROZEN
from tests.rigs.hubs import Rig, application
from tests.rigs.networks import earlier, inflated


def rows_of(connection):
    schema = MetaData()
    schema.reflect(connection, only=lambda name, _: "huey" not in name and name != "alembic_version")
    return schema.tables, {
        name: [row._asdict() for row in connection.execute(select(table).order_by(table.c.id))]
        for name, table in schema.tables.items()
    }


@pytest.fixture
def upgraded(database_url, tmp_path):
    """Gives a function that changes the old rows, and yields the hub after its upgrade."""
    shutil.unpack_archive(FROZEN / "0.1.0.zip", tmp_path)
    change_settings(hub_home(), database_url=database_url)
    migrate = database.migrate

    @contextmanager
    def upgrade(change):
        with closing(Hub(hub_home(), read_settings(hub_home()))) as old, old.engine.begin() as connection:
            if database_url:
                with (
                    zipfile.ZipFile("backup.zip") as archive,
                    patch.object(database, "migrate", lambda c, *_: migrate(c, "0001")),
                ):
                    backup._load_tables(connection, archive, "0001")
            change(connection, rows_of(connection)[0])
            assert database.schema_revision(connection) == "0001"
            before = rows_of(connection)[1]
        with closing(Hub.open()) as hub, application(hub) as app:
            with hub.engine.connect() as connection:
                after = rows_of(connection)[1]
            for name, rows in before.items():
                for row, new in zip(rows, after[name], strict=True):
                    row.pop("accepted_rate", None)
                    assert row == {column: new[column] for column in row}
            yield Rig(hub, app, "", json.loads(Path("expected.json").read_text())["tokens"])

    return upgrade


def test_every_row_is_kept_and_a_new_upload_is_compared_with_the_old_one(upgraded):
    with upgraded(lambda *_: None) as rig:
        assert rig.all(select(Release.taken_back)) == [[], []]
        old = parse_contribution(vault.unseal(rig.hub.home, rig.one(select(Upload.sealed).filter_by(member_id=1))))
        assert "times that of its last" in rig.contribute("member 0", inflated(old, 4)).concerns[0]
        assert rig.contribute("member 0", old.model_copy(update={"freezing_index": 100})).status == "accepted"
        assert rig.publish()["global"].result == "published"


def test_earlier_withdrawals_and_rejections_are_remembered(upgraded):
    def change(connection, tables):
        uploads = tables["contributions"]
        connection.execute(delete(uploads).where(uploads.c.member_id == 1))
        connection.execute(update(uploads).where(uploads.c.member_id == 2).values(sha256="f" * 64, status="rejected"))
        connection.execute(update(uploads).where(uploads.c.member_id == 3).values(sha256="e" * 64))
        left = {
            "at": utc_now() + timedelta(days=9999),
            "actor": "x",
            "action": "withdrew the data of",
            "detail": "member 2",
        }
        connection.execute(insert(tables["audit"]).values(left))

    with upgraded(change) as rig:
        assert rig.all(select(Release.taken_back)) == [[1, 3]] * 2
        assert rig.contribute("member 1", earlier(1)).status == "quarantined"
