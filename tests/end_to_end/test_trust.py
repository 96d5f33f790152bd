"""What the client refuses, and that the model which it already has keeps working."""

import json
import shutil
from datetime import date, timedelta
from pathlib import Path

import pytest

from mainshare_client.sharing import pulling
from mainshare_hub.publishing import releases
from mainshare_hub.signing import repository, roots
from mainshare_schemas.homes import client_home, hub_home
from tests.rigs.hubs import new_rig


@pytest.fixture
def assert_pull_refused(published, mainshare, example):
    """Pull version 1. The result checks that the next pull fails, and that scores stay as they were."""
    mainshare("pull")
    mainshare("score", *example, "-o", "before.csv")

    def check(phrase, *options):
        assert phrase in mainshare("pull", *options, code=1).err
        assert "with global@1" in mainshare("score", *example, "-o", "after.csv").out
        assert Path("after.csv").read_bytes() == Path("before.csv").read_bytes()

    return check


def newest_file(pattern):
    return max((hub_home() / "repository").glob(pattern), key=lambda path: path.stat().st_mtime_ns)


@pytest.mark.parametrize(
    "pattern",
    [
        "targets/models/global/2/*.onnx",
        "targets/models/global/2/*.json",
        "targets/*.index.json",
        "metadata/*.targets.json",
        "metadata/*.snapshot.json",
        "metadata/timestamp.json",
    ],
)
def test_a_changed_byte_is_refused(published, assert_pull_refused, mainshare, pattern):
    published.release(1)
    path = newest_file(pattern)
    original = path.read_bytes()
    for position in (0, len(original) // 3, len(original) // 2, len(original) - 4):
        changed = bytearray(original)
        changed[position] ^= 1
        path.write_bytes(changed)
        assert_pull_refused("changed")
    path.write_bytes(original)
    assert "global@2" in mainshare("pull").out


def test_another_hubs_key_is_refused(published, assert_pull_refused, mainshare, mainshare_hub, monkeypatch, tmp_path):
    invitation = published.invite("newcomer")
    with new_rig(tmp_path / "other") as other:
        other.fill()
        other.publish()
        assert "already trusts another hub" in mainshare("connect", other.invite("client"), code=1).err
    shutil.copytree(tmp_path / "other" / "repository", hub_home() / "repository", dirs_exist_ok=True)
    assert_pull_refused("another hub's key")
    monkeypatch.setenv("MAINSHARE_HOME", str(tmp_path / "newcomer"))
    assert "not the one in your invitation" in mainshare("connect", invitation, code=1).err
    assert published.call("POST", "/api/v1/join", json={"token": invitation.token}).status_code == 200


def test_an_older_repository_or_bundle_is_refused(published, assert_pull_refused, mainshare, mainshare_hub):
    mainshare_hub("bundle", "-o", "old.zip")
    shutil.copytree(hub_home() / "repository", "old")
    repository.sign(published.hub, force=True)
    mainshare("pull")
    shutil.copytree("old", hub_home() / "repository", dirs_exist_ok=True)
    assert_pull_refused("older than one")
    assert_pull_refused("older than one", "--from", "old.zip")


def test_an_expired_repository_is_refused(published, assert_pull_refused, monkeypatch):
    monkeypatch.setattr(repository, "days_from_now", lambda _: roots.days_from_now(-1))
    repository.sign(published.hub, force=True)
    assert_pull_refused("have expired")


def test_an_interrupted_pull_leaves_the_earlier_model_in_use(published, assert_pull_refused, monkeypatch):
    published.release(1)

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(pulling.ClientState, "save", full_disk)
    assert_pull_refused("No space left")


def test_a_copy_that_changed_on_this_machine_is_refused_until_it_is_pulled_again(published, mainshare, example):
    mainshare("pull")
    (copy,) = (client_home() / "models").iterdir()
    copy.write_bytes(copy.read_bytes() + b"\0")
    assert "has changed since it was verified" in mainshare("score", *example, "-o", "s.csv", code=1).err
    mainshare("pull")
    mainshare("score", *example, "-o", "s.csv")


def test_a_stale_model_is_warned_of(published, mainshare, example):
    mainshare("pull")
    state = json.loads((client_home() / "state.json").read_text())
    state["models"]["global"]["checked"] = str(date.today() - timedelta(200))
    (client_home() / "state.json").write_text(json.dumps(state))
    assert "200 days ago" in mainshare("score", *example, "-o", "s.csv").err


def test_a_client_learns_of_a_revocation_even_when_nothing_replaces_the_model(published, mainshare, example):
    mainshare("pull")
    releases.revoke(published.hub, "global", 1, "A member's data were wrong", "test")
    assert "A member's data were wrong" in mainshare("pull", code=1).err
    assert "has revoked global@1" in mainshare("score", *example, "-o", "s.csv", code=1).err
    mainshare("score", *example, "-o", "s.csv", "--model", "starter")
