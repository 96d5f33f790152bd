import pytest

from mainshare_client.reading.pipes.details import Assumed
from tests.rigs.tables import pipes_with, read_text

MIXED = """\
id,material,diameter,length_m,installed,abandoned_date,status,type,owner,lined,from_node,to_node
A,CI,150,100,1950,,In Service,Distribution Main,City,No,1,2
A,CI,150,100,1950,,In Service,Distribution Main,City,No,1,2
B,CI,150,100,1950,2015-06-01,Abandoned,Distribution Main,City,No,7,8
B,PVC,150,100,2015-06-01,,Active,Distribution Main,City,No,7,8
C,CI,150,100,1950,,Abandoned,Distribution Main,City,No,,
D,CU,25,10,1950,,Active,Service,City,No,2,20
E,CI,150,100,1950,,Active,Distribution Main,Private,No,,
F,CI,150,100,1950,,Proposed,Distribution Main,City,No,,
G,CI,150,5,1950,,Active,Hydrant Lead,City,No,,
H,CI,,,,,Active,Transmission Main,City,Yes,2,3
,DI,200,50,1980,,Active,Distribution Main,City,No,2,4
"""
BREAKS = """\
pipe_id,date,type,status
A,2012-01-05,Main,Done
A,2012-01-05,Main,Done
B,2013-02-05,Main,Done
B,2017-02-05,Main,Done
D,2014-02-05,Main,Done
Z,2014-02-06,Main,Done
A,2014-02-07,Service,Done
A,2014-02-08,Main,Cancelled
A,,Main,Done
A,2099-01-01,Main,Done
"""


def test_every_row_is_used_or_counted_under_a_finding():
    utility = read_text(MIXED, BREAKS)
    assert utility.network.pipes.pipe_id.tolist() == ["A", "B", "B", "H", "row 12"]
    assert utility.network.breaks.pipe.tolist() == [0, 1, 2]
    findings = utility.notes.findings
    dropped = {(finding.file, finding.code): finding.rows.tolist() for finding in findings if finding.dropped}
    assert dropped == {
        ("pipes", "duplicate_row"): [3],
        ("pipes", "retired_undated"): [6],
        ("pipes", "service_pipe"): [7],
        ("pipes", "private_pipe"): [8],
        ("pipes", "not_built"): [9],
        ("pipes", "not_a_main"): [10],
        ("breaks", "duplicate_break"): [3],
        ("breaks", "break_on_excluded_pipe"): [6],
        ("breaks", "pipe_not_found"): [7],
        ("breaks", "service_break"): [8],
        ("breaks", "cancelled_break"): [9],
        ("breaks", "missing_break_date"): [10],
        ("breaks", "impossible_break_date"): [11],
    }


def test_what_a_pipe_lacks_comes_from_its_neighbours_and_is_flagged():
    utility = read_text(MIXED)
    assert utility.network.pipes.install_year[3] == 1950
    expected = Assumed.YEAR_FROM_NEIGHBOURS | Assumed.DIAMETER | Assumed.LENGTH | Assumed.LINED
    expected |= Assumed.REHABILITATED
    assert utility.details.assumed[3] == expected
    assert utility.network.pipes.covariates["pipes_joined_most"][3] == 2


def test_the_mapping_can_keep_or_exclude_rows():
    mapping = '[pipes.rows.owner]\nPrivate = "keep"\n[pipes.rows.material]\nDI = "exclude"'
    assert read_text(MIXED, None, mapping).network.pipes.pipe_id.tolist() == ["A", "B", "B", "E", "H"]


def test_a_private_company_keeps_its_pipes():
    assert len(read_text("id,material,length_m,owner\nA,CI,5,Private\nB,CI,6,Private\n").network.pipes) == 2


def test_streets_named_classes_and_covariates_of_words_become_classes():
    pipes = "id,material,length_m,street,ground,traffic,bar\nA,CI,90,High St,1,heavy,4.5\nB,CI,80,,2,light,3\n"
    mapping = '[pipes.classes]\nsoil = "ground"\n[pipes.covariates]\nroad = "traffic"\npressure = "bar"'
    classes = read_text(pipes, mapping=mapping).network.pipes.classes
    assert {name: labels.tolist() for name, labels in classes.items()} == {
        "street": ["High St", ""],
        "material_code": ["CI", "CI"],
        "road": ["heavy", "light"],
        "soil": ["1", "2"],
    }


@pytest.mark.parametrize(
    ("mapping", "found"),
    [(None, ["ward", "soil_type"]), ('[pipes.classes]\nward = ""', ["soil_type"]), ('[pipes.columns]\nzone = ""', [])],
)
def test_columns_of_places_are_found_but_not_sizes_or_judgements(mapping, found):
    header = "id,material,length_m,Ward,SOIL_TYPE,Shape_Area,Renewal Area,service area,area\n"
    rows = ""
    for number in range(40):
        ward = number % 3
        odd = number % 2
        soil = "clay" if odd else "sand"
        rows += f"P{number},CI,90,{ward},{soil},{odd},{odd},North,{number}.5\n"
    assert list(read_text(header + rows, mapping=mapping).network.pipes.classes) == ["material_code", *found]


def test_one_street_in_several_spellings_is_one_street():
    streets = ["High St", "HIGH  ST.", "high\xa0st", "High St-W", ""]
    utility = read_text(pipes_with("street", streets, instead_of=None))
    assert utility.network.pipes.classes["street"].tolist() == ["High St"] * 3 + ["High St-W", ""]
