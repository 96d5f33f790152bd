"""What must hold of any plan and outlook, on small simulated utilities."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mainshare_client.api import outlook, plan, read, score
from mainshare_client.output.example import write_simulated
from mainshare_client.planning.projection import Projection
from mainshare_client.settings.settings_file import Settings, read_settings
from mainshare_models.simulator.towns import Town, simulate
from tests.rigs.tables import written

SEEDS = st.integers(0, 3)
# What says which pipes are neighbours.
LAYOUTS = st.sampled_from([("street", "wkt"), ("street",), ()])
FEW = settings(max_examples=8)


@cache
def files(seed):
    with tempfile.TemporaryDirectory() as folder:
        write_simulated(simulate(Town(pipes=400, climate=3), seed), Path(folder), drawn=True)
        return pd.read_csv(Path(folder, "pipes.csv")), pd.read_csv(Path(folder, "breaks.csv"))


def tables(seed, layout):
    pipes, breaks = files(seed)
    return pipes.drop(columns=[name for name in ("street", "wkt") if name not in layout]), breaks


@cache
def scored(seed, layout):
    return score(read(*tables(seed, layout)), "starter")


def money_and_breaks(scores, rules=None, currency=1.0):
    """The prices and the totals of doing nothing, by the plan and by the outlook, in the first currency."""
    rules = rules or read_settings(None)
    near = plan(scores, budget=300_000 * currency, years=5, settings=rules)
    far = outlook(scores, years=25, settings=rules)
    nothing = far.by_year.query("strategy == 'do nothing' and ageing == 'usual'")
    projection = Projection.of(scores, rules)
    is_small = scores.forecast.state.diameter_mm <= 150
    money = {
        "a break": nothing["repair_cost"].sum() / nothing["breaks"].sum(),
        "a break of a small pipe": projection.break_cost[is_small].max(),
        "the network by the plan": near.network_value,
        "the network by the outlook": far.pipes["cost"].sum(),
        "setting up": near.projects["setup_cost"][0],
        "doing nothing": far.of("do nothing", "present_cost")[1],
        "service life": far.of("service life", "renewal_cost_a_year")[1],
    }
    breaks = {"the plan's breaks": near.by_year["breaks_doing_nothing"].sum(), "the outlook's": nothing["breaks"].sum()}
    return {name: amount / currency for name, amount in money.items()} | breaks


def cut(pipes, breaks, is_cut, pieces, random):
    """Cut some pipes into equal pieces, and put each of their breaks on one."""
    count = np.where(is_cut, pieces, 1)
    rows = pipes.loc[pipes.index.repeat(count)]
    piece = rows.groupby(level=0).cumcount().astype(str)
    rows = rows.assign(pipe_id=rows["pipe_id"] + "-" + piece, length_m=rows["length_m"] / np.repeat(count, count))
    piece_broken = random.integers(0, breaks["pipe_id"].map(pd.Series(count, pipes["pipe_id"])))
    return rows.reset_index(drop=True), breaks.assign(pipe_id=breaks["pipe_id"] + "-" + piece_broken.astype(str))


@FEW
@given(
    SEEDS, st.sampled_from([("street",), ()]), st.sampled_from(["small", "large", "broken", "all"]), st.integers(2, 4)
)
def test_cutting_pipes_moves_no_price_and_no_total_of_doing_nothing(seed, layout, which, pieces):
    pipes, breaks = tables(seed, layout)
    is_cut = {
        "small": pipes["diameter_mm"] <= 150,
        "large": pipes["diameter_mm"] > 150,
        "broken": pipes["pipe_id"].isin(breaks["pipe_id"]),
        "all": pipes["length_m"] > 0,
    }[which]
    after = score(read(*cut(pipes, breaks, is_cut, pieces, np.random.default_rng(seed))), "starter")
    assert money_and_breaks(after) == pytest.approx(money_and_breaks(scored(seed, layout)), rel=0.03)


@FEW
@given(SEEDS, LAYOUTS, st.integers(0, 1000))
def test_shuffling_rows_and_changing_units_moves_nothing(seed, layout, shuffle):
    pipes, breaks = (table.sample(frac=1, random_state=shuffle) for table in tables(seed, layout))
    pipes["length_ft"] = pipes.pop("length_m") / 0.3048
    pipes["diameter_in"] = pipes.pop("diameter_mm") / 25.4
    before, after = scored(seed, layout), score(read(pipes, breaks), "starter")
    assert money_and_breaks(after) == pytest.approx(money_and_breaks(before), rel=0.005)
    avoided = [plan(scores, budget=300_000, years=5).benefit.breaks for scores in (before, after)]
    assert avoided[1] == pytest.approx(avoided[0], rel=0.03)


@FEW
@given(SEEDS, LAYOUTS, st.sampled_from([1e-6, 0.001, 0.73, 150, 25_000]))
def test_another_currency_changes_only_the_size_of_the_numbers(seed, layout, currency):
    usual = read_settings(None)
    costs = {size: cost * currency for size, cost in usual.cost_per_m.items()}
    rules = Settings.model_validate({"cost_per_m": costs, "repair_cost": usual.repair_cost * currency})
    scores = scored(seed, layout)
    assert money_and_breaks(scores, rules, currency) == pytest.approx(money_and_breaks(scores), rel=0.001)
    before = plan(scores, budget=300_000, years=5).pipes
    after = plan(scores, budget=300_000 * currency, years=5, settings=rules).pipes
    assert after["year"].equals(before["year"])
    assert (after["cost"] / currency).tolist() == pytest.approx(before["cost"].tolist(), rel=0.001, abs=10)


def test_a_budget_that_would_be_packed_worse_falls_back_on_a_smaller_ones_schedule():
    programme = plan(scored(2, ("street", "wkt")), budget=1e5, years=5)._programme
    budgets = 30_000 * 1.05 ** np.arange(26)
    first_tries = [programme.value(programme.by_rule("plan", budget)) for budget in budgets]
    best = [programme.value(programme.best_schedule(budget)) for budget in budgets]
    assert (first_tries == sorted(first_tries), best == sorted(best)) == (False, True)


def test_more_money_than_there_is_work_does_not_have_everything_done_too_soon():
    scores = scored(0, ("street",))
    enough, too_much = (plan(scores, budget=budget, years=40) for budget in (1e6, 1e9))
    assert too_much.benefit.breaks >= 0.995 * enough.benefit.breaks
    assert too_much.pipes["year"].nunique() > 1


@settings(max_examples=25)
@given(SEEDS, LAYOUTS, st.floats(2e4, 3e6), st.floats(1.05, 3), st.integers(1, 8))
def test_a_larger_budget_never_buys_less(seed, layout, budget, factor, years):
    scores = scored(seed, layout)
    less, more = (plan(scores, budget=amount, years=years).benefit.breaks for amount in (budget, factor * budget))
    assert more >= less - 1e-9
    less, more = (outlook(scores, years=20, budget=amount).by_year for amount in (budget, factor * budget))
    assert more["breaks"].sum() <= less["breaks"].sum() + 0.1


@FEW
@given(SEEDS, LAYOUTS, st.floats(0, 0.1), st.integers(1, 50))
def test_the_plan_and_the_outlook_agree_on_doing_nothing_in_every_year(seed, layout, usual, years):
    rules = Settings.model_validate({"ageing": {"slow": 0, "usual": usual, "fast": 0.1}})
    scores = scored(seed, layout)
    near = plan(scores, budget=100_000, years=years, settings=rules).by_year
    far = outlook(scores, years=years, settings=rules).by_year.query("strategy == 'do nothing' and ageing == 'usual'")
    assert near[["year", "breaks_doing_nothing"]].values.tolist() == far[["year", "breaks"]].values.tolist()
    assert far["breaks"].iloc[-1] == pytest.approx(far["breaks"].iloc[0] * (1 + usual) ** (years - 1), rel=0.002)


@settings(max_examples=15)
@given(SEEDS, LAYOUTS, st.floats(1, 3e6), st.integers(1, 6), st.booleans(), st.lists(st.integers(0, 30), max_size=3))
def test_every_pipe_is_planned_or_has_a_true_reason_and_a_wanted_one_that_is_shut_out_is_a_warning(
    seed, layout, budget, years, save_up, ranks_out
):
    scores = scored(seed, layout)
    forced_out = scores.table["pipe_id"].iloc[ranks_out].tolist()
    rules = Settings.model_validate({"save_up": save_up})
    result = plan(scores, budget=budget, years=years, settings=rules, force_out=forced_out)
    left_out = result.left_out
    assert sorted([*result.pipes["pipe_id"], *left_out["pipe_id"]]) == sorted(scores.table["pipe_id"])
    assert set(left_out["pipe_id"][left_out["reason"] == "it is forced out"]) == set(forced_out)

    unaffordable = left_out[left_out["cost"] > budget * (years if save_up else 1)]
    assert not unaffordable["reason"].str.contains("other projects avoid more|no year has enough").any()
    for reason in set(unaffordable["reason"][unaffordable["is_wanted"]]) - {"it is forced out"}:
        assert any(reason in warning for warning in result.warnings)


@settings(max_examples=20)
@given(SEEDS, st.floats(1.5e5, 2e6), st.integers(1, 6), st.booleans(), st.integers(0, 10**6))
def test_works_lining_and_forcing_together_keep_to_the_money_the_bars_and_the_years(seed, budget, years, lined, draw):
    pipes, breaks = tables(seed, ("street", "wkt"))
    random = np.random.default_rng(draw)
    first_year = scored(seed, ("street", "wkt")).first_year
    streets = random.choice(pipes["street"].unique(), 15, replace=False)
    works = pd.DataFrame({"street": streets, "year": first_year + random.integers(-4, 5, 15)})
    works.to_csv("works.csv", index=False)
    wanted, dated, unwanted = random.choice(pipes["pipe_id"][pipes["length_m"] < 40], 3, replace=False)
    rules = '[works.paving]\nlayer = "works.csv"\nbarred_years = 3\n' + "[lining]\ncost_per_m = 300" * lined
    scores = score(read(pipes, breaks, settings=written("s.toml", rules)), "starter")
    forcing = {"force_in": [wanted], "force_out": [unwanted], "force_year": {dated: first_year + years - 1}}
    result = plan(scores, budget=budget, years=years, **forcing)

    planned = result.pipes.set_index("pipe_id")
    assert (wanted in planned.index, unwanted in planned.index) == (True, False)
    assert planned["year"][dated] == first_year + years - 1
    years_after = planned["year"] - planned["street"].map(works.set_index("street")["year"])
    assert set(planned.index[years_after.between(1, 3)]) <= {wanted, dated}
    assert (result.by_year["cost"].cumsum() <= budget * np.arange(1, years + 1)).all()
    over_budget = result.by_year["year"][result.by_year["cost"] > budget]
    assert over_budget.tolist() == result.projects["year"][result.projects["cost"] > budget].tolist()
