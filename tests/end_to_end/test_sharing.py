import hashlib
import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from sqlalchemy import select

from mainshare_hub.store.tables import Upload
from tests.rigs.networks import summary
from tests.rigs.processes import hub_process


def test_six_districts_contribute_over_http_and_a_seventh_member_scores_offline(
    kitchener_files, mainshare, mainshare_hub, monkeypatch, tmp_path
):
    """The members are districts of one city."""
    pipes_file, breaks_file = kitchener_files
    pipes = pd.read_csv(pipes_file, dtype=str)
    breaks = pd.read_csv(breaks_file, dtype=str)
    with hub_process(mainshare_hub, "--no-worker"):
        for district, district_pipes in pipes.groupby("REL_CLEANING_AREA"):
            monkeypatch.setenv("MAINSHARE_HOME", str(tmp_path / district))
            district_pipes.to_csv("pipes.csv", index=False)
            breaks[breaks["ASSETID"].isin(district_pipes["WATMAINID"])].to_csv("breaks.csv", index=False)
            mainshare("connect", mainshare_hub("invite", f"District {district}").out)
            assert "quarantine" not in mainshare("contribute", "pipes.csv", "--breaks", "breaks.csv", "--yes").err
        assert mainshare_hub("publish").out == "global: published\n"
        monkeypatch.setenv("MAINSHARE_HOME", str(tmp_path / "seventh"))
        mainshare("connect", mainshare_hub("invite", "Seventh").out)
        assert "global@1: boosted, from 6 members" in mainshare("pull").out
    scored = mainshare("score", pipes_file, "--breaks", breaks_file, "-o", "s.csv")
    assert "Scored 15,551 pipes (918.5 km) with global@1" in scored.out
    listed = mainshare("models")
    assert "global@1" in listed.out
    assert "Cannot reach the hub" in listed.err


def test_contribute_asks_first_and_sends_the_very_bytes_of_the_dry_run(published, mainshare, example, monkeypatch):
    for answer in ("n\n", ""):
        monkeypatch.setattr("sys.stdin", io.StringIO(answer))
        assert "Nothing was sent" in mainshare("contribute", *example, code=1).err
    mainshare("contribute", *example, "--dry-run", "-o", "exact.json")
    assert len(published.all(select(Upload))) == 3
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    assert "no pipe id, coordinate" in mainshare("contribute", *example).out
    assert hashlib.sha256(Path("exact.json").read_bytes()).hexdigest() in published.all(select(Upload.sha256))
    assert "has deleted your contribution" in mainshare("withdraw").out
    assert len(published.all(select(Upload))) == 3


def test_a_stated_version_is_pulled_and_used_without_moving_the_name(published, mainshare, example):
    published.release(1)
    mainshare("pull")
    mainshare("pull", "global@1")
    assert "with global@2" in mainshare("score", *example, "-o", "s.csv").out
    assert "with global@1" in mainshare("score", *example, "-o", "s.csv", "--model", "global@1").out
    assert "Its versions are 1, 2" in mainshare("pull", "global@3", code=1).err


def test_a_rotated_token_goes_on_working(published, mainshare, tmp_path):
    shutil.copytree(tmp_path / "client-home", "old-laptop")
    mainshare("rotate-token")
    mainshare("pull")
    shutil.copy("old-laptop/state.json", tmp_path / "client-home")
    assert "needs a member's token" in mainshare("pull", code=1).err


def test_a_utility_without_a_connection_gets_its_models_in_a_bundle(
    published, mainshare, mainshare_hub, example, monkeypatch, tmp_path
):
    invitation = published.invite("remote")
    mainshare_hub("keys", "rotate-online")
    mainshare_hub("bundle", "-o", "stick.zip")
    monkeypatch.setenv("MAINSHARE_HOME", str(tmp_path / "remote"))
    monkeypatch.setattr("socket.socket.connect", lambda *_: pytest.fail("it used the network"))
    mainshare("connect", invitation, "--offline")
    mainshare("pull", "--from", "stick.zip")
    assert "with global@1" in mainshare("score", *example, "-o", "s.csv").out
    assert "cannot be read as a bundle" in mainshare("pull", "--from", "pipes.csv", code=1).err


def test_models_recommends_the_one_most_like_the_utilitys_own_network(published, mainshare):
    published.contribute("young", summary(4, pipes=10_000, founded=1995, records_from=2000, climate=4), "new-town")
    published.publish()
    for laid, material, expected in ((2012, "PE", "new-town"), (1965, "DI", "global")):
        Path("p.csv").write_text(
            f"id,material,length_m,install_year\nA,{material},50,{laid}\nB,PVC,50,{laid}\n"
            + ("C,CI,50,1950\nD,AC,30,1960\nE,ST,30,1960\n" if laid < 2000 else "")
        )
        assert json.loads(mainshare("models", "p.csv", "--json").out)["recommended"] == expected
