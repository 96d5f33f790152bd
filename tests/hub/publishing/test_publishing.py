import hashlib
import logging
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import select

from mainshare_hub.contributions import leaving
from mainshare_hub.publishing import candidates, jobs, releases, run
from mainshare_hub.refusals import RefusalError
from mainshare_hub.store.tables import Job, Model, Release
from mainshare_models.disclosure.records import anonymous_records
from mainshare_models.estimation.pool import Pool
from mainshare_models.training.trainer import train
from mainshare_schemas.errors import SetupError
from tests.rigs.federations import private
from tests.rigs.hubs import on_sqlite_outside_ci
from tests.rigs.networks import simulated, summary, upside_down


def test_global_needs_three_members_and_an_unchanged_pool_is_skipped(rig):
    rig.fill(2)
    assert "at least 3 members, and has 2" in rig.publish()["global"].message
    rig.fill(3)
    assert [rig.publish()["global"].result for _ in range(2)] == ["published", "unchanged"]
    release = rig.one(select(Release))
    assert sorted(release.inputs.values()) == sorted(
        hashlib.sha256(summary(n, pipes=1500).to_bytes()).hexdigest() for n in range(3)
    )
    assert (release.recipe["seed"], len(release.scores), release.card.hold_out[0].value > 0.65) == (0, 3, True)


def test_a_worse_candidate_is_not_promoted(rig):
    rig.fill()
    rig.publish()
    for seed in (7, 8, 9):
        rig.let_in(f"careless {seed}", upside_down(summary(seed)))
    outcome = rig.publish()["global"]
    assert (outcome.result, rig.current()) == ("held", 1)
    assert not list((rig.hub.home / "repository").glob("targets/models/global/2/*"))


def test_a_release_can_wait_for_approval_and_a_rollback_stays(rig):
    rig.fill()
    rig.publish()
    rig.set(hold_for_approval=True, seed=1)
    assert (rig.publish()["global"].result, rig.current()) == ("held", 1)
    releases.promote(rig.hub, "global", 2, "test")
    assert rig.current() == 2
    releases.promote(rig.hub, "global", 1, "test")
    assert (rig.publish()["global"].result, rig.current()) == ("unchanged", 1)


def test_a_revoked_release_is_deleted_and_cannot_come_back(rig):
    rig.fill()
    rig.release(0), rig.release(1)
    releases.revoke(rig.hub, "global", 2, "Bad data", "test")
    assert (rig.current(), list((rig.hub.home / "repository").glob("targets/models/global/2/*"))) == (1, [])
    with pytest.raises(RefusalError, match="cannot be promoted"):
        releases.promote(rig.hub, "global", 2, "test")


def test_a_reference_model_exists_only_with_consent_and_under_the_members_name(rig):
    rig.fill()
    assert list(rig.publish()) == ["global"]
    rig.contribute("member 0", summary(0, pipes=1500), "cold-and-old")
    assert rig.publish()["cold-and-old"].result == "published"
    rig.fill(4)
    assert rig.current("cold-and-old") is None
    rig.contribute("member 0", summary(0, pipes=1500), "cold-and-old")
    rig.publish()
    assert (
        len(rig.one(select(Release.scores).join(Model).where(Model.name == "cold-and-old", Release.version == 2))) == 3
    )
    for name in ("cold-and-old", "global-2", "Has Spaces"):
        with pytest.raises(RefusalError):
            rig.contribute("member 1", summary(1, pipes=1500), name)


def test_a_further_family_trains_on_the_members_that_sent_what_it_needs(rig):
    rig.fill(1)
    for seed in (1, 2, 3):
        rig.contribute(f"records {seed}", anonymous_records(simulated(seed)))
    rig.set(more_families=["hawkes"])
    rig.publish()
    cards = {release.model.name: release.card for release in rig.all(select(Release))}
    assert {name: (card.family, card.training.members) for name, card in cards.items()} == {
        "global": ("boosted", 4),
        "global-hawkes": ("hawkes", 3),
    }


def test_a_model_is_thrown_away_if_a_member_withdraws_while_it_trains(rig, monkeypatch):
    rig.fill(4)
    train = run.train_candidate

    def train_and_be_overtaken(*arguments):
        leaving.withdraw(rig.hub, rig.member("member 0"), "test")
        return train(*arguments)

    monkeypatch.setattr(run, "train_candidate", train_and_be_overtaken)
    assert ("thrown away" in rig.publish()["global"].message, rig.all(select(Release))) == (True, [])


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_folds_on_a_dask_cluster_give_the_same_model(rig):
    from distributed import LocalCluster

    rig.fill()
    rig.publish()
    with rig.hub.transaction() as session:
        session.scalar(select(Release)).recipe = {"family": "boosted"}
    with LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None, silence_logs=logging.ERROR
    ) as cluster:
        rig.set(dask_scheduler=cluster.scheduler_address)
        rig.publish()
        assert cluster.scheduler.n_tasks >= 3
    here, there = rig.all(select(Release).order_by(Release.version))
    assert (there.card.graph_sha256, there.scores) == (here.card.graph_sha256, here.scores)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_a_dask_scheduler_with_no_worker_is_named(rig, monkeypatch):
    from distributed import LocalCluster

    rig.fill()
    monkeypatch.setattr(candidates, "WORKER_WAIT_SECONDS", 0.2)
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None, silence_logs=logging.ERROR) as cluster:
        rig.set(dask_scheduler=cluster.scheduler_address)
        with pytest.raises(SetupError, match="no worker"):
            rig.publish()
    assert "Start one with `dask worker`" in rig.one(select(Job)).outcome


def test_a_failed_run_is_recorded_with_its_remedy(rig):
    rig.fill()
    (rig.hub.home / "keys" / "storage.key").write_bytes(b"A" * 43 + b"=")
    with pytest.raises(SetupError):
        rig.publish()
    job = rig.one(select(Job))
    assert (job.status, "storage.key" in job.outcome) == ("failed", True)


@on_sqlite_outside_ci
def test_two_workers_never_publish_the_same_version(rig):
    rig.fill()
    command = [sys.executable, "-m", "mainshare_hub", "publish"]
    with ThreadPoolExecutor(2) as threads:
        outputs = list(
            threads.map(lambda _: subprocess.run(command, capture_output=True, text=True, check=True).stdout, range(2))
        )
    assert sorted(outputs) == ["global: published\n", "global: unchanged\n"]
    assert rig.all(select(Release.version)) == [1]


def test_a_second_request_does_not_hold_up_a_thread_and_is_run_when_the_first_ends(rig, monkeypatch):
    rig.fill()
    huey = rig.app.extensions["queue"].huey
    runs = []

    def request():
        with rig.hub.transaction() as session:
            jobs.request_publish(session, "test")
        rig.app.extensions["queue"].wake_worker()
        return huey.dequeue()

    def publish(self):
        if not runs:
            # This is the worker's other thread, which must come back while the first run still holds the lock.
            second = threading.Thread(target=huey.execute, args=[request()], daemon=True)
            second.start()
            second.join(20)
            runs.append(second.is_alive())
        return []

    monkeypatch.setattr(run.Run, "publish", publish)
    huey.execute(request())
    assert (runs, rig.all(select(Job.status))) == ([False], ["done", "done"])


def test_members_whose_breaks_are_lost_in_noise_get_about_the_base_and_are_told_that_it_is_untested(rig):
    for number in range(3):
        rig.let_in(f"shy {number}", private(simulated(number, pipes=1500), number, epsilon=0.05))
    outcome = rig.publish()["global"]
    base = rig.one(select(Release)).card.base
    assert (outcome.result, "so it is untested" in outcome.message, base.gain) == ("published", True, None)
    assert base.overall.low < 1 < base.overall.high


def test_without_a_base_a_model_that_nothing_can_test_is_held(rig):
    rig.set(base_model="", least_members=1)
    rig.contribute("alone", private(simulated(pipes=1500)))
    outcome = rig.publish()["global"]
    assert (outcome.result, "No member could be held out" in outcome.message) == ("held", True)


def test_a_small_member_can_offer_a_reference_model(rig):
    rig.contribute("small", private(simulated(pipes=600).since(2023)), "small-town")
    assert rig.publish()["small-town"].result == "published"
    assert rig.one(select(Release)).card.base.name == "starter"


def test_the_administrator_can_name_another_base(rig):
    rig.fill()
    rig.set(base_model="ours.zip")
    assert "ours.zip, is missing" in rig.publish()["global"].message
    other = train(Pool([summary(9)]), name="ours")
    (rig.hub.home / "ours.zip").write_bytes(other.to_bytes())
    assert "Beside ours" in rig.publish()["global"].message
    rig.set(base_model="starter")
    assert rig.publish()["global"].result != "unchanged"
    assert [release.card.base.name for release in rig.all(select(Release).order_by(Release.id))] == ["ours", "starter"]


def test_a_family_that_needs_records_says_so(rig):
    rig.fill()
    rig.set(more_families=["wphm"])
    message = rig.publish()["global-wphm"].message
    assert ("needs records from at least 3 members, and has them from 0" in message, "Invite" in message) == (
        True,
        False,
    )


def test_the_card_and_the_gate_give_one_capture_area(rig):
    for number in range(3):
        rig.contribute(f"member {number}", private(simulated(number, pipes=1500), number))
    rig.publish()
    (release,) = rig.all(select(Release))
    assert f"on members held out is {release.held_out_area:.3f}." in release.reason
