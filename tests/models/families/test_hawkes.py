import numpy as np
import pytest
from scipy.optimize import approx_fprime

from mainshare_models.disclosure.records import anonymous_records
from mainshare_models.estimation.pool import Pool
from mainshare_models.estimation.processes.monte_carlo import simulate_self_exciting
from mainshare_models.estimation.processes.self_exciting import HawkesLikelihood
from mainshare_models.forecasting.counts import mean_counts
from mainshare_models.history.state import state_at
from mainshare_models.training.trainer import train
from tests.rigs.networks import network

# Cast iron in table S7, by the month.
ALPHA = 0.0116
GAMMA = 0.0408
PIPE_COEFFICIENTS = np.array([-6.5, 0.5, -0.3])
MONTH_COEFFICIENTS = np.array([0.4, -0.2])


def simulated_data(pipes, months=96):
    random = np.random.default_rng(1)
    pipe_terms = np.column_stack([np.ones(pipes), random.normal(size=(pipes, 2))])
    month_terms = np.column_stack([np.cos(np.arange(months) * np.pi / 6), random.normal(size=months)])
    return (
        pipe_terms,
        month_terms,
        *simulate_self_exciting(
            np.exp(pipe_terms @ PIPE_COEFFICIENTS), np.exp(month_terms @ MONTH_COEFFICIENTS), ALPHA, GAMMA, random
        ),
    )


def test_the_likelihood_is_the_supplements_nested_loops_and_its_gradient_is_right():
    pipe_terms, month_terms, pipe, time = simulated_data(400)
    observed_from = np.arange(400) % 7 * 1.3
    observed_to = 96 - np.arange(400) % 5 * 2.1
    is_observed = (time >= observed_from[pipe]) & (time < observed_to[pipe])
    pipe = pipe[is_observed]
    time = time[is_observed]
    likelihood = HawkesLikelihood(pipe_terms, month_terms, observed_from, observed_to, pipe, time)
    parameters = np.array([*PIPE_COEFFICIENTS, *MONTH_COEFFICIENTS, np.log(ALPHA / GAMMA), np.log(GAMMA)])

    background = np.exp((pipe_terms @ PIPE_COEFFICIENTS)[:, None] + month_terms @ MONTH_COEFFICIENTS)
    by_loops = 0
    for i, t in zip(pipe, time, strict=True):
        by_loops += np.log(
            background[i, int(t)] + sum(ALPHA * np.exp(-GAMMA * (t - s)) for s in time[(pipe == i) & (time < t)])
        )
        by_loops -= ALPHA / GAMMA * (1 - np.exp(GAMMA * (t - observed_to[i])))
    by_loops -= (
        background * np.diff(np.clip(np.arange(97), observed_from[:, None], observed_to[:, None]), axis=1)
    ).sum()
    assert np.bincount(pipe).max() >= 3
    assert likelihood(parameters)[0] == pytest.approx(by_loops)
    assert likelihood(parameters)[1] == pytest.approx(
        approx_fprime(parameters, lambda x: likelihood(x)[0], 1e-7), abs=1e-3
    )


def test_simulated_parameters_are_recovered_and_the_intensity_integrates_to_the_breaks():
    pipe_terms, month_terms, pipe, time = simulated_data(40_000)
    likelihood = HawkesLikelihood(pipe_terms, month_terms, np.zeros(40_000), np.full(40_000, 96.0), pipe, time)
    estimate = likelihood.estimate()
    truth = np.array([*PIPE_COEFFICIENTS, *MONTH_COEFFICIENTS, np.log(ALPHA / GAMMA), np.log(GAMMA)])
    assert (np.abs(estimate.parameters - truth) < 3 * estimate.standard_errors).all()
    assert estimate.standard_errors.max() < 0.06
    assert likelihood.integrated_intensity(estimate.parameters)[0] == pytest.approx(len(pipe), rel=1e-5)


def test_real_past_breaks_have_offspring():
    past = np.arange(50_000), np.full(50_000, 10.0)
    pipe, time = simulate_self_exciting(
        np.zeros(50_000), np.ones(600), ALPHA, GAMMA, np.random.default_rng(0), start=22, past=past
    )
    share = ALPHA / GAMMA
    assert len(pipe) / 50_000 == pytest.approx(np.exp(-12 * GAMMA) * share / (1 - share), rel=0.04)
    assert time.min() >= 22


def test_the_clients_mean_count_is_the_closed_form_of_a_hawkes_process():
    pipe, time = simulate_self_exciting(np.full(30_000, 0.003), np.ones(240), ALPHA, GAMMA, np.random.default_rng(2))
    model = train(
        Pool([anonymous_records(network(30_000, list(zip(pipe, 2000 + time / 12, strict=True))))]),
        name="t",
        family="hawkes",
    )
    alpha, gamma, _ = (row[1] for row in model.card.fit[1].rows)
    assert (alpha, gamma) == pytest.approx((ALPHA, GAMMA), rel=0.08)
    fading = GAMMA - ALPHA
    closed_form = 0.003 * (60 * GAMMA / fading - ALPHA / fading**2 * (1 - np.exp(-60 * fading)))
    assert mean_counts(model.graph, state_at(network(1), 2010), np.array([5.0]))[0, 0] == pytest.approx(
        closed_form, rel=0.04
    )
