from urllib.parse import unquote

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import text

from mainshare_hub.home.hub import Hub
from mainshare_hub.store.database import libpq_connection_string
from mainshare_hub.store.tables import Row
from mainshare_schemas.errors import SetupError
from mainshare_schemas.homes import hub_home
from tests.rigs.hubs import empty_postgres, new_rig
from tests.rigs.networks import summary


def test_the_migrations_build_the_tables_that_the_code_expects(rig):
    with rig.hub.engine.connect() as connection:
        differences = compare_metadata(MigrationContext.configure(connection), Row.metadata)
    assert [difference for difference in differences if "huey" not in str(difference)] == []


def test_a_database_from_a_newer_release_is_refused(rig):
    with rig.hub.transaction() as session:
        session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(SetupError, match="newer release"):
        Hub.open()


@pytest.mark.parametrize("written", ["two words", "two%20words", "it%27s%20a%5C%2B%40"])
def test_a_password_with_a_space_or_a_quote_reaches_the_queue_whole(written):
    keywords = conninfo_to_dict(
        libpq_connection_string(f"postgresql://hub:{written}@127.0.0.1:5/models?sslmode=require")
    )
    assert (keywords["password"], keywords["dbname"], keywords["sslmode"]) == (unquote(written), "models", "require")


def test_a_hub_works_on_a_database_whose_encoding_is_sql_ascii():
    with empty_postgres("TEMPLATE template0 ENCODING 'SQL_ASCII' LOCALE 'C'") as url, new_rig(hub_home(), url) as rig:
        rig.contribute("Þórshöfn 水道", summary(0, pipes=1500))
        assert rig.call("GET", "/api/v1/member", "Þórshöfn 水道").json["member"] == "Þórshöfn 水道"
        rig.app.extensions["queue"].wake_worker()
        assert rig.app.extensions["queue"].huey.dequeue().name == "publish"
