"""The commands, the app and the API take one path, and the app repeats only the steps that a change touches."""

import io
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from mainshare_client import api
from mainshare_client.analysis import Analysis, Options, ScoreOptions, StepCache
from mainshare_client.reading import Files
from mainshare_client.settings.settings_file import Settings
from tests.rigs.apps import Engineer

READING = "Reading the files"
SCORING = "Scoring the pipes"
PLANNING = "Planning"
BY_SIZE = {"consequence": {"size": {"measure": "diameter_mm"}}}


def sheets_of(workbook):
    return pd.read_excel(workbook, sheet_name=None, engine="openpyxl")


@pytest.mark.usefixtures("undrawn")
def test_the_three_ways_in_give_the_same_results(mainshare, example):
    mainshare("score", *example, "-o", "scores.csv")
    mainshare("plan", *example, "--budget", "300k", "--years", 3, "-o", "plan.xlsx")
    mainshare("outlook", *example, "--budget", "300k", "-o", "outlook.xlsx")
    mainshare("report", *example, "--budget", "300k", "--years", 3, "-o", "report.html")

    engineer = Engineer()
    engineer.give(pipes="pipes.csv", breaks="breaks.csv")
    engineer.app.extensions["mainshare"].workspace.change(budget=300_000, years=3)
    assert engineer.get("/download/scores.csv").data == Path("scores.csv").read_bytes()
    assert engineer.get("/download/report.html").data == Path("report.html").read_bytes()
    for name in ("plan.xlsx", "outlook.xlsx"):
        from_the_app = sheets_of(io.BytesIO(engineer.get(f"/download/{name}").data))
        assert all(sheet.equals(from_the_app[title]) for title, sheet in sheets_of(name).items())

    utility = api.read("pipes.csv", "breaks.csv")
    scores = api.score(utility)
    api.report(utility, scores, "from_python.html", plan=api.plan(scores, budget=300_000, years=3))
    assert Path("from_python.html").read_bytes() == Path("report.html").read_bytes()


@pytest.mark.parametrize(
    ("change", "repeated"),
    [
        ({}, []),
        ({"options": Options(budget=200_000, plan_years=1)}, [PLANNING]),
        ({"settings": Settings.model_validate({"repair_cost": 1234})}, [PLANNING]),
        ({"options": Options(None, ScoreOptions(date(2024, 1, 1)), 100_000, plan_years=1)}, [SCORING, PLANNING]),
        ({"settings": Settings.model_validate(BY_SIZE)}, [READING, SCORING, PLANNING]),
        ({"files": Files("pipes.csv")}, [READING, SCORING, PLANNING]),
    ],
)
def test_only_the_steps_after_a_change_are_repeated(example, change, repeated):
    steps = []
    first = {
        "files": Files("pipes.csv", "breaks.csv"),
        "settings": Settings.model_validate({}),
        "options": Options(budget=100_000, plan_years=1),
        "cache": StepCache(steps.append),
    }
    first_plan = Analysis(**first).plan
    assert steps == [READING, SCORING, PLANNING]

    steps.clear()
    second_plan = Analysis(**first | change).plan
    assert steps == repeated
    assert (second_plan is first_plan) == (repeated == [])


def test_a_step_that_fails_leaves_no_earlier_result_behind():
    cache = StepCache(lambda _: None)
    assert cache.result("step", "old inputs", lambda: "old") == "old"
    with pytest.raises(ZeroDivisionError):
        cache.result("step", "new inputs", lambda: 1 / 0)
    assert cache.result("step", "new inputs", lambda: "new") == "new"
