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
    assert 'meet no main, and are left out. The first is "Ash Road, 2029"' in problems
    assert 'have no year, and are left out. The first is "Elm St, soon"' in problems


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
