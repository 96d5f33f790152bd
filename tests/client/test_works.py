"""Laying other works on the mains. A and B run along Oak Street, one after the other, and C crosses A."""

import pandas as pd
import pytest

from mainshare_client.api import DataError, read
from tests.rigs.tables import warnings_in, written

PIPES = {
    "pipe_id": list("ABC"),
    "material": "CI",
    "install_year": 1960,
    "street": ["OAK ST W", "OAK ST W", "ELM ST"],
    "wkt": [
        "LINESTRING (5000 5003, 5100 5003)",
        "LINESTRING (5100 5003, 5200 5003)",
        "LINESTRING (5050 4950, 5050 5050)",
    ],
}


def read_with(table, settings=""):
    written("w.csv", table)
    return read(pd.DataFrame(PIPES), settings=written("s.toml", f'[works.paving]\nlayer = "w.csv"\n{settings}'))


def pairs(utility):
    works = utility.details.works
    return sorted(zip(utility.network.pipes.pipe_id[works["pipe"]], works["year"], strict=True))


def test_works_are_placed_by_their_street_however_it_is_spelled_and_the_rest_are_named():
    utility = read_with("Street,Year\nOak Street West,2028\nAsh Road,2029\nElm St,soon")
    assert pairs(utility) == [("A", 2028), ("B", 2028)]
    problems = warnings_in(utility.notes)["works_not_placed"]
    assert 'meet no main, and are left out: "Ash Road, 2029"' in problems
    assert 'no year that can be read, and are left out: "Elm St, soon"' in problems


@pytest.mark.parametrize("year", ["2027/28", "Summer 2027", "2027-2028", "15/06/2027", "2027.0"])
def test_a_year_is_read_however_a_programme_of_works_writes_it(year):
    assert pairs(read_with(f"street,year\nElm St,{year}")) == [("C", 2027)]


def test_a_job_with_two_ends_covers_the_blocks_between_them_or_else_says_that_it_does_not():
    crossings = ["Ash Rd", "Beech Rd", "Cedar Rd", "Dale Rd", "END"]
    oak = {"road_id": [11, 12, 13, 14], "street": "Oak St", "from_street": crossings[:-1], "to_street": crossings[1:]}
    others = {"road_id": [15, 16, 17, 18], "street": crossings[:-1], "from_street": "Oak St", "to_street": "END"}
    roads = pd.concat(map(pd.DataFrame, (oak, others)))
    pipes = pd.DataFrame({"pipe_id": list("ABCD"), "material": "CI", "length_m": 90, "road_id": [11, 12, 13, 14]})
    written("w.csv", "Street,From,To,Year\nOak Street,Dale Road,Beech Road,2028\nOak St,Ash Rd,Yew Ct,2040")
    utility = read(pipes, streets=roads, settings=written("s.toml", '[works.paving]\nlayer = "w.csv"'))
    assert [pipe for pipe, year in pairs(utility) if year == 2028] == ["B", "C"]
    assert [pipe for pipe, year in pairs(utility) if year == 2040] == list("ABCD")
    assert "1 of the 2 works in w.csv cover their whole street" in warnings_in(utility.notes)["works_not_narrowed"]

    written("w.csv", "road_id,year\n12.0,2030")
    by_key = read(pipes, settings=written("s.toml", '[works.paving]\nlayer = "w.csv"\nkey = "road_id"'))
    assert pairs(by_key) == [("B", 2030)]


def test_drawn_works_take_the_main_beneath_and_not_one_that_crosses_or_carries_on():
    assert pairs(read_with('start date,wkt\n2031-06-15,"LINESTRING (5000 5000, 5102 5000)"')) == [("A", 2031)]


def test_a_key_comes_before_a_street_and_each_table_has_its_own_terms():
    utility = read_with(
        "main,street,year\nC,Oak St W,2030", 'key = ["main", "pipe_id"]\nsaving = 0.4\nbarred_years = 2'
    )
    assert pairs(utility) == [("C", 2030)]
    assert (utility.details.works.saving[0], utility.details.works.barred_years[0]) == (0.4, 2)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("street,start year,end year\nElm St,2028,2029", "which column of w.csv holds the year"),
        ("job,year\nElm St,2028", "which column of w.csv holds the street"),
        ("street,year\nAsh Rd,2028", "no row of w.csv meets a main"),
        ("street,year\nElm St,soon", "holds no year"),
    ],
)
def test_a_table_that_cannot_be_placed_is_refused_with_what_to_set(table, message):
    with pytest.raises(DataError, match=rf"\[works.paving\].*{message}"):
        read_with(table)
