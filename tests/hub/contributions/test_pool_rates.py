import numpy as np
import pytest

from mainshare_hub.contributions.pool_rates import pool_rates
from mainshare_hub.refusals import RefusalError
from mainshare_models.disclosure.grid_totals import GridCells, GridTotals
from mainshare_models.disclosure.private import cell_of
from mainshare_schemas.materials import Material

IRON = (Material.CAST_IRON, 1955)
DUCTILE = (Material.DUCTILE_IRON, 1975)
PVC = (Material.PVC, 1995)
STEEL = (Material.STEEL, 1925)
USUAL = {IRON: (300, 90), DUCTILE: (200, 20), PVC: (500, 10)}


def member(mains, noise=0.0):
    """`mains` gives the km-years and the breaks of each material and year laid."""
    codes = np.array([material.code for material, _ in mains])
    years = np.array([year for _, year in mains])
    km_years, breaks = np.array(list(mains.values()), dtype=float).T
    cell = cell_of(codes, years, np.full(len(mains), 150))
    cells = GridCells(cell=cell, km_years=km_years, breaks=breaks, noise=np.full(len(mains), noise))
    return GridTotals(pipes=1000, length_km=123.4, length_margin_km=0.1, epsilon=None, cells=cells)


def rates(rows):
    return {row.label: row.rate for row in rows}


def test_like_members_give_rounded_totals_and_the_poisson_interval():
    pool = pool_rates([member(USUAL)] * 4)
    assert (pool.members, pool.length_km, pool.overall.rate) == (4, 490, 12)
    assert rates(pool.by_material) == {"cast iron": 30, "ductile iron": 10, "PVC": 2}
    assert rates(pool.by_vintage) == {"1950 to 1964": 30, "1965 to 1979": 10, "1980 to 1999": 2}
    # The score interval of 40 breaks runs from 30.9 to 51.8.
    assert pool.by_material[-1][1:] == (0.5, 2, 1.5, 2.6)


def test_noise_widens_the_interval():
    assert pool_rates([member(USUAL, noise=30)] * 4).by_material[-1][2:] == (2, 1.0, 3.1)


@pytest.mark.parametrize("members", [3, 6, 20])
@pytest.mark.parametrize(("spread", "noise"), [(0.0, 0.0), (0.5, 0.0), (0.5, 20.0)])
def test_about_nine_intervals_in_ten_hold_the_rate_of_simulated_members(members, spread, noise):
    random = np.random.default_rng(0)
    holds = []
    for _ in range(150):
        km_years = random.uniform(300, 700, members)
        level = random.lognormal(-(spread**2) / 2, spread, members)
        breaks = random.poisson(0.06 * km_years * level) + random.normal(0, np.sqrt(noise), members)
        try:
            overall = pool_rates([member({IRON: own}, noise) for own in zip(km_years, breaks, strict=True)]).overall
        except RefusalError:
            continue
        holds.append(overall.low <= 6 <= overall.high)
    assert 0.84 <= np.mean(holds) <= 0.99


@pytest.mark.parametrize(
    "steel",
    [
        [(100, 50), (100, 50)],
        [(100, 5), (20, 5), (20, 5)],
        [(100, 20), (100, 20), (5, 1)],
        [(50, 40), (50, 2), (50, 2)],
    ],
    ids=["two members", "one has the length", "two have the length", "one has the breaks"],
)
def test_a_row_that_would_show_a_member_is_merged_so_that_subtraction_cannot_find_it(steel):
    members = [member(USUAL | {STEEL: own}) for own in steel] + [member(USUAL)] * 2
    pool = pool_rates(members)
    assert list(rates(pool.by_material)) == ["cast iron", "PVC", "ductile iron and other materials"]
    assert list(rates(pool.by_vintage)) == ["1950 to 1964", "1980 to 1999", "1965 to 1979 and other years"]
    assert pool.undominated == {"cast iron", "ductile iron", "PVC", "all mains"}


def test_noise_alone_does_not_hide_a_row():
    pool = pool_rates([member(USUAL | {PVC: (500, breaks)}, noise=9) for breaks in (4, -2, 0)])
    assert "PVC" in rates(pool.by_material)


def test_members_with_nothing_in_common_get_only_the_overall_rate():
    pool = pool_rates([member({mains: (500, 50)}) for mains in (IRON, DUCTILE, PVC)])
    assert (pool.by_material, pool.by_vintage, pool.overall.rate) == ([], [], 10)


def test_a_city_among_towns_is_scaled_down_and_no_unscaled_figure_is_given():
    pool = pool_rates([member({IRON: (100_000, 20_000)}), *[member({IRON: (500, 50)})] * 4])
    assert pool.overall.rate == 13
    assert pool.undominated == set()


def test_there_is_no_report_of_one_or_two_members():
    with pytest.raises(RefusalError, match="needs 3 contributors"):
        pool_rates([member(USUAL)] * 2)
    with pytest.raises(RefusalError, match="One or two members"):
        pool_rates([member(USUAL), member(USUAL), member({PVC: (5, 0)})])
