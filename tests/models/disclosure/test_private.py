import json
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mainshare_models.disclosure.evidence import evidence_of
from mainshare_models.disclosure.private import bounded_sums, with_noise
from mainshare_schemas.contribution import parse_contribution
from mainshare_schemas.errors import DataError
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.network import Breaks
from mainshare_schemas.private_summary import GRID_MATERIALS, noise_scales
from tests.rigs.federations import private
from tests.rigs.networks import network, networks, simulated

# These describe the format, the records' period and the weather, and no pipe.
WITHOUT_NOISE = {"format", "format_version", "epsilon", "first_year", "last_year", "freezing_index"}


def privacy_loss(one, other, epsilon=4):
    """The log of the most that any file is likelier from one network than from the other."""
    one = bounded_sums(one)
    other = bounded_sums(other)
    assert (one.first_year, one.last_year) == (other.first_year, other.last_year)
    scales = noise_scales(epsilon, one.last_year - one.first_year + 1)
    return sum(int(np.abs(np.subtract(one.sums[name], other.sums[name])).sum()) / scales[name] for name in one.sums)


def without(history, pipe):
    return history.select(np.arange(len(history.pipes)) != pipe)


@given(networks(), st.data())
def test_no_pipe_with_all_its_breaks_costs_more_than_epsilon(history, data):
    worst = [np.bincount(history.breaks.pipe, minlength=1).argmax(), history.km_years.argmax()]
    for pipe in (*worst, data.draw(st.integers(0, len(history.pipes) - 1))):
        assert privacy_loss(history, without(history, pipe)) <= 4


def test_the_worst_pipe_costs_exactly_epsilon():
    history = network(30, [(0, 2005 + n / 100) for n in range(1400)], length_m=[5000] + [100] * 29)
    assert privacy_loss(history, without(history, 0)) == 4


def test_every_number_that_depends_on_a_pipe_has_noise():
    history = simulated(pipes=500)
    files = [json.loads(private(history, seed).to_bytes()) for seed in range(8)]
    assert files[0].keys() == WITHOUT_NOISE | bounded_sums(history).sums.keys()
    for name, exact in bounded_sums(history).sums.items():
        noise = np.reshape([file[name] for file in files], (len(files), -1)) - exact
        assert noise.std(axis=0).min() > 0
        assert np.abs(noise).mean() == pytest.approx(noise_scales(4, 15)[name], rel=0.05 if len(exact) > 1 else 0.8)


def test_a_shared_break_goes_to_one_pipe_whatever_the_others_do():
    shared = [((n, n + 1, n + 2), 2010 + n / 10) for n in range(1, 60)]
    columns = {"material": np.arange(70) % 3, "install_year": 1900.0 + np.arange(70)}
    quiet = network(70, shared=shared, **columns)
    one_bad_pipe = network(70, [(0, 2010 + n / 100) for n in range(300)], shared=shared, **columns)
    assert privacy_loss(quiet, one_bad_pipe) == pytest.approx(0.7 * 4)
    assert sum(bounded_sums(quiet).sums["break_parts"]) == 59 * 100


def test_someone_with_the_inventory_and_all_other_breaks_cannot_prove_that_a_pipe_broke():
    """The best test is the ratio of likelihoods. For one break at epsilon 4, it is right 65 times in 100."""
    unbroken = network(20, window=(2005, 2020))
    broken = unbroken.model_copy(update={"breaks": Breaks(pipe=np.array([3]), year=np.array([2010.0]))})
    cell = np.argmax(bounded_sums(broken).sums["break_parts"])
    right = [(private([unbroken, broken][n % 2], n).break_parts[cell] > 50) == n % 2 for n in range(200)]
    assert np.mean(right) == pytest.approx(1 - np.exp(-0.35) / 2, abs=0.08)


def test_the_rate_comes_through_the_noise_and_long_pipes_do_not_bend_it():
    history = simulated(pipes=8000).since(2011)
    true = len(history.breaks) / history.km_years.sum()
    read = [evidence_of(parse_contribution(private(history, seed).to_bytes())) for seed in range(10)]
    assert np.mean([e.breaks / e.km_years for e in read]) == pytest.approx(true, rel=0.05)
    assert np.std([e.breaks for e in read]) == pytest.approx(np.sqrt(read[0].noise), rel=0.6)
    assert all(set(e.cohorts.material) <= set(history.pipes.material) for e in read)


def test_the_grid_keeps_its_materials_in_order():
    assert GRID_MATERIALS == MATERIALS
    assert [GRID_MATERIALS[n] for n in (0, 2, 7, 10, 14)] == [
        "cast_iron",
        "ductile_iron",
        "asbestos_cement",
        "pvc",
        "unknown",
    ]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"break_parts": [1], "metre_years": [1]}, "1260 cells"),
        ({"first_year": 1990}, "1 to 15 years"),
        ({"epsilon": 0}, "epsilon"),
        ({"format_version": 3}, "newer release"),
        ({"format": ["x"]}, "its format must be"),
    ],
)
def test_a_damaged_one_is_refused(change, words):
    with pytest.raises(DataError, match=words):
        parse_contribution(json.dumps(json.loads(private(network(20)).to_bytes()) | change).encode())


@pytest.mark.parametrize("epsilon", [0, float("nan"), float("inf")])
def test_an_epsilon_that_means_nothing_is_refused(epsilon):
    with pytest.raises(DataError, match="Lower hides more"):
        with_noise(bounded_sums(network(20)), epsilon)


JSON = st.recursive(
    st.none() | st.integers() | st.floats() | st.text(max_size=3), lambda inner: st.lists(inner, max_size=3)
)


@cache
def honest():
    return private(simulated(pipes=300)).to_bytes()


@settings(max_examples=150)
@given(st.data())
def test_any_change_to_a_private_summary_gives_finite_evidence_or_a_clear_error(data):
    fields = json.loads(honest())
    name = data.draw(st.sampled_from([*fields, "unheard_of"]))
    if isinstance(fields.get(name), list) and data.draw(st.booleans()):
        fields[name][data.draw(st.integers(0, len(fields[name]) - 1))] = data.draw(JSON)
    else:
        fields[name] = data.draw(JSON)
    try:
        cells = evidence_of(parse_contribution(json.dumps(fields).encode())).cohorts
    except DataError as error:
        assert len(str(error)) < 800  # noqa: PT017
    else:
        assert np.isfinite([cells.km_years, cells.breaks, cells.noise]).all()
