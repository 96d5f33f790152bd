"""False uploads are held or harmless, and honest ones pass. The members are districts of Kitchener."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mainshare_client.api import read
from mainshare_hub.contributions.plausibility import list_concerns
from mainshare_models.disclosure.evidence import evidence_of
from mainshare_models.disclosure.exact import exact_summary
from mainshare_models.disclosure.grid_totals import grid_totals_of
from mainshare_models.disclosure.summary import summarise
from mainshare_schemas.private_summary import PrivateSummary
from tests.benchmarks.cities import whole
from tests.rigs.federations import LIES, area, districts, model_of, private, total
from tests.rigs.networks import inflated, network, simulated, summary

SPLIT = 2017
either_kind = pytest.mark.parametrize("make", [private, lambda h, _=0: exact_summary(h)], ids=["private", "exact"])


def concerns_about(upload, others=(), last=None):
    pool = [grid_totals_of(evidence_of(other)) for other in others]
    previous = None if last is None else grid_totals_of(evidence_of(last))
    return " ".join(list_concerns(evidence_of(upload), pool, previous))


@pytest.fixture(scope="module")
def members(kitchener):
    return districts(kitchener.network)


@pytest.mark.parametrize(
    ("suspect", "phrase"),
    [
        (summarise(network(50)), "no breaks"),
        (summarise(network(50, [(0, 2001)], diameter_mm=6)), "across: check the unit"),
        (summarise(network(50, [(0, 2001)], length_m=1)), "long: check the unit"),
        (summarise(network(50, [(0, 2001)], (2000, 2200))), "not yet come"),
        (summarise(network(50, [(0, 2001)], material=10, install_year=1930)), "100% of it was laid when"),
        (inflated(summary(), 100), "is above 150"),
        (private(network(20)).model_copy(update={"metre_years": 10**9 * (np.arange(225) == 0)}), "more km-years"),
    ],
)
def test_what_is_implausible_in_itself_is_named(suspect, phrase):
    assert phrase in concerns_about(suspect)


def test_a_rate_far_from_the_pools_is_named_from_three_others_up():
    others = [summary(n, climate=0.3) for n in range(3)]
    suspect = summary(5, climate=6)
    assert ("the other members'" in concerns_about(suspect, others), concerns_about(suspect, others[:2])) == (True, "")


@either_kind
@pytest.mark.parametrize("lie", LIES)
def test_a_lie_from_a_known_member_is_quarantined(members, make, lie):
    for number, member in enumerate(members):
        assert concerns_about(
            make(LIES[lie](member.until(SPLIT)), 10 + number), last=make(member.until(SPLIT - 1), number)
        )


@either_kind
def test_a_lie_from_a_newcomer_is_quarantined_or_harmless(members, make):
    newcomer, *others = members
    pool = [make(member.until(SPLIT), number) for number, member in enumerate(others)]

    def served(contributions):
        model = model_of(contributions, whole("Calgary"))
        return np.array([[measure(model, member, SPLIT, 3) for member in others] for measure in (total, area)])

    totals, areas = served(pool)
    for name, lie in LIES.items():
        upload = make(lie(newcomer.until(SPLIT)), 9)
        if not concerns_about(upload, pool):
            moved_totals, moved_areas = served([*pool, upload])
            assert moved_totals == pytest.approx(totals, rel=0.05), name
            assert moved_areas.mean() == pytest.approx(areas.mean(), abs=0.005), name


@either_kind
def test_honest_members_pass_at_first_and_the_year_after(members, calgary, data, make):
    qwat = read(data / "qwat" / "pipes.csv", data / "qwat" / "leaks.csv").network
    towns = [simulated(n, climate=climate) for n, climate in enumerate(np.geomspace(0.3, 3, 4))]
    honest = [*members, calgary.network, qwat, *towns]
    sent = [make(history, number) for number, history in enumerate(honest)]
    for number, history in enumerate(honest):
        others = [upload for upload in sent[:6] if upload is not sent[number]]
        year_before = history.until(history.window.end - 1)
        for last in (None, make(year_before, 99), summarise(year_before)):
            assert concerns_about(sent[number], others, last) == "", number


@pytest.mark.parametrize(("pipes", "epsilon"), [(100, 4), (500, 4), (500, 1), (3000, 0.1), (3000, 0.01)])
def test_noise_is_not_taken_for_a_lie(pipes, epsilon):
    others = [summary(n) for n in range(20, 24)]
    for seed in range(10):
        town = simulated(seed, pipes=pipes)
        assert concerns_about(private(town, seed, epsilon), others, private(town, seed + 50, epsilon)) == ""


@given(st.data())
def test_any_well_formed_private_summary_is_judged_without_a_fault(data):
    whole = st.sampled_from([-(10**12), -5, 0, 1, 3000, 10**6, 10**12])
    cells = st.dictionaries(st.integers(0, 1259), whole, max_size=12).map(
        lambda few: [few.get(n, 0) for n in range(1260)]
    )
    year = data.draw(st.sampled_from([1700, 1919, 2020, 2300]))
    odd = PrivateSummary(
        epsilon=data.draw(st.sampled_from([0.01, 4, 100])),
        first_year=year,
        last_year=year,
        pipes=data.draw(st.sampled_from([-(10**8), 0, 10**8])),
        metres=data.draw(whole),
        metre_years=data.draw(cells),
        break_parts=data.draw(cells),
    )
    honest = [summary(n, pipes=600) for n in range(4)]
    assert "nan" not in concerns_about(odd, honest[1:], honest[0]) + concerns_about(honest[0], honest[1:], odd)
    assert concerns_about(honest[0], [*honest[1:], odd]) == ""
