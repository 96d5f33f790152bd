"""The outlook for three pipes, worked out by hand, and for simulated utilities whose ageing is known.

Renewal costs 1,000 a metre with nothing for setting up, a break 100,000, and a new pipe never breaks.

    pipe   material   m     laid   breaks a year   for each 100,000
    P0     iron       100   1900   0.1             0.1
    P1     steel      200   1950   0.04            0.02
    P2     PVC        100   2000   0.001           0.001
"""

import math

import hypothesis
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mainshare_client.api import DataError, outlook, plan, read, score
from mainshare_client.reporting.advice import OutlookAdvice
from mainshare_client.reporting.units import UNITS
from mainshare_client.settings.settings_file import Settings
from mainshare_schemas.materials import Material
from tests.rigs.long_term import beside_the_truth
from tests.rigs.models import stated_model
from tests.rigs.tables import utility_with, written

RATES = {Material.CAST_IRON: 1.0, Material.STEEL: 0.2, Material.PVC: 0.01}
PIPES = {"material": ["CI", "steel", "PVC"], "length_m": [100, 200, 100], "laid": [1900, 1950, 2000]}


def scores(new_rate=0.0, mapping=None, **columns):
    utility = utility_with(3, [(0, 2010.5)], mapping, **PIPES | columns)
    return score(utility, stated_model(new_rate, by_material=RATES), adapt=False)


def settings(**more):
    usual = {"repair_cost": 100_000, "cost_per_m": {150: 1000}, "ageing": {"slow": 0, "usual": 0.02, "fast": 0.05}}
    return Settings.model_validate(usual | {"setup_cost": 0} | more)


def years_of(result, strategy, ageing="usual"):
    rows = result.by_year
    return rows[(rows["strategy"] == strategy) & (rows["ageing"] == ageing)].set_index("year")


def renewals(result, strategy, ageing="usual"):
    length_m = years_of(result, strategy, ageing)["renewal_length_m"]
    return length_m[length_m > 0].to_dict()


def test_doing_nothing_is_compound_growth_from_the_forecast():
    result = outlook(scores(), settings=settings())
    assert result.of("do nothing", "breaks_in_last_year") == [round(0.141 * g**49, 2) for g in (1, 1.02, 1.05)]
    first = years_of(result, "do nothing").loc[2020]
    assert (first["breaks_per_100_km_year"], first["cost"]) == (35.25, 14_100)
    assert result.of("do nothing", "present_cost")[0] == round(sum(14_100 / 1.04 ** (n + 0.5) for n in range(50)))


def test_the_mean_break_costs_the_repair_cost_and_each_goes_by_its_consequence():
    """The sizes have consequences of 1, 2 and 3, whose mean over the breaks is 0.183 / 0.141."""
    result = outlook(scores(diameter_mm=[150, 200, 300]), years=2, budget=1e5, settings=settings())
    assert years_of(result, "do nothing").loc[2020, "repair_cost"] == 14_100
    assert years_of(result, "budget").loc[2020, "repair_cost"] == round(
        100_000 * (0.04 * 2 + 0.001 * 3) * 0.141 / 0.183
    )


def test_each_metre_bears_its_share_of_setting_up_a_usual_project():
    result = outlook(scores(), settings=settings(setup_cost=40_000))
    assert result.pipes["cost"].sort_index().tolist() == [110_000, 220_000, 110_000]
    assert years_of(result, "service life").loc[2020, "renewal_cost"] == 110_000


def test_life_that_is_left_at_the_end_earns_credit_so_that_renewing_when_it_pays_does_pay():
    """Undiscounted, the iron is renewed at once, and 80 of its 90 years are left after 10."""
    result = outlook(scores(), years=10, settings=settings(discount_rate=0, repair_cost=20_000))
    assert renewals(result, "when it pays", "slow") == {2020: 100}
    assert result.of("when it pays", "value_left")[0] == round(100_000 * 80 / 90)
    assert result.of("when it pays", "present_cost")[0] == round(100_000 * 10 / 90 + 10 * 0.041 * 20_000)
    assert result.of("do nothing", "present_cost")[0] == round(10 * 0.141 * 20_000)


@hypothesis.settings(max_examples=25)
@given(st.floats(1e3, 1e6), st.floats(0, 0.1), st.integers(1, 100), st.sampled_from([0, 0.005, 0.1]))
def test_renewing_when_it_pays_never_costs_more_than_doing_nothing(repair_cost, discount_rate, years, new_rate):
    rules = settings(repair_cost=repair_cost, discount_rate=discount_rate, setup_cost=20_000)
    result = outlook(scores(new_rate), years=years, settings=rules)
    assert (np.array(result.of("when it pays", "present_cost")) <= result.of("do nothing", "present_cost")).all()


def test_a_lining_goes_first_where_it_is_better_value_and_is_followed_by_renewal():
    """Lining the iron costs 20,000 and leaves a tenth of its breaks for 20 years."""
    lining = {"cost_per_m": 200, "effect": 0.9, "life_years": 20, "materials": ["cast_iron"]}
    result = outlook(scores(), years=30, budget=20_000, settings=settings(lining=lining))
    years = years_of(result, "budget", "slow")
    spent = years["renewal_cost"][years["renewal_cost"] > 0].to_dict()
    assert spent == {2020: 20_000, 2030: 200_000, 2035: 100_000, 2040: 100_000}
    # The iron, with 0.01 breaks left, is renewed before the PVC with its 0.001.
    assert years.loc[[2030, 2035], "breaks"].tolist() == [0.01, 0]
    assert years.loc[2020, "breaks"] == 0.05


def test_a_budget_is_saved_up_for_the_worst_pipe_for_the_money():
    result = outlook(scores(), years=20, budget=30_000, settings=settings())
    assert renewals(result, "budget") == {2023: 100, 2029: 200, 2033: 100}
    assert years_of(result, "budget").loc[2023, "repair_cost"] == round(4100 * 1.02**3)
    assert result.of("budget", "cycle_years") == [20] * 3


def test_the_order_is_for_the_money_and_a_new_pipes_own_breaks_delay_its_year():
    """2 km of steel break more often than the iron, for twenty times its cost."""
    result = outlook(scores(length_m=[100, 2000, 100]), years=1, budget=1e5, settings=settings())
    assert renewals(result, "budget") == {2020: 100}
    annuity = 1 / sum(1.04 ** -(year + 0.5) for year in range(90))
    year = outlook(scores(0.1), settings=settings()).pipes.loc[1, "economic_year"]
    assert year == 2020 + math.ceil(math.log((2 * annuity + 0.02) / 0.04, 1.02))


def test_a_rate_is_held_by_renewing_when_it_would_be_passed():
    """Once the iron has gone, the rest grow from 0.041 past 0.141 in 26 years at 5%, and never at 2%."""
    result = outlook(scores(), settings=settings())
    assert math.ceil(math.log(0.141 / 0.041, 1.05)) == 26
    held = [renewals(result, "hold the rate", ageing) for ageing in ("slow", "usual", "fast")]
    assert held == [{}, {2021: 100}, {2021: 100, 2046: 200}]
    assert result.of("hold the rate", "renewal_cost_a_year") == [0, 2000, 6000]
    assert "once in 67 or more years" in OutlookAdvice(result, UNITS["metric"]).beside_the_service_lives


def test_a_lower_target_is_reached_in_ten_years_and_an_impossible_one_is_named():
    """The allowance falls from 0.141 to 0.004 in ten steps, and passes 0.041 in the eighth."""
    assert renewals(outlook(scores(), target_rate=1, settings=settings()), "hold the rate", "slow") == {
        2020: 100,
        2027: 200,
    }
    assert outlook(scores(), target_rate=1, settings=settings()).warnings == []
    assert (
        "Under slow or usual or fast ageing, no" in outlook(scores(0.1), target_rate=1, settings=settings()).warnings[0]
    )


@pytest.mark.parametrize("discount_rate", [0, 0.04])
def test_the_economic_year_is_the_one_that_costs_least_for_ever(discount_rate):
    """By brute force: repairs until the renewal, and then a new pipe every 90 years."""
    result = outlook(scores(), years=100, settings=settings(discount_rate=discount_rate, repair_cost=10_000))
    discount = (1 + max(discount_rate, 1e-7)) ** -np.arange(400.0)
    for pipe, breaks, cost in ((0, 0.1, 1e5), (1, 0.04, 2e5)):
        repairs = np.append(0, np.cumsum(10_000 * breaks * 1.02 ** np.arange(400) * discount * discount[1] ** 0.5))[:-1]
        cheapest = 2020 + np.argmin(repairs + cost * discount / (1 - discount[90]))
        assert result.pipes.loc[pipe, "economic_year"] == cheapest
    assert min(renewals(result, "when it pays")) == result.pipes.loc[0, "economic_year"]
    assert result.pipes["economic_year_slow"].tolist() == [9999] * 3


def test_the_economic_year_is_that_of_usual_ageing_wherever_it_is_shown():
    """The steel's annuity is 200,000 x 0.0404, or 0.0808 breaks: 2.02 times its 0.04, which takes 36 years at 2%."""
    row = outlook(scores(), settings=settings()).pipes.loc[1]
    assert (row["economic_year"], row["economic_year_fast"], row["economic_year_slow"]) == (2056, 2035, 9999)
    assert plan(scores(), budget=1e6, years=1, settings=settings()).pipes.loc[1, "economic_year"] == 2056


def test_a_break_that_matters_brings_the_year_forward():
    weighty = scores(mapping='[pipes.columns]\nconsequence = "c"', c=[1, 5, 1])
    assert outlook(weighty, settings=settings()).pipes.loc[1, "economic_year"] == 2020


def test_service_lives_put_the_backlog_first_and_come_round_again():
    result = outlook(scores(), settings=settings(service_life={"pvc": 60, "polyethylene": 45}))
    assert renewals(result, "service life") == {2020: 100, 2035: 200, 2060: 100, 2065: 100}
    assert result.service_life.values.tolist() == [
        ["steel", 85, 200, 0, 200, 200_000, round(200_000 / 85)],
        ["cast_iron", 115, 100, 100, 100, 100_000, round(100_000 / 115)],
        ["pvc", 60, 100, 0, 100, 100_000, round(100_000 / 60)],
    ]


@hypothesis.settings(max_examples=15)
@given(st.floats(1, 1e9), st.floats(0, 0.15), st.sampled_from([0, 0.005, 5]))
def test_no_budget_is_overspent_and_no_renewal_adds_breaks(budget, growth, new_rate):
    rules = settings(ageing=dict.fromkeys(("slow", "usual", "fast"), growth))
    result = outlook(scores(new_rate), years=40, budget=budget, settings=rules)
    spent = years_of(result, "budget")
    assert (spent["renewal_cost"].cumsum() <= budget * np.arange(1, 41) + 1e-6).all()
    assert (spent["breaks"] <= years_of(result, "do nothing")["breaks"]).all()
    assert np.isfinite(result.by_year.select_dtypes("number")).all(axis=None)
    assert all("nan" not in sentence for sentence in OutlookAdvice(result, UNITS["us"]).sentences)


@pytest.mark.parametrize("growth", [None, 0.02])
def test_simulated_utilities_lie_within_the_range_and_a_held_rate_holds(growth):
    nothing, held = map(np.array, zip(*(beside_the_truth(growth, seed) for seed in range(3)), strict=True))
    assert ((nothing[:, 0] < 1) & (nothing[:, 2] > 1)).all()
    assert held.mean() < 1.15
    assert growth is None or nothing[:, 1].mean() == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"years": 0}, "1 to 100"),
        ({"years": 2.5}, "whole"),
        ({"budget": -1}, "budget"),
        ({"target_rate": math.nan}, "target"),
    ],
)
def test_impossible_arguments_are_named(arguments, message):
    with pytest.raises(DataError, match=message):
        outlook(scores(), **arguments)


def test_the_command_writes_every_sheet_and_speaks_in_the_currency(mainshare, example):
    rules = written("s.toml", 'currency = "CHF"\n[ageing]\nfast = 0.03')
    shown = mainshare("outlook", *example, "--years", 30, "--budget", "200k", "--settings", rules, "-o", "o.xlsx")
    assert ("CHF\xa0200,000" in shown.out, "to fast (3%)" in shown.out, "placeholders" in shown.err) == (True,) * 3
    sheets = pd.read_excel("o.xlsx", sheet_name=None, engine="calamine")
    assert {name: len(sheet) for name, sheet in sheets.items()} == {
        "years": 30 * 5 * 3,
        "summary": 15,
        "service life": 6,
        "pipes": 1600,
    }
    first_year = score(read("pipes.csv", "breaks.csv"), horizon=1).expected_breaks
    assert sheets["years"]["breaks"][0] == pytest.approx(first_year, abs=0.01)
    wrong = written("s.toml", "[ageing]\nslow = 0.1")
    assert "must rise" in mainshare("outlook", *example, "--settings", wrong, "-o", "o.csv", code=1).err
