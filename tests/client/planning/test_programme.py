"""A plan for four pipes, worked out by hand.

Renewal costs 1,000 a metre, a new pipe never breaks, and benefits count for 1 + 1 years at 10%.

    pipe   material   m     laid   breaks a year   for each 100,000
    P0     iron       100   1980   0.1             0.1
    P1     steel      200   1950   0.12            0.06
    P2     PVC        100   1940   0.01            0.01
    P3     iron       20    1990   0.02            0.1, but too short for a project
"""

import pytest

from mainshare_client.api import DataError, plan, score
from mainshare_client.planning.programme import Programme
from mainshare_client.settings.settings_file import read_settings
from mainshare_schemas.materials import Material
from tests.rigs.models import stated_model
from tests.rigs.tables import utility_with, written

RATES = {Material.CAST_IRON: 1.0, Material.STEEL: 0.6, Material.PVC: 0.1, Material.ASBESTOS_CEMENT: 0.15}
SETTINGS = "benefit_years = 1\ndiscount_rate = 0.1\nrepair_cost = 10000\n{}\n[cost_per_m]\n150 = 1000"


def scores(growth=0.0, mapping=None, **columns):
    pipes = {
        "material": ["CI", "steel", "PVC", "CI"],
        "length_m": [100, 200, 100, 20],
        "laid": [1980, 1950, 1940, 1990],
    }
    utility = utility_with(4, [(0, 2010.5)], mapping, **pipes | columns)
    return score(utility, stated_model(0, by_material=RATES, growth=growth), adapt=False)


def planned(budget, years=1, rules="", **more):
    return plan(scores(**more), budget=budget, years=years, settings=written("s.toml", SETTINGS.format(rules)))


def test_projects_are_numbered_by_value_for_money_and_add_up():
    result = planned(3e5)
    assert result.pipes[["pipe_id", "project", "year", "cost", "breaks_avoided"]].values.tolist() == [
        ["P0", 1, 2020, 100_000, 0.2],
        ["P1", 2, 2020, 200_000, 0.24],
    ]
    assert (result.network_value, result.years_counted) == (420_000, 2)
    assert result.warnings == ["5% of the length is forced out, or makes no project of 50 m, and cannot be planned."]


def test_the_comparison_discounts_repairs_and_takes_the_oldest_first():
    rows = planned(1e5).comparison.set_index(["budget", "strategy"])
    assert rows.loc[100_000, "plan"]["repair_cost_avoided"] == round(1000 / 1.1**0.5 + 1000 / 1.1**1.5)
    assert [rows.loc[budget, "oldest first"]["spent"] for budget in (50_000, 100_000, 200_000, 400_000)] == [
        0,
        100_000,
        200_000,
        400_000,
    ]
    assert rows.loc[400_000, "plan"]["breaks_avoided"] == round(2 * (0.1 + 0.12 + 0.01), 1)
    programme = Programme.of(scores(), read_settings("s.toml"), 1)
    assert programme.mean_age.tolist() == [40, 70, 80]


def test_a_break_costs_the_repair_cost_times_its_consequence_over_the_median():
    result = planned(1e5, rules='objective = "cost"', mapping='[pipes.columns]\nconsequence = "c"', c=[4, 4, 80, 4])
    assert result.pipes["pipe_id"].tolist() == ["P2"]
    avoided = result.comparison.set_index(["budget", "strategy"])["repair_cost_avoided"][100_000, "plan"]
    assert avoided == round(0.01 * 10_000 * 20 * (1.1**-0.5 + 1.1**-1.5))


@pytest.mark.parametrize(("objective", "with_the_stub"), [("breaks", "P0"), ("cost", "P2")])
def test_the_worst_pipe_by_the_objective_starts_the_first_project(objective, with_the_stub):
    """The short pipe is the worst of its street, and takes one other to make up the length."""
    mapping = '[pipes.columns]\nconsequence = "c"'
    columns = {"street": "High St", "c": [1, 1, 20, 40], "mapping": mapping, "material": ["steel", "PVC", "PVC", "CI"]}
    result = planned(1.2e5, rules=f'objective = "{objective}"', **columns)
    assert set(result.pipes["pipe_id"]) == {"P3", with_the_stub}


def test_a_budget_that_buys_few_projects_and_a_pipe_forced_both_ways_are_named():
    assert "the median is 100,000" in planned(5e4).warnings[-1]
    with pytest.raises(DataError, match='"P2" is forced both'):
        plan(scores(), budget=1e5, years=1, force_in=["P0", "P2"], force_out=["P2"])


def test_the_level_budget_is_the_least_that_makes_up_for_ageing():
    """Ageing adds 2% of the breaks in a year, and the cheapest project that removes as many costs 100,000."""
    ageing = planned(1e5, growth=1)
    assert ageing.level_budget == pytest.approx(100_000, rel=0.101)
    assert planned(1e5, years=2).level_budget == 0


def test_the_rules_by_past_breaks_go_by_length_or_by_cost():
    """P0 has 1 break on 100 m that cost 500 each, P1 3 on 200 m at 1,000, and P2, the oldest, none."""
    pipes = {"length_m": [100, 200, 100], "diameter_mm": [100, 200, 200], "laid": [1980, 1950, 1940]}
    utility = utility_with(3, [(0, 2010.5), (1, 2011.5), (1, 2012.5), (1, 2013.5)], **pipes)
    rules = read_settings(written("s.toml", "[cost_per_m]\n100 = 500\n200 = 1000"))
    programme = Programme.of(score(utility, stated_model()), rules, 3)
    assert programme.past_breaks_per_km(2e5)[programme.project].tolist() == [1, 0, 1]
    assert programme.past_breaks_per_cost(2e5)[programme.project].tolist() == [0, 1, 0]


def test_the_risk_objective_buys_down_the_matrix():
    """The classes of likelihood are 5, 4, 3 and 5, and a new pipe's is 1. Per metre, P2 falls by 10 and P0 by 4."""
    columns = {
        "mapping": '[pipes.columns]\nconsequence = "c"',
        "c": [1, 1, 5, 1],
        "material": ["CI", "steel", "AC", "CI"],
    }
    by_risk, by_cost = (planned(1e5, rules=f'objective = "{name}"', **columns) for name in ("risk", "cost"))
    assert (by_risk.pipes["pipe_id"].tolist(), by_cost.pipes["pipe_id"].tolist()) == (["P2"], ["P0"])
    now = scores(**columns).matrix
    assert (now.length_m[2, 4], now.length_m[4, 0], now.length_from_m("very high")) == (100, 120, 100)
    assert (by_risk.matrix.length_m[0, 4], by_risk.matrix.length_from_m("high")) == (100, 0)


def test_no_objective_renews_a_pipe_that_is_better_than_a_new_one():
    utility = utility_with(2, [(0, 2010.5)], material=["CI", "PVC"])
    result = score(utility, stated_model(0.2, by_material={Material.CAST_IRON: 1, Material.PVC: 0.01}), adapt=False)
    for objective in ("breaks", "cost", "risk"):
        chosen = plan(result, budget=1e9, years=2, settings=written("s.toml", f'objective = "{objective}"'))
        assert chosen.pipes["pipe_id"].tolist() == ["P0"]


def test_oldest_first_takes_the_oldest_project_that_fits():
    programme = Programme.of(scores(), read_settings(written("s.toml", SETTINGS.format(""))), 3)
    assert programme.oldest_first(3e5).tolist() == [1, 0, 0]


def test_each_forced_pipe_that_is_too_short_for_a_project_gets_one_of_its_own():
    result = plan(scores(length_m=[100, 10, 10, 10]), budget=1e6, years=1, force_in=["P1", "P2", "P3"])
    assert result.projects["pipes"].tolist() == [1, 1, 1, 1]


@pytest.mark.parametrize(("budget", "years"), [(0, 1), (1e5, 0), (1e5, 51)])
def test_a_plan_needs_money_and_a_span_of_years(budget, years):
    with pytest.raises(DataError, match="A plan needs"):
        plan(scores(), budget=budget, years=years)
