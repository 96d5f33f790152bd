import re
from pathlib import Path

import pandas as pd
import pytest

from mainshare_client.api import fit_report, read
from mainshare_client.output.example import write_simulated
from mainshare_models.simulator.towns import Town, simulate

FILES = ["pipes.csv", "--breaks", "breaks.csv"]


@pytest.fixture(autouse=True)
def _town():
    write_simulated(simulate(Town(pipes=900, climate=2), 0), Path())


def headings():
    return re.findall("<h2>(.*?)</h2>", Path("fit.html").read_text("utf-8"))


def test_the_command_draws_a_fit_and_writes_its_months(mainshare, page):
    extra = ["--report", "fit.html", "--threshold", 0.15, "--monthly", "m.csv", "--option", "months=7", "--evaluate"]
    mainshare("fit", *FILES, "--family", "hawkes", "-o", "own.zip", *extra)
    page.goto(Path("fit.html").absolute().as_uri())
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 6
    assert page.complaints == []
    assert [url for url in page.requests if not url.startswith("data:")] == [page.url]
    assert re.search(r"0\.15\s+yours", page.inner_text("main"))
    assert pd.read_csv("m.csv")["month"].tolist() == [f"2026-0{month}" for month in range(1, 8)]


@pytest.mark.parametrize(("family", "own_heading"), [("bpla", "The bath curve"), ("iwarp", "Observed against fitted")])
def test_a_family_adds_its_own_evidence_once(family, own_heading):
    assert fit_report(read("pipes.csv", "breaks.csv"), "fit.html", family).card.family == family
    assert headings()[0] == "Which pipes will break"
    assert headings()[-2] == own_heading
    assert headings().count(own_heading) == 1


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("--threshold 0.1", 2, "needs --report"),
        ("--report fit.html --threshold 10", 1, "between 0 and 1"),
        ("--monthly m.csv", 2, "needs --family hawkes"),
        ("--report own.zip", 2, "a name of its own"),
        ("--report pipes.csv", 1, "one of your input files"),
    ],
)
def test_a_slip_is_refused_before_any_work(mainshare, arguments, code, message):
    assert message in mainshare("fit", *FILES, "-o", "own.zip", *arguments.split(), code=code).err
    assert not Path("own.zip").exists()


def test_whole_scores_are_the_scores_rounded(mainshare):
    mainshare("score", *FILES, "-o", "fine.csv")
    mainshare("score", *FILES, "-o", "whole.csv", "--whole-scores")
    fine = pd.read_csv("fine.csv")["condition_score"]
    whole = pd.read_csv("whole.csv")["condition_score"]
    assert sorted(set(whole)) == [1, 2, 3, 4, 5]
    assert (fine - whole).abs().max() <= 0.5
