"""Figures that the papers print. Hammond's table S6 is in tests/models/history/test_rates.py."""

import numpy as np
import pytest

from mainshare_models.diagnostics.bath_curve import bath_curve_stage
from mainshare_models.estimation.goodness_of_fit import (
    classification_scores,
    confusion_scores,
    ranking_p_value,
    ranking_test,
)
from mainshare_models.families.bpla import yearly_failures
from mainshare_models.families.wphm import equivalent_shape


@pytest.mark.parametrize(
    ("pipes", "worst", "found", "p_value"), [(100, 5, 2, 0.019), (1091, 6, 1, 0.033), (1091, 2, 1, 0.004)]
)
def test_kleiner_and_rajanis_ranking_test(pipes, worst, found, p_value):
    assert round(ranking_p_value(pipes, worst, found), 3) == p_value


def test_the_ranking_test_counts_the_worst_pipes_that_were_found():
    observed = np.array([2.0, 0, 1, 0, 2, *[0] * 95])
    assert [row[:3] for row in ranking_test(observed, -np.arange(100.0))] == [(1, 3, 2), (2, 2, 1)]


@pytest.mark.parametrize(
    ("shape", "scale", "metres", "table_15", "action"),
    [
        (0.90, 11_600, 156_397, [31, 29, 28, 27, 26], "corrective"),
        (1.33, 635, 121_443, [30, 38, 43, 48, 51], "preventive"),
        (1.07, 2070, 84_694, [26, 27, 28, 28, 29], "preventive"),
        (1.18, 436, 138_141, [125, 142, 153, 161, 167], "preventive"),
    ],
)
def test_ramirezs_tables_11_and_12_give_tables_14_and_15(shape, scale, metres, table_15, action):
    assert yearly_failures(shape, scale, metres, np.arange(1, 6)).round().tolist() == table_15
    assert bath_curve_stage(shape).action == action


def test_ramirezs_table_17():
    assert [round(equivalent_shape(sigma), 3) for sigma in (1.18, 0.58, 1.30, 0.88)] == [0.847, 1.724, 0.769, 1.136]


def test_rifaais_table_6():
    broke, flagged = (
        np.repeat(pattern, [2526, 411, 411, 845]).astype(bool) for pattern in ([0, 0, 1, 1], [0, 1, 0, 1])
    )
    scores = {name: round(value, 2) for name, value in confusion_scores(broke, flagged).items()}
    assert scores == {"precision": 0.67, "recall": 0.67, "false positive rate": 0.14, "accuracy": 0.80, "MCC": 0.53}


def test_the_threshold_is_where_precision_meets_recall():
    random = np.random.default_rng(0)
    chance = random.random(1000)
    scores = classification_scores(random.random(1000) < chance, chance)
    assert scores["precision"] == scores["recall"]
