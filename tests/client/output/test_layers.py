import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

import pyogrio
import pyproj
import pytest

from mainshare_client import api
from mainshare_client.output.example import write_simulated
from mainshare_client.output.tables import write_table
from mainshare_models.simulator.towns import Town, simulate

TOWN_GRID = "+proj=tmerc +lat_0=43 +lon_0=-80.3 +ellps=GRS80 +units=m"


def score_town(crs="EPSG:26917", pipes=200):
    write_simulated(simulate(Town(pipes=pipes), 0), Path(), drawn=True)
    Path("mapping.toml").write_text(f'[pipes]\ncrs = "{crs}"')
    return api.score(api.read("pipes.csv", "breaks.csv", mapping="mapping.toml"))


def write_scores(path, **town):
    scores = score_town(**town)
    write_table(scores.table, Path(path), scores.details.lines)
    return scores.table


@pytest.mark.parametrize("name", ["new!mains.gpkg", "mains.gpkg;1.gpkg", "a!b/mains.gpkg", "new!mains.geojson"])
def test_a_path_is_not_cut_in_writing_or_in_reading(name):
    write_scores("mains.gpkg", pipes=50)
    before = Path("mains.gpkg").read_bytes()
    write_scores(name)
    assert len(api.read(name).network.pipes) == 200
    assert Path("mains.gpkg").read_bytes() == before


def edit_in_write_ahead_mode(path):
    database = sqlite3.connect(path, isolation_level=None)
    database.executescript("PRAGMA journal_mode=WAL; CREATE TABLE notes (a); DROP TABLE layer_styles; VACUUM")
    return closing(database)


@pytest.mark.parametrize("old_file_is_there", [True, False])
def test_a_log_that_a_crash_left_does_not_corrupt_the_new_file(old_file_is_there):
    write_scores("open.gpkg", pipes=50)
    with edit_in_write_ahead_mode("open.gpkg"):
        shutil.copy("open.gpkg-wal", "mains.gpkg-wal")
        if old_file_is_there:
            shutil.copy("open.gpkg", "mains.gpkg")
    write_scores("mains.gpkg")
    with closing(sqlite3.connect("mains.gpkg")) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert database.execute("SELECT count(*) FROM pipes").fetchone() == (200,)


def test_a_file_that_a_gis_has_open_is_left_alone():
    write_scores("mains.gpkg", pipes=50)
    with edit_in_write_ahead_mode("mains.gpkg") as database:
        with pytest.raises(api.SetupError, match="open in another program"):
            write_scores("mains.gpkg")
        assert database.execute("SELECT count(*) FROM pipes").fetchone() == (50,)


def first_point(path):
    first_feature = json.loads(Path(path).read_text())["features"][0]
    return first_feature["geometry"]["coordinates"][0]


def test_geojson_keeps_a_system_with_a_code_and_is_otherwise_in_wgs_84():
    write_scores("own.gpkg", crs=TOWN_GRID)
    write_scores("own.geojson", crs=TOWN_GRID)
    write_scores("coded.geojson")
    on_the_grid = pyproj.Proj(TOWN_GRID)(*first_point("own.geojson"))
    assert on_the_grid == pytest.approx(first_point("coded.geojson"), abs=0.02)
    assert pyogrio.read_info("coded.geojson")["crs"] == "EPSG:26917"
    assert "Transverse" in pyogrio.read_info("own.gpkg", layer="pipes")["crs"]


def test_a_geopackage_carries_a_default_style_whose_classes_are_shares_of_the_length():
    table = write_scores("mains.gpkg", pipes=2000)
    with closing(sqlite3.connect("mains.gpkg")) as database:
        ((layer, column, style),) = database.execute(
            "SELECT f_table_name, f_geometry_column, styleQML FROM layer_styles WHERE useAsDefault"
        )
    renderer = ElementTree.fromstring(style).find("renderer-v2")
    lowest_rates = [float(rate_range.get("lower")) for rate_range in renderer.iter("range")]
    lengths_m = [table["length_m"][table["breaks_per_km_year"] >= rate].sum() for rate in lowest_rates]
    assert layer == "pipes"
    assert column == "geom"
    assert renderer.get("attr") == "breaks_per_km_year"
    assert lengths_m / table["length_m"].sum() == pytest.approx([0.05, 0.15, 0.35, 1], abs=0.005)
