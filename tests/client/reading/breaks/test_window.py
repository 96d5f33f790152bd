from datetime import date

import numpy as np
import pytest

from mainshare_schemas.years import to_date
from tests.rigs.tables import PIPES, counts, read_text


def steady(years, breaks_a_year=40, months=range(1, 13)):
    """Give the rows of a log with as many breaks in each year, on pipes A and B in turn."""
    random = np.random.default_rng(0)
    return "".join(
        f"{'AB'[row % 2]},{year}-{random.choice(months):02}-{random.integers(2, 28):02}\n"
        for year in years
        for row in range(breaks_a_year)
    )


def window(rows, **options):
    """Give the start, the end and the gaps of a log's window, and the counts of the findings."""
    utility = read_text(PIPES, "pipe_id,date\n" + rows, **options)
    span = utility.network.window
    return str(to_date(span.start)), str(to_date(span.end)), span.gaps, counts(utility.notes)


def test_a_few_isolated_dates_do_not_extend_the_records():
    start, end, _, findings = window(steady([1985, 1991], 1) + steady(range(2000, 2010)) + steady([2019], 1))
    assert (start, end) == ("2000-01-01", "2010-01-01")
    assert findings["before_records"] == 2
    assert findings["after_records"] == 1


def test_records_may_start_and_end_within_a_year():
    rows = steady([2000], 14, range(9, 13)) + steady(range(2001, 2009)) + steady([2009], 10, range(1, 4))
    start, end, *_ = window(rows)
    assert (start, end) == ("2000-09-01", "2009-04-01")


def test_a_gap_in_recording_is_found():
    *_, gaps, findings = window(steady([*range(2000, 2005), *range(2007, 2012)]))
    assert gaps == [2005, 2006]
    assert findings["recording_gap"] == 1


@pytest.mark.parametrize("seed", range(10))
def test_a_small_utilitys_quiet_years_are_not_gaps_or_a_late_start(seed):
    breaks = np.random.default_rng(seed).poisson(3, 20)
    _, _, gaps, findings = window("".join(steady([2000 + year], count) for year, count in enumerate(breaks)))
    assert gaps == []
    assert "before_records" not in findings
    assert "after_records" not in findings


def test_the_users_dates_overrule_the_guess():
    rows = steady(range(2000, 2010))
    start, end, *_ = window(rows, records_from=date(2003, 7, 1), records_to=date(2011, 12, 31))
    assert (start, end) == ("2003-07-01", "2012-01-01")


def test_with_dates_that_give_only_the_month_two_rows_are_two_breaks():
    rows = "".join(f"A,2001-{month:02}-01\n" for month in (1, 1, 3, 5, 7, 9, 12))
    utility = read_text(PIPES, "pipe_id,date\n" + rows)
    assert len(utility.network.breaks) == 7
    assert counts(utility.notes)["coarse_dates"] == 7
