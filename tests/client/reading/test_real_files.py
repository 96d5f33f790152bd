"""The real utility files, with the findings that their README describes."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from mainshare_client.api import read, score, validate
from mainshare_models.disclosure.summary import summarise
from mainshare_models.estimation.pool import Pool
from mainshare_models.training.trainer import train
from tests.rigs.addresses import SPLITS, by_address, capture_area, share_with_the_true_pipe
from tests.rigs.tables import counts, materials, written


def test_kitchener(kitchener):
    facts = kitchener.notes.facts
    found = counts(kitchener.notes)
    assert facts["pipes"]["used"] == 15_551
    assert facts["pipes"]["length_km"] == pytest.approx(918.5, abs=0.1)
    assert facts["pipes"]["columns"]["pipe_id"] == "WATMAINID"
    assert facts["breaks"]["columns"]["pipe_id"] == "ASSETID"
    assert facts["records_from"] == "1997-01-01"
    assert facts["breaks"]["used"] == pytest.approx(1960, abs=25)
    exact = {
        "service_break": 22,
        "cancelled_break": 16,
        "before_records": 10,
        "missing_install_date": 129,
        "short_pipe": 611,
    }
    assert exact.items() <= found.items()
    assert found["pipe_not_found"] == pytest.approx(280, abs=10)
    assert found["break_on_replaced_pipe"] == pytest.approx(330, abs=10)
    assert "CONDITION_SCORE" not in facts["pipes"]["columns"].values()


def resaved(path, name, how):
    table = pd.read_csv(path)
    dates = [column for column in table if column.endswith("_DATE")]
    table[dates] = table[dates].apply(lambda column: pd.to_datetime(column.astype("str").str[:10], errors="coerce"))
    if how == "xlsx":
        # Excel's calendar starts in 1900, so it keeps older dates as text.
        table[dates] = table[dates].map(lambda day: f"{day:%Y-%m-%d}" if day < pd.Timestamp("1900-03-01") else day)
        mostly_filled = table.columns[(table.notna().mean() > 0.5) | (table.columns == "LINED_DATE")]
        workbook = f"{name}.xlsx"
        table[mostly_filled].to_excel(workbook, index=False, startrow=2, engine="xlsxwriter")
        return workbook
    if how == "feet and inches" and "PIPE_SIZE" in table:
        table["PIPE_SIZE"] = (table["PIPE_SIZE"] / 25.4).round(3)
        table["Shape__Length"] = table["Shape__Length"] / 0.3048
    if how == "feet and inches":
        return written(name, table.to_csv(index=False, date_format="%m/%d/%Y"))
    text = table.to_csv(index=False, sep=";", decimal=",", date_format="%d/%m/%Y", lineterminator="\r\n")
    return written(name, f"Réseau d'eau\r\n\r\n{text}", how)


@pytest.mark.parametrize("how", ["cp1252", "utf-16", "xlsx", "feet and inches"])
def test_kitchener_saved_again_gives_the_same_scores(kitchener, kitchener_files, how):
    pipes, breaks = kitchener_files
    again = read(resaved(pipes, "pipes", how), resaved(breaks, "breaks", how))
    before = score(kitchener, "starter").table.sort_index()
    after = score(again, "starter").table.sort_index()
    pd.testing.assert_frame_equal(before.drop(columns="rank"), after.drop(columns="rank"), rtol=1e-3, atol=1e-9)
    assert (before["rank"] - after["rank"]).abs().max() <= 5


def test_qwat_mains_are_told_from_the_rest_and_ac_is_steel(data):
    table = pd.read_csv(data / "qwat" / "pipes.csv", dtype=str)
    utility = read(table.drop(columns=["material_name", "status"]))
    assert len(utility.network.pipes) == 1656
    codes = table.set_index("id")["material"][utility.network.pipes.pipe_id]
    material_of_code = dict(zip(codes, materials(utility), strict=True))
    assert material_of_code["AC"] == "steel"
    assert material_of_code["TAC"] == "asbestos_cement"
    assert material_of_code["F"] == "iron"


def test_qwat_links_are_recovered_by_place_and_its_mains_scored_to_a_geopackage(data, mainshare):
    leaks = pd.read_csv(data / "qwat" / "leaks.csv", dtype=str)
    pipes = data / "qwat" / "pipes.csv"
    leaks.drop(columns="fk_pipe").to_csv("leaks.csv", index=False)
    arguments = [pipes, "--breaks", "leaks.csv", "--mapping", written("m.toml", '[pipes]\ncrs = "EPSG:21781"')]
    mainshare("validate", *arguments, "--links", "links.csv")
    assert (pd.read_csv("links.csv", dtype=str)["pipe_id"] == leaks["fk_pipe"]).sum() >= 80

    mainshare("score", *arguments, "-o", "scores.gpkg")
    table = pd.read_csv(pipes)
    layer = pyogrio.read_info("scores.gpkg", layer="pipes")
    is_main = table["function"].str.contains("distribution|transport")
    live_mains = is_main & table["status"].isin(["en service", "autre"])
    assert layer["features"] == live_mains.sum()
    assert layer["crs"] == "EPSG:21781"


@pytest.mark.parametrize(
    ("breaks", "mapping"), [("WatermainBreaks_wgs84.zip", None), ("TO_WatermainBreaks.xlsx", "[breaks]\ncrs = 2019")]
)
def test_torontos_breaks_are_not_forced_onto_its_transmission_mains(data, breaks, mapping):
    pipes = next((data / "toronto").glob("*.geojson"))
    result = validate(pipes, data / "toronto" / breaks, mapping=written("m.toml", mapping))
    assert result["ok"] is True
    assert result["pipes"]["used"] == 2492
    assert result["breaks"]["rows"] == 35_465
    assert result["breaks"]["used"] == 0
    assert "low_match_rate" in counts(result)


def test_torontos_workbook_has_its_mixed_up_axes_reported(data):
    result = validate(breaks=data / "toronto" / "TO_WatermainBreaks.xlsx")
    assert result["breaks"]["first"] == "1990-01-01"
    assert result["breaks"]["last"] == "2016-12-31"
    assert counts(result)["swapped_axes"] == 4


def test_calgarys_coated_iron_and_steel_are_read_with_no_mapping(calgary):
    codes = dict(zip(calgary.network.pipes.classes["material_code"], materials(calgary), strict=True))
    assert {codes[code] for code in codes if code.endswith("DI")} == {"ductile_iron"}
    assert codes["YST"] == "steel"
    assert codes["ECI"] == "cast_iron"
    assert counts(calgary.notes)["unrecognised_material"] == 23


def test_calgarys_old_dates_give_only_the_month(data):
    result = validate(breaks=data / "calgary" / "Water_Main_Breaks.zip")
    assert result["breaks"]["used"] == 37_403
    assert result["records_from"] == "1956-01-01"
    assert counts(result)["coarse_dates"] > 25_000


@pytest.mark.parametrize("name", ["kitchener", "calgary", "qwat", "toronto"])
def test_no_real_file_is_doubted(data, request, name):
    files = {
        "qwat": (data / "qwat" / "pipes.csv", data / "qwat" / "leaks.csv"),
        "toronto": (next((data / "toronto").glob("*.geojson")), None),
    }
    utility = read(*files[name]) if name in files else request.getfixturevalue(name)
    doubts = {"poor_fit", "close_call", "second_choice", "implausible", "rows_unclear", "small_pipe"}
    assert doubts & counts(utility.notes).keys() == set()


@pytest.mark.parametrize(
    ("name", "encoding"), [("pipes.gpkg", "utf-8"), ("pipes.shp", "utf-8"), ("pipes.shp", "cp1252")]
)
def test_qwat_as_a_shapefile_or_geopackage_gives_the_same_network(data, name, encoding):
    table = pd.read_csv(data / "qwat" / "pipes.csv")
    leaks = data / "qwat" / "leaks.csv"
    lines = shapely.to_wkb(shapely.from_wkt(table.pop("wkt").to_numpy(object, na_value=None)))
    cells = []
    for _, column in table.items():
        is_numeric = column.dtype.kind in "if"
        cells.append(column.to_numpy() if is_numeric else column.to_numpy(object, na_value=None))
    with warnings.catch_warnings(action="ignore"):
        pyogrio.raw.write(
            name, lines, cells, list(table), geometry_type="LineString", crs="EPSG:21781", encoding=encoding
        )
    assert read(name, leaks).network.to_bytes() == read(data / "qwat" / "pipes.csv", leaks).network.to_bytes()


def test_kitcheners_addresses_find_their_pipes_and_rank_nearly_as_well_as_its_ids(data, kitchener):
    truth = kitchener.network
    numbered, log = by_address(data)
    unnumbered, _ = by_address(data, numbered=False)
    assert share_with_the_true_pipe(data, numbered, log) >= 0.88

    def mean_area(network_at, model_at=lambda _: None):
        return np.mean([capture_area(network_at(split), truth, split, model_at(split)) for split in SPLITS])

    @cache
    def model_from_ids(split):
        return train(Pool([summarise(truth.until(split))]), name="earlier")

    assert mean_area(lambda _: numbered.network) >= mean_area(lambda _: truth, model_from_ids) - 0.005
    assert mean_area(lambda _: unnumbered.network) >= mean_area(truth.since, model_from_ids) + 0.007
