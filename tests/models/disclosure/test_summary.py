import json
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mainshare_models.disclosure.merging import form_cohorts, merge_steps
from mainshare_models.disclosure.records import anonymous_records
from mainshare_models.disclosure.summary import summarise
from mainshare_schemas.contribution import parse_contribution
from mainshare_schemas.errors import DataError
from mainshare_schemas.materials import Material
from tests.rigs.networks import network, networks, simulated


def strings_in(content):
    if isinstance(content, dict):
        content = list(content.values())
    if isinstance(content, list):
        return set().union(*map(strings_in, content))
    return {content} if isinstance(content, str) else set()


def check_promises(history, k):
    summary = parse_contribution(summarise(history, k).to_bytes())
    for cells in (summary.cohorts, summary.history, summary.years):
        assert cells.pipes.min() >= k
        assert cells.breaks.sum() == len(history.breaks)
        assert cells.km_years.sum() == pytest.approx(history.km_years.sum(), rel=1e-6)
    assert summary.pipes == np.count_nonzero(history.km_years)
    assert strings_in(json.loads(summary.to_bytes())) <= {*Material, "mainshare.summary"}


@given(networks(), st.integers(5, 25))
def test_every_cell_covers_k_pipes_and_the_totals_are_kept(history, k):
    check_promises(history, k)


def test_the_promises_hold_for_a_real_network(kitchener):
    check_promises(kitchener.network, 10)


@given(
    st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11)).map(sorted), min_size=10, max_size=80),
    st.integers(1, 10),
)
def test_merged_steps_hold_k_distinct_pipes_counted_one_by_one(stretches, k):
    first, last = np.array(stretches).T
    runs = merge_steps(np.bincount(first, minlength=12), np.bincount(last, minlength=12), k)
    for run in set(runs):
        assert sum(run in runs[start : end + 1] for start, end in stretches) >= k


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=10, max_size=200))
def test_no_cohort_is_small(classes):
    assert np.bincount(form_cohorts(list(np.array(classes).T), 10)).min() >= 10


def test_a_cell_counts_a_pipe_once_however_long_it_stays():
    summary = summarise(network(12, [(0, 2001), (0, 2002)]))
    assert summary.cohorts.pipes.tolist() == [12, 12]
    assert summary.cohorts.age_years.tolist() == [45, 55]
    assert summary.history.pipes.tolist() == [12]


def test_ids_and_places_leave_no_trace():
    history = simulated(pipes=800)
    pipes = history.pipes.model_copy(update={"pipe_id": np.full(800, "x", dtype=object), "x_m": np.zeros(800)})
    assert summarise(history.model_copy(update={"pipes": pipes})).to_bytes() == summarise(history).to_bytes()


def test_the_date_of_a_break_cannot_be_read_back():
    early, late = (summarise(network(30, [(4, year)])).to_bytes() for year in (2003.05, 2003.95))
    assert early == late
    assert not re.search(rb"\d{4}-\d\d|pipe-\d", early)


def test_a_rare_material_is_merged_with_its_breaks_and_not_named():
    materials = [Material.CAST_IRON.code] * 30 + [Material.LEAD.code] * 2
    summary = summarise(network(32, [(31, 2010.0)], material=materials))
    assert (summary.breaks, b"lead" in summary.to_bytes()) == (1, False)


def test_too_few_pipes_are_refused():
    with pytest.raises(DataError, match="at least 10 pipes"):
        summarise(network(9))


def test_records_hold_no_id_or_place_and_keep_each_break_on_its_pipe():
    history = simulated(pipes=500)
    records = parse_contribution(anonymous_records(history).to_bytes())
    assert strings_in(json.loads(records.to_bytes())) <= {*Material, "mainshare.records"}
    assert not re.search(rb"x_m|y_m|pipe_id", records.to_bytes())

    def broken(h):
        return sorted(
            zip(h.breaks.year, h.pipes.length_m[h.breaks.pipe], h.pipes.install_year[h.breaks.pipe], strict=True)
        )

    assert broken(records) == broken(history)
