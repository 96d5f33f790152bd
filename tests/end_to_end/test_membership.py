"""What a member is told, what it must agree to, and what a public hub gives to anyone."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
from sqlalchemy import select

from mainshare_client.output.example import write_simulated
from mainshare_hub.contributions import review
from mainshare_hub.contributions.member_status import describe_member, peer_bands
from mainshare_hub.signing.roots import root_fingerprint
from mainshare_hub.store.tables import AuditEntry, Upload
from mainshare_models.judging.peers import Counts
from mainshare_models.simulator.towns import Town, simulate
from tests.rigs.apps import Engineer
from tests.rigs.federations import private
from tests.rigs.networks import simulated

FILES = ["pipes.csv", "--breaks", "breaks.csv"]


@pytest.mark.usefixtures("undrawn")
def test_contributors_alone_are_compared_from_five_up_and_the_report_shows_it(published, mainshare):
    write_simulated(simulate(Town(climate=4), 5), Path())
    assert "Contributors alone" in mainshare("status").out
    mainshare("contribute", *FILES, "--yes")
    assert "needs 5 contributors, and the hub has 4" in mainshare("status").out
    published.fill(4)
    shown = mainshare("status").out
    assert all(phrase in shown for phrase in ("private summary (epsilon 4)", "far higher", "Privacy spent: epsilon 4"))
    assert json.loads(mainshare("status", "--json").out)["peers"]["overall"] == "far higher"
    mainshare("report", *FILES, "-o", "report.html")
    assert "<td>all mains</td><td>far higher</td>" in Path("report.html").read_text("utf-8")
    engineer = Engineer()
    engineer.post("/example")
    page = engineer.get("/results").text
    assert "Compared with the pool" in page
    assert "with peers" not in page
    mainshare("withdraw")
    mainshare("report", *FILES, "-o", "report.html")
    assert "Compared with peers" not in Path("report.html").read_text("utf-8")


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_a_mix_of_older_pipes_is_not_taken_for_a_higher_rate(rig):
    alike = {"pipes": 8000, "quirk": 0.0, "year_shape": 1e6}
    for number in range(5):
        rig.contribute(f"peer {number}", private(simulated(number, **alike), number))
    whole = simulated(7, **alike)
    old = whole.select(whole.pipes.install_year < 1965)
    assert len(old.breaks) / old.km_years.sum() > 1.7 * len(whole.breaks) / whole.km_years.sum()
    for name, history in (("old", old), ("lucky", simulated(8, climate=0.6, **alike))):
        rig.contribute(name, private(history, 9))
    old_comparison = describe_member(rig.hub, rig.member("old")).peers
    lucky_comparison = describe_member(rig.hub, rig.member("lucky")).peers
    assert old_comparison.overall == "about the same"
    assert lucky_comparison.overall == "lower"
    assert old_comparison.by_material["cast_iron"] == "about the same"


def test_a_band_claims_no_more_than_the_breaks_can_bear():
    observed, noise, expected = np.array([(6, 0, 3), (40, 0, 3), (30, 400, 20), (140, 0, 100), (170, 0, 100)]).T
    vague = "too few breaks to tell"
    assert peer_bands(Counts(observed, noise, expected)).tolist() == [
        vague,
        "far higher",
        vague,
        "about the same",
        "higher",
    ]


def test_a_member_hears_of_a_rejection_and_its_reason(published, mainshare, example):
    mainshare("contribute", *example, "--yes")
    upload = published.one(select(Upload).filter_by(member_id=published.member("member 2") + 1))
    review.reject(published.hub, upload.member_id, upload.sha256, "Lengths look like feet", "test")
    reason = "Lengths look like feet."
    assert reason in mainshare("pull").err
    assert reason in mainshare("status").out
    assert reason in mainshare("contribute", *example, "--yes").err


def test_terms_are_shown_accepted_once_and_recorded_until_they_change(published, mainshare, example, monkeypatch):
    published.set(terms="Use it kindly.")
    assert published.call("PUT", "/api/v1/contribution?terms=x", "member 0", data=b"{}").status_code == 403
    refused = mainshare("contribute", *example, "--yes", code=1)
    assert "Use it kindly." in refused.out
    assert "--accept-terms" in refused.err
    monkeypatch.setattr("sys.stdin", io.StringIO("y\ny\n"))
    mainshare("contribute", *example)
    assert "Use it kindly." not in mainshare("contribute", *example, "--yes").out
    published.set(terms="Use it well.")
    assert "terms that you have not accepted" in mainshare("status").out
    mainshare("contribute", *example, "--yes", "--accept-terms")
    accepted = select(AuditEntry.detail).filter_by(actor="client", action="accepted the terms").order_by(AuditEntry.id)
    assert published.all(accepted) == ["Use it kindly.", "Use it well."]


def test_a_public_hub_needs_only_its_fingerprint(published, mainshare, example, monkeypatch, tmp_path):
    monkeypatch.setenv("MAINSHARE_HOME", str(tmp_path / "stranger"))
    connect = ("connect", published.hub.settings.url, "--fingerprint")
    fingerprint = root_fingerprint(published.hub.home)
    assert "for an invitation" in mainshare(*connect, fingerprint, code=1).err
    published.set(public=True)
    for wrong in ("0" * 64, "short"):
        mainshare(*connect, wrong, code=1)
    mainshare(*connect, fingerprint)
    assert "global@1" in mainshare("models").out
    assert "global@1" in mainshare("pull").out
    assert "not a member" in mainshare("status").out
    assert "needs a member's token" in mainshare("contribute", *example, "--yes", code=1).err
    mainshare("connect", published.invite("stranger"))
    assert "with global@1" in mainshare("score", *example, "-o", "s.csv").out
