"""A plan for four pipes that do not touch, worked out by hand.

Renewal costs 1,000 a metre and 10,000 for setting up, a new pipe never breaks, nothing ages unless a test says so, and
benefits count for one year more than the plan has, at 10%.

    pipe   material   m     laid   breaks a year   for each 100,000, with setting up
    P0     iron       100   1980   0.1             0.091
    P1     steel      200   1950   0.12            0.057
    P2     PVC        100   1940   0.01            0.009
    P3     iron       20    1990   0.02            0.067, but too short for a project
"""

import pandas as pd
import pytest
from scipy.stats import nbinom

from mainshare_client.api import DataError, plan, read, score
from mainshare_client.planning import left_out
from mainshare_client.reporting.plan_advice import PlanAdvice
from mainshare_client.reporting.units import UNITS
from mainshare_client.settings.settings_file import Settings
from mainshare_schemas.materials import Material
from tests.rigs.models import stated_model
from tests.rigs.tables import utility_with, written

RATES = {Material.CAST_IRON: 1.0, Material.STEEL: 0.6, Material.PVC: 0.1, Material.ASBESTOS_CEMENT: 0.15}
PIPES = {"material": ["CI", "steel", "PVC", "CI"], "length_m": [100, 200, 100, 20], "laid": [1980, 1950, 1940, 1990]}
SETTINGS = {
    "benefit_years": 1,
    "discount_rate": 0.1,
    "repair_cost": 10_000,
    "setup_cost": 10_000,
    "cost_per_m": {150: 1000},
    "ageing": {"slow": 0, "usual": 0, "fast": 0},
}
STREETS = ["Oak St", "Elm St", "Ash Rd", "Yew Ct"]
BY_CONSEQUENCE = '[pipes.columns]\nconsequence = "c"'


def scores(mapping=None, **columns):
    utility = utility_with(4, [(0, 2010.5)], mapping, **PIPES | columns)
    return score(utility, stated_model(0, by_material=RATES), adapt=False)


def planned(budget, years=1, rules=None, **more):
    return plan(scores(**more), budget=budget, years=years, settings=Settings.model_validate(SETTINGS | (rules or {})))


def years_of(result):
    return dict(zip(result.pipes["pipe_id"], result.pipes["year"], strict=True))


def reasons_of(result):
    return dict(zip(result.left_out["pipe_id"], result.left_out["reason"], strict=True))


def test_projects_are_numbered_by_value_for_money_and_add_up():
    result = planned(320_000)
    assert result.pipes[["pipe_id", "project", "year", "cost", "breaks_avoided"]].values.tolist() == [
        ["P0", 1, 2020, 110_000, 0.2],
        ["P1", 2, 2020, 210_000, 0.24],
    ]
    assert (result.network_value, result.years_counted) == (420_000 + 10_000 * 420 / 400, 2)
    assert reasons_of(result) == {"P3": left_out.TOO_SHORT, "P2": left_out.LOWER_MERIT}
    assert result.warnings == [f'Pipe "P3", of rank 2, is left out because {left_out.TOO_SHORT}.']


def test_the_ageing_of_the_settings_is_the_plans():
    result = planned(110_000, years=1, rules={"ageing": {"slow": 0, "usual": 0.1, "fast": 0.15}})
    assert result.pipes["breaks_avoided"].tolist() == [0.21]


def test_the_comparison_discounts_repairs_and_takes_the_oldest_that_fits():
    rows = planned(110_000).comparison.set_index(["budget", "strategy"])
    assert rows.loc[110_000, "plan"]["repair_cost_avoided"] == round(1000 / 1.1**0.5 + 1000 / 1.1**1.5)
    oldest_first = rows.xs("oldest first", level="strategy")
    assert oldest_first["spent"].tolist() == [0, 110_000, 220_000, 430_000]
    assert oldest_first["breaks_avoided"].tolist() == [0, 0, 0.2, 0.5]


def test_the_rules_by_past_breaks_go_by_length_or_by_cost():
    """P0 has 1 break on 100 m that cost 200 each, P1 3 on 200 m at 1,000, and P2, the oldest, none."""
    pipes = {"length_m": [100, 200, 100], "diameter_mm": [100, 200, 200], "laid": [1980, 1950, 1940]}
    utility = utility_with(3, [(0, 2010.5), (1, 2011.5), (1, 2012.5), (1, 2013.5)], **pipes)
    rules = Settings.model_validate(SETTINGS | {"cost_per_m": {100: 200, 200: 1000}})
    programme = plan(score(utility, stated_model()), budget=210_000, years=2, settings=rules)._programme
    assert programme.by_rule("past breaks per km", 210_000).year.tolist() == [1, 0, 1]
    assert programme.by_rule("past breaks per cost", 210_000).year.tolist() == [0, 1, 0]


def test_the_cost_objective_goes_by_consequence():
    """The mean break has a consequence of (0.24 x 4 + 0.01 x 80) / 0.25."""
    result = planned(110_000, rules={"objective": "cost"}, mapping=BY_CONSEQUENCE, c=[4, 4, 80, 4])
    assert years_of(result) == {"P2": 2020}
    assert result.benefit.repair_cost == pytest.approx(0.01 * 10_000 * 80 / 7.04 * (1.1**-0.5 + 1.1**-1.5))


def test_the_risk_objective_buys_down_the_matrix():
    """The classes of likelihood are 5, 4, 3 and 5, and a new pipe's is 1. Per metre, P2 falls by 10 and P0 by 4."""
    columns = {"mapping": BY_CONSEQUENCE, "c": [1, 1, 5, 1], "material": ["CI", "steel", "AC", "CI"]}
    by_risk, by_cost = (planned(110_000, rules={"objective": name}, **columns) for name in ("risk", "cost"))
    assert (list(years_of(by_risk)), list(years_of(by_cost))) == (["P2"], ["P0"])
    now = scores(**columns).matrix
    assert (now.length_m[2, 4], now.length_m[4, 0], now.length_from_m("very high")) == (100, 120, 100)
    assert (by_risk.matrix.length_m[0, 4], by_risk.matrix.length_from_m("high")) == (100, 0)


@pytest.mark.parametrize("objective", ["breaks", "cost", "risk"])
def test_no_objective_renews_a_pipe_that_is_better_than_a_new_one(objective):
    utility = utility_with(2, [(0, 2010.5)], material=["CI", "PVC"])
    result = score(utility, stated_model(0.2, by_material={Material.CAST_IRON: 1, Material.PVC: 0.01}), adapt=False)
    chosen = plan(result, budget=1e9, years=2, settings=Settings.model_validate({"objective": objective}))
    assert (list(years_of(chosen)), reasons_of(chosen)) == (["P0"], {"P1": left_out.NO_GAIN})


def test_a_pipe_that_is_dearer_than_a_years_budget_is_saved_for():
    result = planned(40_000, years=4)
    assert years_of(result) == {"P0": 2022}
    assert result.by_year["set_aside"].tolist() == [30_000, 70_000, 0, 0]
    assert "money is set aside" in result.warnings[0]
    assert years_of(planned(60_000, years=4, rules={"force_in": ["P1"]})) == {"P1": 2023}


@pytest.mark.parametrize(("years", "rules"), [(2, {}), (9, {"save_up": False})])
def test_the_worst_pipe_is_named_if_no_saving_can_pay_for_it(years, rules):
    result = planned(40_000, years=years, rules=rules)
    assert (result.pipes.empty, result.projects.empty) == (True, True)
    assert result.warnings[0].startswith(f'Pipe "P0", of rank 1, is left out because {left_out.TOO_DEAR}')
    assert "has no work" in PlanAdvice(result, UNITS["metric"]).outcome


def test_a_dear_pipe_that_better_work_leaves_nothing_to_save_for_is_named():
    result = planned(120_000, years=2)
    assert (list(years_of(result)), reasons_of(result)["P1"]) == (["P0"], left_out.NOT_SAVED_FOR)
    assert result.warnings[0].startswith(f'Pipe "P1", of rank 3, is left out because {left_out.NOT_SAVED_FOR}')


def test_the_level_budget_is_the_least_that_makes_up_for_ageing():
    """Ageing adds 2% of the breaks in a year, and the cheapest project that removes as many costs 110,000."""
    assert 110_000 <= planned(1e5, rules={"ageing": {"slow": 0, "usual": 0.02, "fast": 0.02}}).level_budget <= 120_000
    assert planned(1e5, years=2).level_budget == 0
    assert planned(1e5, years=30, rules={"ageing": {"slow": 0, "usual": 0.15, "fast": 0.15}}).level_budget is None


@pytest.mark.parametrize(("budget", "years"), [(0, 1), (1e5, 0), (1e5, 51)])
def test_a_plan_needs_money_and_a_span_of_years(budget, years):
    with pytest.raises(DataError, match="A plan needs"):
        plan(scores(), budget=budget, years=years)


def test_whether_repairs_pay_is_said_plainly():
    """Undiscounted, P0 uses 2 of its 90 years, or 2,444 of its cost, and avoids 0.2 breaks."""
    for repair_cost, words in (
        (10_000, "do not pay for it: they repay 82%"),
        (13_000, "The repairs avoided pay for it"),
    ):
        result = planned(110_000, rules={"discount_rate": 0, "repair_cost": repair_cost})
        assert result.benefit.share_repaid == pytest.approx(0.2 * repair_cost / (110_000 * 2 / 90))
        assert words in PlanAdvice(result, UNITS["metric"]).value


def read_with(settings, **columns):
    pipes = pd.DataFrame({"pipe_id": ["P0", "P1", "P2", "P3"], "street": STREETS} | PIPES | columns)
    utility = read(pipes, settings=written("s.toml", settings))
    return score(utility, stated_model(0, by_material=RATES), adapt=False, as_of=pd.Timestamp("2020-01-01").date())


def with_hand_costs(scores, **rules):
    """The settings of this file, with the layers that the pipes were read with."""
    layers = {"works": scores.settings.works, "network": scores.settings.network}
    return Settings.model_validate(SETTINGS | rules).model_copy(update=layers)


def test_interruptions_avoided_are_the_breaks_times_the_customers_cut_off():
    nodes = {"from_node": list("aceg"), "to_node": list("bdfh"), "homes": [300, 50, 0, 0]}
    known = read_with('[network]\ncustomers.column = "homes"', **nodes)
    result = plan(known, budget=320_000, years=1, settings=with_hand_costs(known))
    assert result.projects["interruptions_avoided"].tolist() == [0.2 * 300, 0.24 * 50]
    assert "about 72 interruptions" in PlanAdvice(result, UNITS["metric"]).value
    assert "interruptions_avoided" not in planned(320_000).projects


def with_works(rows, budget, years, terms="", **rules):
    written("w.csv", f"street,year\n{rows}")
    known = read_with(f'[works.paving]\nlayer = "w.csv"\n{terms}')
    return plan(known, budget=budget, years=years, settings=with_hand_costs(known, benefit_years=20, **rules))


def test_work_waits_for_the_year_in_which_other_works_make_it_cheaper():
    result = with_works("Elm St,2022", 400_000, years=3)
    assert years_of(result) == {"P0": 2020, "P2": 2020, "P1": 2022}
    assert result.pipes.loc[1, "cost"] == 0.75 * 200_000 + 10_000
    assert result.projects["works_saving"].tolist() == [0, 0, 50_000]
    assert years_of(with_works("Elm St,2022", 400_000, years=3, terms="saving = 0.01"))["P1"] == 2020


def test_other_works_bring_in_a_main_that_would_not_be_chosen_without_them():
    assert list(years_of(with_works("Elm St,2020", 110_000, years=1, terms="saving = 0.5"))) == ["P1"]


def test_nobody_digs_in_the_years_after_other_works_unless_it_is_forced():
    assert years_of(with_works("Oak St,2016", 400_000, years=3))["P0"] == 2022
    assert years_of(with_works("Oak St,2019\nOak St,2021", 400_000, years=3))["P0"] == 2021
    barred = with_works("Oak St,2019", 400_000, years=3)
    assert barred.warnings[0] == f'Pipe "P0", of rank 1, is left out because {left_out.BARRED}.'
    forced = with_works("Oak St,2019", 400_000, years=3, force_in=["P0"])
    assert (years_of(forced)["P0"], "other works bar digging" in forced.warnings[0]) == (2020, True)


def treatments(lining, budget=1e6, **columns):
    result = planned(budget, rules={"lining": {"materials": ["cast_iron", "steel"]} | lining}, **columns)
    return dict(zip(result.pipes["pipe_id"], result.pipes["treatment"], strict=True)), result


def test_lining_is_off_until_it_has_a_cost_and_then_only_for_the_materials_and_sizes_allowed():
    assert set(treatments({})[0].values()) == {"renewal"}
    chosen, result = treatments({"cost_per_m": 400}, diameter_mm=[150, 100, 150, 150])
    assert chosen == {"P0": "lining", "P1": "renewal", "P2": "renewal"}
    assert result.pipes.loc[0, ["cost", "breaks_avoided"]].tolist() == [50_000, 0.16]
    assert "renews 0.30 km, lines 0.10 km" in PlanAdvice(result, UNITS["metric"]).outcome


@pytest.mark.parametrize(
    ("lining", "treatment"),
    [
        ({"cost_per_m": 700}, "lining"),
        ({"cost_per_m": 850}, "renewal"),
        ({"cost_per_m": 700, "effect": 0.6}, "renewal"),
        ({"cost_per_m": 700, "life_years": 10}, "renewal"),
    ],
)
def test_a_main_is_lined_if_that_removes_more_for_its_yearly_cost(lining, treatment):
    """At 10%, a life of 50 years is worth 0.99 of one of 90, and one of 10 only 0.61. So lining wins under 790."""
    assert treatments(lining)[0]["P0"] == treatment


def test_a_lining_counts_for_less_as_far_as_its_life_is_shorter():
    programme = treatments({"cost_per_m": 250, "life_years": 5})[1]._programme
    assert programme.merit.gain[0] == pytest.approx(0.08 * (1 - 1.1**-5) / (1 - 1.1**-90))


def test_the_range_is_a_negative_binomials_whose_doubt_includes_each_pipes_own():
    """P0 and P1 avoid 5.1 and 6.12 breaks in 51 years. Without records, each has the card's variance of 1 / 0.5."""
    utility = utility_with(4, [(0, 2010.5)], **PIPES)
    unadapted = score(utility, stated_model(0, by_material=RATES, pipe=0.5), adapt=False)
    result = plan(
        unadapted, budget=320_000, years=1, settings=Settings.model_validate(SETTINGS | {"benefit_years": 50})
    )
    of_the_level = unadapted.forecast.adaptation.trend.relative_variance(0, 5)
    shape = 1 / (of_the_level + 2 * (5.1**2 + 6.12**2) / 11.22**2)
    assert (result.benefit.low, result.benefit.high) == nbinom.interval(0.9, shape, shape / (shape + 11.22))


def test_a_pipe_that_has_been_lined_is_left_alone_while_that_lasts_and_holds():
    def first_reason(lined_date, breaks=()):
        utility = utility_with(4, [(1, 2001.5), *breaks], lined_date=[lined_date, "", "", ""], **PIPES | {"laid": 1940})
        result = plan(score(utility, stated_model(0, by_material=RATES), adapt=False), budget=1e6, years=1)
        return reasons_of(result).get("P0")

    assert first_reason("2010-05-01", [(0, 2005.5), (0, 2006.5), (0, 2015.5)]) == left_out.LINED
    assert first_reason("2010-05-01", [(0, 2014.5), (0, 2015.5)]) is None
    assert first_reason("1965-05-01") is None


def forced(budget=110_000, years=3, **arguments):
    return plan(
        scores(street=STREETS), budget=budget, years=years, settings=Settings.model_validate(SETTINGS), **arguments
    )


def test_a_pipe_a_street_or_a_project_can_be_forced_in_out_or_into_a_year():
    assert years_of(forced(budget=210_000, years=2)) == {"P0": 2020, "P1": 2021}
    assert years_of(forced(years=1, force_in=["ash road"])) == {"P2": 2020}
    assert years_of(forced(years=1, force_in=["P3"])) == {"P3": 2020}
    assert years_of(forced(budget=210_000, years=2, force_year={"project 1": 2021})) == {"P1": 2020, "P0": 2021}
    result = forced(budget=210_000, years=1, force_out=["Oak Street"])
    assert (years_of(result), reasons_of(result)["P0"]) == ({"P1": 2020}, left_out.FORCED_OUT)


def test_a_project_can_be_forced_by_its_name():
    result = plan(scores(), budget=210_000, years=1, settings=Settings.model_validate(SETTINGS), force_out=["pipe p0"])
    assert list(years_of(result)) == ["P1"]


def test_a_pipe_overrules_its_street():
    one_street = scores(street="High St")
    result = plan(one_street, budget=1e6, years=1, force_in=["High St"], force_out=["P1"])
    assert sorted(years_of(result)) == ["P0", "P2", "P3"]
    assert list(years_of(plan(one_street, budget=1e6, years=1, force_in=["P1"], force_out=["High St"]))) == ["P1"]


@pytest.mark.parametrize(
    ("arguments", "warning", "first_year"),
    [
        ({"force_in": ["gone"]}, '"gone" is forced in or out, but is no pipe', 2020),
        ({"force_out": ["project 99"]}, '"project 99" is forced in or out', 2020),
        ({"force_year": {"P0": 2019}}, "before this plan's first year", 2020),
        ({"force_year": {"P0": 2030}}, "after this plan's last year", None),
    ],
)
def test_what_cannot_be_forced_is_a_warning_and_the_plan_goes_on(arguments, warning, first_year):
    result = forced(**arguments)
    assert (warning in result.warnings[0], years_of(result).get("P0")) == (True, first_year)


def test_forced_work_that_contradicts_itself_or_does_not_fit_is_refused():
    with pytest.raises(DataError, match='"P2" is forced both'):
        forced(force_in=["P0", "P2"], force_out=["P2"])
    with pytest.raises(DataError, match=r'cost 200,000 .* no room for pipe "P2"'):
        forced(force_year={"P0": 2020, "P2": 2020})


def test_a_projects_number_is_said_to_be_no_lasting_name_and_a_street_that_is_nearly_right_is_suggested():
    warnings = forced(force_in=["project 1", "Oak Str W"]).warnings
    assert warnings[0].startswith('"project 1" was taken to be Oak St.')
    assert warnings[1].endswith('Did you mean "Oak St"?')


def test_money_is_left_unspent_rather_than_spent_on_next_to_nothing_and_the_plan_says_so():
    """P1 does not fit beside P0. P2 would, but removes a sixth as much for the money."""
    result = planned(250_000)
    assert (list(years_of(result)), reasons_of(result)["P1"]) == (["P0"], left_out.NO_ROOM)
    assert "It leaves 140,000 unspent" in PlanAdvice(result, UNITS["metric"]).outcome


def test_a_pipe_that_is_passed_over_for_one_that_fits_is_not_called_worse_value():
    """P2 is better value than P3, but is not among the chosen, and only P3 fits beside P0."""
    result = planned(170_000, material=["CI", "CI", "steel", "steel"], length_m=[100, 90, 150, 50])
    assert (list(years_of(result)), reasons_of(result)["P2"]) == (["P0", "P3"], left_out.NO_ROOM)


@pytest.mark.parametrize(
    ("rules", "caution"),
    [({"cost_per_m": {6: 550, 12: 900}}, "If those are inches"), ({"repair_cost": 8.000}, "less than one metre")],
)
def test_costs_that_look_like_a_slip_are_questioned(rules, caution):
    assert caution in planned(1e6, rules=rules).warnings[0]
