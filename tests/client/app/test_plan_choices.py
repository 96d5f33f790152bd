"""The Plan page's forms for forcing, other works and lining."""

import io
import re

import pytest

from mainshare_client.settings.settings_file import read_settings
from mainshare_schemas.homes import client_home
from tests.client.app.test_pages import plan_form
from tests.rigs.apps import Engineer, words

LINING = {"life_years": "40", "effect": "90", "smallest": "100", "largest": "400", "material": "cast_iron"}


@pytest.fixture
def planner(example):
    engineer = Engineer()
    engineer.give(pipes="pipes.csv", breaks="breaks.csv")
    plan_form(engineer, budget="500k", years="3")
    return engineer


def stored():
    return read_settings(client_home() / "app" / "utility" / "plan.toml")


def first_project(engineer):
    form = re.search(r'<form [^>]*class="actions">(.*?)</form>', engineer.get("/plan").text, re.DOTALL)[1]
    return re.findall(r'name="id" value="(.*?)"', form), int(re.search(r'name="year" value="(\d+)"', form)[1])


def test_a_project_is_stored_as_its_pipes_and_each_pipes_page_says_what_became_of_it(planner):
    pipe_ids, year = first_project(planner)
    page = words(planner.get(f"/pipe?id={pipe_ids[0]}"))
    assert f"It is renewed in {year}, as part of project 1" in page
    assert "Its repairs alone would pay for renewing it" in page

    planner.post("/plan/force", id="project 1", how="in", year=str(year + 2))
    assert stored().force_year == dict.fromkeys(sorted(pipe_ids), year + 2)
    assert f"It is renewed in {year + 2}" in words(planner.get(f"/pipe?id={pipe_ids[0]}"))
    planner.post("/plan/force", id=pipe_ids, how="out", year=str(year))
    assert (stored().force_year, stored().force_out) == ({}, pipe_ids)
    assert "It is not renewed, because it is forced out" in words(planner.get(f"/pipe?id={pipe_ids[0]}"))


def test_a_street_is_stored_by_its_name_and_can_be_set_free(planner):
    assert "simulated street 9 is forced in" in words(planner.post("/plan/force", id="simulated street 9", how="in"))
    planner.post("/plan/force", id="simulated street 9", how="free")
    assert stored().force_in == []


def test_setting_up_the_discount_rate_and_saving_are_on_the_form(planner):
    assert "includes 22,000 for setting up, which is assumed" in words(planner.get("/plan"))
    assert "includes 0 for setting up." in words(plan_form(planner, setup_cost="0", discount_rate="7", save_up="no"))
    assert (stored().setup_cost, stored().discount_rate, stored().save_up) == (0, 0.07, False)


def test_lining_is_turned_on_by_a_cost_and_off_by_a_blank(planner):
    assert "Lining of" in words(planner.post("/plan/lining", LINING | {"lining-1": "200"}))
    assert (stored().lining.cost_per_m, stored().lining.effect) == ({150: 200}, 0.9)
    assert "Lining of" not in words(planner.post("/plan/lining", LINING | {"lining-1": ""}))


def test_sizes_in_inches_take_in_the_metric_sizes_that_they_stand_for(planner):
    planner.post("/results", title="Mains", units="us", model="")
    planner.post("/plan/lining", LINING | {"lining-1": "30.48", "smallest": "6", "largest": "16"})
    lining = stored().lining
    assert (lining.cost_per_m, 125 < lining.smallest_mm < 150, 406.4 < lining.largest_mm < 450) == (
        {150: 100},
        True,
        True,
    )


def test_other_works_are_kept_only_if_they_can_be_placed_and_can_be_removed(planner):
    def upload(text):
        return planner.post(
            "/plan/works", files=(io.BytesIO(text.encode()), "paving.csv"), saving="25", barred_years="5"
        )

    pipe_ids, year = first_project(planner)
    street = re.search(r"Street (Simulated Street \d+)", words(planner.get(f"/pipe?id={pipe_ids[0]}")))[1]
    assert (upload("street,year\nNowhere Rd,2030").status_code, stored().works) == (422, {})
    upload(f"street,year\n{street},{year + 9}")
    page = words(upload(f"street,year\n{street},{year - 1}"))
    assert ("Of the works in paving.csv, 1 of 1" in page, "other works bar digging" in page, len(stored().works)) == (
        True,
        True,
        1,
    )
    assert "other works bar digging" not in words(planner.post("/plan/works", forget="works_1"))
