import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mainshare_models.disclosure.evidence import evidence_of
from mainshare_models.disclosure.private import bounded_sums, check_epsilon, differs_from_records
from mainshare_models.disclosure.year_choice import candidate_runs, year_choice
from mainshare_schemas.contribution import parse_contribution
from mainshare_schemas.errors import DataError
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.network import Breaks
from mainshare_schemas.private_summary import GRID_MATERIALS, Mechanism, PeriodSummary
from tests.rigs.federations import period, private, unstated, version_2, yearly
from tests.rigs.networks import network, networks, simulated
from tests.rigs.privacy import loss_in_sums, loss_in_years, records_of

# These describe the format, the years and the weather, and no pipe.
WITHOUT_NOISE = {"format", "format_version", "epsilon", "first_year", "last_year", "years_were_chosen", "linked_by_id"}
WITHOUT_NOISE |= {"earlier", "continues_held", "freezing_index"}
YEARS = range(2005, 2010)


def mechanism_of(years):
    return Mechanism.of_period(4, len(years), years_were_chosen=False)


def privacy_loss(one, other, years=YEARS):
    return loss_in_sums(records_of(one), records_of(other), years, mechanism_of(years))


def sums_of(history, years=YEARS):
    return bounded_sums(records_of(history), years, mechanism_of(years)).sums


def without(history, pipe):
    return history.select(np.arange(len(history.pipes)) != pipe)


@given(networks(), st.data())
def test_no_pipe_with_all_its_breaks_costs_more_than_half_of_epsilon_and_its_totals(history, data):
    years = range(int(history.window.start), int(history.window.end) + 1)
    worst = [np.bincount(history.breaks.pipe, minlength=1).argmax(), history.km_years.argmax()]
    for pipe in (*worst, data.draw(st.integers(0, len(history.pipes) - 1))):
        assert privacy_loss(history, without(history, pipe), years) <= 2.05


@pytest.mark.parametrize("years", [YEARS, range(2005, 2020)])
def test_another_material_for_the_worst_pipe_costs_all_that_the_grid_may_spend(years):
    breaks = [(0, 2005 + n / 100) for n in range(400)]
    iron, plastic = (network(30, breaks, length_m=150, material=[code] + [0] * 29) for code in (0, 10))
    assert privacy_loss(iron, plastic, years) == pytest.approx(3.9)


def test_every_number_that_depends_on_a_pipe_has_noise():
    history = simulated(pipes=500)
    years = range(2011, 2026)
    files = [json.loads(private(history, seed).to_bytes()) for seed in range(12)]
    assert files[0].keys() == WITHOUT_NOISE | sums_of(history, years).keys()
    for name, exact in sums_of(history, years).items():
        noise = np.reshape([file[name] for file in files], (len(files), -1)) - exact
        scale = mechanism_of(years).noise_scales[name]
        assert noise.std(axis=0).min() > 0
        assert np.abs(noise).mean() == pytest.approx(scale, rel=0.08 if len(exact) > 1 else 0.8)


def test_one_more_pipe_cannot_take_a_break_from_each_of_many_others():
    """The last pipe is long and of cast iron, so it would be the first choice of nearly every break."""
    columns = {
        "material": [10] * 20 + [0],
        "install_year": 1940.0 + 4 * np.arange(21) % 60,
        "length_m": [20] * 20 + [150],
    }
    with_it = network(21, shared=[((n, 20), 2005 + n / 10) for n in range(20)], **columns)
    alone = network(21, shared=[((n,), 2005 + n / 10) for n in range(20)], **columns)
    assert privacy_loss(with_it, alone) == pytest.approx(2 * 1.5)
    assert sum(sums_of(with_it)["break_parts"]) == 20 * 100


def test_a_shared_break_goes_to_a_pipe_in_proportion_to_its_expected_breaks():
    shared = [((2 * n, 2 * n + 1), 2005 + n / 1000) for n in range(2000)]
    counts = records_of(network(4000, shared=shared, length_m=[90, 30] * 2000)).count_breaks(YEARS, 1)
    assert counts[::2].mean() == pytest.approx(0.75, abs=0.03)


def test_someone_with_the_inventory_and_all_other_breaks_cannot_prove_that_a_pipe_broke():
    """The best test is the ratio of likelihoods. For one break at a cost of 1.5, it is right 76 times in 100."""
    unbroken = network(20, window=(2015, 2020))
    broken = unbroken.model_copy(update={"breaks": Breaks(pipe=np.array([3]), year=np.array([2016.0]))})
    cell = np.argmax(sums_of(broken, range(2015, 2020))["break_parts"])
    right = [(private([unbroken, broken][n % 2], n).break_parts[cell] > 50) == n % 2 for n in range(400)]
    assert np.mean(right) == pytest.approx(1 - np.exp(-0.75) / 2, abs=0.06)


def even_network(seed, a_year):
    """Like pipes of 100 m on average, with exponential lengths and frailties, and five years of breaks."""
    random = np.random.default_rng(seed)
    length_m = random.exponential(100, 6000).clip(1, 500)
    counts = random.poisson(5 * a_year * length_m / 1000 * random.exponential(1, 6000))
    pipe = np.repeat(np.arange(6000), counts)
    return network(
        6000, list(zip(pipe, random.uniform(2015, 2020, len(pipe)), strict=True)), (2015, 2020), length_m=length_m
    )


@pytest.mark.parametrize("make", [private, yearly, version_2])
@pytest.mark.parametrize("a_year", [0.05, 0.5])
def test_the_rate_comes_through_the_noise_and_the_bound(make, a_year):
    """At the higher rate, one break a pipe in five years would leave out over a quarter of them."""
    history = even_network(0, a_year)
    read = [evidence_of(parse_contribution(make(history, seed).to_bytes())) for seed in range(4)]
    true_rate = len(history.breaks) / history.km_years.sum()
    assert np.mean([e.breaks / e.km_years for e in read]) == pytest.approx(true_rate, rel=0.15)
    # Now and then, noise passes for a little of another material.
    assert all(e.cohorts.km_years[e.cohorts.material == 0].sum() > 0.98 * e.km_years for e in read)


def test_the_noise_that_is_stated_is_about_what_there_is():
    history = simulated(pipes=1400, climate=0.3).since(2021)
    read = [evidence_of(yearly(history, seed)) for seed in range(40)]
    spread = np.std([e.cohorts.breaks.sum() for e in read])
    assert spread == pytest.approx(np.sqrt(np.mean([e.noise for e in read])), rel=0.3)


def test_a_short_period_does_not_drown_a_long_one():
    history = network(500, window=(2010, 2020))
    long_one = period(history, range(2010, 2019))
    errors = []
    for periods in ([long_one], [long_one, period(history, range(2019, 2020), 1)]):
        evidence = evidence_of(PeriodSummary.of(periods, None))
        largest = evidence.cohorts.km_years.argmax()
        errors.append(np.sqrt(evidence.cohorts.noise[largest]) / evidence.cohorts.km_years[largest])
    assert errors[1] <= errors[0] * 1.05


def test_one_break_moves_the_chances_of_the_years_by_at_most_its_cost():
    breaks = [(n, 2015 + n / 8) for n in range(40)]
    usual, with_an_early_one = (records_of(network(50, rows)) for rows in (breaks, [*breaks, (45, 2003.5)]))
    assert 0.4 < loss_in_years(usual, with_an_early_one) <= 0.5


def test_the_lot_finds_the_years_of_a_town_with_some_breaks():
    history = simulated(pipes=3000).since(2014).until(2021)
    chosen = [unstated(history, seed) for seed in range(10)]
    assert np.mean([abs(s.first_year - 2014) + abs(s.last_year - 2020) for s in chosen]) < 1.5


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
        ({"break_parts": [1], "metre_years": [1]}, "225 cells"),
        ({"first_year": 1990}, "1 to 15 years"),
        ({"earlier": [json.loads(period(network(20), range(2004, 2006)).model_dump_json())]}, "overlap"),
        ({"epsilon": 0}, "epsilon"),
        ({"format_version": 4}, "newer release"),
        ({"format": ["x"]}, "its format must be"),
    ],
)
def test_a_damaged_one_is_refused(change, words):
    with pytest.raises(DataError, match=words):
        parse_contribution(json.dumps(json.loads(private(network(20)).to_bytes()) | change).encode())


@pytest.mark.parametrize("epsilon", [0, float("nan"), float("inf")])
def test_an_epsilon_that_means_nothing_is_refused(epsilon):
    with pytest.raises(DataError, match="Lower hides more"):
        check_epsilon(epsilon)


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
    if name in ("metre_years", "break_parts") and data.draw(st.booleans()):
        fields[name][data.draw(st.integers(0, len(fields[name]) - 1))] = data.draw(JSON)
    else:
        fields[name] = data.draw(JSON)
    try:
        cells = evidence_of(parse_contribution(json.dumps(fields).encode())).cohorts
    except DataError as error:
        assert len(str(error)) < 800  # noqa: PT017
    else:
        assert np.isfinite([cells.km_years, cells.breaks, cells.noise]).all()


def test_the_totals_that_people_read_are_of_the_whole_network():
    """Every pipe is of 250 m, and counts in the cells as 150 m of itself."""
    breaks = [(pipe, 2017.5) for pipe in range(200)]
    history = network(2000, breaks, (2015, 2020), length_m=250)
    read = evidence_of(private(history))
    assert read.km_years == pytest.approx(2000 * 0.15 * 5, rel=0.05)
    assert read.network_km_years == pytest.approx(2000 * 0.25 * 5, rel=0.05)
    assert read.network_breaks == pytest.approx(200, rel=0.25)


@pytest.mark.parametrize(("length_m", "differs"), [(130, False), (140, False), (130 * 3.28, True)])
def test_lengths_in_feet_differ_from_what_was_sent_though_the_cells_hardly_show_it(length_m, differs):
    sent = private(network(800, window=(2015, 2020), length_m=130))
    records = records_of(network(800, window=(2015, 2020), length_m=length_m))
    assert differs_from_records(sent, records) == differs


@pytest.mark.parametrize("break_count", [0, 300])
def test_each_run_of_years_counts_its_different_pipes_once(break_count):
    draw = np.random.default_rng(0)
    breaks = list(zip(draw.integers(40, size=break_count), draw.uniform(2005, 2020, break_count), strict=True))
    records = replace(records_of(network(40, breaks, (2005, 2020))), gaps=[2011])
    runs = [*candidate_runs(None, None, 2022), range(0)]
    by_hand = [len({pipe for pipe, year in breaks if int(year) in run and int(year) != 2011}) for run in runs]
    assert year_choice(records, runs, 4).locations == by_hand
