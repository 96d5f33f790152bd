"""Factors of consequence and layers of classes, on four pipes that run 100 m east at 0, 60, 150 and 900 m north."""

import json
from pathlib import Path

import hypothesis
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
import tomlkit
from hypothesis import given
from hypothesis import strategies as st

from mainshare_client.api import DataError, plan, read, score, validate
from mainshare_client.output.example import write_simulated
from mainshare_models.simulator.towns import Town, simulate
from tests.rigs.tables import frame, warnings_in, written

X, Y = 530_000, 180_000
CRS = "[pipes]\ncrs = 27700"


def read_with(settings, **layers):
    lines = [f"LINESTRING ({X} {Y + north}, {X + 100} {Y + north})" for north in (0, 60, 150, 900)]
    columns = {"diameter_mm": [100, 200, 300, 700], "seg": [7, 8, 8, 9], "use": ["School", "shop ", "", "park"]}
    usual = {"pipe_id": list("ABCD"), "material": "CI", "install_year": 1960, "traffic": [10, 500, None, 9000]}
    pd.DataFrame(usual | columns | {"wkt": lines}).to_csv("pipes.csv", index=False)
    for name, text in layers.items():
        written(name.replace("_", "."), text)
    return read("pipes.csv", mapping=written("m.toml", CRS), settings=written("s.toml", settings))


def scores_of(factor, **layers):
    return read_with(f"[consequence.it]\n{factor}", **layers).details.consequence.tolist()


def in_degrees(*features):
    """GeoJSON in longitude and latitude, from geometry that is given from the first pipe's start."""
    move = pyproj.Transformer.from_crs(27700, 4326, always_xy=True).transform
    moved = [
        (kind, shapely.transform(shapely.from_wkt(wkt), lambda xy: np.column_stack(move(*(xy + np.array([X, Y])).T))))
        for kind, wkt in features
    ]
    listed = [{"type": "Feature", "properties": {"kind": k}, "geometry": g.__geo_interface__} for k, g in moved]
    return json.dumps({"type": "FeatureCollection", "features": listed})


def test_columns_are_scored_by_steps_or_by_their_words():
    assert scores_of('measure = "diameter_mm"') == [1, 2, 3, 5]
    assert scores_of('column = "traffic"\nsteps = [100, 500, 1000, 5000]') == [1, 3, 3, 5]
    assert scores_of('column = "Use"\nscores = { school = 5, Shop = 2 }') == [5, 2, 2, 1]


def test_a_blank_word_gets_the_median_and_a_warning_in_a_column_and_in_a_layer():
    utility = read_with('[consequence.it]\ncolumn = "use"\nscores = { school = 5, park = 4 }')
    assert utility.details.consequence.tolist() == [5, 1, 4, 4]
    assert "1 of 4 pipes have no value" in warnings_in(utility.notes)["factor_unknown"]
    roads = f"class,x,y\nmain,{X},{Y}\nmain,{X},{Y + 60}\n,{X},{Y + 150}"
    factor = 'layer = "r.csv"\nwithin_m = 5\ncolumn = "class"\nscores = { main = 4 }'
    assert scores_of(factor, r_csv=roads) == [4, 4, 4, 1]


def test_a_0_among_a_factors_grades_is_the_lowest_and_any_other_stray_is_refused():
    def graded(stray):
        settings = written("s.toml", '[consequence.it]\ncolumn = "grade"')
        return read(frame(grade=[stray, *[2, 5] * 11, 3]), settings=settings).details.consequence

    assert graded(0)[:3].tolist() == [1, 2, 5]
    for stray in (99, -1):
        with pytest.raises(DataError, match="does not run from 1 to 5"):
            graded(stray)


def test_a_layer_scores_by_distance_from_any_part_of_the_pipe_and_in_any_system():
    hospital = f"name,Easting,Northing\nRoyal,{X + 100},{Y - 20}"
    assert scores_of('layer = "h.csv"\nwithin_m = [20, 50, 100, 200]', h_csv=hospital) == [5, 3, 2, 1]
    layer = in_degrees(("rail", "LINESTRING (50 -500, 50 30)"), ("road", "LINESTRING (0 20, 0 140)"))
    by_kind = 'layer = "l.geojson"\nwithin_m = 15\ncolumn = "kind"\nscores = { rail = 5, road = 3 }'
    assert scores_of(by_kind, l_geojson=layer) == [5, 3, 3, 1]
    assert scores_of('layer = "l.geojson"\nwithin_m = 15\nonly = { kind = ["Road"] }') == [1, 5, 5, 1]


def test_a_layer_joins_by_a_key_where_there_is_no_geometry():
    roads = "id,class\n7,Local\n8,Local\n8,Arterial"
    factor = 'layer = "r.csv"\nkey = ["id", "seg"]\n'
    assert scores_of(factor + 'only = { class = ["Arterial"] }', r_csv=roads) == [1, 5, 5, 1]
    utility = read_with(f'[consequence.it]\n{factor}column = "class"\nscores = {{ Arterial = 4, Motorway = 5 }}')
    assert utility.details.consequence.tolist() == [1, 4, 4, 4]
    assert "1 of 4 pipes have no value" in warnings_in(utility.notes)["factor_unknown"]
    assert 'never holds "Motorway"' in warnings_in(utility.notes)["score_unused"]


def test_a_layers_cells_are_not_taken_for_its_header_and_a_row_without_a_place_is_named():
    assert scores_of('layer = "r.csv"\nkey = ["what", "use"]', r_csv="what,why\npark,a\nStreet,Material") == [
        1,
        1,
        1,
        5,
    ]
    utility = read_with('[consequence.it]\nlayer = "h.csv"\nwithin_m = 5', h_csv=f"x,y\n{X},{Y}\nn/a,{Y}")
    assert warnings_in(utility.notes)["no_place"] == "1 row: no coordinates, or 0, 0. (h.csv)"


def test_consequence_is_the_weighted_mean_and_its_parts_are_columns_of_the_scores():
    settings = (
        '[consequence]\nsize.measure = "diameter_mm"\nuse = { weight = 3, column = "use", scores = { school = 5 } }'
    )
    table = score(read_with(settings)).table.sort_index()
    assert table["consequence"].tolist() == [(1 + 15) / 4, (2 + 3) / 4, (3 + 3) / 4, (5 + 3) / 4]
    assert (table["risk"] == table["likelihood_class"] * table["consequence_class"]).all()
    plain = score(read_with("# none")).table
    assert [name for name in table if name not in plain] == [
        *("likelihood_class", "consequence_class", "consequence_size", "consequence_use")
    ]
    pd.testing.assert_frame_equal(plain, score(read("pipes.csv", mapping="m.toml")).table)


def test_factors_that_the_pipes_were_not_read_with_are_not_ignored():
    scores = score(read_with("# none"))
    with pytest.raises(DataError, match="not read with"):
        plan(scores, budget=1e5, years=1, settings=written("o.toml", '[consequence.size]\nmeasure = "diameter_mm"'))


def test_a_layer_of_soil_is_a_class_whose_effect_is_learned(mainshare):
    """Every break in the west is deleted, and the layer says so. Files are named from the settings' own folder."""
    town = simulate(Town(pipes=1200), 0)
    write_simulated(town, Path(), drawn=True)
    pipes = town.network.pipes
    edge = np.median(pipes.x_m) + 0.01
    breaks = pd.read_csv("breaks.csv")
    breaks[breaks["pipe_id"].isin(pipes.pipe_id[pipes.x_m > edge])].to_csv("breaks.csv", index=False)
    Path("gis").mkdir()
    areas = [shapely.box(-1e4, -1e4, edge, 1e4).wkt, shapely.box(edge, -1e4, 1e4, 1e4).wkt]
    pd.DataFrame({"type": ["Sand", "Clay"], "shape": areas}).to_csv("gis/soil.csv", index=False)
    settings = written("gis/s.toml", '[classes.soil]\nlayer = "soil.csv"\ncolumn = "type"')
    soil = read("pipes.csv", "breaks.csv", settings=settings).network.pipes.classes["soil"]
    assert np.mean(soil == np.where(pipes.x_m > edge, "Clay", "Sand")) == 1
    mainshare("score", "pipes.csv", "--breaks", "breaks.csv", "--settings", settings, "-o", "s.csv")
    assert pd.read_csv("s.csv")["reasons"].str.contains("few breaks in soil Sand").sum() > 300


@pytest.mark.parametrize(
    ("factor", "message"),
    [
        ('column = "traffic"', "does not run from 1 to 5"),
        ('column = "nope"', 'has no column "nope". Its columns'),
        ('column = "use"\nscores = { x = 2 }', 'never holds "x"'),
        ('column = "traffic"\nsteps = [4, 3, 2, 1]', "must rise"),
        ('layer = "h.csv"', "needs either within_m"),
        ('layer = "gone.shp"\nwithin_m = 9', "There is no file"),
        ('layer = "h.csv"\nwithin_m = 9', "lie nowhere near the pipes.* Set crs: a code"),
        ('layer = "h.csv"\nkey = ["x", "seg"]', 'No pipe\'s "seg" is found'),
        ('measure = "customers_cut_off"', "needs .network.customers"),
    ],
)
def test_a_factor_that_cannot_work_is_refused_with_its_remedy(factor, message):
    with pytest.raises(DataError, match=message) as refusal:
        scores_of(factor, h_csv="x,y\n100000,900000")
    assert "mapping" not in str(refusal.value)


def test_a_factor_that_tells_nothing_is_a_warning():
    utility = read_with('[consequence.it]\nlayer = "h.csv"\nwithin_m = 5', h_csv=f"x,y\n{X},{Y + 500}")
    assert warnings_in(utility.notes)["factor_flat"] == "it: every pipe scores 1."


CELLS = st.sampled_from(
    [
        "",
        "7",
        "-1",
        "1e400",
        "A",
        str(X),
        str(Y),
        "0",
        "POINT (0 0)",
        "POINT EMPTY",
        f"POINT ({X} {Y})",
        "POLYGON ((0 0",
    ]
)
HEADERS = st.sampled_from(["x", "y", "wkt", "seg", "use"])
JOINS = st.fixed_dictionaries(
    {"layer": st.just("l.csv")},
    optional={"column": HEADERS, "within_m": st.sampled_from([0, 30]), "crs": st.sampled_from([4326, "nonsense"])},
)


@hypothesis.settings(max_examples=20)
@given(
    st.lists(HEADERS, min_size=2, max_size=4, unique=True), st.lists(CELLS, min_size=4, max_size=12), JOINS, st.data()
)
def test_any_layer_gives_a_result_or_a_clear_error(headers, cells, join, data):
    pd.DataFrame(np.resize(cells, (3, len(headers))), columns=headers).to_csv("l.csv", index=False)
    table, name, more = data.draw(
        st.sampled_from(
            [
                ("consequence", "it", {"within_m": 50}),
                ("classes", "it", {"column": headers[0]}),
                ("classes", "it", {"column": headers[0], "key": [headers[1], "seg"]}),
                ("network", "customers", {}),
                ("network", "customers", {"pipe": headers[0]}),
            ]
        )
    )
    try:
        utility = read_with(tomlkit.dumps({table: {name: join | more}}))
    except DataError as error:
        assert "in the settings" in str(error)  # noqa: PT017
    else:
        assert np.isfinite(score(utility).table.select_dtypes("number")).all(axis=None)


def test_kitcheners_roads_give_what_a_spreadsheet_join_gives(data, kitchener_files):
    roads = data / "kitchener" / "Roads.csv"
    factor = {"layer": str(roads), "key": "ROADSEGMENTID", "column": "CARTO_CLASS", "scores": {"Arterial": 5}}
    utility = read(kitchener_files[0], settings=written("s.toml", tomlkit.dumps({"consequence": {"road": factor}})))
    joined = pd.read_csv(kitchener_files[0]).merge(pd.read_csv(roads), on="ROADSEGMENTID")
    arterial = set(joined["WATMAINID"][joined["CARTO_CLASS"] == "Arterial"].astype(str))
    assert set(utility.network.pipes.pipe_id[utility.details.consequence == 5]) == arterial


def test_validate_blames_the_layer():
    read_with("# none")
    result = validate("pipes.csv", settings=written("s.toml", '[consequence.it]\ncolumn = "nope"'))
    assert (result["ok"], result["findings"][-1]["file"]) == (False, "layers")


@pytest.mark.parametrize(
    "words", ["score -o", "outlook -o", "report -o", "plan --budget 1m --years 1 -o", "validate --problems"]
)
def test_no_output_replaces_a_layer(mainshare, words):
    read_with('[consequence.it]\nlayer = "h.csv"\nwithin_m = 5', h_csv=(layer := f"x,y\n{X},{Y}"))
    name, *more = words.split()
    assert "one of your input files" in mainshare(name, "pipes.csv", "--settings", "s.toml", *more, "h.csv", code=1).err
    assert Path("h.csv").read_text() == layer


@pytest.mark.parametrize(
    "saved",
    [
        "n,use\n7,École\n9,Hôtel".encode(),
        "n,use\n7,E\u0301cole\n9,Ho\u0302tel".encode(),
        "n,use\n7,École\n9,Hôtel\n0,dépôt\n1,Zo".encode() + b"\xe9\n",
    ],
    ids=["composed", "decomposed", "with a stray byte"],
)
def test_a_listed_value_is_found_however_its_accents_were_saved(saved):
    Path("l.csv").write_bytes(saved)
    factor = 'layer = "l.csv"\nkey = ["n", "seg"]\n'
    assert scores_of(factor + 'only = { use = ["école", "hôtel"] }') == [5, 1, 1, 5]
    assert scores_of(factor + 'column = "use"\nscores = { "École" = 4, "Hôtel" = 2 }')[::3] == [4, 2]


BY_PEOPLE = 'layer = "l.csv"\nwithin_m = 5\ncolumn = "people"\nsteps = [2, 100, 1000, 2000]\n'


def test_a_layers_thousands_are_told_from_its_decimals_by_its_other_columns():
    layer = "x;y;people\n530.050,5;180.000,5;1.200\n530.050,5;180.060,5;450\n530.050,5;180.900,5;2.500"
    assert scores_of(BY_PEOPLE, l_csv=layer) == [4, 3, 1, 5]
    assert scores_of(BY_PEOPLE, l_csv=layer.translate(str.maketrans(".,", ",."))) == [4, 3, 1, 5]


def test_numbers_of_a_layer_that_nothing_settles_are_asked_about():
    layer = "x;y;people\n530.050;180.000;1.200\n530.050;180.900;2.500"
    with pytest.raises(DataError, match=r'consequence.it.*"1.200".*decimals or thousands.*Set decimal: "." or ","'):
        scores_of(BY_PEOPLE, l_csv=layer)
    with pytest.raises(DataError, match=r'"530.050" in "x" could have decimals or thousands'):
        scores_of('layer = "l.csv"\nwithin_m = 5')
    assert scores_of(BY_PEOPLE + 'decimal = ","') == [4, 1, 1, 5]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ('[consequence.it]\ncolumn = "homes"\nsteps = [2, 100, 1000, 2000]', [4, 5]),
        ('[network]\ncustomers.column = "homes"', [1200, 2500]),
    ],
)
def test_thousands_in_a_further_column_of_the_pipes_are_not_taken_for_decimals(settings, expected):
    header = "pipe_id;material;diameter_mm;install_year;from_node;to_node;length_m;homes"
    written("p.csv", f"{header}\nA;CI;150;1960;a;b;80,5;1.200\nB;CI;150;1960;b;c;60,5;2.500")
    *_, last = read("p.csv", settings=written("s.toml", settings)).details.factors.values()
    assert last.tolist() == expected


def test_a_layers_row_without_its_number_is_named():
    layer = f"x,y,people\n{X},{Y},about 3000\n{X},{Y + 60},450"
    utility = read_with(f"[consequence.it]\n{BY_PEOPLE}", l_csv=layer)
    assert utility.details.consequence.tolist() == [1, 3, 1, 1]
    assert warnings_in(utility.notes)["no_number"] == '1 row: no number in "people", so it counts for nothing. (l.csv)'


def test_a_layers_encoding_can_be_named():
    written("l.csv", "n,use\n7,Школа\n9,Парк", "cp1251")
    factor = 'layer = "l.csv"\nkey = ["n", "seg"]\nonly = { use = ["школа"] }\nencoding = "cp1251"'
    assert scores_of(factor) == [5, 1, 1, 1]
