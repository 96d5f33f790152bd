"""The app's pages, without a browser."""

import io
import json
import re
from pathlib import Path

import pandas as pd
import pyogrio
import pytest
import shapely
from sqlalchemy import select

from mainshare_hub.store.tables import Upload
from mainshare_schemas.homes import client_home
from tests.rigs.apps import FOR_A_TERMINAL, Engineer, words

pytestmark = pytest.mark.usefixtures("undrawn")

PAGES = ["/", "/check", "/results", "/pipes", "/pipe?id=P000001", "/risk", "/plan", "/outlook", "/share"]


def rewritten(name, change):
    change(pd.read_csv(name, dtype=str)).to_csv(name, index=False)


def plan_form(engineer, **changes):
    shown = dict(re.findall(r'<input id="[\w-]+" name="([\w-]+)"[^>]*? value="(.*?)"', engineer.get("/plan").text))
    return engineer.post("/plan", shown | {"objective": "breaks"} | changes)


def test_with_no_files_each_step_points_back_to_the_first():
    assert ["Choose your files" in words(Engineer().get(page)) for page in PAGES[1:-1]] == [True] * 7
    assert "Choose the file of your pipes" in words(Engineer().post("/files"))


def test_no_page_speaks_of_the_terminal(engineer):
    plan_form(engineer, budget="300k")
    texts = [words(engineer.get(page)) for page in PAGES]
    assert [text for text in texts if FOR_A_TERMINAL.search(text)] == []


def test_the_choices_and_costs_are_files_that_give_the_commands_the_same_results(engineer, mainshare, example):
    engineer.choose("pipes", "materials", "ST", value="copper")
    engineer.choose("breaks", "records_from", value="2015-01-01")
    engineer.post("/plan/force", id="P000007", how="in")
    assert "placeholders" not in words(plan_form(engineer, budget="1.5m", years="3", **{"cost-1": "700"}))
    kept = client_home() / "app" / "utility"
    given = *example, "--mapping", kept / "mapping.toml"
    mainshare("score", *given, "-o", "scores.csv")
    mainshare("plan", *given, "--settings", kept / "plan.toml", "--budget", "1.5m", "--years", 3, "-o", "plan.xlsx")
    assert engineer.get("/download/scores.csv").data == Path("scores.csv").read_bytes()
    ours = pd.read_excel(io.BytesIO(engineer.get("/download/plan.xlsx").data), engine="openpyxl")
    assert (ours.equals(pd.read_excel("plan.xlsx", engine="openpyxl")), "P000007" in set(ours["pipe_id"])) == (
        True,
        True,
    )
    assert "copper" in Path("scores.csv").read_text()


def test_only_what_was_changed_becomes_a_choice_and_it_can_be_undone(engineer):
    unit = json.dumps(["pipes", "length_unit"])
    dates = json.dumps(["breaks", "records_to"])
    before = re.search(r"[\d.]+ km", words(engineer.get("/check")))[0]
    changed = engineer.post(
        "/check", {unit: "ft", f"was:{unit}": "m", dates: "2020-01-01", f"was:{dates}": "2020-01-01"}
    )
    assert f"{float(before.split()[0]) * 0.3048:.1f} km" in words(changed)
    assert "records_to" not in (client_home() / "app" / "utility" / "mapping.toml").read_text()
    assert before in words(engineer.post("/check", undo=unit))


def test_rows_are_left_out_by_any_column_of_few_values(example):
    rewritten("pipes.csv", lambda pipes: pipes.assign(crew=["north", "south", "south", ""] * 400))
    engineer = Engineer()
    assert '<option value="crew">' in engineer.give(pipes="pipes.csv").text
    assert "north 400 rows" in words(engineer.post("/check", {"filter:pipes": "crew"}))
    engineer.choose("pipes", "rows", "crew", "north", value="exclude")
    assert "800 mains, from 1,600 rows" in words(engineer.choose("pipes", "rows", "crew", "", value="exclude"))


def test_a_question_is_answered_from_a_list(example):
    Path("breaks.csv").write_text("pipe_id,date\n" + "".join(f"P00000{n},0{n}/0{9 - n}/2024\n" for n in range(1, 9)))
    engineer = Engineer()
    asked = words(engineer.give(pipes="pipes.csv", breaks="breaks.csv"))
    assert ("Choose below. Order of dates" in asked, "See the results" in asked) == (True, False)
    assert "Check the files" in words(engineer.get("/results"))
    assert "1 August 2024" in words(engineer.choose("breaks", "date_order", value="dmy"))


def test_next_year_takes_only_the_new_files(engineer):
    engineer.choose("pipes", "materials", "ST", value="copper")
    engineer.choose("breaks", "records_to", value="2020-12-31")
    plan_form(engineer, budget="300k")
    Path("breaks.csv").rename("newer.csv")
    later = Engineer()
    checked = words(later.give(breaks="newer.csv"))
    assert ("no longer applies" in checked, "to 2020-12-31" in checked) == (True, False)
    assert ("copper" in words(later.get("/pipes")), "With 300,000 a year" in words(later.get("/plan"))) == (True, True)
    assert sorted(path.name for path in client_home().glob("app/utility/files/*/*")) == ["newer.csv", "pipes.csv"]


def test_a_remembered_column_that_has_gone_can_be_undone(engineer):
    engineer.choose("pipes", "columns", "zone", value="street")
    rewritten("pipes.csv", lambda pipes: pipes.drop(columns="street"))
    assert "Undo that choice below" in words(engineer.give(pipes="pipes.csv"))
    assert "See the results" in words(engineer.post("/check", undo=json.dumps(["pipes", "columns", "zone"])))


def test_an_error_loses_nothing(engineer):
    plan_form(engineer, budget="300k")
    Path("bad.toml").write_text("[pipes")
    stored = {path: path.read_bytes() for path in client_home().rglob("*") if path.is_file()}
    refusals = [
        engineer.give(pipes="pipes.csv|breaks.csv"),
        engineer.give(pipes="breaks.csv", mapping="bad.toml"),
        engineer.choose("breaks", "records_from", value="soon"),
        engineer.choose("format_version", "x", value="1"),
        engineer.choose("pipes", "length_unit", "x", "y", value="1"),
        plan_form(engineer, budget="plenty"),
        plan_form(engineer, budget="1m", years="900", repair_cost="5"),
        engineer.post("/plan/force", id="nowhere", how="in"),
        engineer.post("/results", title="x", units="metric", model="../model.zip"),
        engineer.post("/share/connect", invitation="half of one"),
    ]
    assert [refusal.status_code for refusal in refusals] == [422] * len(refusals)
    assert {path: path.read_bytes() for path in stored} == stored


@pytest.mark.parametrize("content", [b"", b"%PDF-1.7 ...", b"a,b\n", b"\0\1\2" * 99, b"PK\3\4 cut short"])
def test_a_wrong_file_gets_a_reason_and_a_way_on(content):
    Path("mains.csv").write_bytes(content)
    page = Engineer().give(pipes="mains.csv")
    assert (page.status_code, "mains.csv" in words(page), "choose other files" in words(page)) == (200, True, True)


def test_a_files_name_and_cells_stay_text_and_stay_inside(example):
    markup = "<img src=x onerror=alert(1)>"
    rewritten("pipes.csv", lambda pipes: pipes.assign(**{"street": markup, markup: ["1", markup] * 800}))
    engineer = Engineer()
    for name in ("..\\..\\nul.csv", "../../a:b.csv"):
        engineer.post("/files", pipes=(io.BytesIO(Path("pipes.csv").read_bytes()), name))
        assert len(list(client_home().glob("app/utility/files/*/[_a]*.csv"))) == 1
    engineer.post("/check", {"filter:pipes": markup})
    pages = [engineer.get(page).text for page in [*PAGES, f"/pipes?search={markup}", f"/pipe?id={markup}"]]
    assert (any(markup in page for page in pages), sum("&lt;img" in page for page in pages)) == (False, 6)


def test_a_shapefile_is_given_as_its_files_and_comes_back_as_a_geopackage(example):
    pipes = pd.read_csv("pipes.csv").rename(columns={"diameter_mm": "diam_mm", "install_year": "year_laid"})
    lines = shapely.linestrings([[(5e5, 48e5 + n), (5e5 + m, 48e5 + n)] for n, m in enumerate(pipes["length_m"])])
    fields = [column.to_numpy() for _, column in pipes.items()]
    pyogrio.raw.write("m.shp", shapely.to_wkb(lines), fields, list(pipes), geometry_type="LineString", crs="EPSG:26917")
    engineer = Engineer()
    engineer.give(pipes="|".join(map(str, Path().glob("m.*"))), breaks="breaks.csv")
    Path("out.gpkg").write_bytes(engineer.get("/download/scores.gpkg").data)
    layer = pyogrio.read_info("out.gpkg", layer="pipes")
    assert (layer["features"], layer["crs"], 'id="map"' in engineer.get("/results").text) == (1600, "EPSG:26917", True)


def test_the_list_is_searched_sorted_and_filtered_and_a_pipe_shows_its_breaks(engineer):
    def listed(query):
        return re.findall(r'pipe\?id=(\w+)"', engineer.get(f"/pipes?{query}").text)

    pipes = pd.read_csv("pipes.csv")
    breaks = pd.read_csv("breaks.csv")
    worst = breaks["pipe_id"].value_counts().index[0]
    assert listed("sort=length_m&reverse=1")[0] == pipes["pipe_id"][pipes["length_m"].idxmin()]
    assert set(listed("search=street+200")) == set(
        pipes["pipe_id"][(pipes["pipe_id"] + pipes["street"]).str.contains("200")]
    )
    assert set(listed("material=pvc&broken=on")) == set(pipes["pipe_id"][pipes["material"] == "PVC"]) & set(
        breaks["pipe_id"]
    )
    assert (listed("sort=pipe_id&page=999")[-1], listed("search=(((")) == ("P001600", [])
    shown = re.findall(r"<li>\s*(\d{4}-\d\d-\d\d)", engineer.get(f"/pipe?id={worst}").text)
    assert shown == sorted(breaks["break_date"][breaks["pipe_id"] == worst], reverse=True)


def test_us_costs_come_back_as_they_were_shown(engineer):
    engineer.post("/results", title="Mains", units="us", model="")
    assert "these are placeholders" in words(plan_form(engineer, budget="1m"))
    plan_form(engineer, **{"cost-0": "304.8"})
    assert "100 = 1000.0" in (client_home() / "app" / "utility" / "plan.toml").read_text()


def test_the_example_is_called_simulated_is_never_sent_and_leaves_the_users_own_alone(engineer, published):
    engineer.choose("pipes", "materials", "ST", value="copper")
    assert "This is a simulated utility" in engineer.post("/example").text
    assert "simulated-report" in engineer.get("/download/report.html").headers["Content-Disposition"]
    assert "cannot be contributed" in words(engineer.post("/share/send", digest=""))
    engineer.post("/example/leave")
    assert "copper" in words(engineer.get("/pipes"))
    engineer.post("/forget", sure="on")
    assert not (client_home() / "app" / "utility").exists()


def test_only_the_contribution_that_was_shown_is_sent(engineer, published):
    years = {"first_year": "2015", "last_year": "2024"}
    digest = re.search(r'name="digest" value="(\w+)"', engineer.post("/share/send", **years, show="").text)[1]
    shown = words(engineer.post("/share/send", **years | {"last_year": "2023"}, digest=digest))
    assert ("Nothing was sent" in shown, "A private summary of 2015 to 2023" in shown) == (True, True)
    engineer.choose("pipes", "length_unit", value="ft")
    assert "Nothing was sent" in words(engineer.post("/share/send", **years, digest=digest))
    engineer.choose("pipes", "length_unit", value="m")
    assert len(published.all(select(Upload))) == 3
    engineer.post("/share/send", **years, digest=digest)
    assert 'name="first_year" value="2015"' in engineer.get("/share/preview").text
    assert digest in published.all(select(Upload.sha256))


def test_files_in_each_others_place_are_swapped_with_one_press(example):
    engineer = Engineer()
    assert "swap the pipes and the breaks" in words(engineer.give(pipes="breaks.csv", breaks="pipes.csv"))
    assert "1,600 mains" in words(engineer.post("/files/swap"))


def test_sizes_in_inches_bring_miles(example):
    rewritten("pipes.csv", lambda p: p.assign(diameter_mm="8").rename(columns={"diameter_mm": "diameter_in"}))
    assert "miles in service" in words(Engineer().give(pipes="pipes.csv"))


def test_a_date_that_cannot_be_scored_is_mended_on_the_same_page_and_lapses_with_new_files(engineer):
    def start(day):
        return words(engineer.post("/results", title="Mains", model="", as_of=day))

    assert "Choose another date. Title, logo, units, model and date" in start("1900-01-01")
    assert "from 1 January 2031" in start("2031-01-01")
    engineer.give(breaks="breaks.csv")
    assert "from 1 January 2031" not in words(engineer.get("/results"))
