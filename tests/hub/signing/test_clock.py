"""A clock that runs ahead and is then set back."""

import os
import time
from pathlib import Path

from mainshare_hub.signing import repository
from mainshare_hub.signing.roots import metadata_folder

A_YEAR_S = 365 * 86_400


def sign_a_year_ahead(hub, monkeypatch, times):
    with monkeypatch.context() as ahead:
        ahead.setattr(repository, "_clock_ms", lambda: int((time.time() + A_YEAR_S) * 1000))
        for _ in range(times):
            repository.sign(hub, force=True)
    for path in (hub.home / "repository").rglob("*"):
        os.utime(path, (time.time() + A_YEAR_S,) * 2)


def test_pruning_keeps_the_newest_metadata_whatever_the_files_times(published, mainshare, monkeypatch):
    sign_a_year_ahead(published.hub, monkeypatch, 11)
    published.release(seed=1)
    assert "global@2" in mainshare("pull").out
    assert len([*metadata_folder(published.hub.home).glob("*.targets.json")]) == 10
    assert len([*(published.hub.home / "repository" / "targets").glob("*.index.json")]) == 2


def test_a_restored_hub_counts_on_from_the_versions_that_its_clients_have_seen(
    published, mainshare, mainshare_hub, monkeypatch
):
    sign_a_year_ahead(published.hub, monkeypatch, 1)
    mainshare_hub("backup", "-o", "backup.zip")
    published.release(seed=1)
    version_pulled = repository.current_targets(published.hub.home).version
    mainshare_hub("bundle", "-o", "before.zip")
    mainshare("pull", "--from", "before.zip")

    restored = Path("restored").absolute()
    monkeypatch.setenv("MAINSHARE_HUB_HOME", str(restored))
    mainshare_hub("restore", "backup.zip")
    mainshare_hub("bundle", "-o", "after.zip")
    assert repository.current_targets(restored).version > version_pulled
    assert "global@1" in mainshare("pull", "--from", "after.zip").out
