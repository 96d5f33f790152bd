import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mainshare_client.api import DataError, plan, read, score
from mainshare_client.output.example import write_simulated
from mainshare_client.planning import schedule
from mainshare_client.planning.programme import Programme
from mainshare_client.settings.settings_file import read_settings
from mainshare_models.simulator.towns import Town, simulate
from tests.rigs.models import stated_model
from tests.rigs.plans import breaks_covered
from tests.rigs.tables import utility_with, written


def worth(value, year):
    return value[year >= 0, year[year >= 0]].sum()


def case(seed, projects, years):
    random = np.random.default_rng(seed)
    cost = random.integers(10, 100, projects) * 1.0
    return (cost * random.lognormal(0, 0.6, projects))[:, None] * 0.9 ** np.arange(years), cost


@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(40, 200))
def test_a_schedule_is_within_two_per_cent_of_trying_every_one(seed, years, budget):
    value, cost = case(seed, 8, years)
    every = np.array(list(itertools.product(range(-1, years), repeat=8)))
    feasible = np.all([(every == year) @ cost <= budget for year in range(years)], axis=0)
    best = (value[np.arange(8), every] * (every >= 0)).sum(axis=1)[feasible].max()
    year = schedule.best_schedule(value, cost, np.zeros(8, dtype=bool), budget)
    assert worth(value, year) >= 0.98 * best
    assert np.bincount(year + 1, cost, 2)[1:].max() <= budget


def test_a_case_too_large_for_the_solver_is_within_two_per_cent_of_the_fractional_bound():
    value, cost = case(0, 5000, 5)
    year = schedule.best_schedule(value, cost, np.zeros(5000, dtype=bool), 8000)
    order = np.argsort(-value[:, 0] / cost)
    bound = np.diff(
        np.interp(8000 * np.arange(6), np.append(0, cost[order].cumsum()), np.append(0, value[order, 0].cumsum()))
    ) @ 0.9 ** np.arange(5)
    assert 0.98 * bound <= worth(value, year) <= bound


@pytest.fixture(scope="module")
def scores(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drawn")
    write_simulated(simulate(Town(pipes=1500), 1), folder, drawn=True)
    return score(read(folder / "pipes.csv", folder / "breaks.csv"), "starter")


@pytest.mark.parametrize(("budget", "years"), [(1, 1), (60_000, 3), (900_000, 10), (1e9, 2)])
def test_no_year_is_over_budget_and_no_pipe_is_renewed_twice(scores, budget, years):
    result = plan(scores, budget=budget, years=years)
    assert result.pipes["pipe_id"].is_unique
    assert (result.pipes.groupby("year")["cost"].sum() <= budget).all()
    assert (result.projects["length_m"] >= 50 - 0.1).all()
    avoided = result.comparison.pivot_table("breaks_avoided", "budget", "strategy").dropna(subset="plan")
    assert (avoided["plan"] >= avoided["oldest first"] - 0.1).all()
    assert result.pipes["breaks_avoided"].sum() == pytest.approx(avoided["plan"][budget], abs=0.2)


def test_the_pipes_of_a_project_join(scores):
    for _, project in plan(scores, budget=2e6, years=3).pipes.groupby("project"):
        ends = np.unique(scores.details.nodes[project.index], return_inverse=True)[1].reshape(-1, 2)
        assert connected_components(coo_array((np.ones(len(ends)), ends.T), shape=(ends.max() + 1,) * 2))[0] == 1


def test_pipes_can_be_forced_in_and_out(scores):
    best, worst = scores.table["pipe_id"].iloc[[-1, 0]]
    assert worst in set(plan(scores, budget=5e5, years=2).pipes["pipe_id"])
    chosen = set(plan(scores, budget=5e5, years=2, force_in=[best], force_out=[worst]).pipes["pipe_id"])
    assert (best in chosen, worst in chosen) == (True, False)
    for arguments, message in (
        ({"force_in": [best]}, "do not fit"),
        ({"force_out": ["nope"]}, "No pipe in service"),
        ({"force_in": [best], "force_out": [best]}, "both"),
    ):
        with pytest.raises(DataError, match=message):
            plan(scores, budget=100, years=2, **arguments)


def test_the_level_budget_holds_the_rate_and_half_of_it_does_not(scores):
    programme = Programme.of(scores, read_settings(None), 10)
    level = programme.level_budget()
    now = programme.breaks_by_year(programme.nothing())[0]
    # The fall that the trend promises is taken out again.
    whole, half = (programme.breaks_by_year(programme.greedy(b))[10] / programme.fall for b in (level, level / 2))
    assert whole <= 1.003 * now < half


def test_a_falling_record_is_no_reason_to_stop_renewing():
    """The model's pipes age by over 1% a year, and the records fall by 5%."""
    rows = [(pipe, year) for year in range(2000, 2020) for pipe in range(round(80 * 0.95 ** (year - 2000)))]
    scores = score(utility_with(800, [(pipe, year + 0.5) for pipe, year in rows]), stated_model(growth=0.1))
    result = plan(scores, budget=1e5, years=5)
    assert result.by_year["breaks_doing_nothing"].is_monotonic_decreasing
    assert result.level_budget > 0
    by_year = np.diff(scores.forecast.expected_by(np.arange(7.0)).sum(axis=0))
    ageing = (1 + 0.1 * 65.5) / (1 + 0.1 * 60.5)
    fall = Programme.of(scores, read_settings(None), 5).fall
    assert fall == pytest.approx(by_year[5] / by_year[0] / ageing, rel=0.005)


def test_the_cost_objective_favours_pipes_whose_breaks_matter(example):
    table = pd.read_csv("pipes.csv")
    table["matters"] = np.where(table.index % 16 < 8, 30, 1)
    scores = score(read(table, "breaks.csv", mapping=written("m.toml", '[pipes.columns]\nconsequence = "matters"')))
    by_breaks, by_cost = (
        plan(scores, budget=5e5, years=2, settings=written("s.toml", f'objective = "{o}"')) for o in ("breaks", "cost")
    )
    assert (by_cost.pipes.index % 16 < 8).mean() > 0.95 > (by_breaks.pipes.index % 16 < 8).mean()
    assert by_cost.grouping == "pipes of one street"


def test_the_command_writes_a_workbook_and_placeholders_are_called_so(mainshare, example):
    mainshare("plan", "--write-settings", "costs.toml")
    given = [*example, "--budget", "0.5m", "--years", 3, "-o", "plan.xlsx", "--settings", "costs.toml"]
    assert "placeholders" in mainshare("plan", *given).err
    sheets = pd.read_excel("plan.xlsx", sheet_name=None, engine="calamine")
    assert list(sheets) == ["pipes", "projects", "years", "comparison"]
    assert sheets["pipes"]["cost"].sum() == sheets["years"]["cost"].sum() > 1.4e6
    Path("costs.toml").write_text("[cost_per_m]\n150 = 100")
    assert "placeholders" not in mainshare("plan", *given).err


def test_a_plan_for_kitchener_made_in_2017_covers_as_many_breaks_as_the_strongest_rule(kitchener):
    covered = breaks_covered(kitchener, 2017)
    assert covered["the plan"] == max(covered.values()) >= 1.5 * covered["oldest first"]


def test_the_solver_improves_on_greed_and_prints_nothing(capfd):
    """Greed takes a project of 60 each year, and then nothing fits. Pairs of 50 are worth far more."""
    cost = np.repeat([60.0, 50], [45, 60])
    value = (cost * np.repeat([1, 0.95], [45, 60]))[:, None] * np.ones(20)
    year = schedule.best_schedule(value, cost, np.zeros(105, dtype=bool), 100)
    assert worth(value, year) == pytest.approx(20 * 95, rel=0.03)
    assert capfd.readouterr() == ("", "")
