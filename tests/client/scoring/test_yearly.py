"""Breaks by year and by part, against SciPy's negative binomial with variances that are worked out here."""

from math import exp, log

import numpy as np
import pytest
from scipy import stats

from mainshare_client.api import score
from mainshare_schemas.materials import Material
from tests.rigs.models import stated_model
from tests.rigs.networks import steady_breaks
from tests.rigs.tables import utility_with

ZONES = '[pipes.columns]\nzone = "zone"'


def level_variance(years_ahead):
    """The variance of a year's log level with no records, if the card's shapes for a utility and a year are 100.

    Each term is the mean over the mixture of priors on the level, at the middle of the year.
    """
    t = years_ahead + 0.5
    constant = 2.5 * log(1.01)
    weather = 4 / 3 * log(1.01)
    walk = 0.00076 * t
    slope_about_its_mean = 0.00014725 * 200 * (t / 10 - 1 + exp(-t / 10))
    between_mean_slopes = 0.00026025 * (10 * (1 - exp(-t / 10))) ** 2
    return constant + weather + walk + slope_about_its_mean + between_mean_slopes


def interval(mean, relative_variance):
    shape = 1 / relative_variance
    return pytest.approx(stats.nbinom.ppf([0.05, 0.95], shape, shape / (shape + mean)), rel=0.01)


def by_year(breaks=(), horizon=30):
    """90 km of iron and 10 km of PVC, on which the model expects 900 and 100 breaks in every year."""
    materials = ["CI"] * 900 + ["PVC"] * 100
    utility = utility_with(1000, breaks or [(0, 2010.5)], ZONES, material=materials, zone=["North", ""] * 500)
    model = stated_model(10, utility=100, year=100, material=5)
    return score(utility, model, adapt=False, horizon=horizon).by_year()


def rows_of(table, part):
    return table[table["part"] == part].reset_index()


@pytest.mark.parametrize("years_ahead", [0, 9, 29])
def test_the_interval_widens_with_the_years_although_the_mean_stays(years_ahead):
    row = rows_of(by_year(), "all").loc[years_ahead]
    assert row["year_from"] == f"{2020 + years_ahead}-01-01"
    assert row["expected_breaks"] == pytest.approx(1000)
    assert [row["low"], row["high"]] == interval(1000, level_variance(years_ahead))


@pytest.mark.parametrize(("past_breaks_a_year", "part_variance"), [(0, 0.9 / 5), (2, 0.9 / (5 + 40))])
def test_a_part_is_less_certain_than_the_whole_until_it_has_breaks_of_its_own(past_breaks_a_year, part_variance):
    """The PVC is a tenth of the network, and the prior on a material is worth five breaks."""
    row = rows_of(by_year(steady_breaks(range(900, 1000), past_breaks_a_year)), "PVC").loc[0]
    assert row["expected_breaks"] == pytest.approx(100)
    assert [row["low"], row["high"]] == interval(100, level_variance(0) + part_variance)


def test_every_partition_adds_up_to_the_network_and_a_part_year_counts_whole():
    table = by_year(horizon=2.5)
    assert table.groupby("by")["expected_breaks"].sum().to_dict() == {"network": 3000, "material": 3000, "zone": 3000}
    assert set(table["part"]) == {"all", "cast iron", "PVC", "North", "none"}


def test_each_year_has_its_own_breaks_as_the_pipes_age():
    """1 km of pipe is 60 years old, and breaks 1 + 0.1 x age times a year: 7.05 in the middle of the first year."""
    model = stated_model(by_material={Material.CAST_IRON: 1}, growth=0.1)
    table = score(utility_with(10, [(0, 2010.5)], laid="1960-01-01"), model, adapt=False, horizon=3).by_year()
    np.testing.assert_allclose(rows_of(table, "all")["expected_breaks"], [7.05, 7.15, 7.25], atol=0.011)
