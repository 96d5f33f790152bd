import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score

from mainshare_models.history.state import state_at
from mainshare_models.judging.capture import capture_curve, length_ahead, past_breaks_then_age
from tests.rigs.networks import network


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(1, 500), st.integers(0, 3)), min_size=1, max_size=40))
def test_the_capture_area_is_a_roc_area_of_breaks_against_metres(pipes):
    priority, length, breaks = np.array([*pipes, (2, 10, 1)], dtype=float).T
    labels = np.repeat([1, 0], len(priority))
    expected = roc_auc_score(labels, np.tile(priority, 2), sample_weight=np.concatenate([breaks, length]))
    assert capture_curve(priority, length, breaks).area == pytest.approx(expected)
    assert np.average(1 - length_ahead(priority, length), weights=breaks) == pytest.approx(expected)


def test_ties_share_their_breaks_evenly():
    curve = capture_curve(np.array([2.0, 1, 1]), np.array([100.0, 450, 450]), np.array([5.0, 5, 0]))
    assert (curve.at(0.1), curve.at(0.55)) == pytest.approx((0.5, 0.75))


def test_the_rule_puts_past_breaks_per_km_before_age():
    history = network(4, [(0, 2005), (1, 2005)], length_m=[200, 50, 50, 50], install_year=[1900, 1990, 1950, 1920])
    assert np.argsort(-past_breaks_then_age(state_at(history, 2010))).tolist() == [1, 0, 3, 2]
