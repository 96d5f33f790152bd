import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely

from mainshare_client import extras
from mainshare_client.api import read
from mainshare_client.reading.breaks.link_by_place import DrawnPipes, link_by_place
from mainshare_schemas.errors import DataError, SetupError
from mainshare_schemas.materials import Material
from tests.rigs.tables import counts, read_text, written

GRID = "EPSG:32617"
ORIGIN = np.array([540_000.0, 4_810_000])
STARTS = ORIGIN + np.column_stack([np.arange(12) % 3 * 100, np.arange(12) // 3 * 200])
LINES = shapely.linestrings(np.stack([STARTS, STARTS + np.array([100, 0])], axis=1))
PLACES = STARTS + np.array([50, 2])


def moved(xy, crs):
    return np.column_stack(pyproj.Transformer.from_crs(GRID, crs, always_xy=True).transform(*xy.T))


def write_pipes(name, crs=GRID, **columns):
    columns = {
        "ASSETID": np.array([f"0{n}" for n in range(12)], dtype=object),
        "MATERIAL": np.full(12, "CI", dtype=object),
        **columns,
    }
    lines = shapely.to_wkb(shapely.transform(LINES, lambda xy: moved(xy, crs)))
    driver = {"driver": "OpenFileGDB"} if name.endswith(".gdb") else {}
    pyogrio.raw.write(name, lines, list(columns.values()), list(columns), geometry_type="LineString", crs=crs, **driver)
    return name


def breaks_at(xy):
    return pd.DataFrame({"date": "2019-03-04", "x": xy[:, 0], "y": xy[:, 1]})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_geojson_is_read_in_the_encodings_that_windows_writes(encoding):
    path = Path(write_pipes("pipes.geojson"))
    path.write_text(path.read_text().replace('"00"', '"Allée 1"'), encoding)
    assert read(path).network.pipes.pipe_id[:2].tolist() == ["Allée 1", "01"]


@pytest.mark.parametrize("name", ["pipes.shp", "pipes.gpkg", "pipes.geojson", "pipes.gdb"])
@pytest.mark.parametrize("zipped", [False, True])
def test_each_gis_format_gives_ids_lengths_and_joints(name, zipped):
    Path("export").mkdir()
    path = write_pipes(f"export/{name}")
    pipes = read(shutil.make_archive("export", "zip", ".", "export") if zipped else path).network.pipes
    assert pipes.pipe_id[:2].tolist() == ["00", "01"]
    assert pipes.length_m == pytest.approx(np.full(12, 100))
    assert pipes.covariates["pipes_joined_fewest"][:3].tolist() == [0, 1, 0]


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:2262"])
def test_degrees_web_mercator_and_feet_all_give_true_metres_and_link(crs):
    network = read(write_pipes("pipes.gpkg", crs), breaks_at(moved(PLACES, "EPSG:4326"))).network
    assert network.pipes.length_m == pytest.approx(np.full(12, 100), rel=0.003)
    assert network.breaks.pipe.tolist() == list(range(12))


def test_the_geometry_overrules_a_wrong_unit_and_a_stretched_length():
    assert read(write_pipes("a.gpkg", LENGTH_M=np.full(12, 328.084))).network.pipes.length_m[0] == pytest.approx(100)
    stretched = read(write_pipes("b.gpkg", "EPSG:3857", Shape_Length=np.full(12, 137.7)))
    assert (stretched.network.pipes.length_m[0], counts(stretched.notes)["length_disagrees"]) == (
        pytest.approx(100, rel=0.003),
        1,
    )


@pytest.mark.parametrize("crs", [GRID, "EPSG:4326"])
def test_swapped_axes_are_put_right_and_zero_points_are_counted(crs):
    xy = moved(PLACES, crs)
    xy[:3] = xy[:3, ::-1]
    xy[11] = 0
    utility = read(write_pipes("pipes.gpkg"), breaks_at(xy))
    assert utility.network.breaks.pipe.tolist() == list(range(11))
    assert (counts(utility.notes)["swapped_axes"], counts(utility.notes)["no_place"]) == (3, 1)


def test_bare_coordinates_of_another_system_need_the_mapping():
    breaks = breaks_at(moved(PLACES, "EPSG:3857"))
    with pytest.raises(DataError, match=r"crs under \[breaks\]"):
        read(write_pipes("pipes.gpkg"), breaks)
    assert len(read("pipes.gpkg", breaks, mapping=written("m.toml", "[breaks]\ncrs = 3857")).network.breaks) == 12


def test_a_low_match_rate_is_loud_and_nothing_is_forced():
    utility = read(write_pipes("pipes.gpkg"), breaks_at(PLACES + np.outer(np.arange(12) > 0, [0, 90])))
    assert (len(utility.network.breaks), utility.network.km_years.sum()) == (0, 0)
    assert any("ONLY 8% OF THE BREAKS" in finding.message for finding in utility.notes.findings)


def test_a_break_before_its_pipe_was_laid_belongs_to_a_replaced_one():
    links = read(write_pipes("pipes.gpkg", YEAR_LAID=np.array([2021] + [1950] * 11)), breaks_at(PLACES)).links
    assert links.iloc[0].tolist() == [1, "00", "place", 2, 1, "break_on_replaced_pipe"]


@pytest.mark.parametrize(
    ("year", "material", "expected"),
    [(2000, Material.UNKNOWN, 1), (2020, Material.UNKNOWN, 0), (2020, Material.DUCTILE_IRON, 2)],
)
def test_material_and_dates_of_service_choose_among_near_pipes(year, material, expected):
    lines = shapely.linestrings([[(0, y), (100, y)] for y in (2, -3, 5)])
    codes = np.array([Material.PVC.code, Material.CAST_IRON.code, Material.DUCTILE_IRON.code])
    pipes = DrawnPipes(
        lines, codes, np.array([2010.0, 1950, 1980]), np.array([np.nan, 2010, np.nan]), np.ones(3, dtype=bool)
    )
    links = link_by_place(pipes, np.array([[50.0, 0], [50, 99]]), np.full(2, year), np.full(2, material.code), 30)
    assert links.pipe.tolist() == [expected, -1]
    assert 0.5 < links.confidence[0] < 1


def test_without_the_gis_extra_a_gis_file_says_what_to_install_and_wkt_is_passed_over(monkeypatch):
    write_pipes("pipes.gpkg")
    monkeypatch.setitem(extras._PACKAGES, "gis", ("not_installed",))
    with pytest.raises(SetupError, match=r"pip install \".\[gis\]\""):
        read("pipes.gpkg")
    assert "geometry_unused" in counts(read_text('id,material,length_m,wkt\nA,CI,5,"LINESTRING (0 0, 5 0)"\n').notes)


def as_esri(line):
    return json.dumps({"paths": [shapely.get_coordinates(line).tolist()]})


@pytest.mark.parametrize(
    ("write", "crs"),
    [
        (lambda lines: shapely.to_wkb(shapely.set_srid(lines, 32617), hex=True, include_srid=True), GRID),
        (lambda lines: ["\\x" + text.lower() for text in shapely.to_wkb(lines, hex=True, byte_order=0)], None),
        (lambda lines: shapely.to_wkb(shapely.force_3d(lines), hex=True, flavor="iso"), None),
        (lambda lines: [text.replace('"', "'") for text in shapely.to_geojson(lines)], None),
        (lambda lines: [as_esri(line) for line in lines], None),
        (lambda lines: shapely.to_geojson(shapely.transform(lines, lambda xy: moved(xy, "EPSG:4326"))), "EPSG:4326"),
    ],
    ids=["EWKB", "big-endian WKB", "ISO WKB", "Python's JSON", "Esri's JSON", "GeoJSON"],
)
def test_geometry_in_a_cell_gives_lengths_and_links(write, crs):
    pd.DataFrame({"id": range(12), "material": "CI", "column_9": write(LINES)}).to_csv("pipes.csv", index=False)
    utility = read("pipes.csv", breaks_at(moved(PLACES, crs or GRID)))
    assert utility.network.pipes.length_m == pytest.approx(np.full(12, 100), rel=0.003)
    assert (utility.network.breaks.pipe.tolist(), utility.details.lines.crs) == (list(range(12)), crs)


def test_geometry_that_nests_without_end_is_passed_over():
    line = shapely.to_wkb(LINES[0], hex=True)
    cells = [
        line,
        line,
        "010500000001000000" * 50_000 + line,
        '{"type":"LineString","coordinates":' + "[" * 99_000 + "]" * 99_000 + "}",
    ]
    assert counts(read(pd.DataFrame({"material": "CI", "length_m": 100, "geom": cells})).notes)["missing_geometry"] == 2


def test_a_place_between_two_mains_is_shared_and_keeps_one_row_of_the_links():
    utility = read(write_pipes("pipes.gpkg"), breaks_at(np.array([STARTS[1] + [0, 2], PLACES[5]])))
    assert (utility.network.breaks.pipe.tolist(), utility.network.shared.pipe.tolist()) == ([5], [0, 1])
    first, second = utility.links.to_dict("records")
    assert (first["share"], first["shared_with"][2:], second["share"], second["shared_with"]) == (0.5, " (0.50)", 1, "")
