import pytest
from sqlalchemy import select

from mainshare_hub.contributions import intake
from mainshare_hub.store.tables import Job, Upload
from tests.rigs.networks import inflated, summary
from tests.rigs.portal import Visitor


@pytest.fixture
def administrator(rig):
    return Visitor(rig).logged_in()


def test_empty_pages_say_what_to_do_next(administrator):
    hints = {
        "/": "Invite utilities",
        "/members": "to invite it",
        "/contributions": "mainshare contribute",
        "/jobs": "Run now",
        "/releases": "start a run",
        "/transfer": "Start a run",
    }
    assert [url for url, hint in hints.items() if hint not in administrator.send("GET", url).text] == []


def test_the_overview_lists_what_needs_attention(rig, administrator):
    rig.fill()
    rig.publish()
    rig.contribute("liar", inflated(summary(), 100))
    intake.withdraw(rig.hub, rig.member("member 0"), "test")
    page = administrator.send("GET", "/").text
    for words in (
        "No worker is running",
        "in quarantine: 1",
        "global@1 was trained on data that a member has withdrawn",
        "root keys are still",
    ):
        assert words in page


def test_a_member_is_reviewed_suspended_and_deleted_through_its_forms(rig, administrator):
    digest = rig.contribute("a", inflated(summary(), 100)).sha256
    assert "is above 150" in administrator.send("GET", "/contributions").text
    administrator.send("POST", "/contributions/1/accept", sha256=digest)
    assert rig.one(select(Upload.status)) == "accepted"
    for action, status in (("suspend", 403), ("reinstate", 200), ("revoke-access", 401)):
        administrator.send("POST", f"/members/1/{action}")
        assert rig.call("GET", "/api/v1/member", "a").status_code == status
    assert administrator.send("POST", "/members/1/withdraw").status_code == 409
    administrator.send("POST", "/members/1/withdraw", sure="on")
    assert rig.all(select(Upload)) == []
    assert "withdrew the data of" in administrator.send("GET", "/audit").text


def test_run_now_asks_for_one_run_however_often_it_is_pressed(rig, administrator):
    for _ in range(3):
        administrator.send("POST", "/jobs")
    assert rig.one(select(Job)).trigger == "admin"


def test_the_schedule_is_checked_and_saved(rig, administrator):
    assert "five cron fields" in administrator.send("POST", "/schedule", schedule='"; x = 1').text
    administrator.send("POST", "/schedule", schedule="30 2 * * 1", hold="on")
    assert (rig.hub.settings.schedule, rig.hub.settings.hold_for_approval) == ("30 2 * * 1", True)
    assert administrator.send("GET", "/schedule").text.count("<li>Monday") == 3


def test_long_lists_are_paged_and_odd_addresses_are_no_fault(rig, administrator):
    for number in range(55):
        rig.invite(f"utility {number:02}")
    assert [administrator.send("GET", f"/members?page={n}").text.count(">utility ") for n in (1, 2)] == [50, 5]
    odd = [
        "/members/999",
        "/members/99999999999999999999",
        "/jobs/7",
        "/releases/global/1",
        "/releases/%00/1",
        "/audit?page=x",
        "/audit?page=" + "9" * 30,
    ]
    assert [administrator.send("GET", url).status_code for url in odd] == [404] * 5 + [200] * 2
    assert administrator.send("POST", "/members", name="a\0b").status_code == 409
