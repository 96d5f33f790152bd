import shutil
import zipfile
from contextlib import closing

import pytest
from sqlalchemy import select

from mainshare_hub import commands, server
from mainshare_hub.home.hub import Hub
from mainshare_hub.store.tables import Upload
from mainshare_schemas.homes import hub_home
from mainshare_schemas.messages import Invitation
from tests.rigs.hubs import Rig, application, new_rig, serving
from tests.rigs.networks import summary


def test_init_and_invite_need_no_terminal_and_invite_prints_one_string(mainshare_hub):
    assert "Temporary password" in mainshare_hub("init", "--url", "https://hub.example.org/").out
    (line,) = mainshare_hub("invite", "Town of A").out.splitlines()
    assert Invitation.parse(line).url == "https://hub.example.org"
    assert "not empty" in mainshare_hub("init", "--url", "https://hub.example.org", code=1).err
    assert "at least 3 members, and has 0" in mainshare_hub("publish", code=1).err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("invite a", "There is no hub"),
        ("init --url http://hub.example.org", "plain HTTP"),
        ("init --url https://h --threshold 2", "cannot be met"),
        ("init --url https://h --database-url mysql://h/x", "must look like postgresql"),
        ("init --url https://h --database-url postgresql://nobody@127.0.0.1:PORT/x", "database cannot be used"),
        ("restore nothing.zip", "not a backup"),
    ],
)
def test_a_mistake_is_explained_and_leaves_the_home_empty(mainshare_hub, arguments, message, closed_port):
    assert message in mainshare_hub(*arguments.replace("PORT", str(closed_port)).split(), code=1).err
    assert not list(hub_home().glob("*"))


def test_a_plain_http_hub_will_not_listen_beyond_loopback(mainshare_hub, monkeypatch):
    monkeypatch.setattr(server, "create_server", lambda *_, **__: pytest.fail("it went on to listen"))
    monkeypatch.setattr(commands, "log_to_standard_error", lambda: None)
    mainshare_hub("init", "--url", "http://127.0.0.1:8000")
    assert "only on this machine" in mainshare_hub("serve", "--host", "hub.example.org", code=1).err


@pytest.mark.parametrize(
    ("setting", "message"),
    [('schedule = "daily"', "five cron fields"), ('family = "tea"', "no family tea"), ("[", "not valid TOML")],
)
def test_a_slip_in_the_settings_is_named(mainshare_hub, setting, message):
    mainshare_hub("init", "--url", "https://h")
    (hub_home() / "hub.toml").write_text(f'url = "https://h"\n{setting}')
    assert message in mainshare_hub("invite", "a", code=1).err


def test_a_restored_backup_serves_existing_clients_on_either_database(database_url, mainshare, mainshare_hub):
    running = {}
    with serving(lambda environ, start: running["app"](environ, start)) as url:
        with new_rig(hub_home()) as first:
            running["app"] = first.app
            first.set(url=url)
            first.fill()
            first.publish()
            mainshare("connect", first.invite("client"))
            mainshare_hub("backup", "-o", "backup.zip")
            first.release(1)
            assert "global@2" in mainshare("pull").out
        with zipfile.ZipFile("backup.zip") as backup:
            assert not [name for name in backup.namelist() if "root-keys" in name]
        shutil.rmtree(hub_home())
        mainshare_hub("restore", "backup.zip", "--database-url", database_url)
        with closing(Hub.open()) as hub, application(hub) as running["app"]:
            assert "global@1" in mainshare("pull").out
            second = Rig(hub, running["app"], "")
            second.contribute("newcomer", summary(5, pipes=1500))
            assert second.publish()["global"].result == "published"
            assert "global@102" in mainshare("pull").out
            mainshare_hub("backup", "-o", "again.zip")
    shutil.rmtree(hub_home())
    mainshare_hub("restore", "again.zip")
    with closing(Hub.open()) as hub:
        assert len(Rig(hub, None, "").all(select(Upload))) == 4
