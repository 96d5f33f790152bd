"""Plans for simulated and real utilities, and the command."""

import sqlite3
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array, eye, kron
from scipy.sparse.csgraph import connected_components

from mainshare_client.api import plan, read, score
from mainshare_client.output.example import write_simulated
from mainshare_client.settings.settings_file import Settings
from mainshare_models.simulator.towns import Town, simulate
from tests.rigs.models import stated_model
from tests.rigs.plans import breaks_covered, neighbours_in_other_years
from tests.rigs.tables import utility_with, written


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drawn")
    write_simulated(simulate(Town(pipes=1500), 1), folder, drawn=True)
    return folder


@pytest.fixture(scope="module")
def scores(town):
    return score(read(town / "pipes.csv", town / "breaks.csv"), "starter")


@pytest.mark.parametrize(("budget", "years"), [(1, 1), (60_000, 3), (900_000, 10), (1e9, 2)])
def test_no_money_is_spent_before_it_is_there_and_the_tables_add_up(scores, budget, years):
    result = plan(scores, budget=budget, years=years)
    assert result.pipes["pipe_id"].is_unique
    assert (result.by_year["cost"].cumsum() <= budget * np.arange(1, years + 1)).all()
    assert result.pipes["cost"].sum() == result.projects["cost"].sum() == result.by_year["cost"].sum()
    assert (result.projects.groupby("project")["length_m"].sum() >= 50 - 0.1).all()
    assert result.avoided["plan"] == max(result.avoided.values())
    assert result.pipes["breaks_avoided"].sum() == pytest.approx(result.avoided["plan"], abs=0.2)
    without_saving = plan(scores, budget=budget, years=years, settings=Settings.model_validate({"save_up": False}))
    assert (without_saving.by_year["cost"] <= budget).all()


def test_pipes_are_in_one_project_exactly_if_they_join(scores):
    pipes = plan(scores, budget=2e6, years=3).pipes
    places = plan(scores, budget=1, years=1)._programme.offer.places
    pairs = coo_array((np.ones(len(places.member)), (places.member, places.place))).tocsr()[pipes.index]
    count, component = connected_components(pairs @ pairs.T)
    assert count == pipes["project"].nunique() == len(set(zip(component, pipes["project"], strict=True)))


def test_a_plan_of_single_pipes_is_within_two_per_cent_of_an_integer_solvers_bound(town):
    pipes = pd.read_csv(town / "pipes.csv").drop(columns=["wkt", "street"])
    result = plan(score(read(pipes, town / "breaks.csv"), "starter"), budget=500_000, years=3)
    projection = result._programme.projection
    cost = projection.renewal_price + result.settings.project_setup_cost
    best = np.argsort(-np.where(projection.length_m >= 50, (projection.breaks - projection.new_breaks) / cost, 0))[:80]
    growth = 1.015 ** np.arange(23)
    value = [projection.breaks * growth[y:].sum() - projection.new_breaks * growth[: 23 - y].sum() for y in range(3)]
    limits = [
        LinearConstraint(kron(eye(3), cost[best][None, :]), ub=500_000),
        LinearConstraint(kron(np.ones((1, 3)), eye(80)), ub=1),
    ]
    gains = np.array(value)[:, best].ravel()
    solved = milp(-gains, constraints=limits, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0.005})
    assert 0.98 * -solved.fun <= result.benefit.breaks <= -solved.mip_dual_bound + 1e-6


def test_the_range_of_breaks_avoided_widens_with_the_ageing_and_holds_the_estimate(scores):
    steady = Settings.model_validate({"ageing": {"slow": 0.015, "fast": 0.015}})
    narrow, wide = (plan(scores, budget=1e6, years=5, settings=settings) for settings in (steady, None))
    assert wide.benefit.low < narrow.benefit.low < narrow.benefit.breaks < narrow.benefit.high < wide.benefit.high
    # Chance alone would give a 90% interval of 1.645 standard deviations either way.
    assert narrow.benefit.high - narrow.benefit.low > 2 * 1.645 * narrow.benefit.breaks**0.5
    projects = wide.projects
    assert projects["breaks_avoided"].between(projects["breaks_avoided_low"], projects["breaks_avoided_high"]).all()


def test_the_level_budget_holds_the_rate_and_half_of_it_does_not(scores):
    result = plan(scores, budget=1, years=10)
    programme = result._programme
    whole, half = (programme.by_rule("plan", share * result.level_budget) for share in (1, 0.5))
    now = result.by_year["breaks_doing_nothing"][0]
    assert programme.breaks_by_year(whole, 11)[10] <= 1.005 * now < programme.breaks_by_year(half, 11)[10]


def test_a_falling_record_is_no_reason_to_stop_renewing():
    rows = [(pipe, year + 0.5) for year in range(2000, 2020) for pipe in range(round(80 * 0.95 ** (year - 2000)))]
    scores = score(utility_with(800, rows), stated_model())
    result = plan(scores, budget=1e5, years=5)
    assert scores.by_year().query("by == 'network'")["expected_breaks"].is_monotonic_decreasing
    assert result.by_year["breaks_doing_nothing"].is_monotonic_increasing
    assert result.level_budget > 0


def test_the_cost_objective_favours_pipes_whose_breaks_matter(example):
    table = pd.read_csv("pipes.csv")
    table["matters"] = np.where(table.index % 16 < 8, 30, 1)
    scores = score(read(table, "breaks.csv", mapping=written("m.toml", '[pipes.columns]\nconsequence = "matters"')))
    by_breaks, by_cost = (
        plan(scores, budget=5e5, years=2, settings=written("s.toml", f'objective = "{o}"')) for o in ("breaks", "cost")
    )
    assert (by_cost.pipes.index % 16 < 8).mean() > 0.95 > (by_breaks.pipes.index % 16 < 8).mean()
    assert by_cost.grouping == "pipes of one street"


def test_the_command_writes_a_workbook_and_placeholders_are_called_so(mainshare, example):
    mainshare("plan", "--write-settings", "costs.toml")
    given = [*example, "--budget", "0.5m", "--years", 3, "-o", "plan.xlsx", "--settings", "costs.toml"]
    shown = mainshare("plan", *given)
    assert ("placeholders" in shown.err, "Repairs alone do not pay" in shown.out) == (True, True)
    sheets = pd.read_excel("plan.xlsx", sheet_name=None, engine="calamine")
    assert list(sheets) == ["pipes", "projects", "years", "comparison", "left out"]
    assert sheets["pipes"]["cost"].sum() == sheets["years"]["cost"].sum() > 1.4e6
    Path("costs.toml").write_text("[cost_per_m]\n150 = 100")
    assert "placeholders" not in mainshare("plan", *given).err


def test_the_command_forces_a_year_and_goes_on_past_an_id_that_has_gone(mainshare, example):
    year = score(read("pipes.csv", "breaks.csv")).first_year + 1
    given = [*example, "--budget", "1m", "--years", 3, "-o", "plan.csv"]
    shown = mainshare("plan", *given, "--force-year", f"Simulated Street 9={year}", "--force-in", "gone")
    assert '"gone" is forced in or out' in shown.err
    assert pd.read_csv("plan.csv").query("street == 'Simulated Street 9'")["year"].tolist() == [year] * 8
    assert "Oak Street=2030" in mainshare("plan", *given, "--force-year", "2030", code=2).err


def test_a_plans_geopackage_has_a_colour_for_each_year(mainshare, town):
    mainshare("plan", town / "pipes.csv", "--budget", "1m", "--years", 4, "-o", "plan.gpkg")
    with closing(sqlite3.connect("plan.gpkg")) as database:
        years = [str(year) for (year,) in database.execute("SELECT DISTINCT year FROM pipes ORDER BY year")]
        ((style,),) = database.execute("SELECT styleQML FROM layer_styles WHERE useAsDefault")
    renderer = ElementTree.fromstring(style).find("renderer-v2")
    colours = {option.get("value") for option in renderer.iter("Option") if option.get("name") == "line_color"}
    assert (renderer.get("attr"), [category.get("value") for category in renderer.iter("category")]) == ("year", years)
    assert len(colours) == len(years) == 4


def test_kitcheners_projects_are_long_and_its_neighbouring_blocks_go_together(kitchener_files, data):
    roads = data / "kitchener" / "Roads.csv"
    scores = score(read(*kitchener_files, streets=roads))
    result = plan(scores, budget=3e6, years=5)
    assert result.projects["length_m"].median() >= 200
    assert neighbours_in_other_years(result, scores, roads) == 0
    assert result.projects["name"].str.contains(", from .* to |, off ").mean() > 0.9


def test_a_plan_for_kitchener_made_in_2017_covers_as_many_breaks_as_the_strongest_rule(kitchener):
    covered = breaks_covered(kitchener, 2017)
    assert covered["the plan"] == max(covered.values()) >= 1.5 * covered["oldest first"]
