from datetime import date

import pytest

from mainshare_schemas.network import Window


@pytest.mark.parametrize(
    ("end", "last_day"),
    [(2021.0, date(2020, 12, 31)), (2020 + 60 / 366, date(2020, 2, 29)), (2021 + 0.5 / 365, date(2021, 1, 1))],
)
def test_the_last_day_is_the_last_that_the_window_reaches_into(end, last_day):
    assert Window(start=2000, end=end).last_day == last_day
