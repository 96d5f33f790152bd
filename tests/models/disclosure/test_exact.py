"""The two ways in which a k-anonymous summary gave a pipe away, tried on what is sent and on what is not."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from mainshare_models.disclosure import summary as summarising
from mainshare_models.disclosure.exact import exact_summary
from mainshare_models.disclosure.summary import summarise
from mainshare_schemas.contribution import parse_contribution
from tests.rigs.networks import network, networks, simulated


def cohorts_of(make, history):
    """The groups of both tables, which anyone with the inventory can work out."""
    with patch.object(summarising, "_cohort_cells", wraps=summarising._cohort_cells) as tabulated:
        make(history)
    return [call.args[1] for call in tabulated.call_args_list]


def pipes_proved_to_have_broken(make, history):
    """A pipe is proved if no spread of the breaks fits both tables' counts and spares it."""
    history = history.select(history.km_years > 0)
    groups = np.vstack([np.arange(c.max() + 1)[:, None] == c for c in cohorts_of(make, history)])
    breaks = np.bincount(history.breaks.pipe, minlength=len(history.pipes))
    _, kind, alike = np.unique(groups.T, axis=0, return_inverse=True, return_counts=True)
    alone = np.flatnonzero((alike[kind] == 1) & (breaks > 0))
    least = [linprog(np.arange(len(breaks)) == pipe, A_eq=groups, b_eq=groups @ breaks).fun for pipe in alone]
    return sum(value > 1e-6 for value in least)


def test_subtracting_the_tables_proves_nothing_about_a_named_pipe():
    towns = [simulated(seed, pipes=500) for seed in range(19)]
    assert sum(pipes_proved_to_have_broken(summarise, town) for town in towns) > 0
    assert sum(pipes_proved_to_have_broken(exact_summary, town) for town in towns) == 0


@given(networks())
def test_each_fine_cohort_lies_within_one_coarse_one(history):
    fine, coarse = cohorts_of(exact_summary, history)
    assert len(set(zip(fine, coarse, strict=True))) == len(set(fine))


def test_neighbouring_years_do_not_give_a_new_pipes_length_or_day_of_laying():
    def steps(make, length_m, laid):
        years = make(network(41, length_m=[100] * 40 + [length_m], install_year=[1960] * 40 + [laid])).years
        return years.pipes.tolist(), (years.km_years / years.km_years[0]).round(6).tolist()

    assert np.diff(summarise(network(41, length_m=87.3, install_year=[1960] * 40 + [2010.25])).years.km_years)[
        9:11
    ] == pytest.approx([0.0873 * 0.75, 0.0873 * 0.25], rel=1e-3)
    assert steps(exact_summary, 87.3, 2010.25) == steps(exact_summary, 61.0, 2010.75)


@given(networks(), st.integers(5, 25))
def test_it_is_still_a_summary_of_version_1_with_true_totals(history, k):
    sent = parse_contribution(exact_summary(history, k).to_bytes())
    assert (sent.format_version, sent.breaks) == (1, len(history.breaks))
    assert sent.km_years == pytest.approx(history.km_years.sum(), rel=1e-4)
    assert all((cells.pipes % k == 0).all() for cells in (sent.cohorts, sent.history, sent.years))
