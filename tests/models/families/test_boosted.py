import numpy as np
import pytest

from mainshare_models.disclosure.summary import summarise
from mainshare_models.estimation.pool import Pool
from mainshare_models.estimation.trust import robust_mean_level
from mainshare_models.forecasting.forecast import make_forecast
from mainshare_models.simulator.towns import Town, simulate
from mainshare_models.training.trainer import fit_family, train
from mainshare_schemas.errors import ModelError
from mainshare_schemas.materials import Material
from tests.rigs.federations import model_of, private
from tests.rigs.networks import network, simulated, summary


def test_the_trees_find_the_true_rates_of_groups_from_a_summary():
    utility = simulate(Town(pipes=60_000, records_from=2000, year_shape=1e6), 1)
    predicted = make_forecast(
        train(Pool([summarise(utility.network)]), name="t"), utility.network, 2026, 5, adapted=False
    )
    truth = utility.true_breaks(2026, 2031)
    for group in (predicted.state.material, predicted.state.diameter_mm.astype(int)):
        true = np.bincount(group, truth)
        ours = np.bincount(group, predicted.expected_breaks)
        # A tenth, and two standard errors of the breaks that the group had.
        allowed = true * (0.1 + 2 / np.sqrt(np.bincount(group, predicted.state.past_breaks) + 1))
        assert (abs(ours - true) <= allowed)[true > 100].all()


def test_vintage_is_not_mistaken_for_ageing():
    random = np.random.default_rng(0)
    laid = random.integers(1920, 2000, 20_000)
    pipe = np.repeat(np.arange(20_000), random.poisson(np.where(laid < 1960, 1.0, 0.1)))
    history = network(20_000, list(zip(pipe, random.uniform(2000, 2020, len(pipe)), strict=True)), install_year=laid)
    assert fit_family("boosted", Pool([summarise(history)])).powers.max() < 0.3


@pytest.mark.parametrize(("pipe_shape", "year_shape"), [(0.6, 8), (3, 60)])
def test_the_cards_priors_follow_the_simulated_spread(pipe_shape, year_shape):
    members = [
        summary(n, pipes=8000, records_from=1996, pipe_shape=pipe_shape, year_shape=year_shape) for n in range(12)
    ]
    priors = train(Pool(members), name="t").card.priors
    # Bad ground adds to the spread between pipes, so the shape comes out somewhat lower.
    assert 0.5 * pipe_shape < priors.pipe < 1.25 * pipe_shape
    assert priors.year == pytest.approx(year_shape, rel=0.4)


def test_an_unknown_material_is_scored_by_its_vintage():
    model = train(Pool([summary(n) for n in range(3)]), name="t")
    old, new = make_forecast(
        model, network(2, material=Material.UNKNOWN.code, install_year=[1935, 2010]), 2020, 5, adapted=False
    ).expected_breaks
    assert old > 5 * new


@pytest.mark.parametrize("sizes", [(20_000, 1000, 1000), (20_000, 15_000, 1000, 1000), (3000, 3000, 3000, 3000, 3000)])
def test_no_member_has_more_than_a_third_of_the_weight(sizes):
    pool = Pool([summary(n, pipes=pipes) for n, pipes in enumerate(sizes)])
    weighted_breaks = pool.weights * [member.breaks for member in pool.evidence]
    assert weighted_breaks.max() / weighted_breaks.sum() <= 1 / 3 + 1e-9
    assert pool.weights.max() == 1


def unadapted(contributions):
    return make_forecast(model_of(contributions), simulated(9), 2026, 5, adapted=False).expected_breaks


def test_a_summary_that_is_nearly_all_noise_has_nearly_no_weight():
    members = [private(simulated(n), n) for n in range(4)]
    hidden = [private(simulated(n, pipes=60_000, climate=0.1), n, epsilon=0.05) for n in range(2)]
    assert unadapted(members + hidden).sum() == pytest.approx(unadapted(members).sum(), rel=0.1)


def test_one_members_odd_material_is_not_taught_to_the_others():
    members = [summary(n) for n in range(5)]
    odd = summary(5)
    cells = odd.cohorts
    is_pvc = simulated(9).pipes.material == Material.PVC.code
    breaks = cells.breaks * np.where(cells.material == Material.PVC.code, 10, 1)
    falsified = odd.model_copy(update={"cohorts": cells.model_copy(update={"breaks": breaks})})
    assert unadapted([*members, falsified])[is_pvc].sum() == pytest.approx(unadapted(members)[is_pvc].sum(), rel=0.25)


def test_a_far_level_is_left_out_and_a_near_one_drawn_in():
    assert robust_mean_level(np.array([0.9, 1, 1.1, 1, 4]), np.ones(5)) == pytest.approx(1)
    assert robust_mean_level(np.array([1, 1, 1, 1.3]), np.ones(4)) == pytest.approx((3 + np.exp(0.2)) / 4)
    assert robust_mean_level(np.array([1, 4]), np.ones(2)) == 2.5


def test_a_pool_that_is_all_noise_is_refused():
    with pytest.raises(ModelError, match="Through their noise"):
        model_of([private(simulated(n, pipes=500), n, epsilon=0.05) for n in range(3)])


def test_data_that_bear_no_split_give_one_rate():
    alike = private(network(2000, [(n, 2010.0) for n in range(300)]))
    assert np.ptp(make_forecast(model_of([alike]), network(2, diameter_mm=[100, 300]), 2020, 1).expected_breaks) == 0
