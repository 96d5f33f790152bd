import re

import numpy as np
import pandas as pd
import pytest

from mainshare_client.api import read, score
from tests.rigs.models import stated_model
from tests.rigs.networks import steady_breaks
from tests.rigs.tables import utility_with


def test_the_wait_and_the_condition_follow_the_utilitys_own_rate():
    """The model expects a break in 100 years of each pipe, and each has one in 10."""
    utility, model = utility_with(500, steady_breaks(range(500), 50)), stated_model(0.1, pipe=1e6)
    adapted, alone = (score(utility, model, adapt=adapt, discount_rate=0.01).table for adapt in (True, False))
    assert np.median(alone["mean_years_to_break"]) == pytest.approx(100, rel=0.01)
    assert np.median(adapted["mean_years_to_break"]) == pytest.approx(10, rel=0.1)
    assert np.median(alone["condition_score"]) == round(5 / 1.01**100, 1)
    assert np.median(adapted["condition_score"]) == round(5 / 1.01**10, 1)


def test_reasons_name_the_levels_that_were_learned():
    """The first 100 pipes are in clay, the next 20 in one street, and the next 40 were laid in one year."""
    number = np.arange(1000)
    bad = steady_breaks(range(1, 100), 20) + steady_breaks(range(101, 120), 4) + steady_breaks(range(121, 160), 8)
    columns = {
        "ground": np.where(number < 100, "=clay", "sand"),
        "street": np.where(number // 20 == 5, "High St", np.char.add("Road ", (number % 200).astype(str))),
        "laid": np.where((number >= 120) & (number < 160), 1961, 1962),
    }
    utility = utility_with(
        1000, bad + steady_breaks(range(160, 1000), 10), '[pipes.classes]\nsoil = "ground"', **columns
    )
    reasons = score(utility, stated_model()).table["reasons"]
    assert "many breaks in soil =clay (x" in reasons[0]
    assert "many breaks in its street (x" in reasons[100]
    assert "many breaks on pipes laid with it (x" in reasons[120]
    assert "few breaks in soil sand (x0." in reasons[999]


def test_a_total_stands_beside_all_the_recorded_main_breaks():
    laid = np.where(np.arange(100) == 99, 2019, 1960)
    others = [("", 2016.2), ("", 2017.2), ("gone", 2018.2), (99, 2016.2), ("", 2014.2)]
    assert score(utility_with(100, steady_breaks(range(99), 3) + others, laid=laid)).recorded == (
        "For comparison, the last 5 years of the records had 19 main breaks: 15 on these mains, 2 with no pipe named, "
        "1 on pipes since replaced, 1 on pipes that the file lacks."
    )


@pytest.mark.parametrize(
    ("on_iron", "on_pvc", "words"),
    [
        (9, 1, None),
        (90, 10, r"These mains break at (9\.\d|10) times"),
        (1, 0, r"at 0\.(09|1)\d? times"),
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
