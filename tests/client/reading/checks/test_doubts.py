"""Checks of a reading's plausibility, retries with runners-up, close calls, and decisions that a user edits."""

import tomllib
from pathlib import Path

import pandas as pd
import pytest

from mainshare_client.api import read, validate
from mainshare_schemas.errors import DataError
from tests.rigs.tables import chosen, frame, warnings_in, written

YEARS = [1931, 1962, 1984, 1999, 1950, 1971, 1993, 2012]


def breaks_on(pipes, count, years=10):
    dates = pd.date_range("2010-01-15", f"{2009 + years}-12-15", count).strftime("%Y-%m-%d")
    pipe_ids = [pipes["pipe_id"][number % len(pipes)] for number in range(count)]
    return pd.DataFrame({"pipe_id": pipe_ids, "date": dates})


def test_years_in_which_the_materials_were_not_made_send_the_reader_to_its_runner_up():
    utility = read(frame(install_year=None, YEAR=[2016, 2019, 2021, 2023], DT_1=YEARS))
    assert chosen(utility, "installed") == "DT_1"
    assert utility.network.pipes.install_year[0] == 1931
    message = warnings_in(utility.notes)["second_choice"]
    assert 'was not made. So "DT_1" was used instead of "YEAR". Check that, and set installed under' in message


def test_with_no_runner_up_a_doubtful_column_is_dropped_and_a_sure_one_is_kept_with_a_warning():
    assert chosen(read(frame(install_year=None, YEAR=[2016, 2019, 2021, 2023])), "installed") is None
    utility = read(frame(install_year=[2016, 2019, 2021, 2023]))
    assert chosen(utility, "installed") == "install_year"
    assert list(warnings_in(utility.notes)) == ["implausible"]


def test_breaks_that_come_before_their_pipes_send_the_reader_to_its_runner_up():
    pipes = frame(material=["PVC"], install_year=None, YEAR=[2019, 2021, 2023, 2025], DT_1=[1975, 1990, 2004])
    assert chosen(read(pipes), "installed") == "YEAR"
    utility = read(pipes, breaks_on(pipes, 6, years=8))
    assert chosen(utility, "installed") == "DT_1"
    assert len(utility.network.breaks) == 6


def test_sizes_that_were_never_made_send_the_reader_to_another_column():
    utility = read(frame(material=["Copper"], diameter_mm=None, size=[600, 900, 1200], width=[50, 80, 100]))
    assert chosen(utility, "diameter") == "width"
    assert "never made" in warnings_in(utility.notes)["second_choice"]


def test_an_unbelievable_break_rate_sends_the_reader_to_the_other_unit_of_length():
    pipes = frame(diameter_mm=None, length_m=None, size=[6, 8], length=[90, 110], install_year=YEARS[:4])
    assert read(pipes, breaks_on(pipes, 12)).network.pipes.length_m[0] == pytest.approx(27.43, abs=0.01)
    assert read(pipes, breaks_on(pipes, 40)).network.pipes.length_m[0] == 90


@pytest.mark.parametrize(
    ("columns", "break_count", "words"),
    [
        ({"material": ["ST"], "install_year": [1988]}, 0, 'By "install_year", nearly every pipe was laid around 1988'),
        ({"length_m": [1.1, 1.9]}, 0, 'By "length_m", the mean pipe is 1.5 m long'),
        ({"length_m": [2500, 2600, 9000]}, 0, "the mean pipe is 4,700.0 m long, and all come to 112.8 km"),
        ({"material": ["Lead"], "install_year": [1900, 1930]}, 0, '67% of the sizes in "diameter_mm" were never made'),
        ({"install_year": YEARS[:4]}, 120, "breaks per 100 km and year"),
    ],
)
def test_a_failed_check_with_no_way_out_names_the_column_and_the_setting(columns, break_count, words):
    pipes = frame(**columns)
    breaks = breaks_on(pipes, break_count) if break_count else None
    message = warnings_in(read(pipes, breaks).notes)["implausible"]
    assert words in message
    assert "under [pipes" in message


def test_far_too_few_breaks_fail_the_check_too():
    pipes = frame(400, length_m=[2000])
    assert "0.05 breaks per 100 km" in warnings_in(read(pipes, breaks_on(pipes, 4)).notes)["implausible"]


def test_a_close_call_matters_by_how_much_it_changes():
    def lengths(other):
        return frame(length_m=None, LENGTH=[100, 60, 80], LEN_2=other)

    assert read(lengths([101, 59, 80])).notes.findings == []
    message = warnings_in(read(lengths([140, 85, 80])).notes)["close_call"]
    assert '"LENGTH" was used as length. "LEN_2" fits nearly as well, and differs in 67% of the rows' in message
    with pytest.raises(DataError, match=r'"LENGTH" and "LEN_2" fit length equally well.*Set length under'):
        read(lengths([700, 300, 500]))
    mapping = written("m.toml", '[pipes.columns]\nlength = "LEN_2"')
    assert read(lengths([700, 300, 500]), mapping=mapping).notes.findings == []


def test_two_dates_of_a_break_are_a_close_call_only_if_they_are_years_apart():
    breaks = breaks_on(frame(), 8).rename(columns={"date": "break_date"})
    late = pd.to_datetime(breaks["break_date"]) + pd.to_timedelta([900, 900, 900, 5, 5, 5, 5, 5], "D")
    reported_at_once = read(frame(), breaks.assign(reported=breaks["break_date"]))
    assert "close_call" not in warnings_in(reported_at_once.notes)
    reported_late = read(frame(), breaks.assign(reported=late))
    assert '"reported" fits nearly as well' in warnings_in(reported_late.notes)["close_call"]


def test_each_decision_has_its_evidence_and_runner_up_and_a_doubtful_one_is_not_written_in_force(mainshare):
    frame(length_m=None, LENGTH=[100, 60, 80], LEN_2=[140, 85, 80]).to_csv("pipes.csv", index=False)
    decisions = {decision["setting"]: decision for decision in validate("pipes.csv")["decisions"]}
    assert decisions["pipes.columns.length"]["reason"] == "the header names it, and 100% of the values fit"
    assert decisions["pipes.columns.length"]["runner_up"]["value"] == "LEN_2"
    mainshare("validate", "pipes.csv", "--write-mapping", "m.toml")
    text = Path("m.toml").read_text()
    assert 'Next best: "LEN_2"' in text
    assert "length" not in tomllib.loads(text)["pipes"]["columns"]
    assert "close_call" in warnings_in(read("pipes.csv", mapping="m.toml").notes)


def test_the_decisions_are_one_object_that_can_be_edited_and_read_with_again():
    pipes = frame(
        length_m=None,
        diameter_mm=None,
        length=[100, 200],
        size=[8, 10, 10, 15, 15, 20, 12, 25],
        material=["CI", "ZQ"],
        install_year=[1931, 1962],
    )
    first = read(pipes, mapping=written("m.toml", '[pipes.materials]\nZQ = "steel"\n[pipes]\ndiameter_unit = "cm"'))
    decisions = first.notes.decisions.with_override(("pipes", "diameter_unit"), "in")
    second = read(pipes, mapping=decisions)
    # The unit of length follows from the edit, and what the mapping file said still holds.
    assert first.network.pipes.length_m[0] == 100
    assert second.network.pipes.length_m[0] == pytest.approx(30.48)
    assert second.network.pipes.material.tolist() == first.network.pipes.material.tolist()
    with pytest.raises(DataError, match="diameter_unit"):
        read(pipes, mapping=decisions.with_override(("pipes", "diameter_unit"), "ells"))


def test_a_runner_up_that_fails_a_check_is_no_close_call():
    utility = read(frame(install_year=None, LAID=YEARS, DATE_BUILT=[2016, 2019, 2021, 2023]))
    assert chosen(utility, "installed") == "LAID"
    assert utility.notes.findings == []
