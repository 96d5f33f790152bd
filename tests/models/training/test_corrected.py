"""A hub's model is its base with little evidence, and the members' own rates with much."""

import pickle

import numpy as np
import pytest
import statsmodels.api as sm

from mainshare_models.artifacts.starter import load_starter
from mainshare_models.disclosure.records import anonymous_records
from mainshare_models.disclosure.summary import summarise
from mainshare_models.estimation.pool import Pool
from mainshare_models.estimation.region import posterior
from mainshare_models.estimation.region.terms import Terms, region_terms, usual_pipes
from mainshare_models.forecasting.forecast import make_forecast
from mainshare_models.training.trainer import train
from mainshare_schemas.materials import Material
from tests.benchmarks.cities import whole
from tests.rigs.federations import districts, losses_to_noise, model_of, private
from tests.rigs.networks import inflated, network, simulated
from tests.rigs.regions import simulated_region

STARTER = load_starter()
UNLIKE = {Material.PVC: 7, Material.ASBESTOS_CEMENT: 2}


def unadapted(model):
    return make_forecast(model, simulated(9), 2026, 5, adapted=False).expected_breaks


def test_with_next_to_no_evidence_it_is_the_base():
    shy = [private(simulated(n, pipes=100, climate=5), n, epsilon=0.01) for n in range(3)]
    model = model_of(shy, STARTER)
    assert unadapted(model) == pytest.approx(unadapted(STARTER), rel=0.05)
    assert (model.card.priors.pipe, model.card.base.name) == (STARTER.card.priors.pipe, "starter")
    assert "City of Kitchener" in model.card.credit


@pytest.mark.parametrize("make", [private, lambda history, _: summarise(history)], ids=["private", "exact"])
def test_with_much_it_finds_the_simulated_multiples(make):
    region = simulated_region(UNLIKE, 12, seed=1, outsiders=0, pipes=6000)
    ratios = model_of([make(member, n) for n, member in enumerate(region.members)], STARTER).card.base.by_material
    found = [ratios[material].ratio for material in (Material.PVC, Material.ASBESTOS_CEMENT, Material.CAST_IRON)]
    assert found == pytest.approx([7, 2, 1], rel=0.4)
    assert (ratios[Material.PVC].low > 3, ratios[Material.CAST_IRON].high < 1.6) == (True, True)


def test_six_small_members_rank_an_unlike_region_better_than_the_base():
    region = simulated_region({Material.DUCTILE_IRON: 7, Material.PVC: 2}, 6, seed=2)
    model = model_of([private(member, n) for n, member in enumerate(region.members)], STARTER)
    (base_area, area), (base_factor, factor) = region.judge([STARTER, model], years_known=0)
    assert (area > base_area + 0.05, factor < base_factor) == (True, True)


def test_one_step_is_generalised_least_squares_with_the_members_effects_integrated_out():
    """statsmodels is given the whole covariance, where the fit eliminates one member at a time."""
    random = np.random.default_rng(0)
    expected = random.uniform(1, 30, (4, 2, 3))
    observed = random.poisson(expected * 1.4).astype(float)
    design = random.normal(size=(2, 3, 2))
    cells = posterior.MemberCells(expected, observed, np.full(expected.shape, 2.0), np.ones((4, 2, 1)))
    member_prior = np.tile([0.09, 0.04, 0.04], (4, 1))
    fit = posterior._solve_linearised(cells, design, np.zeros(expected.shape), np.full(2, 1e12), member_prior).region

    own_variance = (1.3 * expected + (0.3 * expected) ** 2 + 2) / expected**2
    shared = 0.09 * np.kron(np.eye(4), np.ones((6, 6))) + 0.04 * np.kron(np.eye(8), np.ones((3, 3)))
    rows = np.tile(design.reshape(6, 2), (4, 1))
    reference = sm.GLS((observed / expected - 1).ravel(), rows, shared + np.diag(own_variance.ravel())).fit()
    assert fit.mean == pytest.approx(reference.params)
    assert fit.covariance == pytest.approx(reference.normalized_cov_params)


def test_it_learns_how_far_a_region_differs():
    """The same weak sign on one material counts for more where the other materials are far from the base too."""

    def weak_effect(others):
        expected = np.tile(np.array([[2.0], *[[300.0]] * len(others)]), (6, 1, 1))
        observed = expected * np.exp([0.7, *others])[:, None]
        cells = posterior.MemberCells(expected, observed, np.zeros(expected.shape), np.ones(expected.shape))
        count = len(others) + 1
        return posterior.fit_region(
            cells, Terms(np.eye(count)[:, None], np.ones(count, dtype=int), np.full(count, 0.1))
        ).mean[0]

    assert weak_effect([1.5, -1.5] * 3) > weak_effect([0, 0] * 3) + 0.05


def test_one_false_level_among_honest_members_hardly_moves_it():
    """Where the honest members themselves lie far apart, a lie cannot be told from them, so the median is taken."""
    moves = []
    for seed in range(3, 8):
        *others, last = map(summarise, simulated_region({}, 6, seed, outsiders=0, pipes=4000).members)
        without, with_a_lie = (
            unadapted(model_of(pool, STARTER)).sum() for pool in (others, [*others, inflated(last, 6)])
        )
        moves.append(abs(with_a_lie / without - 1))
    assert np.median(moves) < 0.02


@pytest.mark.parametrize("family", ["wphm", "logistic"])
def test_any_family_can_be_the_base(family):
    base = train(Pool([anonymous_records(simulated(1))]), name="base", family=family)
    model = model_of([private(simulated(n, climate=3), n) for n in range(2, 5)], pickle.loads(pickle.dumps(base)))
    assert (model.card.family, model.card.inputs.uses_history) == (family, True)
    assert unadapted(model).sum() > 1.8 * unadapted(base).sum()


def test_noise_at_the_default_epsilon_costs_six_districts_little(kitchener):
    losses = losses_to_noise(districts(kitchener.network), 2017, 4, 2, whole("Calgary"))
    assert losses.max() <= 0.005


def test_a_region_of_100_mm_mains_is_not_taken_for_one_of_150_mm():
    """Its rate falls far more steeply with size than the base's, so a summary that mixed the two would mislead."""

    def town(seed):
        random = np.random.default_rng(seed)
        diameter_mm = random.choice([100.0, 150.0, 300.0], 3000, p=[0.6, 0.25, 0.15])
        counts = random.poisson(0.05 * (diameter_mm / 150) ** -2.5)
        breaks = [(pipe, random.uniform(2021, 2026)) for pipe in np.repeat(np.arange(3000), counts)]
        return network(3000, breaks, (2021, 2026), diameter_mm=diameter_mm, install_year=1957)

    model = model_of([private(town(seed), seed) for seed in range(6)], STARTER)
    outsider = town(6)
    forecast = make_forecast(model, outsider.since(2026), 2026, 5, adapted=False)
    assert forecast.expected_breaks.sum() == pytest.approx(len(outsider.breaks), rel=0.25)


def test_where_all_pipes_break_alike_it_flattens_the_base_even_on_pipes_that_no_member_has():
    def town(seed, materials):
        random = np.random.default_rng(seed)
        breaks = list(zip(random.integers(6000, size=300), random.uniform(2021, 2026, 300), strict=True))
        material = random.choice([kind.code for kind in materials], 6000)
        return network(6000, breaks, (2021, 2026), material=material, install_year=1967)

    members = [summarise(town(seed, [Material.CAST_IRON, Material.PVC])) for seed in range(6)]
    outsider = town(6, [Material.ASBESTOS_CEMENT, Material.DUCTILE_IRON]).since(2026)
    before, after = (
        make_forecast(model, outsider, 2026, 5, adapted=False).expected_breaks
        for model in (STARTER, model_of(members, STARTER))
    )
    assert np.ptp(np.log(after)) < 0.85 * np.ptp(np.log(before))


def test_the_detail_of_a_base_is_its_steps_without_its_trends():
    """Every other vintage breaks four times as often, which is twice or half the mean on a log scale."""
    pipes = usual_pipes([Material.CAST_IRON], 2026)
    trends = 0.05 * (pipes.diameter_mm / 150) ** -1 * np.exp((1970 - pipes.install_year) / 100)
    steps = np.where(np.unique(pipes.install_year, return_inverse=True)[1] % 2, 2, 0.5)
    smooth, stepped = (
        region_terms([Material.CAST_IRON], [], rates).design[0, :, -1] for rates in (trends, trends * steps)
    )
    assert smooth == pytest.approx(0, abs=1e-9)
    assert stepped == pytest.approx(np.log(steps), abs=0.3)
