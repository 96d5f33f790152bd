import numpy as np
import pytest

from mainshare_models.history import rates
from mainshare_schemas.years import days_to_decimal_years
from tests.rigs.networks import network


def test_hammonds_table_s4_gives_table_s6():
    history = network(2, [(0, 2002.5), (1, 2005.5)], (2000, 2007), length_m=[2, 4], install_year=[1989, 1986])
    table = rates.by_age(history, np.arange(11.0, 22))
    assert (1000 * table.km_years).round(9).tolist() == [2, 2, 2, 6, 6, 6, 6, 4, 4, 4]
    assert table.breaks.tolist() == [0, 0, 1, 0, 0, 0, 0, 0, 1, 0]


def test_rates_by_time_since_a_break():
    table = rates.by_time_since_break(
        network(2, [(0, 2010), (0, 2010.5), (1, 2017)], length_m=1000), np.array([0, 1, 99.0])
    )
    assert (table.km_years.tolist(), table.breaks.tolist()) == ([2.5, 10.5], [1, 0])


@pytest.mark.parametrize("year", [2015, 2016])
def test_the_first_and_last_day_of_each_month_fall_in_it(year):
    firsts = np.arange(f"{year}-01", f"{year + 1}-02", dtype="datetime64[M]").astype("datetime64[D]")
    days = days_to_decimal_years(np.concatenate([firsts[:-1], firsts[1:] - np.timedelta64(1, "D")]))
    table = rates.by_month(network(1, [(0, day) for day in days], length_m=600))
    assert table.breaks.tolist() == [2] * 12
    assert table.km_years == pytest.approx(np.ones(12))
