"""Logs that have only addresses. Oak St runs east in two blocks, and Elm Ave crosses it between them."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mainshare_client import api
from mainshare_client.reading.breaks import link_by_address
from mainshare_client.reporting.narrative import beside_the_pool
from mainshare_client.reporting.units import UNITS
from mainshare_client.sharing.contributing import prepare
from mainshare_schemas.errors import DataError
from mainshare_schemas.network import UnlinkedReason
from tests.rigs.tables import counts, warnings_in, written


def line(x0, y0, x1, y1):
    return f"SRID=32617;LINESTRING ({500_000 + x0} {4_800_000 + y0}, {500_000 + x1} {4_800_000 + y1})"


PIPES = pd.DataFrame(
    [
        ("A", 150, "S1", "Oak Street", line(0, 4, 150, 4)),
        ("B", 100, "S1", "Oak Street", line(150, 4, 200, 4)),
        ("C", 150, "S2", "Oak Street", line(200, 4, 400, 4)),
        ("D", 150, "S3", "Elm Avenue", line(200, 4, 200, 304)),
        ("E", 150, "S4", "Elm Avenue", line(200, 304, 200, 604)),
    ],
    columns=["pipe_id", "diameter_mm", "seg_ref", "street", "wkt"],
).assign(material="CI", install_year=1950)
ROADS = pd.DataFrame(
    [
        ("S1", "OAK ST", 1, 49, 2, 48, line(0, 0, 196, 0)),
        ("S2", "OAK ST", 51, 99, 50, 98, line(196, 0, 400, 0)),
        ("S3", "ELM AV", 1, 59, 2, 60, line(196, 0, 196, 304)),
        ("S4", "ELM AV", 61, 119, 62, 120, line(196, 304, 196, 604)),
    ],
    columns=["seg_ref", "FULLNAME", "L_F_ADD", "L_T_ADD", "R_F_ADD", "R_T_ADD", "wkt"],
)
POINTS = pd.DataFrame(
    [(5, "Oak St", 20, 25), (47, "Oak St", 175, -15), (71, "Oak St", 300, 25), (90, "Elm Ave", 220, 450)],
    columns=["HOUSE_NO", "ST_NAME", "x", "y"],
).eval("x = x + 500000\ny = y + 4800000")
STREETLESS = PIPES.drop(columns="street")


def log(*addresses, **columns):
    dates = pd.date_range("2015-02-03", periods=len(addresses), freq="150D")
    return pd.DataFrame({"Date": dates, "Where": addresses, **columns})


def shares(pipes, breaks, streets=None):
    """Give each break's shares, by the ids of its pipes."""
    links = api.read(pipes, breaks, streets=streets).links
    return [dict(zip(rows["pipe_id"], rows["share"].round(2), strict=True)) for _, rows in links.groupby("row")]


@pytest.mark.parametrize(
    "roads", [ROADS.drop(columns="wkt"), ROADS.drop(columns="seg_ref")], ids=["by key", "by place"]
)
def test_a_house_number_picks_its_block_whose_mains_share_the_break_by_length(roads):
    found = shares(STREETLESS.assign(diameter_mm=150), log("12 Oak St", "51 Oak St", "130 Elm Ave", "Elm Ave"), roads)
    assert found == [{"A": 0.75, "B": 0.25}, {"C": 1}, {"E": 1}, {"D": 0.5, "E": 0.5}]


def test_the_side_of_the_street_settles_ranges_that_overlap():
    roads = ROADS.assign(R_T_ADD=[60, 98, 60, 120], R_F_ADD=[2, 62, 2, 62])
    assert [set(found) for found in shares(STREETLESS, log("55 Oak St", "56 Oak St"), roads)] == [{"C"}, {"A", "B"}]


def test_address_points_give_the_main_before_the_house():
    assert shares(STREETLESS, log("5 Oak Street", "47 Oak", "90 Elm Avenue"), POINTS) == [{"A": 1}, {"B": 1}, {"E": 1}]
    addresses = POINTS["HOUSE_NO"].astype(str) + " " + POINTS["ST_NAME"]
    in_one_column = POINTS.assign(ST_NAME=addresses).drop(columns="HOUSE_NO").rename(columns={"ST_NAME": "ADDRESS"})
    assert shares(STREETLESS, log("71 Oak St"), in_one_column) == [{"C": 1}]


@pytest.mark.parametrize(
    ("pipes", "streets", "expected"),
    [
        (PIPES, None, {"B", "C", "D"}),
        (STREETLESS, ROADS, {"A", "B", "C", "D"}),
        (
            STREETLESS,
            ROADS.drop(columns="wkt").assign(
                FROM_STREET=["", "ELM AV", "OAK ST", ""], TO_STREET=["ELM AV", "", "", ""]
            ),
            {"A", "B", "C", "D"},
        ),
    ],
    ids=["pipes that join", "lines that meet", "named cross streets"],
)
def test_a_corner_gives_the_mains_that_meet_there(pipes, streets, expected):
    assert set(shares(pipes, log("Oak St at Elm"), streets)[0]) == expected


def test_at_a_corner_the_street_that_is_named_first_weighs_twice_the_other():
    pipes = STREETLESS.assign(diameter_mm=150)
    assert shares(pipes, log("Oak St at Elm"), ROADS)[0]["D"] == pytest.approx(150 / 550, abs=0.01)
    assert shares(pipes, log("Elm Ave at Oak"), ROADS)[0]["D"] == pytest.approx(300 / 500, abs=0.01)


def test_an_address_may_fill_several_columns():
    breaks = pd.DataFrame(
        {
            "No": [1, 2, 3],
            "Date": "2019-03-14",
            "Civic": [12, 70, ""],
            "StreetName": ["Oak", "Elm", "Elm"],
            "StreetType": ["St", "Ave", "Ave"],
            "CrossStreet": ["", "", "Oak St"],
        }
    )
    assert [max(found, key=found.get) for found in shares(STREETLESS, breaks, ROADS)] == ["A", "E", "D"]


def test_expected_breaks_and_the_logs_size_or_material_move_the_shares():
    assert shares(STREETLESS, log("12 Oak St", Size=[4]), ROADS)[0]["B"] == pytest.approx(50 / 65, abs=0.03)
    mixed = STREETLESS.assign(material=["PVC", "CI", "CI", "CI", "CI"], diameter_mm=150)
    assert shares(mixed, log("12 Oak St"), ROADS)[0]["B"] > 0.7
    assert shares(mixed, log("12 Oak St", Material=["PVC"]), ROADS)[0]["A"] > 0.7


def test_breaks_from_before_most_of_a_block_was_laid_go_mostly_to_the_replaced_pipes():
    renewed = STREETLESS.assign(install_year=[2022, 1950, 1950, 1950, 1950], material=["PVC", "CI", "CI", "CI", "CI"])
    network = api.read(renewed, log(*["12 Oak St"] * 8), streets=ROADS).network
    assert network.breaks.pipe.tolist() == [1, 1]
    assert network.unlinked.why.tolist() == [UnlinkedReason.REPLACED] * 6


def test_a_replaced_pipe_that_is_still_in_the_file_takes_its_share_of_the_earlier_breaks():
    old = STREETLESS[:1].assign(pipe_id="old", abandoned="2022-01-01")
    renewed = pd.concat([STREETLESS.assign(install_year=[2022, 1950, 1950, 1950, 1950]), old]).assign(diameter_mm=150)
    assert shares(renewed, log(*["12 Oak St"] * 4), ROADS) == [{"old": 0.75, "B": 0.25}] * 4


def test_an_id_comes_first_and_an_unknown_street_still_counts_in_the_totals():
    utility = api.read(
        PIPES,
        log("Oak St", "Oak St", "4 Quarry Rd", "Elm Ave", pipe_id=["E", "", "", "GONE"]),
        records_to=date(2016, 12, 31),
    )
    assert utility.links["outcome"].tolist() == ["used"] * 4 + ["address_not_found", "pipe_not_found"]
    assert utility.network.breaks.pipe.tolist() == [4]
    assert len(utility.network.shared.dates) == 1
    assert utility.network.unlinked.why.tolist() == [UnlinkedReason.UNNAMED, UnlinkedReason.NOT_FOUND]
    assert '"4 Quarry Rd"' in warnings_in(utility.notes)["address_not_found"]


def test_a_log_without_ids_is_told_to_add_the_address_and_not_to_correct_an_id():
    utility = api.read(PIPES, log("Oak St", "Elm Ave", "", "Oak St"), records_to=date(2016, 12, 31))
    assert utility.links.drop_duplicates("row")["outcome"].tolist() == ["used", "used", "no_address", "used"]
    assert utility.network.unlinked.why.tolist() == [UnlinkedReason.UNNAMED]


def test_two_reports_of_one_address_on_one_day_are_one_break():
    breaks = log("12 Oak St", "12 oak street", "30 Oak St").assign(Date="2019-03-14")
    assert len(api.read(STREETLESS, breaks, streets=ROADS).network.break_dates) == 2


def test_mains_in_no_street_are_a_warning():
    pipes = PIPES.assign(street=["Oak St"] * 3 + [""] * 2)
    utility = api.read(pipes, log("Oak St"))
    assert counts(utility.notes)["pipe_off_the_streets"] == 2


def test_past_the_limit_the_vaguest_addresses_go_without_pipes(monkeypatch):
    monkeypatch.setattr(link_by_address, "MOST_CANDIDATE_LINKS", 3)
    utility = api.read(STREETLESS, log("Oak St", "51 Oak St", "12 Oak St"), streets=ROADS)
    assert utility.links["outcome"].tolist() == ["address_not_found"] + ["used"] * 3


def test_streets_that_join_to_nothing_are_a_question():
    with pytest.raises(DataError, match=r"Set key under \[streets.columns\]"):
        api.read(STREETLESS, log("12 Oak St"), streets=ROADS.drop(columns=["wkt", "seg_ref"]))
    mapping = written("m.toml", '[streets.columns]\nkey = "k"\n[pipes.columns]\nstreet_key = "seg_ref"')
    roads = ROADS.drop(columns="wkt").rename(columns={"seg_ref": "k"})
    utility = api.read(STREETLESS, log("51 Oak St"), streets=roads, mapping=mapping)
    assert utility.network.breaks.pipe.tolist() == [2]


def test_pipes_that_share_an_id_share_its_breaks():
    pipes = STREETLESS.assign(pipe_id=list("AACDE"), diameter_mm=150)
    breaks = pd.DataFrame({"pipe_id": ["A"], "date": "2019-03-14"})
    links = api.read(pipes, breaks).links
    assert links[["share", "confidence", "shared_with"]].to_numpy().tolist() == [[0.75, 0.75, "A (0.25)"]]


@pytest.fixture
def by_street(example):
    """The simulated example, with its breaks known only by their streets."""
    breaks = pd.read_csv("breaks.csv").merge(pd.read_csv("pipes.csv")[["pipe_id", "street"]])
    breaks["address"] = "12 " + breaks["street"].str.replace("Street", "St")
    breaks[["break_date", "address"]].to_csv("by-street.csv", index=False)
    return ["pipes.csv", "--breaks", "by-street.csv"]


def test_every_command_copes_with_shared_breaks(by_street, mainshare):
    exact = api.read("pipes.csv", "breaks.csv")
    vague = api.read("pipes.csv", "by-street.csv")
    assert len(vague.network.breaks) == 0
    assert len(vague.network.shared.dates) == pytest.approx(len(exact.network.breaks), abs=3)
    assert api.score(vague).expected_breaks == pytest.approx(api.score(exact).expected_breaks, rel=0.03)
    mainshare("score", *by_street, "-o", "scores.csv")
    scores = pd.read_csv("scores.csv")
    assert scores["past_breaks"].sum() == pytest.approx(len(exact.network.breaks), rel=0.02)
    assert (scores["past_breaks"] % 1 > 0).any()
    assert scores["reasons"].str.contains(r"about \d+\.?\d* breaks? in").any()
    assert "count for each by its share" in " ".join(mainshare("backtest", *by_street).err.split())
    assert f"{len(vague.network.break_dates):,} breaks" in mainshare("fit", *by_street, "-o", "own.model").out
    assert "drawn by lot" in " ".join(mainshare("contribute", *by_street, "--dry-run").out.split())
    mainshare("plan", *by_street, "--budget", "500k", "--years", 2, "-o", "plan.csv")
    mainshare("report", *by_street, "-o", "report.html")
    assert len(pd.read_csv("plan.csv")) > 0


@pytest.mark.parametrize("columns", [{}, {"address": "4 Quarry Rd"}, {"asset_id": "ZZ-1"}])
def test_a_log_that_cannot_be_placed_still_sets_the_level(example, mainshare, columns):
    dates = pd.read_csv("breaks.csv")[["break_date"]].drop_duplicates()
    for name, table in (("all.csv", dates), ("third.csv", dates[::3])):
        table.assign(**columns).to_csv(name, index=False)
    exact = api.read("pipes.csv", "breaks.csv")
    every = api.read("pipes.csv", "all.csv")
    third = api.read("pipes.csv", "third.csv")
    assert "set the totals, but not the order" in warnings_in(every.notes)["breaks_not_placed"]
    totals = np.array([api.score(utility, as_of=date.today()).expected_breaks for utility in (every, third)])
    assert totals / api.score(exact, as_of=date.today()).expected_breaks == pytest.approx([1, 1 / 3], rel=0.2)
    with pytest.raises(DataError, match="link to pipes"):
        prepare(every)
    mainshare("report", "pipes.csv", "--breaks", "all.csv", "-o", "report.html")
    comparison = beside_the_pool(every.network, api.score(every), UNITS["metric"])
    assert {row[3] for row in comparison["rows"]} == {None}


ADDRESS_WORDS = st.sampled_from(
    ["Oak", "St", "Elm", "Avenue", "at", "&", "/", ",", "12", "0", "9" * 20, "N", "²", "(", "-"]
)
ADDRESSES = st.lists(ADDRESS_WORDS, max_size=6).map(" ".join) | st.text(max_size=12)


@settings(max_examples=20)
@given(st.lists(ADDRESSES, min_size=1, max_size=8))
def test_any_addresses_leave_each_row_used_or_accounted_for(addresses):
    dates = [f"{2010 + row}-06-15" for row in range(len(addresses))]
    breaks = pd.DataFrame({"date": dates, "address": addresses})
    result = api.validate(PIPES, breaks, records_from=date(2010, 1, 1), records_to=date(2019, 12, 31))
    about_breaks = [finding for finding in result["findings"] if finding["file"] == "breaks"]
    left_out = sum(finding["count"] for finding in about_breaks if finding["dropped"])
    assert not result["ok"] or result["breaks"]["used"] + left_out == result["breaks"]["rows"]
    assert all(finding["message"] for finding in result["findings"])
