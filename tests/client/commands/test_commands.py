import csv
import json
import subprocess
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pyogrio
import pytest
import shapely

from mainshare_client import extras
from mainshare_client.api import read, score
from mainshare_schemas.contribution import parse_contribution
from tests.rigs.tables import PIPES, written

COLUMNS = [
    "pipe_id",
    "material",
    "diameter_mm",
    "length_m",
    "install_year",
    "past_breaks",
    "rank",
    "breaks_per_km_year",
    "probability",
    "expected_breaks",
    "mean_years_to_break",
    "condition_score",
    "consequence",
    "risk",
    "reasons",
    "assumptions",
]
ODD_IDS = ["=1+1", "@SUM(A1)", "007", "[red]x[/]", "Żółć\x1b[2J", "-5"]
ODD_PIPES = "id,material,length_m,wkt\n" + "".join(
    f'{i},CI,50,"SRID=32617;LINESTRING (540000 {4810000 + n}, 540050 4810000)"\n' for n, i in enumerate(ODD_IDS)
)


def test_score_writes_every_pipe_with_columns_that_agree(mainshare, example):
    shown = mainshare("score", *example, "--mapping", "mapping.toml", "-o", "scores.csv", "--horizon", 10).out
    table = pd.read_csv("scores.csv", keep_default_na=False)
    assert (list(table), len(table)) == (COLUMNS, 1600)
    assert table["rank"].tolist() == list(range(1, 1601))
    assert table["breaks_per_km_year"].is_monotonic_decreasing
    assert table["expected_breaks"].tolist() == pytest.approx(
        (table["breaks_per_km_year"] * table["length_m"] / 100).tolist(), rel=1e-3
    )
    assert (table["probability"] < table["expected_breaks"]).all()
    assert set(table["condition_score"].round()) == {1, 2, 3, 4, 5}
    assert table["past_breaks"].sum() == len(pd.read_csv("breaks.csv"))
    assert "breaks in 15 years (x" in table["reasons"][0]
    assert f"Expect {table['expected_breaks'].sum():.0f} breaks in the 10 years" in shown


def test_wrong_usage_names_the_command_however_it_was_started(mainshare):
    assert "Try 'mainshare plan --help'" in mainshare("plan", "--no-such-flag", code=2).err


def test_a_material_that_the_model_lacks_is_scored_as_its_kin_and_says_so():
    table = score(read(written("p.csv", PIPES.replace("CI", "galvanised")))).table.sort_index()
    assert table["assumptions"].tolist() == ["the model has too little galvanised steel, so scored as steel", "", ""]


def test_as_of_hides_later_breaks_and_says_which_pipes_were_not_yet_laid(mainshare, example):
    warned = mainshare("score", *example, "-o", "then.csv", "--as-of", 2018).err
    table = pd.read_csv("then.csv")
    breaks = pd.read_csv("breaks.csv")
    assert table["past_breaks"].sum() == (breaks["break_date"] < "2018").sum()
    assert f"laid after 2018-01-01 are not scored: {1600 - len(table)} of them" in warned


def test_no_adapt_scores_as_if_there_were_no_records(mainshare, example):
    mainshare("score", *example, "-o", "a.csv", "--no-adapt", "--as-of", 2026)
    mainshare("score", "pipes.csv", "-o", "b.csv", "--as-of", 2026)
    assert pd.read_csv("a.csv")["expected_breaks"].tolist() == pd.read_csv("b.csv")["expected_breaks"].tolist()


def test_the_forecast_by_part_adds_up_and_the_condition_scale_is_an_option(example):
    scores = score(read("pipes.csv", "breaks.csv"), scale=10, discount_rate=0.02)
    totals = scores.by_year().groupby("by")["expected_breaks"].sum()
    assert totals.tolist() == pytest.approx([scores.expected_breaks] * 2, rel=0.005)
    assert scores.table["condition_score"].tolist() == pytest.approx(
        (10 / 1.02 ** scores.table["mean_years_to_break"]).clip(1).tolist(), abs=0.07
    )


def test_users_text_stays_text_in_every_output(mainshare):
    shown = [
        mainshare("score", written("odd.csv", ODD_PIPES), "-o", f"out.{suffix}").out
        for suffix in ("csv", "xlsx", "geojson", "gpkg")
    ]
    assert "[red]x[/]" in shown[0]
    assert "\x1b" not in shown[0]
    with Path("out.csv").open(encoding="utf-8-sig") as file:
        assert {row["pipe_id"] for row in csv.DictReader(file)} == {"'=1+1", "'@SUM(A1)", *ODD_IDS[2:]}
    cells = [row[0] for row in openpyxl.load_workbook("out.xlsx").active.iter_rows(min_row=2)]
    assert {cell.data_type for cell in cells} == {"s"}
    assert {"=1+1", "007"} <= {cell.value for cell in cells}
    for name in ("out.geojson", "out.gpkg"):
        meta, _, shapes, fields = pyogrio.raw.read(name, layer="pipes")
        northings = dict(zip(fields[0], shapely.bounds(shapely.from_wkb(shapes))[:, 3] - 4810000, strict=True))
        assert (meta["crs"], northings) == ("EPSG:32617", {pipe_id: n for n, pipe_id in enumerate(ODD_IDS)})


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("score nowhere.csv -o s.csv", 1, "There is no file"),
        ("score pipes.csv -o pipes.csv", 1, "one of your input files"),
        ("score pipes.csv -o s.csv --forecast ./s.csv", 2, "a name of its own"),
        ("validate pipes.csv --problems p.csv --write-mapping p.csv", 2, "a name of its own"),
        ("report pipes.csv --model breaks.csv -o breaks.csv", 1, "one of your input files"),
        ("score pipes.csv -o s.doc", 1, "Cannot tell the format"),
        ("score pipes.csv -o s.gpkg", 1, "no geometry"),
        ("score pipes.csv -o pipes.csv/s.csv", 1, "Cannot write"),
        ("score pipes.csv -o s.csv --model global", 1, "mainshare pull global"),
        ("score pipes.csv -o s.csv --model breaks.csv", 1, "not a Mainshare model"),
        ("score pipes.csv -o s.csv --as-of 1700", 1, "No pipe can be scored"),
        ("score pipes.csv -o s.csv --scenario freezing_index=9", 1, "no series"),
        ("score pipes.csv -o s.csv --as-of 03/04/2020", 2, "not a date"),
        ("score pipes.csv -o s.csv --horizon nan", 2, "not a number of years"),
        ("score pipes.csv --breaks breaks.csv -o s.csv --records-from 2030", 1, "records cannot run"),
        ("backtest pipes.csv --breaks breaks.csv --split 1990", 1, "Choose a --split between"),
        ("fit pipes.csv --breaks breaks.csv --family tea -o m.zip", 1, "no model family"),
        ("plan pipes.csv --budget lots --years 5 -o p.csv", 2, "not an amount"),
        ("contribute pipes.csv --breaks breaks.csv --yes", 1, "mainshare connect"),
        ("pull", 1, "mainshare connect"),
        ("connect hello", 1, "not a whole invitation"),
        ("example .", 1, "nothing is overwritten"),
        ("validate", 2, "Give a pipes file"),
    ],
)
def test_a_mistake_gets_its_exit_code_and_a_remedy(mainshare, example, arguments, code, message):
    before = {path: path.read_bytes() for path in Path().glob("*.*")}
    assert message in " ".join(mainshare(*arguments.split(), code=code).err.split())
    assert {path: path.read_bytes() for path in Path().glob("*.*")} == before


def test_validate_takes_either_file_alone(mainshare, example):
    pipes, breaks = (json.loads(mainshare("validate", *given, "--json").out) for given in (example[:1], example[1:]))
    assert (pipes["ok"], pipes["pipes"]["rows"], pipes["breaks"], pipes["findings"]) == (True, 1600, None, [])
    assert (breaks["ok"], breaks["pipes"], breaks["breaks"]["first"]) == (
        True,
        None,
        pd.read_csv("breaks.csv")["break_date"].min(),
    )


def test_a_written_mapping_repeats_every_decision(mainshare, kitchener_files):
    given = [kitchener_files[0], "--breaks", kitchener_files[1], "--json"]
    guessed = json.loads(mainshare("validate", *given, "--write-mapping", "m.toml", "--problems", "problems.csv").out)
    overridden = json.loads(mainshare("validate", *given, "--mapping", "m.toml").out)
    assert {**guessed, "decisions": None} == {**overridden, "decisions": None}
    problems = pd.read_csv("problems.csv", dtype=str)
    assert len(problems) == sum(f["count"] for f in guessed["findings"] if f["severity"] != "info")
    undated = problems[problems["code"] == "missing_install_date"]
    rows = pd.read_csv(kitchener_files[0], dtype=str).iloc[undated["row"].astype(int) - 2]
    assert (rows["WATMAINID"].tolist(), rows["INSTALLATION_DATE"].count()) == (undated["pipe_id"].tolist(), 0)


def test_an_ambiguity_is_settled_by_one_edit_of_the_written_mapping(mainshare):
    given = [written("p.csv", PIPES), "--breaks", written("b.csv", "pipe_id,date\nA,03/04/2019\n"), "--json"]
    assert json.loads(mainshare("validate", *given, "--write-mapping", "m.toml", code=1).out)["ok"] is False
    written("m.toml", Path("m.toml").read_text().replace('# date_order = ""', 'date_order = "dmy"'), "utf-16")
    assert json.loads(mainshare("validate", *given, "--mapping", "m.toml").out)["breaks"]["first"] == "2019-04-03"


def test_backtest_lists_both_rules_and_warns_of_a_model_that_saw_the_future(mainshare, example):
    mainshare("fit", *example, "--family", "boosted", "--until", 2019, "-o", "own.zip")
    done = mainshare("backtest", *example, "--split", 2019, "--model", "own.zip", "--model", "starter", "--json")
    result = json.loads(done.out)
    dates = pd.read_csv("breaks.csv").merge(pd.read_csv("pipes.csv")).query("install_year < 2019")["break_date"]
    assert result["observed_breaks"] == dates.between("2019", "2024").sum()
    assert [row["name"] for row in result["models"]] == [
        "own.zip",
        "starter",
        "oldest first",
        "past breaks per km, then age",
    ]
    assert ["interval" in row for row in result["models"]] == [True, True, False, False]
    for row in result["models"]:
        assert list(row["capture"]) == ["1", "5", "10", "20"]
        assert row["capture_area_interval"][0] < row["capture_area"] < row["capture_area_interval"][1]
    assert "starter was trained on breaks up to" in done.err
    assert "own.zip was trained" not in done.err


def test_backtest_chooses_its_own_splits_and_recommends_on_evidence(mainshare, example):
    mainshare("fit", *example, "--family", "rsf", "--option", "trees=3", "--until", 2016, "-o", "poor.zip")
    result = json.loads(mainshare("backtest", *example, "--model", "poor.zip", "--model", "starter", "--json").out)
    assert (len(result["splits"]), result["recommended"]) == (2, "starter")
    assert "clearly better than poor.zip" in result["advice"]


def test_with_too_few_breaks_backtest_says_so_and_recommends_global(published, mainshare, example):
    mainshare("pull")
    result = json.loads(mainshare("backtest", *example, "--split", 2024, "--horizon", 0.5, "--json").out)
    assert [row["name"] for row in result["models"][:2]] == ["global@1", "starter"]
    assert (result["recommended"], "too few to tell" in result["advice"]) == ("global@1", True)


def test_fit_prints_and_stores_its_account_and_evaluation(mainshare, example):
    shown = mainshare("fit", *example, "--family", "iwarp", "--evaluate", "-o", "m.zip").out
    for expected in (
        "95% from",
        "pipe-wise R squared",
        "Uno's C-index",
        "ROC area",
        "Calibration",
        "Ranking test",
        "Importance",
        "trains from",
    ):
        assert expected in shown
    card = score(read("pipes.csv"), "m.zip").model.artifact.card
    assert (len(card.fit), "deviance explained" in [result.measure for result in card.hold_out]) == (7, True)


def test_fit_says_which_extra_it_needs(mainshare, example, monkeypatch):
    monkeypatch.setitem(extras._PACKAGES, "models", ("not_installed",))
    assert '".[models]"' in mainshare("fit", *example, "-o", "m.zip", code=1).err


@pytest.mark.parametrize(
    ("flags", "words"), [([], "A private summary of"), (["--records"], "Records of 1,600 single pipes")]
)
def test_a_dry_run_needs_no_hub_and_says_what_would_leave(mainshare, example, flags, words):
    assert words in mainshare("contribute", *example, *flags, "--dry-run", "-o", "c.json").out
    assert b"P000" not in Path("c.json").read_bytes()
    assert parse_contribution(Path("c.json").read_bytes()).format.endswith("records" if flags else "summary")


def test_local_commands_open_no_socket_and_load_nothing_heavy(example):
    script = """
import sys
from mainshare_client.cli import app
def refuse(event, _):
    assert event not in ("socket.connect", "socket.getaddrinfo", "socket.sendto"), event
sys.addaudithook(refuse)
app(["--help"], standalone_mode=False)
assert "pandas" not in sys.modules and "numpy" not in sys.modules
for words in ("validate", "score -o s.csv", "backtest", "report -o r.html --budget 1m", "contribute --dry-run"):
    app([*words.split(), "pipes.csv", "--breaks", "breaks.csv"], standalone_mode=False)
print(sorted({"scipy", "sklearn", "flask", "lightgbm", "statsmodels"} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert done.stdout.splitlines()[-1] == "[]", done.stderr


@pytest.mark.usefixtures("undrawn")
def test_a_model_that_has_seen_the_judged_years_is_kept_out_of_advice_and_headlines(mainshare, example):
    mainshare("fit", *example, "--family", "forest", "--option", "leaf=2", "--option", "trees=20", "-o", "seen.zip")
    result = json.loads(mainshare("backtest", *example, "--model", "seen.zip", "--model", "starter", "--json").out)
    seen, starter = result["models"][:2]
    assert seen["capture_area"] > starter["capture_area_interval"][1]
    assert (seen["in_sample"], starter["in_sample"], result["recommended"]) == (True, False, "starter")
    alone = mainshare("backtest", *example, "--model", "seen.zip").out
    assert ("cannot say how well seen.zip" in alone, "clearly" in alone) == (True, False)
    assert "the last five years again" in alone
    for model, in_the_headlines in (("seen.zip", False), ("starter", True)):
        mainshare("report", *example, "--model", model, "-o", "report.html")
        page = Path("report.html").read_text("utf-8")
        assert ("Tried on this network" in page, "is no evidence" in page) == (in_the_headlines, not in_the_headlines)


def test_a_hubs_model_has_seen_a_utility_that_contributed(published, mainshare, example):
    def backtest():
        return json.loads(mainshare("backtest", *example, "--model", "global", "--json").out)

    mainshare("pull")
    assert backtest()["models"][0]["in_sample"] is False
    mainshare("contribute", *example, "--yes")
    result = backtest()
    assert (result["models"][0]["in_sample"], result["recommended"]) == (True, "global@1")


def test_a_missing_visual_c_runtime_is_named_with_no_traceback(example):
    Path("onnxruntime.py").write_text("raise ImportError('DLL load failed')")
    command = [
        sys.executable,
        "-c",
        "import sys; sys.path.insert(0, ''); from mainshare_client.cli import main; main()",
    ]
    done = subprocess.run([*command, "score", *example, "-o", "s.csv"], capture_output=True, text=True, check=False)
    assert (done.returncode, "Visual C++" in done.stderr, "Traceback" in done.stderr) == (1, True, False)


def test_the_older_name_of_the_condition_rate_works_and_the_report_says_that_it_is_not_about_money(mainshare, example):
    for flag in ("condition", "discount"):
        mainshare("score", *example, f"--{flag}-rate", 0.02, "-o", f"{flag}.csv")
    mainshare("score", *example, "-o", "usual.csv")
    assert Path("condition.csv").read_text() == Path("discount.csv").read_text() != Path("usual.csv").read_text()
    shown = mainshare("report", *example, "--discount-rate", 0.07, "-o", "r.html")
    assert "Money was discounted at 4% a year" in shown.err
