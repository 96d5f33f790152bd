import re
from datetime import date
from math import log

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mainshare_client.api import DataError, read, score
from mainshare_schemas.materials import Material
from tests.rigs.models import stated_model
from tests.rigs.networks import steady_breaks
from tests.rigs.tables import read_text, utility_with


def steady_model(rate=0.1, **more):
    """A model that is all but certain of every pipe's rate, so that its breaks are a Poisson process."""
    return stated_model(rate, pipe=1e9, **more)


def test_the_chance_of_a_break_rises_with_length_and_risk_is_the_product_of_two_classes():
    """At 0.4 breaks per km and year, five years bring 2 breaks to 1 km and 0.2 to 100 m."""
    utility = utility_with(2, [(0, 2010.5)], length_m=[1000, 100], diameter_mm=[300, 150])
    table = score(utility, steady_model(0.4), adapt=False).table.set_index("pipe_id")
    columns = ["breaks_per_km_year", "expected_breaks", "probability", "consequence", "risk"]
    # 1 - exp(-2) and 1 - exp(-0.2), to five digits.
    assert table.loc["P0", columns].tolist() == [0.4, 2, 0.86466, 3, 4 * 3]
    assert table.loc["P1", columns].tolist() == [0.4, 0.2, 0.18127, 1, 4 * 1]


def test_pipes_are_ranked_by_their_rate_and_then_by_age_and_never_by_length():
    columns = {"material": ["PVC", "CI", "CI", "CI"], "laid": [1900, 1970, 1950, 1960], "length_m": [900, 70, 30, 50]}
    model = steady_model(by_material={Material.CAST_IRON: 0.2})
    table = score(utility_with(4, [(0, 2010.5)], **columns), model, adapt=False).table
    assert table["pipe_id"].tolist() == ["P2", "P3", "P1", "P0"]
    assert table["rank"].tolist() == [1, 2, 3, 4]


def test_the_total_and_its_interval_cover_the_whole_horizon():
    """With almost no doubt about the level, 10 km at 0.1 give a Poisson count of 1 a year."""
    scores = score(utility_with(100, [(0, 2010.5)]), steady_model(utility=1e9, year=1e9), adapt=False, horizon=4)
    assert scores.expected_breaks == pytest.approx(4)
    assert list(scores.interval) == stats.poisson.ppf([0.05, 0.95], 4).tolist()


def test_mild_and_hard_years_average_out_over_the_horizon():
    """A year's log rate has a variance of 4/3 ln(1.1), and the mean of four a quarter of that. Drift adds little."""
    scores = score(utility_with(100, [(0, 2010.5)]), steady_model(10, utility=1e9, year=10), adapt=False, horizon=4)
    shape = 1 / (4 / 3 * log(1.1) / 4)
    expected = stats.nbinom.ppf([0.05, 0.95], shape, shape / (shape + 400))
    assert list(scores.interval) == pytest.approx(expected, rel=0.02)


def test_the_list_of_the_worst_leaves_out_stubs_unless_there_is_nothing_else():
    def worst(lengths_m):
        utility = utility_with(3, [(0, 2010.5)], length_m=lengths_m, laid=[1950, 1960, 1970])
        return score(utility, steady_model(), adapt=False).worst(2)["pipe_id"].tolist()

    assert worst([9.9, 10, 50]) == ["P1", "P2"]
    assert worst([5, 6, 7]) == ["P0", "P1"]


@pytest.mark.parametrize(("as_of", "first_year"), [(date(2021, 6, 30), 2021), (date(2021, 7, 5), 2022)])
def test_a_plan_that_starts_after_midsummer_goes_by_the_next_year(as_of, first_year):
    assert score(utility_with(3, [(0, 2010.5)]), steady_model(), as_of=as_of).first_year == first_year


def test_the_forecast_starts_at_the_end_of_the_records_or_at_a_later_change_to_the_inventory():
    def start(**columns):
        return score(utility_with(3, [(0, 2010.5)], **columns), steady_model()).as_of

    assert start() == date(2020, 1, 1)
    assert start(laid=["1960-01-01", "1960-01-01", "2022-03-04"]) == date(2022, 3, 4)
    assert start(date_retired=["", "", "2021-05-06"]) == date(2021, 5, 6)


def test_a_start_long_ago_is_pointed_out_unless_it_was_chosen_and_so_are_pipes_laid_after_it():
    utility = utility_with(3, [(0, 2010.5)], laid=[1960, 1960, 2018])
    assert score(utility, steady_model(), adapt=False).warnings == [
        "The forecast starts on 2020-01-01, where your records end. For a later start, give --as-of."
    ]
    relaid = utility_with(3, [(0, 2010.5)], laid=["1960-01-01", "1960-01-01", "2022-03-04"])
    assert "2022-03-04, at the newest change to your pipes." in score(relaid, steady_model(), adapt=False).warnings[0]
    assert score(utility, steady_model(), adapt=False, as_of=date(2015, 1, 1)).warnings == [
        "Pipes laid after 2015-01-01 are not scored: 1 of them."
    ]


@pytest.mark.parametrize("wrong", [{"horizon": 0}, {"horizon": 101}, {"scale": 1}, {"discount_rate": 0}])
def test_an_argument_out_of_range_is_refused(wrong):
    with pytest.raises(DataError, match=r"horizon|condition score"):
        score(utility_with(3, [(0, 2010.5)]), steady_model(), **wrong)


def test_the_condition_score_can_be_rounded_or_put_on_another_scale():
    """A mean wait of 100 years gives 5 / 1.005 ^ 100 = 3.04, and one of 50 years gives 3.90."""
    utility = utility_with(2, [(0, 2010.5)], length_m=[100, 200], laid=[1950, 1960])
    assert score(utility, steady_model(), adapt=False).table["condition_score"].tolist() == [3.0, 3.9]
    assert score(utility, steady_model(), adapt=False, whole_scores=True).table["condition_score"].tolist() == [3, 4]
    assert score(utility, steady_model(), adapt=False, scale=10).table["condition_score"].tolist() == [6.1, 7.8]


def test_the_wait_and_the_condition_follow_the_utilitys_own_rate():
    """The model expects a break in 100 years of each pipe, and each has one in 10."""
    utility = utility_with(500, steady_breaks(range(500), 50))
    model = stated_model(0.1, pipe=1e6)
    adapted, alone = (score(utility, model, adapt=adapt, discount_rate=0.01).table for adapt in (True, False))
    assert np.median(alone["mean_years_to_break"]) == pytest.approx(100, rel=0.01)
    assert np.median(adapted["mean_years_to_break"]) == pytest.approx(10, rel=0.1)
    assert np.median(alone["condition_score"]) == round(5 / 1.01**100, 1)
    assert np.median(adapted["condition_score"]) == round(5 / 1.01**10, 1)


def test_a_total_stands_beside_all_the_recorded_main_breaks():
    laid = np.where(np.arange(100) == 99, 2019, 1960)
    others = [("", 2016.2), ("", 2017.2), ("gone", 2018.2), (99, 2016.2), ("", 2014.2)]
    assert score(utility_with(100, steady_breaks(range(99), 3) + others, laid=laid)).recent_record == (
        "For comparison, the last 5 years of the records had 19 main breaks: 15 on these mains, 2 with no pipe named, "
        "1 on pipes since replaced, 1 on pipes that the file lacks."
    )


def test_the_comparison_covers_as_many_years_as_the_forecast_and_sets_retired_pipes_apart():
    breaks = [(0, 2016.5), (0, 2017.5), (1, 2019.5), (2, 2018.2)]
    utility = utility_with(3, breaks, date_retired=["", "", "2019-01-01"])
    assert score(utility, steady_model(), horizon=3).recent_record == (
        "For comparison, the last 3 years of the records had 3 main breaks: 2 on these mains, "
        "1 on pipes since replaced."
    )


def test_without_records_the_totals_come_with_a_warning():
    scores = score(read_text(), steady_model())
    assert scores.warnings == ["There are no break records to adapt to, so trust the ranking more than the totals."]


def test_a_material_is_not_called_far_on_a_handful_of_breaks():
    """The model expects 0.2 breaks of the PVC in the 20 years, and lets a material stray freely."""
    breaks = steady_breaks(range(100), 1) + [(100 + pipe, 2002.5 + 2 * pipe) for pipe in range(8)]
    utility = utility_with(110, breaks, material=["CI"] * 100 + ["PVC"] * 10)
    scores = score(utility, steady_model(by_material={Material.PVC: 0.01}, material=0.1))
    assert scores.table["breaks_per_km_year"].max() > 10 * 0.01
    assert [warning for warning in scores.warnings if "that the model expects" in warning] == []


@pytest.mark.parametrize(
    ("on_iron", "on_pvc", "words"),
    [
        (9, 1, None),
        (90, 10, r"These mains break at (9\.\d|10) times"),
        (1, 0, r"at 0\.(09|1)\d? times"),
        (18, 2, None),
        (36, 4, r"These mains break at (3\.\d|4) times"),
        (9, 4, None),
        (9, 8, r": PVC at [67]"),
    ],
)
def test_a_utility_or_a_material_far_from_the_model_draws_a_warning(on_iron, on_pvc, words):
    """The model expects 9 breaks a year of the iron, and 1 of the PVC."""
    breaks = steady_breaks(range(900), on_iron) + steady_breaks(range(900, 1000), on_pvc)
    scores = score(utility_with(1000, breaks, material=["CI"] * 900 + ["PVC"] * 100), stated_model(0.1))
    far = [warning for warning in scores.warnings if "that the model expects" in warning]
    assert [bool(re.search(words, warning)) for warning in far] == [True] * bool(words), far


def test_blanking_half_of_a_real_logs_ids_leaves_its_total(kitchener, kitchener_files):
    pipes, breaks = kitchener_files
    log = pd.read_csv(breaks, dtype=str)
    log.loc[np.random.default_rng(0).random(len(log)) < 0.5, "ASSETID"] = ""
    assert score(read(pipes, log)).expected_breaks == pytest.approx(score(kitchener).expected_breaks, rel=0.05)
