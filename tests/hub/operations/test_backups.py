"""The worker's backups, what the portal says of them, and what they carry."""

import json
import re
import shutil
import zipfile
from datetime import timedelta
from pathlib import Path

import pytest
from sqlalchemy import select

from mainshare_hub.contributions import leaving
from mainshare_hub.home.settings import read_settings
from mainshare_hub.operations import backup
from mainshare_hub.portal.attention import needs_attention
from mainshare_hub.signing import rotation
from mainshare_hub.store.tables import Notice, utc_now
from mainshare_schemas.errors import SetupError
from mainshare_schemas.homes import hub_home
from tests.rigs.hubs import new_rig
from tests.rigs.portal import Visitor


@pytest.fixture
def rig():
    with new_rig(hub_home()) as rig:
        yield rig


@pytest.fixture
def wait(monkeypatch):
    """A function that moves on the clock by which backups are made and judged."""
    offset = timedelta()

    def wait(**duration):
        nonlocal offset
        offset += timedelta(**duration)

    for module in ("backup_record", "backup_schedule"):
        monkeypatch.setattr(f"mainshare_hub.operations.{module}.utc_now", lambda: utc_now() + offset)
    return wait


def run_the_workers_task(rig):
    huey = rig.app.extensions["queue"].huey
    for task in huey.read_periodic(utc_now()):
        if task.name == "back_up":
            huey.execute(task)


def backups(rig):
    return sorted((rig.hub.home / "backups").glob("mainshare-*.zip"))


def warnings(rig):
    return " ".join(item.message for item in needs_attention(rig.hub) if item.link_text == "Backups")


def test_a_hub_with_settings_of_an_earlier_release_is_backed_up_and_can_be_restored_in_place(rig, mainshare_hub):
    (rig.hub.home / "hub.toml").write_text('url = "http://127.0.0.1:1"')
    assert "There is no backup" in Visitor(rig).logged_in().send("GET", "/").text
    run_the_workers_task(rig)
    (made,) = backups(rig)
    assert warnings(rig) == ""

    new_home = Path("new-home")
    shutil.copytree(made.parent, new_home / "backups")
    Path("damaged.zip").write_bytes(made.read_bytes().replace(b"tables/members", b"tables/mumbers", 1))
    with pytest.raises(SetupError):
        backup.restore(Path("damaged.zip"), new_home)
    backup.restore(new_home / "backups" / made.name, new_home)


def test_one_is_made_a_day_and_only_this_hubs_oldest_are_deleted(rig, wait):
    rig.set(backups_kept=2)
    run_the_workers_task(rig)
    run_the_workers_task(rig)
    (first,) = backups(rig)
    others = [first.with_name("mine.zip"), first.with_name("mainshare-00000000-20200101T000000Z-root1.zip")]
    for path in others:
        path.touch()
    # A worker that is killed leaves its draft behind.
    draft = first.parent / ".draft-0123" / first.name
    draft.parent.mkdir()
    draft.touch()
    for _ in range(3):
        wait(days=1)
        run_the_workers_task(rig)
    assert len(set(first.parent.iterdir()) - set(others)) == 2
    assert not first.exists()
    assert all(path.exists() for path in others)


def test_a_clock_that_was_set_back_neither_stops_nor_repeats_them(rig, wait):
    rig.set(backups_kept=1)
    run_the_workers_task(rig)
    (first,) = backups(rig)
    wait(days=-400)
    run_the_workers_task(rig)
    (second,) = backups(rig)
    wait(minutes=1)
    run_the_workers_task(rig)
    assert backups(rig) == [second] != [first]


def test_the_portal_warns_of_a_stale_backup_and_of_one_from_before_a_change_of_keys(rig, wait):
    run_the_workers_task(rig)
    rotation.rotate_online(rig.hub, [])
    assert "older than the last change of keys" in warnings(rig)
    run_the_workers_task(rig)
    assert warnings(rig) == ""
    wait(days=3)
    assert "3 days old" in warnings(rig)


def test_a_backup_made_by_hand_counts_when_the_worker_makes_none(rig, mainshare_hub):
    rig.set(backups_kept=0)
    run_the_workers_task(rig)
    assert backups(rig) == []
    assert "mainshare-hub backup" in warnings(rig)
    mainshare_hub("backup", "-o", "backup.zip")
    assert warnings(rig) == ""


def test_a_failure_is_shown_mailed_once_and_tried_again(rig, wait):
    obstacle = rig.hub.home / "backups"
    obstacle.touch()
    for _ in range(2):
        wait(hours=1)
        run_the_workers_task(rig)
    assert re.search("backup failed.*Cannot write", warnings(rig))
    assert rig.all(select(Notice.subject)) == ["The hub's backup failed"]
    obstacle.unlink()
    run_the_workers_task(rig)
    assert backups(rig) == []
    wait(hours=1)
    run_the_workers_task(rig)
    assert warnings(rig) == ""


def test_a_leaver_is_told_how_long_backups_keep_its_data(rig):
    rig.fill(1)
    run_the_workers_task(rig)
    told = leaving.withdraw(rig.hub, rig.member("member 0"), "test").in_words()
    assert "for about 7 more days" in told[-1]


@pytest.mark.parametrize("name", ["base.model", "models/base.model", "HOME/base.model", "../outside.model"])
def test_a_backup_carries_the_base_model(rig, name):
    name = name.replace("HOME", str(rig.hub.home))
    (rig.hub.home / name).parent.mkdir(exist_ok=True)
    (rig.hub.home / name).write_bytes(b"a model")
    rig.set(base_model=name)
    backup.back_up(rig.hub, Path("backup.zip"))
    (rig.hub.home / name).unlink()

    new_home = Path("elsewhere", "home")
    backup.restore(Path("backup.zip"), new_home)
    restored = new_home / read_settings(new_home).base_model
    assert restored.read_bytes() == b"a model"
    assert restored.resolve().is_relative_to(new_home.resolve())


def test_a_missing_base_model_does_not_keep_the_rest_from_being_backed_up(rig):
    rig.set(base_model="gone.model")
    backup.back_up(rig.hub, Path("backup.zip"))
    backup.restore(Path("backup.zip"), Path("new-home"))


def test_a_backup_cannot_put_a_base_model_outside_the_home(rig):
    backup.back_up(rig.hub, Path("backup.zip"))
    with zipfile.ZipFile("backup.zip") as sound, zipfile.ZipFile("altered.zip", "w") as altered:
        manifest = json.loads(sound.read("manifest.json")) | {"base_model": "../escaped.model"}
        altered.writestr("manifest.json", json.dumps(manifest))
        altered.writestr("base-model", b"a model")
        for name in set(sound.namelist()) - {"manifest.json"}:
            altered.writestr(name, sound.read(name))
    with pytest.raises(SetupError, match="damaged"):
        backup.restore(Path("altered.zip"), Path("new-home"))
    assert not Path("escaped.model").exists()
