import re

import pytest
from sqlalchemy import select

from mainshare_hub.contributions import leaving
from mainshare_hub.publishing import releases
from mainshare_hub.store.tables import Job, Member, Upload
from tests.rigs.networks import inflated, summary, upside_down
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
        "/releases/compare": "Start a run",
        "/notices": "smtp_host",
    }
    assert [url for url, hint in hints.items() if hint not in administrator.send("GET", url).text] == []


def test_the_overview_lists_what_needs_attention(rig, administrator):
    rig.fill()
    rig.publish()
    rig.contribute("liar", inflated(summary(), 100))
    leaving.withdraw(rig.hub, rig.member("member 0"), "test")
    page = administrator.send("GET", "/").text
    for phrase in (
        "No worker is running",
        "in quarantine: 1",
        "global@1 was trained on data that a member has withdrawn",
        "root keys are still",
    ):
        assert phrase in page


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


@pytest.mark.parametrize(
    ("every", "cron"), [("day", "0 22 * * *"), ("week", "0 22 * * 0"), ("month", "0 22 1 * *"), ("never", "")]
)
@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_a_schedule_is_chosen_without_cron_and_shown_as_it_was_chosen(rig, administrator, every, cron):
    administrator.send("POST", "/schedule", every=every, hour=22, weekday=0, schedule="1 2 3 4 5")
    assert (rig.hub.settings.schedule, f'"{every}" checked' in administrator.send("GET", "/schedule").text) == (
        cron,
        True,
    )


def test_reloading_does_not_replace_an_invitation(rig, administrator):
    shown = administrator.send("GET", administrator.send("POST", "/members", name="a").location).text
    assert "#v1." not in administrator.send("GET", "/members").text
    assert rig.call("POST", "/api/v1/join", json={"token": re.search(r"#v1\.(.*?)\.", shown)[1]}).status_code == 200


def test_names_that_differ_by_case_are_one_and_a_member_is_renamed_and_removed(rig, administrator):
    def rename(member, name, email=""):
        return administrator.send("POST", f"/members/{member}/details", name=name, email=email).status_code

    rig.contribute("Straße Nord", summary()), rig.invite("STRASSE  nord"), rig.invite("Süd")
    assert len(rig.all(select(Member))) == 2
    assert [rename(2, "strasse nord"), rename(2, "Süd", "two@a, b"), rename(1, "STRASSE NORD")] == [409, 409, 303]
    assert rig.call("GET", "/api/v1/member", "Straße Nord").json["member"] == "STRASSE NORD"
    administrator.send("POST", "/members/1/remove", sure="on")
    assert (rig.all(select(Upload)), rig.call("GET", "/api/v1/member", "Straße Nord").status_code) == ([], 401)
    assert ("NORD" in administrator.send("GET", "/members").text, rename(1, "back")) == (False, 404)
    rig.invite("Straße Nord")
    assert rig.one(select(Member.id).filter_by(name="Straße Nord")) == 3


def test_a_contributions_page_sets_it_beside_its_last_and_the_pool(rig, administrator):
    rig.fill(4)
    digest = rig.contribute("member 0", inflated(summary(0, pipes=1500), 4)).sha256
    page = administrator.send("GET", f"/contributions/1/{digest}").text
    cast_iron = summary(0, pipes=1500).cohorts.take(summary(0, pipes=1500).cohorts.material == 0)
    rate = 100 * cast_iron.breaks.sum() / cast_iron.km_years.sum()
    cast_iron_row = f'<td>cast iron</td><td class="n">{4 * rate:.1f}</td><td class="n">{rate:.1f}</td>'
    assert cast_iron_row in re.sub(r">\s+<", "><", page)
    for chart in re.findall(r'class="chart" src="(.*?)"', page):
        assert all(name in administrator.send("GET", chart).text for name in ("its last", "the other members"))
    assert administrator.send("GET", f"/contributions/2/{digest}").status_code == 404


def test_any_two_releases_are_compared_with_losses_marked(rig, administrator):
    def losses(query):
        return administrator.send("GET", f"/releases/compare?{query}").text.count('class="loss"')

    rig.fill()
    rig.publish()
    for seed in (7, 8, 9):
        rig.let_in(f"careless {seed}", upside_down(summary(seed)))
    rig.publish()
    assert (losses("") >= 3, losses("before=global@1&after=global@1")) == (True, 0)
    totals = re.findall(r'"Total, (?:from|to)" class="n">(.*?)<', administrator.send("GET", "/releases/compare").text)
    assert totals
    assert all(float(total) > 0 for total in totals)
    releases.reject(rig.hub, "global", 2, "test")
    assert losses("before=global@1&after=global@2") >= 3
    assert administrator.send("GET", "/releases/compare?before=global@9").status_code == 404
