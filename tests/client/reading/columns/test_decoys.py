"""Columns that look like a field and are not, and fields that hide."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from mainshare_client.api import read, validate
from tests.rigs.tables import chosen, counts, frame, materials, warnings_in

YEARS = [1931, 1962, 1984, 1999, 1950, 1971, 1993, 2012]


def test_the_believable_inventory_draws_no_finding():
    assert read(frame()).notes.findings == []


@pytest.mark.parametrize("decoy", ["AuditDate", "INSTALL_DATE", "DT_REF"])
def test_a_date_that_is_the_same_in_every_row_loses_to_a_spread_of_years(decoy):
    utility = read(frame(install_year=None, **{decoy: ["2018-07-02"], "YR_PUT_IN": YEARS}))
    assert (chosen(utility, "installed"), utility.network.pipes.install_year.min()) == ("YR_PUT_IN", 1931)


def test_nor_is_it_the_year_laid_when_there_is_no_other():
    utility = read(frame(install_year=None, ValueDate=["2018-07-02"]))
    assert (chosen(utility, "installed"), utility.network.pipes.install_year[0]) == (None, 1950)
    assert '"ValueDate" was not used as installed: it holds the same date' in warnings_in(utility.notes)["poor_fit"]


@pytest.mark.parametrize("null", ["0", "0.0", "-1", "9999", "Sconosciuto", "not recorded"])
def test_placeholders_in_most_rows_do_not_hide_the_years(null):
    utility = read(frame(install_year=None, ANNO=[null] * 21 + ["1964", "1988", "2003"]))
    assert (chosen(utility, "installed"), utility.network.pipes.install_year[21:].tolist()) == (
        "ANNO",
        [1964, 1988, 2003],
    )
    assert utility.details.assumed.astype(bool).sum() == 21


def test_an_age_in_years_is_no_two_digit_year():
    assert chosen(read(frame(install_year=None, AGE_YEARS=[61, 45, 30, 12])), "age") == "AGE_YEARS"


def test_a_year_fills_in_where_the_date_is_unknown_in_either_file():
    pipes = frame(
        install_year=None, LaidOn=["1931-04-05", "", "n/k"], ConstructionYear=[1931, 1962, 1984], material=["ST"]
    )
    dates = ["2015-03-09", "2016-08-21", "not recorded", "not recorded", "", "2019-10-30"]
    breaks = pd.DataFrame({"pipe_id": "P0", "closed_date": dates, "yr": [2015, 2016, 2017, 2017, 2018, 2019]})
    utility = read(pipes, breaks)
    assert np.floor(utility.network.pipes.install_year[:3]).tolist() == [1931, 1962, 1984]
    assert np.floor(utility.network.breaks.year).tolist() == breaks["yr"].tolist()
    assert counts(utility.notes)["coarse_dates"] == 3


def test_a_column_that_disagrees_with_the_dates_fills_nothing_in():
    breaks = pd.DataFrame({"date": ["2015-03-09", "2016-08-21", ""], "year": [1961, 1975, 1980]})
    assert counts(validate(breaks=breaks))["missing_break_date"] == 1


@pytest.mark.parametrize(
    ("header", "keys"), [("diameter_id", [1, 2, 3]), ("fk_size", [8101, 8102, 8107]), ("DIAM", [3, 4, 5, 6, 7, 8])]
)
def test_a_key_into_another_table_is_no_diameter(header, keys):
    utility = read(frame(diameter_mm=None, **{header: keys}))
    assert (chosen(utility, "diameter"), set(utility.network.pipes.diameter_mm)) == (None, {150})
    assert f'"{header}" was not used as diameter: it looks like a key' in warnings_in(utility.notes)["poor_fit"]


def test_a_code_that_is_the_size_itself_is_one():
    assert set(read(frame(diameter_mm=None, SIZE_CODE=[100, 150, 300])).network.pipes.diameter_mm) == {100, 150, 300}


@pytest.mark.parametrize("ends", [("START_JUNCTION_ID", "END_JUNCTION_ID"), ("J1_ID", "J2_ID")])
def test_a_nodes_id_is_no_pipes_id(ends):
    nodes = {header: [f"J{n + step}" for n in range(24)] for step, header in enumerate(ends)}
    assert chosen(read(frame(pipe_id=None, **nodes)), "pipe_id") is None


def test_the_exact_material_beats_its_family_whichever_comes_first():
    exact = ["Ghisa grigia", "Ghisa sferoidale", "PVC", "Polietilene"]
    family = ["Ghisa", "Ghisa", "Plastica", "Plastica"]
    for columns in ({"materiale_1": family, "materiale_2": exact}, {"tipo": exact, "gruppo_materiale": family}):
        utility = read(frame(material=None, install_year=[1955, 1990, 1991, 2005], **columns))
        assert materials(utility)[:4] == ["cast_iron", "ductile_iron", "pvc", "polyethylene"]


def test_a_catalogue_code_gives_material_and_size_and_a_saint_gives_no_steel():
    codes = ["FD-200-K9", "PVC75PN10", "PE100 DN125 SDR11", "FC_150", "FICTICIO", "PEAD 63x5.8"]
    utility = read(
        frame(6, material=None, diameter_mm=None, install_year=[1975, 1981], article=codes, parish=["St. Ouen"])
    )
    assert materials(utility) == ["ductile_iron", "pvc", "polyethylene", "asbestos_cement", "polyethylene"]
    assert (utility.network.pipes.diameter_mm.tolist(), counts(utility.notes)) == (
        [200, 75, 125, 150, 63],
        {"not_built": 1},
    )


def test_a_header_that_says_nothing_is_used_for_its_values_with_a_warning_that_names_the_setting():
    utility = read(frame(install_year=None, ROK=YEARS))
    assert '"ROK" was used as installed' in warnings_in(utility.notes)["poor_fit"]
    assert "set installed under [pipes.columns]" in warnings_in(utility.notes)["poor_fit"]


def test_a_spelling_of_unknown_is_no_id_street_or_node():
    utility = read(frame(4, pipe_id=["A", "Unknown", "B", "desconocido"], street=["Oak St", "not set"]))
    assert utility.network.pipes.pipe_id.tolist() == ["A", "row 2", "B", "row 4"]
    assert utility.details.street.tolist() == ["Oak St", "", "Oak St", ""]


def test_the_french_standard_is_read_with_its_flags_and_its_codes():
    pipes = pd.DataFrame(
        {
            "idcana": ["T1", "T2", "T3", "T4", "T5"],
            "enservice": ["O", "O", "N", "O", "O"],
            "branchemnt": ["N", "N", "N", "O", "N"],
            "materiau": ["02", "1", "12", "19", "27"],
            "diametre": [80, 300, 100, 20, 110],
            "andebpose": [1958, 1970, 1930, 1930, 1994],
            "anfinpose": [1959, 1972, 1930, 1930, 1995],
            "longcana": [250, 410, 80, 9, 140],
            "datemaj": ["2021-01-04", "2022-05-06", "2021-01-04", "2020-09-09", "2021-01-04"],
        }
    )
    breaks = pd.DataFrame(
        {"idsuprepar": ["T2", "T1", "T5"], "supprepare": ["01", "02", "01"], "daterepar": "2017-11-23"}
    )
    utility = read(pipes, breaks)
    network = utility.network
    assert (network.pipes.pipe_id.tolist(), materials(utility)) == (
        ["T1", "T2", "T5"],
        ["asbestos_cement", "steel", "pvc"],
    )
    assert (network.pipes.install_year.tolist(), network.breaks.pipe.tolist()) == ([1959, 1972, 1995], [1, 2])


@pytest.mark.parametrize(
    ("columns", "left_out"),
    [
        (
            {"assetgroup": [1, 1, 1, 2], "assettype": [3], "lifecyclestatus": [8] * 23 + [1]},
            {"service_pipe": 5, "not_built": 1},
        ),
        (
            {"FACILITYID": range(24), "OWNEDBY": [1] * 23 + [-1], "ACTIVEFLAG": [0] + [1] * 23},
            {"private_pipe": 1, "retired_undated": 1},
        ),
        ({"arc_id": range(24), "arccat_id": ["X"], "state": [1] * 22 + [0, 2]}, {"retired_undated": 1, "not_built": 1}),
        ({"fk_function": [4105] * 22 + [4108, 4102], "fk_status": [1301]}, {"service_pipe": 1, "not_a_main": 1}),
    ],
    ids=["Utility Network", "Local Government", "Giswater", "QWAT"],
)
def test_the_codes_of_common_schemas_sort_the_rows(columns, left_out):
    assert counts(read(frame(**columns)).notes) == left_out


def test_a_cityworks_work_order_links_by_its_entity():
    orders = pd.DataFrame(
        {
            "WORKORDERID": [14, 21, 28, 35],
            "DESCRIPTION": ["Repair Water Main", "Repair Water Main", "Repair Hydrant", "Repair Water Main"],
            "INITIATEDATE": ["2019-02-03", "2020-01-17", "2020-06-01", "2020-11-12"],
            "PROJFINISHDATE": "2030-01-01",
            "ENTITYUID": ["P7", "P14", "H3", "P21"],
            "CANCEL": ["N", "N", "N", "Y"],
        }
    )
    utility = read(frame(), orders)
    assert utility.network.breaks.pipe.tolist() == [1, 2]
    assert Counter(utility.links["outcome"]) == {"used": 2, "not_a_main": 1, "cancelled_break": 1}


def test_a_range_of_years_is_its_middle_and_an_id_that_repeats_loses_to_one_that_does_not():
    utility = read(
        frame(
            6,
            material=["ST"],
            install_year=None,
            pipe_id=None,
            seg_id=[1, 1, 4, 9, 9, 12],
            id=list("abcdef"),
            DECADE=["1920-1930", "1971 to 1975"],
        )
    )
    assert (utility.network.pipes.install_year[:2].tolist(), chosen(utility, "pipe_id")) == ([1925, 1973], "id")
