from datetime import date

import numpy as np
import pytest

from mainshare_client.reading.pipes.details import Assumed
from mainshare_schemas.years import to_date
from tests.rigs.tables import PIPES, counts, read_text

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
    dropped = {(f.file, f.code): f.rows.tolist() for f in utility.notes.findings if f.dropped}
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
    assert (
        utility.details.assumed[3] == Assumed.YEAR_FROM_NEIGHBOURS | Assumed.DIAMETER | Assumed.LENGTH | Assumed.LINED
    )
    assert utility.network.pipes.covariates["pipes_joined_most"][3] == 2


def test_the_mapping_can_keep_or_exclude_rows():
    mapping = '[pipes.rows.owner]\nPrivate = "keep"\n[pipes.rows.material]\nDI = "exclude"'
    assert read_text(MIXED, None, mapping).network.pipes.pipe_id.tolist() == ["A", "B", "B", "E", "H"]


def test_a_private_company_keeps_its_pipes():
    assert len(read_text("id,material,length_m,owner\nA,CI,5,Private\nB,CI,6,Private\n").network.pipes) == 2


def steady(years, a_year=40, months=range(1, 13)):
    random = np.random.default_rng(0)
    return "".join(
        f"{'AB'[n % 2]},{year}-{random.choice(months):02}-{random.integers(2, 28):02}\n"
        for year in years
        for n in range(a_year)
    )


def window(rows, **more):
    utility = read_text(PIPES, "pipe_id,date\n" + rows, **more)
    span = utility.network.window
    return str(to_date(span.start)), str(to_date(span.end)), span.gaps, counts(utility.notes)


def test_a_few_stray_dates_do_not_extend_the_records():
    start, end, _, found = window(steady([1985, 1991], 1) + steady(range(2000, 2010)) + steady([2019], 1))
    assert (start, end, found["before_records"], found["after_records"]) == ("2000-01-01", "2010-01-01", 2, 1)


def test_records_may_start_and_end_within_a_year():
    rows = steady([2000], 14, range(9, 13)) + steady(range(2001, 2009)) + steady([2009], 10, range(1, 4))
    assert window(rows)[:2] == ("2000-09-01", "2009-04-01")


def test_a_gap_in_recording_is_found():
    *_, gaps, found = window(steady([*range(2000, 2005), *range(2007, 2012)]))
    assert (gaps, found["recording_gap"]) == ([2005, 2006], 1)


@pytest.mark.parametrize("seed", range(10))
def test_a_small_utilitys_quiet_years_are_not_gaps_or_a_late_start(seed):
    breaks = np.random.default_rng(seed).poisson(3, 20)
    _, _, gaps, found = window("".join(steady([2000 + year], count) for year, count in enumerate(breaks)))
    assert (gaps, "before_records" in found, "after_records" in found) == ([], False, False)


def test_the_users_dates_overrule_the_guess():
    rows = steady(range(2000, 2010))
    assert window(rows, records_from=date(2003, 7, 1), records_to=date(2011, 12, 31))[:2] == (
        "2003-07-01",
        "2012-01-01",
    )


def test_with_dates_that_give_only_the_month_two_rows_are_two_breaks():
    utility = read_text(
        PIPES, "pipe_id,date\n" + "".join(f"A,2001-{month:02}-01\n" for month in (1, 1, 3, 5, 7, 9, 12))
    )
    assert (len(utility.network.breaks), counts(utility.notes)["coarse_dates"]) == (7, 7)
