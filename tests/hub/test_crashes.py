"""Killing a process, or filling the disk, at each step at which the hub stores something.

CI runs the whole matrix of databases and faults. Elsewhere, only an upload is killed, on SQLite.
"""

import pytest
from sqlalchemy import select

from mainshare_hub.publishing import jobs
from mainshare_hub.publishing.inputs import open_contribution, usable_uploads
from mainshare_hub.store.tables import Job
from tests.rigs.crashing import Crasher, without_training
from tests.rigs.hubs import on_sqlite_outside_ci
from tests.rigs.needs import IN_CI
from tests.rigs.networks import summary

FAULTS = ["kill", "full disk"] if IN_CI else ["kill"]

pytestmark = on_sqlite_outside_ci
in_ci_alone = pytest.mark.skipif(not IN_CI, reason="the long crash tests run in CI, or with CI=true")


@pytest.fixture(scope="module")
def _crasher():
    with Crasher() as crasher:
        yield crasher


@pytest.fixture
def joined(rig, mainshare, _crasher):
    with without_training():
        rig.fill()
        jobs.run_next_job(rig.hub, "test")
        rig.set(uploads_an_hour=1000)
        mainshare("connect", rig.invite("client"))
        mainshare("pull")
        yield _crasher


def stored(rig):
    with rig.hub.transaction() as session:
        return [open_contribution(rig.hub, upload).to_bytes() for upload in usable_uploads(session, with_contents=True)]


@in_ci_alone
@pytest.mark.parametrize("how", FAULTS)
def test_a_publish_cut_at_any_step_leaves_a_repository_that_verifies_and_is_then_finished(rig, joined, mainshare, how):
    contributions = stored(rig)
    for step in range(1, 99):
        rig.set(seed=step)
        cut = joined.run(how, step, "publish")
        mainshare("pull")
        # After a kill the next worker takes the job up unasked; after a failure the next run does.
        jobs.run_next_job(rig.hub, None if how == "kill" and jobs.has_waiting_job(rig.hub) else "test")
        assert f"global@{step + 1}:" in mainshare("pull").out
        if not cut:
            break
    assert 10 < step < 98
    assert stored(rig) == contributions
    assert "running" not in rig.all(select(Job.status))


@pytest.mark.parametrize("how", FAULTS)
def test_an_upload_cut_at_any_step_keeps_the_old_contribution_or_the_new(rig, joined, tmp_path, how):
    for step in range(1, 99):
        before = stored(rig)
        new = summary(10 + step, pipes=1500).to_bytes()
        (tmp_path / "upload.json").write_bytes(new)
        cut = joined.run(how, step, "upload", rig.tokens["member 0"], str(tmp_path / "upload.json"))
        assert stored(rig) in ([before] if cut else []) + [[new, *before[1:]]]
        if not cut:
            break
    assert 3 < step < 98


@in_ci_alone
def test_a_rotation_killed_at_any_step_leaves_a_repository_that_verifies(rig, joined, mainshare):
    for step in range(1, 99):
        cut = joined.run("kill", step, "rotate")
        assert "verified" in mainshare("pull").out
        if not cut:
            break
    assert 8 < step < 98
