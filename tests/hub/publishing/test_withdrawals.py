from contextlib import suppress

import pytest
from sqlalchemy import select

from mainshare_hub.access.members import suspend
from mainshare_hub.contributions import intake, leaving
from mainshare_hub.home.hub import SCHEDULE
from mainshare_hub.portal.attention import needs_attention
from mainshare_hub.publishing import jobs, releases, run, withdrawals
from mainshare_hub.publishing.candidates import train_candidate
from mainshare_hub.refusals import NotFoundError, RefusalError
from mainshare_hub.store.tables import Notice, Release, Upload
from mainshare_schemas.errors import ModelError
from mainshare_schemas.messages import Withdrawal
from tests.rigs.networks import earlier, summary, upside_down


def withdraw(rig, name):
    leaving.withdraw(rig.hub, rig.member(name), "test")
    return rig.publish()["global"]


def in_use(rig):
    return rig.one(select(Release).where(Release.version == rig.current()))


def members(rig, *numbers):
    return {str(rig.member(f"member {number}")) for number in numbers}


def is_flagged(rig):
    return any("has withdrawn" in item.message for item in needs_attention(rig.hub))


def test_a_withdrawal_does_not_publish_what_the_administrator_rejected(rig):
    rig.fill(4)
    rig.publish()
    first = in_use(rig)
    for seed in (7, 8, 9):
        rig.let_in(f"careless {seed}", upside_down(summary(seed)))
    assert rig.publish()["global"].result == "held"
    releases.reject(rig.hub, "global", 2, "test")

    outcome = withdraw(rig, "member 3")
    assert in_use(rig).inputs == {member: first.inputs[member] for member in members(rig, 0, 1, 2)}
    assert (outcome.result, "Published global@3" in outcome.message, "Held global@4" in outcome.message) == (
        "held",
        True,
        True,
    )
    assert (rig.publish()["global"].result, is_flagged(rig)) == ("unchanged", False)


def test_a_member_that_has_sent_a_newer_upload_stays_in_with_its_approved_one(rig):
    rig.fill(4)
    rig.publish()
    first = in_use(rig)
    rig.set(hold_for_approval=True, seed=1)
    rig.contribute("member 0", earlier(0))
    assert withdraw(rig, "member 3").result == "held"
    assert in_use(rig).inputs == {member: first.inputs[member] for member in members(rig, 0, 1, 2)}
    assert in_use(rig).recipe["seed"] == 0


def test_with_three_members_the_leaver_is_promised_nothing(published, mainshare, example):
    mainshare("contribute", *example, "--yes")
    published.publish()
    assert withdraw(published, "member 0").result == "published"
    label = in_use(published).label
    assert f"or more members contribute: {label}." in mainshare("withdraw").out
    assert (published.publish()["global"].result, is_flagged(published)) == ("waiting", True)
    assert f"withdrawn or rejected: {label}" in mainshare("status").err
    releases.revoke(published.hub, "global", published.current(), "A member left", "test")
    assert (published.current(), mainshare("status").err) == (None, "")


def test_withdrawn_data_never_become_current_again_and_a_run_then_offers_a_model(rig):
    rig.fill(4)
    rig.publish()
    assert withdraw(rig, "member 3").result == "published"
    with pytest.raises(RefusalError, match="withdrawn or rejected"):
        releases.promote(rig.hub, "global", 1, "test")
    releases.revoke(rig.hub, "global", 2, "Wrong totals", "test")
    assert (rig.current(), jobs.run_next_job(rig.hub, SCHEDULE)[0].result) == (None, "unchanged")
    assert "Held global@3. It is the same as global@2, which was revoked" in rig.publish()["global"].message


def test_coming_back_with_other_data_does_not_undo_a_withdrawal(rig):
    rig.fill(4)
    rig.publish()
    rig.set(hold_for_approval=True)
    leaving.withdraw(rig.hub, rig.member("member 3"), "test")
    rig.contribute("member 3", earlier(3))
    rig.publish()
    assert set(in_use(rig).inputs) == members(rig, 0, 1, 2)


def test_a_replacement_is_thrown_away_if_its_release_is_revoked_while_it_trains(rig, monkeypatch):
    def revoke_and_train(*arguments):
        if rig.current():
            releases.revoke(rig.hub, "global", 1, "Bad data", "test")
        return train_candidate(*arguments)

    rig.fill(4)
    rig.publish()
    rig.set(hold_for_approval=True)
    monkeypatch.setattr(run, "train_candidate", revoke_and_train)
    assert ("thrown away" in withdraw(rig, "member 3").message, rig.current()) == (True, None)


def test_the_whole_pool_is_still_tried_if_the_approved_part_cannot_be_trained(rig, monkeypatch):
    def train_unless_three(spec, *more):
        if len(spec.uploads) == 3:
            raise ModelError("Too few breaks.")
        return train_candidate(spec, *more)

    rig.fill(4)
    rig.publish()
    rig.fill(5)
    monkeypatch.setattr(run, "train_candidate", train_unless_three)
    assert "global@1 could not be made again. Too few breaks." in withdraw(rig, "member 3").message
    assert set(rig.one(select(Release).where(Release.version == 2)).inputs) == members(rig, 0, 1, 2, 4)


def leave(rig, name):
    """Withdraw, and return what the leaver is told, which the administrator must be told too."""
    told = " ".join(leaving.withdraw(rig.hub, rig.member(name), "test").in_words())
    to_administrator = rig.all(select(Notice.body).filter_by(member_id=None).order_by(Notice.id))
    assert told in to_administrator[-1]
    return told


def roll_back_past_an_update(rig, updating):
    """Publish global@1 of four members, and global@2 once some have sent new data. Then go back to the first."""
    rig.fill(4)
    rig.publish()
    for number in updating:
        rig.let_in(f"member {number}", earlier(number))
    rig.set(hold_for_approval=True)
    rig.publish()
    releases.promote(rig.hub, "global", 2, "test")
    # This run deletes the uploads that only global@1 was trained on.
    rig.publish()
    releases.promote(rig.hub, "global", 1, "test")


def test_after_a_rollback_present_data_stand_in_for_those_that_were_deleted(rig):
    roll_back_past_an_update(rig, updating=[0, 1])
    first = in_use(rig)
    told = leave(rig, "member 3")
    assert "It will now train again without them: global@1." in told
    assert "present contributions" in told
    assert "Too few members" not in told

    assert rig.publish()["global"].result == "published"
    assert set(in_use(rig).inputs) == members(rig, 0, 1, 2)
    assert not is_flagged(rig)
    assert "newer contributions (2)" in withdrawals.explain_replacement(first, in_use(rig).inputs)


def test_data_that_were_rolled_back_stay_out_while_enough_of_the_old_remain(rig):
    roll_back_past_an_update(rig, updating=[3])
    rig.set(least_members=2)
    first = in_use(rig)
    assert "present contributions" not in leave(rig, "member 0")
    rig.publish()
    assert in_use(rig).inputs == {member: first.inputs[member] for member in members(rig, 1, 2)}


def test_a_newcomer_counts_among_the_members_that_remain(rig):
    rig.fill(3)
    rig.publish()
    rig.fill(4)
    rig.set(hold_for_approval=True)
    assert "present contributions" in leave(rig, "member 0")
    rig.publish()
    assert set(in_use(rig).inputs) == members(rig, 1, 2, 3)


def test_a_replacement_that_the_administrator_undid_is_named_as_the_cause(rig):
    rig.fill(4)
    rig.publish()
    suspend(rig.hub, rig.member("member 3"), "test")
    rig.set(hold_for_approval=True)
    rig.publish()
    releases.promote(rig.hub, "global", 2, "test")
    releases.promote(rig.hub, "global", 1, "test")

    told = leave(rig, "member 3")
    cause = "was published as global@2, and the administrator rolled it back"
    assert cause in told
    assert "Too few members" not in told
    assert any(cause in item.message for item in needs_attention(rig.hub))
    answer = rig.call("DELETE", "/api/v1/contribution?full=true", "member 3").json
    assert answer["staying"] == ["global@1"], "released clients read this list"


def test_a_model_that_the_hub_no_longer_trains_is_not_promised(rig):
    rig.fill(4)
    rig.set(more_families=[rig.hub.settings.family])
    rig.publish()
    rig.set(more_families=[])
    told = leave(rig, "member 3")
    assert "It will now train again without them: global@1." in told
    assert "no longer trains" in told


def test_an_older_hubs_answer_is_still_put_into_words():
    answer = Withdrawal.model_validate({"deleted": True, "to_be_replaced": [], "staying": ["global@1"]})
    assert "Too few members remain" in answer.in_words()[0]


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_a_contribution_that_arrives_during_a_removal_leaves_no_trace(rig, monkeypatch):
    def contribute_again(_hub):
        with suppress(NotFoundError):
            intake.receive(rig.hub, member_id, earlier(0).to_bytes())
        stored.extend(rig.all(select(Upload.sealed)))

    rig.fill(1)
    member_id = rig.member("member 0")
    stored = list(rig.all(select(Upload.sealed)))
    monkeypatch.setattr(leaving, "sign", contribute_again)
    leaving.remove(rig.hub, member_id, "test")
    on_disk = b"".join(path.read_bytes() for path in rig.hub.home.glob("hub.sqlite3*"))
    assert not any(sealed[-60:] in on_disk for sealed in stored)
