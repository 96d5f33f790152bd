"""Which breaks without a pipe still count in the network's totals."""

import pytest

from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.network import UnlinkedReason
from tests.rigs.tables import counts, read_text

PIPES = """\
pipe_id,material,length_m,install_year,status,wkt
A,CI,100,1950,Active,"LINESTRING (5000 5000, 5100 5000)"
B,PVC,100,2016,Active,"LINESTRING (5000 6000, 5100 6000)"
C,CI,100,1950,Abandoned,"LINESTRING (5000 7000, 5100 7000)"
D,CU,10,1950,Proposed,"LINESTRING (5000 8000, 5010 8000)"
"""
LINKED = "pipe_id,date,material,x,y\n" + "".join(f"A,{year}-03-15,,,\n" for year in range(2012, 2020))


def reasons_and_findings(rows, mapping=None):
    utility = read_text(PIPES, LINKED + rows, mapping)
    return [UnlinkedReason(why) for why in utility.network.unlinked.why], counts(utility.notes)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (",2015-05-20,,,\n0,2015-05-20,,,\nunknown,2015-05-20,,,\n", [UnlinkedReason.UNNAMED] * 3),
        ("Z,2015-05-20,,,\nZ,2015-05-20,,,\n", [UnlinkedReason.NOT_FOUND]),
        ("B,2014-05-20,,,\nC,2014-05-20,,,\n", [UnlinkedReason.REPLACED] * 2),
        ("D,2014-05-20,,,\nA,2012-03-15,,,\n,1990-05-20,,,\n", []),
        # One place in five is far from any pipe, and then two in three.
        (
            "".join(f",2015-0{month}-20,,5050,5001\n" for month in range(4, 8)) + ",2015-09-20,,5050,5500\n",
            [UnlinkedReason.UNNAMED],
        ),
        (",2015-04-20,,5050,5001\n,2015-05-20,,5050,5500\n,2015-06-20,,5050,5600\n", [UnlinkedReason.ELSEWHERE] * 2),
    ],
)
def test_each_unlinked_break_of_a_main_is_kept_with_its_reason(rows, expected):
    reasons, _ = reasons_and_findings(rows)
    assert reasons == expected


def test_an_unlinked_break_keeps_the_material_that_its_row_names():
    unlinked = read_text(PIPES, LINKED + ",2015-05-20,PVC,,\n,2015-05-21,,,\n").network.unlinked
    assert [MATERIALS[code] for code in unlinked.material] == ["pvc", "unknown"]


def test_many_blank_ids_are_no_bad_match_but_draw_a_warning_that_the_mapping_settles():
    blanks = ",2015-05-20,,,\n" * 40
    reasons, findings = reasons_and_findings(blanks)
    assert reasons == [UnlinkedReason.UNNAMED] * 40
    assert "low_match_rate" not in findings
    assert "unlinked_counted" in findings

    reasons, findings = reasons_and_findings(blanks, "[breaks]\ncount_unlinked = false")
    assert reasons == [UnlinkedReason.ELSEWHERE] * 40
    assert "unlinked_counted" not in findings
