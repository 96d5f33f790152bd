"""Which rows are mains and their breaks, by the values of any column."""

import pandas as pd
import pytest

from mainshare_client.api import read, validate
from tests.rigs.tables import counts, frame, warnings_in, written


def log(**columns):
    count = len(next(iter(columns.values())))
    return pd.DataFrame({"date": pd.date_range("2015-01-20", periods=count, freq="47D"), **columns})


@pytest.mark.parametrize(
    ("values", "left_out"),
    [
        (["Water main"] * 7 + ["House connection"], {"service_pipe": 3}),
        (["Em operação"] * 7 + ["Fora de serviço"], {"retired_undated": 3}),
        ([""] * 7 + ["ABANDONED"], {"retired_undated": 3}),
        (["Public"] * 7 + ["Private"], {"private_pipe": 3}),
        (["In Service"] * 7 + ["To Be Retired"], {}),
    ],
)
def test_values_sort_the_rows_whatever_the_header(values, left_out):
    assert counts(read(frame(USER4=values)).notes) == left_out


@pytest.mark.parametrize(
    "columns",
    [
        {"UpstreamType": ["Gate valve", "Hydrant", "Main"]},
        {"type_b": ["REDUCER", "AIR_VALVE", "HYDRANT", "TEE"]},
        {"ROAD_CLASS": ["Main", "Service", "Private"]},
        {"anode_status": ["Proposed", "Existing"]},
        {"supply": ["High service", "Low service"]},
        {"Watermain Type": [0, 1, 2]},
    ],
)
def test_what_a_main_ends_at_or_lies_under_drops_none(columns):
    assert read(frame(**columns)).notes.findings == []


def test_leaks_of_services_and_fittings_are_no_main_breaks_whatever_the_header():
    found = ["Main", "Main", "Main", "Stop tap", "Comms pipe", "Fire hydrant", "Main", "Main", "Main", "Main"]
    result = validate(breaks=log(found_on=found, outcome=["Fixed"] * 9 + ["False alarm"]))
    assert (result["breaks"]["used"], counts(result)["service_break"], counts(result)["not_a_main"]) == (6, 1, 2)


def test_codes_that_may_sort_rows_are_one_warning_until_the_mapping_explains_them():
    breaks = log(FAULT_SITE=["PM", "PM", "SV", "HY"] * 2, JOB_STATE=["CMP", "CMP", "CMP", "NFF"] * 2)
    (warning,) = [finding for finding in validate(breaks=breaks)["findings"] if finding["severity"] == "warning"]
    assert (warning["code"], '"FAULT_SITE"' in warning["message"], '"JOB_STATE"' in warning["message"]) == (
        "rows_unclear",
        True,
        True,
    )
    mapping = written("m.toml", '[breaks.rows.FAULT_SITE]\nSV = "service"\n[breaks.rows.JOB_STATE]\nNFF = "cancelled"')
    assert counts(validate(breaks=breaks, mapping=mapping)) == {"service_break": 2, "cancelled_break": 2}


@pytest.mark.parametrize(
    "columns", [{"STATUS": [3, 3, 7]}, {"SUBTYPE": ["DM", "DM", "HL"]}, {"stan": ["Active", "Active", "Mothballed"]}]
)
def test_so_are_such_codes_among_the_pipes(columns):
    utility = read(frame(**columns))
    assert (len(utility.network.pipes), f'"{next(iter(columns))}"' in warnings_in(utility.notes)["rows_unclear"]) == (
        24,
        True,
    )


def test_free_text_that_often_speaks_of_services_is_a_warning():
    notes = [f"{'Service leak' if n % 3 == 0 else 'Clamped'} job {n}" for n in range(150)]
    assert "rows_unclear" in counts(validate(breaks=log(comments=notes).assign(date="2019-04-05")))


def test_leaving_out_a_large_share_is_a_warning_unless_the_mapping_does_it():
    pipes = frame(category=["Main", "Lateral"])
    assert (
        '50% of the rows were left out for their values in "category"'
        in warnings_in(read(pipes).notes)["many_left_out"]
    )
    assert warnings_in(read(pipes, mapping=written("m.toml", '[pipes.rows.category]\nLateral = "service"')).notes) == {}


def test_many_thin_short_pipes_are_services_but_thin_long_ones_are_rural_mains():
    town = frame(
        material=["CI", "CI", "PE"], diameter_mm=[100, 150, 25], length_m=[90, 120, 11], install_year=[1931, 1962, 1999]
    )
    assert (len(read(town).network.pipes), counts(read(town).notes)) == (16, {"small_pipe": 8})
    assert len(read(town, mapping=written("m.toml", "[pipes]\nservices_up_to_mm = 0")).network.pipes) == 24
    rural = read(town.assign(length_m=town["length_m"] + 400))
    assert (len(rural.network.pipes), list(warnings_in(rural.notes))) == (24, ["rows_unclear"])


def test_points_among_lines_are_no_pipes():
    shapes = [f"LINESTRING (500 {n}00, 560 {n}00)" if n % 3 else f"POINT (500 {n}00)" for n in range(1, 25)]
    utility = read(frame(length_m=None, wkt=shapes))
    assert (utility.notes.facts["pipes"]["length_km"], counts(utility.notes)["not_a_line"]) == (0.96, 8)


@pytest.mark.parametrize(
    "columns",
    [{"Asset": ["MAIN", "MAIN", "SVC", "MAIN"]}, {"Type": ['Main - 6"', 'Main - 8"', 'Service - 1"', 'Main - 6"']}],
)
def test_a_column_that_could_be_an_id_or_a_size_can_sort_rows_too(columns):
    assert counts(validate(breaks=log(**columns))) == {"service_break": 1}


@pytest.mark.parametrize(
    "columns", [{"LEAK_ON": ["P", "S", "P"]}, {"Category": [1, 2, 1]}, {"what": ["Main", "Main", "Ferrule"]}]
)
def test_further_columns_that_may_sort_breaks_are_a_warning(columns):
    assert list(counts(validate(breaks=log(**columns)))) == ["rows_unclear"]
