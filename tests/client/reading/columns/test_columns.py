from datetime import date

import numpy as np
import pytest

from mainshare_schemas.errors import DataError
from tests.rigs.tables import PIPES, counts, read_text

FIELDS = ("pipe_id", "material", "diameter", "length", "installed")


@pytest.mark.parametrize(
    "headers",
    [
        "FACILITYID,MATERIAL,DIAMETER,Shape_Length,INSTALLDATE",
        "ASSET_ID,PIPE_MATER,NOMINAL_DI,SHAPE_LENG,INSTALL_DA",
        "Watermain Asset Identification,Watermain Material,Watermain Diameter,Watermain Measured Length,Watermain "
        "Construction Year",
        "id_troncon,Matériau,Diamètre,Longueur,Année de pose",
        "Código,Material,Diámetro,Longitud,Año instalación",
        "Leitungsnummer,Werkstoff,Nennweite,Länge,Baujahr",
        "LeidingID,Materiaal,Diameter,Lengte,Aanlegjaar",
        "LSID,Materiale,Dimensjon,Lengde,Anleggsår",
        "IDTRONCON,MATERIAU,DIAMETRE,LONGTRONC,ANPOSE",
        "Cód. Trecho,Material,Diâmetro,Extensão,Ano de assentamento",
        "CODICE_TRATTA,MATERIALE,DIAMETRO,LUNGHEZZA,ANNOPOSA",
        "WMAINID,PIPEMATL,PIPEDIAM,PIPELEN,YRINST",
        "PipeNo,Type,Size,Len,YearLaid",
    ],
)
def test_headers_are_understood(headers):
    found = read_text(headers + PIPES[PIPES.index("\n") :]).notes.facts["pipes"]["columns"]
    assert [found[field] for field in FIELDS] == headers.split(",")


def test_values_overrule_names():
    utility = read_text(
        "OBJECTID,ASSETID,LENGTH,Shape_Length,AGE,MATERIAL,EDIT_DATE\n1,007,0,12.5,1961,CI,2020-01-01\n2,010,0,80.25,1984,DI,2021-01-01\n"
    )
    pipes = utility.network.pipes
    assert (pipes.pipe_id.tolist(), pipes.length_m.tolist(), pipes.install_year.tolist()) == (
        ["007", "010"],
        [12.5, 80.25],
        [1961, 1984],
    )


def test_a_true_age_counts_back_from_a_stated_year():
    pipes = "id,material,length_m,age\nA,CI,5,61\nB,CI,5,7\n"
    assert read_text(pipes).network.pipes.install_year[0] == date.today().year - 61
    assert read_text(pipes, None, "[pipes]\nage_year = 2010").network.pipes.install_year.tolist() == [1949, 2003]


def inventory(ids):
    return "OBJECTID,Tag,MATERIAL,LENGTH_M\n" + "".join(f"{n + 1},{tag},CI,10.5\n" for n, tag in enumerate(ids))


def test_the_link_is_found_by_overlap_and_a_row_counter_is_no_key():
    tags = [f"W-{n * 7}" for n in range(200)]
    breaks = "OBJECTID,Ref2,HouseNo,Date\n" + "".join(
        f"{n + 1},{tags[199 - n]},{n * 13 % 97 + 1},2019-03-{n % 28 + 1:02}\n" for n in range(40)
    )
    utility = read_text(inventory(tags), breaks)
    assert utility.notes.facts["breaks"]["columns"]["pipe_id"] == "Ref2"
    assert sorted(utility.network.breaks.pipe) == list(range(160, 200))


def test_files_that_only_share_a_counter_are_not_linked():
    breaks = "OBJECTID,HouseNo,Date\n" + "".join(
        f"{n + 1},{n * 13 % 97 + 1},2019-03-{n % 28 + 1:02}\n" for n in range(40)
    )
    utility = read_text(inventory(range(1, 201)), breaks)
    assert (len(utility.network.breaks), counts(utility.notes)["breaks_not_placed"]) == (0, 40)


def test_pipes_that_are_numbered_from_one_can_still_be_named_by_breaks():
    assert read_text(
        inventory(range(1, 9)), "id,pipe_id,date\n1,7,2019-03-04\n2,3,2019-05-04\n"
    ).network.breaks.pipe.tolist() == [6, 2]


def test_ids_that_a_spreadsheet_mangled_still_link_and_keep_their_spelling():
    utility = read_text(
        inventory(["0012", "0340", "AB9"]), "pipe_id,date\n12,2019-03-04\n340.0,2019-03-05\nab9,2019-03-06\n"
    )
    assert utility.network.pipes.pipe_id[utility.network.breaks.pipe].tolist() == ["0012", "0340", "AB9"]
    assert counts(utility.notes)["id_respelled"] == 3


def test_the_mapping_has_the_last_word_and_its_slips_are_named():
    pipes = "id,material,length_m,true_len,soil,crit\nA,CI,5,50,clay,3\nB,CI,6,60,sand,\n"
    utility = read_text(
        pipes, None, '[pipes.columns]\nlength = "true_len"\nconsequence = "crit"\n[pipes.covariates]\nsoil = "soil"'
    )
    assert utility.network.pipes.length_m.tolist() == [50, 60]
    assert {name: v.tolist() for name, v in utility.network.pipes.covariates.items()} == {
        "soil_clay": [1, 0],
        "soil_sand": [0, 1],
    }
    assert utility.details.consequence.tolist() == [3, 3]
    slips = {
        '[pipes.columns]\nlength = "L2"': 'no column "L2"',
        "[pipes]\nunit = 1": "pipes.unit",
        "[pipes": "not valid TOML",
        "format_version = 9": "newer release",
    }
    for mapping, message in slips.items():
        with pytest.raises(DataError, match=message):
            read_text(pipes, None, mapping)


def test_the_breaks_file_given_as_the_pipes_is_recognised():
    with pytest.raises(DataError, match="Is this the pipes file"):
        read_text("pipe_id,date\nA,2019-01-01\n")


def test_weather_is_read_by_day_in_fahrenheit_and_inches_with_a_series_of_the_users_own(tmp_path):
    days = np.arange("2018-01-01", "2020-01-01", dtype="datetime64[D]")
    rows = [f"{day},{23 if day.item().month == 1 else 59},0.1,{day.item().year - 2018}\n" for day in days]
    (tmp_path / "weather.csv").write_text("DATE,TAVG,PRCP,Pumps\n" + "".join(rows))
    series = read_text(
        PIPES, None, '[weather.series]\npump_trips = "Pumps"', weather="weather.csv"
    ).network.series.values
    assert series["temperature_c"][:2] == pytest.approx([-5, 15])
    assert series["freezing_index"][0] == pytest.approx(5 * 31, rel=0.03)
    assert series["rain_mm"][0] == pytest.approx(2.54 * 31, rel=0.03)
    assert series["pump_trips"].tolist() == [0] * 12 + [1] * 12
    assert {"rain_deficit", "snapshot_rain_deficit"} <= series.keys()
