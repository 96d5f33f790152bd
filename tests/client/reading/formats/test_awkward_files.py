import json
from pathlib import Path

import pytest
import xlsxwriter

from mainshare_client.api import read
from mainshare_schemas.errors import DataError
from tests.rigs.tables import counts, warnings_in, written

ROWS = [["id", "material", "diameter", "length_m", "laid"], ["A", "CI", 150, 80.5, 1950], ["B", "DI", 200, 45.5, 1980]]


def workbook(spoil):
    with xlsxwriter.Workbook("book.xlsx") as book:
        other = book.add_worksheet("Scratch")
        mains = book.add_worksheet("Mains")
        other.write(0, 0, "notes")
        for number, row in enumerate(ROWS):
            mains.write_row(number, 0, row)
        spoil(book, other, mains)
    return "book.xlsx"


@pytest.mark.parametrize("on_the_mains", [False, True])
@pytest.mark.parametrize(("value", "form"), [(4e11, "[h]:mm"), (7e9, 46), (-1e13, "yyyy-mm-dd")])
def test_a_huge_duration_or_date_stops_no_workbook(on_the_mains, value, form):
    def spoil(book, other, mains):
        (mains if on_the_mains else other).write(1, 7, value, book.add_format({"num_format": form}))

    assert read(workbook(spoil)).network.pipes.length_m.tolist() == [80.5, 45.5]


def test_a_far_cell_stops_only_the_sheet_that_has_it():
    utility = read(workbook(lambda _, other, __: other.write(1_048_575, 16_383, "x")))
    assert (len(utility.network.pipes), '"Scratch"' in warnings_in(utility.notes)["sheet_unread"]) == (2, True)
    with pytest.raises(DataError, match="limit of"):
        read(workbook(lambda _, __, mains: mains.write(1_048_575, 16_383, "x")))


def test_a_geojson_feature_that_gdal_drops_is_counted_by_its_place_in_the_file():
    features = [
        {
            "type": "feature" if number == 1 else "Feature",
            "properties": {"id": f"G{number}", "material": "" if number == 3 else "CI"},
            "geometry": {"type": "LineString", "coordinates": [[8.5, 47 + number / 100], [8.501, 47 + number / 100]]},
        }
        for number in range(4)
    ]
    Path("mains.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    notes = read("mains.geojson").notes
    assert (notes.facts["pipes"]["rows"], notes.facts["pipes"]["used"], counts(notes)["malformed_feature"]) == (4, 3, 1)
    assert {f.code: f.rows.tolist() for f in notes.findings if len(f.rows)} == {
        "malformed_feature": [2],
        "missing_material": [4],
    }


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "; exported\n[RESERVOIRS]\nR1 88\n[PIPES]\n10 R1 J1 420 250 110\n",
            "EPANET hydraulic model.*Export the mains",
        ),
        ("[TITLE]\n[JUNCTIONS]\nJ 3\n[CONDUITS]\nC1 J O 40\n", "SWMM"),
        ("  0\nSECTION\n  2\nHEADER\n", "CAD drawing.*shapefile"),
        ('<?xml version="1.0"?>\n<kml></kml>', "KML"),
    ],
)
def test_a_file_that_is_no_table_is_named_by_its_format_with_what_to_export(text, words):
    with pytest.raises(DataError, match=f"model.txt is an? {words}"):
        read(written("model.txt", text))
