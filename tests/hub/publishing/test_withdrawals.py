from sqlalchemy import select

from mainshare_hub.contributions import intake
from mainshare_hub.portal.attention import needs_attention
from mainshare_hub.publishing import releases, run
from mainshare_hub.publishing.candidates import train_candidate
from mainshare_hub.store.tables import Release
from mainshare_schemas.errors import ModelError
from tests.rigs.networks import summary, upside_down


def withdraw(rig, name):
    intake.withdraw(rig.hub, rig.member(name), "test")
    return rig.publish()["global"]


def in_use(rig):
    return rig.one(select(Release).where(Release.version == rig.current()))


def members(rig, *numbers):
    return {str(rig.member(f"member {number}")) for number in numbers}


def is_flagged(rig):
    return any("has withdrawn" in item.words for item in needs_attention(rig.hub))


def test_a_withdrawal_does_not_publish_what_the_administrator_rejected(rig):
    rig.fill(4)
    rig.publish()
    first = in_use(rig)
    for seed in (7, 8, 9):
        rig.contribute(f"careless {seed}", upside_down(summary(seed)))
    assert rig.publish()["global"].result == "held"
    releases.reject(rig.hub, "global", 2, "test")

    outcome = withdraw(rig, "member 3")
    assert in_use(rig).inputs == {member: first.inputs[member] for member in members(rig, 0, 1, 2)}
    assert (outcome.result, "Published global@3" in outcome.words, "Held global@4" in outcome.words) == (
        "held",
        True,
        True,
    )
    assert (rig.publish()["global"].result, is_flagged(rig)) == ("unchanged", False)


def test_a_newer_upload_or_seed_still_waits_for_approval(rig):
    rig.fill(5)
    rig.publish()
    rig.set(hold_for_approval=True, seed=1)
    rig.contribute("member 3", summary(11, pipes=1500))
    assert withdraw(rig, "member 4").result == "held"
    assert (set(in_use(rig).inputs), in_use(rig).recipe["seed"]) == (members(rig, 0, 1, 2), 0)


def test_the_administrator_is_told_when_too_few_approved_contributions_remain(rig):
    rig.fill(4)
    rig.publish()
    rig.set(hold_for_approval=True)
    rig.contribute("member 0", summary(11, pipes=1500))
    assert "revoke global@1" in withdraw(rig, "member 3").words
    assert (rig.current(), is_flagged(rig)) == (1, True)


def test_a_replacement_that_was_revoked_does_not_come_back(rig):
    rig.fill(4)
    rig.publish()
    assert withdraw(rig, "member 3").result == "published"
    releases.revoke(rig.hub, "global", 2, "Wrong totals", "test")
    assert (rig.publish()["global"].result, rig.current(), is_flagged(rig)) == ("unchanged", 1, True)


def test_a_release_that_revoking_falls_back_to_is_made_again_without_a_leaver(rig):
    rig.fill(4)
    rig.release(0), rig.release(1)
    withdraw(rig, "member 3")
    for version in (3, 2):
        releases.revoke(rig.hub, "global", version, "A poor seed", "test")
    rig.set(seed=0)
    assert (rig.current(), rig.publish()["global"].result) == (1, "published")
    assert set(in_use(rig).inputs) == members(rig, 0, 1, 2)


def test_the_whole_pool_is_still_tried_if_the_approved_part_cannot_be_trained(rig, monkeypatch):
    def train_unless_three(order, *more):
        if len(order.uploads) == 3:
            raise ModelError("Too few breaks.")
        return train_candidate(order, *more)

    rig.fill(4)
    rig.publish()
    rig.fill(5)
    monkeypatch.setattr(run, "train_candidate", train_unless_three)
    assert "global@1 could not be made again. Too few breaks." in withdraw(rig, "member 3").words
    assert set(rig.one(select(Release).where(Release.version == 2)).inputs) == members(rig, 0, 1, 2, 4)
