import pytest
from sqlalchemy import select

from mainshare_hub.access import members
from mainshare_hub.contributions import intake, leaving, review
from mainshare_hub.publishing import jobs
from mainshare_hub.refusals import RefusalError
from mainshare_hub.store.tables import Release, Upload
from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.disclosure.summary import summarise
from mainshare_models.forecasting.forecast import make_forecast
from tests.rigs.networks import earlier, inflated, simulated, summary


def latest_model(rig):
    with rig.hub.transaction() as session:
        release = session.scalars(select(Release).order_by(Release.id.desc())).first()
        return Artifact(release.card, release.graph)


def test_a_new_contribution_replaces_the_last_and_a_retry_changes_nothing(rig):
    rig.contribute("a", summarise(simulated(2).until(2025)))
    receipt = rig.contribute("a", summary(2))
    stored = rig.one(select(Upload))
    assert rig.contribute("a", summary(2)) == receipt
    assert (stored.breaks, stored.received) == (summary(2).breaks, rig.one(select(Upload.received)))


def test_contributions_are_encrypted_at_rest(rig):
    rig.contribute("a", summary())
    sealed = rig.one(select(Upload.sealed))
    assert sealed.startswith(b"gAAAA")
    assert not any(
        b"cast_iron" in content
        for content in (sealed, *(p.read_bytes() for p in rig.hub.home.rglob("*") if p.is_file()))
    )


def test_a_member_that_inflates_its_breaks_a_hundredfold_is_quarantined_and_kept_out_of_training(rig):
    rig.fill()
    rig.publish()
    for _ in range(2):
        assert rig.contribute("liar", inflated(summary(9), 100)).status == "quarantined"
    assert rig.publish()["global"].result == "unchanged"


def test_even_if_it_is_let_in_it_moves_the_others_forecasts_by_under_a_tenth(rig):
    rig.fill(5)
    rig.contribute("liar", summary(9))
    rig.publish()
    honest = latest_model(rig)
    review.approve(rig.hub, rig.member("liar"), rig.contribute("liar", inflated(summary(9), 100)).sha256, "test")
    rig.publish()
    for member in range(5):
        before, after = (
            make_forecast(m, simulated(member, pipes=1500), 2026, 5).expected_breaks.sum()
            for m in (honest, latest_model(rig))
        )
        assert after == pytest.approx(before, rel=0.1)
    assert latest_model(rig).card.training.breaks > 10 * honest.card.training.breaks


def test_a_review_applies_only_to_the_contribution_that_was_seen(rig):
    reviewed = rig.contribute("a", inflated(summary(), 100))
    rig.contribute("a", inflated(summary(), 200))
    with pytest.raises(RefusalError, match="replaced"):
        review.approve(rig.hub, rig.member("a"), reviewed.sha256, "test")


def test_what_follows_a_rejection_waits_until_a_person_accepts_it(rig):
    def send(spaces):
        return intake.receive(rig.hub, rig.member("a"), summary().to_bytes() + b" " * spaces)

    review.reject(rig.hub, rig.member("a"), send(0).sha256, "Wrong units", "test")
    assert [send(spaces).status for spaces in range(3)] == ["rejected", "quarantined", "quarantined"]
    review.approve(rig.hub, rig.member("a"), send(2).sha256, "test")
    assert send(3).status == "accepted"


def test_withdrawal_deletes_the_data_and_brings_a_release_without_it_even_if_releases_wait_for_approval(rig):
    rig.fill(4)
    rig.publish()
    rig.set(hold_for_approval=True)
    sealed = rig.one(select(Upload.sealed).where(Upload.member_id == rig.member("member 3")))
    assert rig.call("DELETE", "/api/v1/contribution", "member 3").json == {"deleted": True}
    assert not any(sealed[100:200] in path.read_bytes() for path in rig.hub.home.glob("hub.sqlite3*"))
    assert jobs.run_next_job(rig.hub)[0].result == "published"
    assert latest_model(rig).card.training.members == len(rig.all(select(Upload))) == 3


def test_a_suspended_members_data_are_left_out(rig):
    rig.fill(4)
    members.suspend(rig.hub, rig.member("member 0"), "test")
    rig.publish()
    assert latest_model(rig).card.training.members == 3


def test_a_suspended_member_can_still_withdraw(rig):
    rig.fill(1)
    members.suspend(rig.hub, rig.member("member 0"), "test")
    assert rig.call("DELETE", "/api/v1/contribution", "member 0").json == {"deleted": True}
    assert (rig.all(select(Upload)), rig.call("GET", "/api/v1/member", "member 0").status_code) == ([], 403)


def held(rig):
    return rig.all(select(Upload.status).order_by(Upload.id))


def test_a_quarantined_upload_leaves_the_accepted_one_in_use(rig):
    rig.fill()
    rig.publish()
    lie = rig.contribute("member 0", inflated(summary(0, pipes=1500), 4))
    assert (lie.status, rig.publish()["global"].result) == ("quarantined", "unchanged")
    review.reject(rig.hub, rig.member("member 0"), lie.sha256, " Four times\ntoo many ", "test")
    status = rig.call("GET", "/api/v1/member?full=true", "member 0").json
    assert (status["contribution"]["reason"], rig.publish()["global"].result) == ("Four times too many.", "unchanged")
    assert [kept["why"] for kept in status["kept"]] == [
        "It covers 2010 to 2025. The administrator rejected it, and it is not used. Four times too many.",
        "It covers 2010 to 2025. It is in global@1.",
    ]


def test_withdrawing_does_not_step_round_a_rejection(rig):
    review.reject(rig.hub, rig.member("a"), rig.contribute("a", summary()).sha256, "Wrong units", "test")
    leaving.withdraw(rig.hub, rig.member("a"), "a")
    assert rig.contribute("a", summary()).status == "quarantined"


def test_a_rejection_needs_a_reason(rig):
    with pytest.raises(RefusalError, match="Give a reason"):
        review.reject(rig.hub, rig.member("a"), rig.contribute("a", summary()).sha256, " ", "test")


def test_a_replaced_upload_is_kept_only_while_a_release_rests_on_it(rig):
    rig.fill()
    rig.publish()
    for year in (2024, 2025):
        assert rig.contribute("member 0", earlier(0, year)).status == "accepted"
    assert held(rig) == ["replaced", "accepted", "accepted", "accepted"]
    assert (rig.publish()["global"].result, held(rig)) == ("published", ["accepted"] * 3)


def test_rejecting_an_accepted_upload_brings_back_the_one_before(rig):
    rig.fill()
    rig.publish()
    review.reject(rig.hub, rig.member("member 0"), rig.contribute("member 0", earlier(0)).sha256, "Old", "test")
    assert (held(rig), rig.publish()["global"].result) == (["accepted"] * 3 + ["rejected"], "unchanged")
