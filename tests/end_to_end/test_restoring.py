"""What members meet once their hub has been restored from an older backup."""

import re
import shutil
from contextlib import ExitStack, closing
from datetime import timedelta
from pathlib import Path

import pytest
from sqlalchemy import select, update

from mainshare_client.sharing import contributing, standing
from mainshare_client.sharing.drafting import Draft
from mainshare_hub.home.hub import Hub
from mainshare_hub.operations import backup
from mainshare_hub.signing import rotation
from mainshare_hub.store.tables import Member, Upload, utc_now
from mainshare_schemas.homes import hub_home
from tests.rigs.apps import Engineer
from tests.rigs.hubs import Rig, application, new_rig, serving
from tests.rigs.networks import earlier, summary


class RestorableHub:
    """A hub that keeps its address when it is restored."""

    def __init__(self, running):
        self.running = running
        self.rig = running.enter_context(new_rig(hub_home()))

    def __call__(self, environ, start_response):
        return self.rig.app(environ, start_response)

    def back_up(self):
        backup.back_up(self.rig.hub, Path("backup.zip"))

    def restore(self):
        self.running.close()
        shutil.rmtree(hub_home())
        backup.restore(Path("backup.zip"), hub_home())
        hub = self.running.enter_context(closing(Hub.open()))
        self.rig = Rig(hub, self.running.enter_context(application(hub)), "", self.rig.tokens)

    def holds_the_clients_data(self):
        return bool(self.rig.all(select(Upload).join(Member).where(Member.name == "client")))


@pytest.fixture
def hub(mainshare):
    with ExitStack() as running:
        hub = RestorableHub(running)
        with serving(hub) as url:
            hub.rig.set(url=url)
            hub.rig.fill()
            hub.rig.publish()
            mainshare("connect", hub.rig.invite("client"))
            yield hub


@pytest.fixture
def withdrawn(hub, mainshare):
    """The client has withdrawn a contribution that is in the backup."""
    contribution = summary(5, pipes=1500)
    contributing.send(Draft(contribution))
    hub.back_up()
    mainshare("withdraw")
    return contribution


def test_a_pull_withdraws_again_after_each_restore_and_says_so_once(hub, withdrawn, mainshare):
    for _ in range(2):
        hub.restore()
        assert "withdrawn it again" in mainshare("pull").err
        assert not hub.holds_the_clients_data()
        assert mainshare("pull").err == ""


@pytest.mark.parametrize("way", ["status", "app"])
def test_so_does_any_look_at_the_members_standing(hub, withdrawn, mainshare, way):
    hub.restore()
    shown = mainshare("status").out if way == "status" else Engineer().get("/share").text
    assert "holds no data about your network" in shown
    assert not hub.holds_the_clients_data()


def test_the_notice_waits_until_it_is_shown(hub, withdrawn, mainshare):
    hub.restore()
    standing.fetch_status()
    assert "withdrawn it again" in mainshare("pull").err


def test_the_same_bytes_may_be_contributed_again(hub, withdrawn, mainshare):
    contributing.send(Draft(withdrawn))
    mainshare("status")
    hub.restore()
    mainshare("status")
    assert hub.holds_the_clients_data()


@pytest.mark.parametrize("same_bytes", [True, False])
def test_what_another_machine_contributed_later_is_left_alone(hub, withdrawn, mainshare, same_bytes):
    hub.rig.contribute("client", withdrawn if same_bytes else earlier(5))
    if same_bytes:
        with hub.rig.hub.transaction() as session:
            session.execute(update(Upload).values(received=utc_now() + timedelta(days=1)))
    mainshare("connect", hub.rig.invite("client"))
    mainshare("status")
    assert hub.holds_the_clients_data()


def test_a_machine_that_only_withdrew_notices_too(hub, mainshare):
    hub.rig.contribute("client", summary(5, pipes=1500))
    mainshare("connect", hub.rig.invite("client"))
    hub.back_up()
    mainshare("withdraw")
    hub.restore()
    assert "withdrawn it again" in mainshare("pull").err


def test_a_pull_that_moves_to_an_older_version_says_so(hub, mainshare):
    hub.back_up()
    hub.rig.release(1)
    mainshare("pull")
    assert mainshare("pull", "global@1").err == ""
    hub.restore()
    assert "back from global@2 to the older global@1" in mainshare("pull").err
    assert mainshare("pull").err == ""


def test_only_replace_starts_trust_afresh_after_a_change_of_keys_was_lost(hub, withdrawn, mainshare):
    rotation.rotate_online(hub.rig.hub, [])
    mainshare("pull")
    hub.restore()
    assert re.search("new invitation.*replace", mainshare("pull", code=1).err)

    used_invitation = hub.rig.invite("client")
    mainshare("connect", used_invitation)
    mainshare("pull", code=1)
    mainshare("connect", "--replace", used_invitation, code=1)
    mainshare("pull", code=1)

    mainshare("connect", "--replace", hub.rig.invite("client"))
    assert "global@1" in mainshare("pull").out
    assert not hub.holds_the_clients_data(), "the withdrawal is still remembered"
