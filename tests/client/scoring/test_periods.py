from datetime import date

import pytest

from mainshare_client.api import DataError
from mainshare_client.scoring.periods import choose_periods
from mainshare_schemas.network import Window


@pytest.mark.parametrize(
    ("start", "periods"),
    [
        (1990, [(2005, 5), (2010, 5), (2015, 5)]),
        # An earlier period needs two years of history before it.
        (2003, [(2005, 5), (2010, 5), (2015, 5)]),
        (2004, [(2010, 5), (2015, 5)]),
        # Short records are halved, into whole years if they can be.
        (2013, [(2017, 3)]),
        (2019, [(2019.5, 0.5)]),
    ],
)
def test_by_default_the_last_periods_of_the_records_are_judged(start, periods):
    assert choose_periods(Window(start=start, end=2020), None, None) == (periods, [])


def test_a_period_that_runs_past_the_records_is_cut_short_with_a_warning():
    window = Window(start=2000, end=2020)
    assert choose_periods(window, date(2015, 1, 1), None) == ([(2015, 5)], [])
    assert choose_periods(window, date(2018, 1, 1), None) == (
        [(2018, 2)],
        ["The records run from 2000-01-01 to 2019-12-31. Only 2.0 of the 5 years after the split can be judged."],
    )


@pytest.mark.parametrize(
    ("split", "horizon", "remedy"),
    [(date(1999, 12, 31), None, "between those"), (date(2020, 1, 1), None, "between those"), (None, 21, "shorter")],
)
def test_a_period_outside_the_records_is_refused(split, horizon, remedy):
    with pytest.raises(DataError, match=remedy):
        choose_periods(Window(start=2000, end=2020), split, horizon)
