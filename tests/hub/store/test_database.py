import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import text

from mainshare_hub.home.hub import Hub
from mainshare_hub.store.tables import Row
from mainshare_schemas.errors import SetupError


def test_the_migrations_build_the_tables_that_the_code_expects(rig):
    with rig.hub.engine.connect() as connection:
        differences = compare_metadata(MigrationContext.configure(connection), Row.metadata)
    assert [difference for difference in differences if "huey" not in str(difference)] == []


def test_a_database_from_a_newer_release_is_refused(rig):
    with rig.hub.transaction() as session:
        session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(SetupError, match="newer release"):
        Hub.open()
