from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.dates import read_dates
from mainshare_client.reading.values.numbers import read_numbers
from mainshare_schemas.errors import DataError
from tests.rigs.tables import PIPES, counts, pipes_with, read_text

FRENCH_MONTHS = ["janv.", "févr.", "mars", "avril", "mai", "juin", "juillet", "août", "sept.", "oct.", "nov.", "déc."]
SPELLINGS = {
    "iso": date.isoformat,
    "iso with a time": lambda d: f"{d}T23:59:59-05:00",
    "esri": lambda d: f"{d:%Y/%m/%d} 15:15:00+00",
    "day first": lambda d: f"{d:%d/%m/%Y}",
    "day first with points": lambda d: f"{d.day}.{d.month}.{d.year} 08:30",
    "month first": lambda d: f"{d.month}/{d.day}/{d.year} 12:00:00 AM",
    "two-digit year": lambda d: f"{d:%d-%m-%y}",
    "month name": lambda d: f"{d:%B} {d.day}, {d.year}",
    "oracle": lambda d: f"{d:%d-%b-%y}".upper(),
    "french": lambda d: f"{d.day} {FRENCH_MONTHS[d.month - 1]} {d.year}",
    "http": lambda d: f"{d:%a, %d %b %Y} 08:12:31 GMT",
    "compact": lambda d: f"{d:%Y%m%d}",
    "excel": lambda d: f"{(d - date(1899, 12, 30)).days}.5",
    "epoch milliseconds": lambda d: str((d - date(1970, 1, 1)) // timedelta(milliseconds=1)),
}


def column(*cells):
    return Column("it", np.array(cells, dtype=object))


@pytest.mark.parametrize("spelling", SPELLINGS)
@given(days=st.lists(st.dates(date(1951, 1, 1), date(2025, 12, 31)), max_size=20))
def test_dates_are_read_in_every_usual_spelling(spelling, days):
    days = [date(2019, 3, 25), date(1988, 11, 14), *days]
    assert read_dates(column(*map(SPELLINGS[spelling], days), "n/a")).days.tolist() == [*days, None]


def test_milliseconds_that_look_like_a_date_with_its_time_follow_their_column():
    milliseconds = column("200016000000", "201011200000", "1701010100000", "946684800000")
    assert read_dates(milliseconds).days.astype(str).tolist() == [
        "1976-05-04",
        "1976-05-15",
        "2023-11-26",
        "2000-01-01",
    ]
    assert read_dates(column("201011200000", "201903041530")).days.astype(str).tolist() == ["2010-11-20", "2019-03-04"]


def test_a_year_or_month_alone_is_marked():
    dates = read_dates(column("1975", "1975.0", "c. 1920", "1960s", "2019-03", "Mar 2019", "31/02/2019", "soon"))
    assert np.floor(dates.years[:6]).tolist() == [1975, 1975, 1920, 1960, 2019, 2019]
    assert (dates.year_only.sum(), dates.month_only.sum(), np.isnan(dates.years).sum()) == (4, 2, 2)


def test_day_and_month_that_no_row_settles_stop_with_the_setting():
    breaks = "pipe_id,date\nA,03/04/2019\nB,05/06/2020\n"
    with pytest.raises(DataError, match=r'breaks.csv: "03/04/2019".*date_order under \[breaks\]'):
        read_text(PIPES, breaks)
    assert read_text(PIPES, breaks, '[breaks]\ndate_order = "mdy"').notes.facts["breaks"]["first"] == "2019-03-04"
    assert (
        read_text(PIPES, "pipe_id,date,closed\nA,03/04/2019,15/04/2019\n").notes.facts["breaks"]["first"]
        == "2019-04-03"
    )


def test_a_date_laid_whose_order_is_open_keeps_its_year():
    utility = read_text(pipes_with("installed", ["01/06/1889", "1950-03-04"], instead_of="install_year"))
    assert (utility.network.pipes.install_year[0], counts(utility.notes)) == (1889, {"date_order_unknown": 1})


def test_a_column_with_both_orders_is_not_half_misread():
    with pytest.raises(DataError, match=r"some dates .* have the day first and some the month"):
        read_text(PIPES, "pipe_id,date\nA,13/04/2019\nB,04/15/2020\nA,01/02/2020\n")


def test_a_date_may_be_spread_over_three_columns_of_which_date_is_the_day():
    facts = read_text(PIPES, "Asset ID,Year,Month,Date\nA,2019,March,4\nB,2020,Nov,30\n").notes.facts["breaks"]
    assert (facts["first"], facts["last"]) == ("2019-03-04", "2020-11-30")


@pytest.mark.parametrize(("group", "mark"), [("", "."), (",", "."), ("", ","), (".", ","), ("\xa0", ","), ("'", ".")])
@given(values=st.lists(st.integers(0, 10**9), max_size=20))
def test_numbers_are_read_with_any_separators(group, mark, values):
    values = [12.5, *(value / 100 for value in values)]
    cells = [f"{value:,.2f}".translate({ord(","): group, ord("."): mark}) for value in values]
    assert read_numbers(column(*cells)).values.tolist() == values


def test_a_number_that_could_have_decimals_or_thousands_stops_with_the_setting():
    pipes = "id;material;diameter;length\nA;CI;150;1.234\nB;CI;150;2.500\n"
    with pytest.raises(DataError, match=r'"1.234".*decimal under \[pipes\]'):
        read_text(pipes)
    assert read_text(pipes, None, '[pipes]\ndecimal = ","').network.pipes.length_m.tolist() == [1234, 2500]
    assert read_text(pipes + "C;CI;150;12,5\n").network.pipes.length_m.tolist() == [1234, 2500, 12.5]


@given(st.lists(st.text(max_size=25) | st.from_regex(r"[-+0-9.,/: e]{1,20}", fullmatch=True), min_size=1, max_size=8))
def test_any_cells_give_a_value_or_a_blank(cells):
    assert len(read_numbers(column(*cells)).values) == len(read_dates(column(*cells)).days) == len(cells)


@pytest.mark.parametrize(
    ("header", "cells", "millimetres"),
    [
        ("DIAMETER", ["6", "8", "12"], [152.4, 203.2, 304.8]),
        ("Size", ['6"', '1 1/2"', "1½ in", "3/4 inch", "DN150", "200 mm"], [152.4, 38.1, 38.1, 19, 150, 200]),
        ("diameter_mm", ["6", "8", "6"], [152.4, 203.2, 152.4]),
        ("diam_inch", ["150", "200", "100"], [150, 200, 100]),
        ("Durchmesser", ["0.15", "0.2", "0.3"], [150, 200, 300]),
        ("Dimensjon", ["32", "40", "63"], [32, 40, 63]),
        ("PIPE_SIZE", ["24", "36", "48"], [609.6, 914.4, 1219.2]),
        ("DIAM", ["150", "200", "100", "6"], [150, 200, 100, 152.4]),
    ],
)
def test_diameters_come_out_in_millimetres(header, cells, millimetres):
    assert read_text(
        pipes_with(header, cells, instead_of="diameter_mm")
    ).network.pipes.diameter_mm.tolist() == pytest.approx(millimetres, abs=0.11)


@pytest.mark.parametrize(
    ("header", "cell", "metres"),
    [
        ("LENGTH_FT", "100", 30.48),
        ("LENGTHFT", "100", 30.48),
        ("Length (km)", "0.25", 250),
        ("Length", "100 ft", 30.48),
        ("Länge", "80", 80),
    ],
)
def test_lengths_come_out_in_metres(header, cell, metres):
    assert read_text(pipes_with(header, [cell], instead_of="length_m")).network.pipes.length_m[0] == pytest.approx(
        metres
    )


def test_feet_are_assumed_beside_inches_with_a_warning():
    utility = read_text("id,material,diameter,Shape_Length\nA,CI,6,100\n")
    assert (utility.network.pipes.length_m[0], counts(utility.notes)["length_unit_assumed"]) == (
        pytest.approx(30.48),
        1,
    )


def test_impossible_years_and_the_many_nulls_are_filled_and_flagged():
    cells = ["1950"] * 5 + ["9999", "2190", "1899-12-30", "195", "0", "<Null>", "N/A", "unknown", " "]
    utility = read_text(pipes_with("install_year", cells, instead_of="install_year"))
    assert set(utility.network.pipes.install_year) == {1950}
    assert counts(utility.notes) == {"impossible_install_date": 4, "missing_install_date": 5}


def test_two_digit_years_take_their_century_from_the_material():
    utility = read_text("id,material,length_m,installed\nA,CI,5,13/01/22\nB,PVC,5,14/01/22\nC,DI,5,15/01/75\n")
    assert np.floor(utility.network.pipes.install_year).tolist() == [1922, 2022, 1975]
    assert counts(utility.notes)["century_assumed"] == 2


def test_other_ways_to_write_a_negative_number_keep_its_sign():
    cells = np.array(["-7.5", "7.5-", "(7.5)", "\u22127.5", "7.5"], dtype=object)
    assert read_numbers(Column("temperature", cells)).values.tolist() == [-7.5] * 4 + [7.5]
