import numpy as np
import pytest
from sqlalchemy import select

from mainshare_hub.access import members
from mainshare_hub.contributions import intake
from mainshare_hub.contributions.plausibility import concerns
from mainshare_hub.publishing import jobs
from mainshare_hub.refusals import RefusalError
from mainshare_hub.store.tables import Release, Upload
from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.disclosure.evidence import evidence_of
from mainshare_models.disclosure.summary import summarise
from mainshare_models.forecasting.forecast import forecast
from tests.rigs.networks import inflated, network, simulated, summary


def latest_model(rig):
    with rig.hub.transaction() as session:
        release = session.scalars(select(Release).order_by(Release.id.desc())).first()
        return Artifact(release.card, release.graph)


def test_a_new_contribution_replaces_the_last_and_a_retry_changes_nothing(rig):
    rig.contribute("a", summary(1))
    receipt, stored = rig.contribute("a", summary(2)), rig.one(select(Upload))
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
    intake.review(
        rig.hub, rig.member("liar"), rig.contribute("liar", inflated(summary(9), 100)).sha256, "test", accept=True
    )
    rig.publish()
    for member in range(5):
        before, after = (
            forecast(m, simulated(member, pipes=1500), 2026, 5).expected_breaks.sum()
            for m in (honest, latest_model(rig))
        )
        assert after == pytest.approx(before, rel=0.1)
    assert latest_model(rig).card.training.breaks > 10 * honest.card.training.breaks


@pytest.mark.parametrize(
    ("suspect", "others", "own", "words"),
    [
        (inflated(summary(climate=0.05), 100), [3, 4, 5], None, "the other members"),
        (inflated(summary(climate=0.05), 100), [], 0.6, "its last accepted"),
        (summarise(network(50)), [], None, "no breaks"),
        (summarise(network(50, [(0, 2001)], diameter_mm=6)), [], None, "check the unit"),
        (summarise(network(50, [(0, 2001)], (2000, 2200))), [], None, "not yet come"),
    ],
)
def test_what_is_implausible_is_named(suspect, others, own, words):
    assert words in " ".join(concerns(evidence_of(suspect), others, own))


def test_ordinary_utilities_are_not_quarantined(kitchener):
    assert concerns(evidence_of(summarise(kitchener.network)), [3, 8, 30], 9) == []
    assert [
        concerns(evidence_of(summary(n, climate=c)), [10, 12, 14], None) for n, c in enumerate(np.geomspace(0.3, 4, 5))
    ] == [[]] * 5


def test_a_review_applies_only_to_the_contribution_that_was_seen(rig):
    seen = rig.contribute("a", inflated(summary(), 100))
    rig.contribute("a", inflated(summary(), 200))
    with pytest.raises(RefusalError, match="replaced"):
        intake.review(rig.hub, rig.member("a"), seen.sha256, "test", accept=True)


def test_what_follows_a_rejection_waits_until_a_person_accepts_it(rig):
    def send(spaces):
        return intake.receive(rig.hub, rig.member("a"), summary().to_bytes() + b" " * spaces)

    intake.review(rig.hub, rig.member("a"), send(0).sha256, "test", accept=False)
    assert [send(spaces).status for spaces in range(3)] == ["rejected", "quarantined", "quarantined"]
    intake.review(rig.hub, rig.member("a"), send(2).sha256, "test", accept=True)
    assert send(3).status == "accepted"


def test_withdrawal_deletes_the_data_and_brings_a_release_without_it_even_if_releases_wait_for_approval(rig):
    rig.fill(4)
    rig.publish()
    rig.set(hold_for_approval=True)
    sealed = rig.one(select(Upload.sealed).where(Upload.member_id == rig.member("member 3")))
    assert rig.call("DELETE", "/api/v1/contribution", "member 3").json == {"deleted": True}
    assert not any(sealed[100:200] in path.read_bytes() for path in rig.hub.home.glob("hub.sqlite3*"))
    assert jobs.run_waiting_job(rig.hub)[0].result == "published"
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
