"""The parametric families against known parameters, numerical gradients, statsmodels and SciPy."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import integrate, stats
from scipy.optimize import approx_fprime

from mainshare_models.artifacts.runtime import encode_for_model
from mainshare_models.disclosure.records import anonymous_records
from mainshare_models.estimation import gee
from mainshare_models.estimation.design import Calendar, PipeDesign
from mainshare_models.estimation.lifetimes import Lifetimes, fit_weibull
from mainshare_models.estimation.likelihood import maximise
from mainshare_models.estimation.pool import Pool
from mainshare_models.estimation.processes.pipe_years import PipeYearTerms, build_yearly_likelihood
from mainshare_models.estimation.processes.power_law import PowerLawLikelihood
from mainshare_models.estimation.processes.protection import Protection
from mainshare_models.estimation.sample import Sample
from mainshare_models.families.logistic import cut_into_periods
from mainshare_models.families.wphm import WeibullLikelihood
from mainshare_models.forecasting.counts import mean_counts
from mainshare_models.forecasting.forecast import make_forecast
from mainshare_models.history.state import state_at
from mainshare_models.training.trainer import fit_family, train
from mainshare_schemas.materials import Material
from mainshare_schemas.network import Series
from tests.rigs.networks import network, simulated, steady_breaks

PIPES = 12_000
RANDOM = np.random.default_rng(0)
LENGTH_M = RANDOM.lognormal(4.5, 0.7, PIPES).round(1)
INSTALL_YEAR = RANDOM.integers(1930, 1999, PIPES) * 1.0
FREEZING_INDEX = RANDOM.gamma(9, 60, 20)


def pool_of(breaks, options=None, **columns):
    history = network(PIPES, breaks, **{"length_m": LENGTH_M, "install_year": INSTALL_YEAR} | columns)
    series = Series(month=np.arange(12 * 2000, 12 * 2020), values={"freezing_index": np.repeat(FREEZING_INDEX, 12)})
    return Pool([anonymous_records(history.model_copy(update={"series": series}))], 0, options or {})


def simulate_in_small_steps(rate, steps=52):
    """Simulate from a yearly rate that depends on the age, the number of breaks, and the years since the last."""
    random = np.random.default_rng(1)
    past = np.zeros(PIPES)
    last = np.zeros(PIPES)
    breaks = []
    for now in 2000 + (np.arange(20 * steps) + 0.5) / steps:
        broke = np.flatnonzero(random.random(PIPES) < rate(now - INSTALL_YEAR, past, now - last) / steps)
        past[broke] += 1
        last[broke] = now
        breaks += [(pipe, now) for pipe in broke]
    return breaks


def simulate_by_year(count):
    random = np.random.default_rng(2)
    past = np.zeros(PIPES)
    breaks = []
    for year in range(2000, 2020):
        counts = count(random, year, past)
        breaks += [(pipe, year + 0.1 + 0.8 * random.random()) for pipe in np.repeat(np.arange(PIPES), counts)]
        past += counts
    return breaks


def assert_recovered(fitted, truth, table=0):
    rows = {row[0]: row for row in fitted.tables[table].rows}
    for term, value in truth.items():
        _, estimate, low, high, _ = rows[term]
        assert abs(estimate - value) < 0.85 * (high - low), term
        assert high - low < max(abs(value), 0.3), term


def assert_gradient(likelihood, parameters):
    assert likelihood(parameters)[1] == pytest.approx(
        approx_fprime(parameters, lambda x: likelihood(x)[0], 1e-7), rel=1e-4, abs=2e-2
    )


def iwarp_mean(year, past, protected=9999):
    age = year - INSTALL_YEAR + 0.5
    return (
        0.02
        * (LENGTH_M / 100) ** 0.7
        * (age / 40) ** 0.8
        * (1 + past) ** 0.5
        * np.exp(0.001 * (FREEZING_INDEX[year - 2000] - 540) - 0.6 * (year + 0.5 > protected))
    )


def test_iwarp_recovers_its_parameters_and_a_scenario_moves_its_forecast():
    protected = np.where(np.arange(PIPES) % 3 == 0, 2008.0, 9999)
    pool = pool_of(
        simulate_by_year(lambda r, year, past: r.poisson(iwarp_mean(year, past, protected))),
        covariates={"protected_year": protected},
    )
    truth = {
        "log length": 0.7,
        "log age": 0.8,
        "log(1 + known previous failures)": 0.5,
        "freezing_index": 0.001,
        "cathodic protection": -0.6,
    }
    fitted = fit_family("iwarp", pool)
    assert_recovered(fitted, truth)
    checks = dict(fitted.tables[1].rows)
    assert checks["likelihood-ratio p of freezing_index"] < 1e-6
    assert checks["year-wise R squared"] > 0.8
    model = train(pool, name="t", family="iwarp")
    mild, hard = (
        make_forecast(model, network(9), 2020, 0.25, scenario={"freezing_index": f}).expected_breaks.sum()
        for f in (300, 800)
    )
    assert hard / mild == pytest.approx(np.exp(0.5), rel=0.1)


@pytest.mark.parametrize("effect", [-1.0, 0])
def test_iwarp_recovers_the_effect_of_hot_spot_anodes_and_finds_none_where_there_is_none(effect):
    """Pipes differ in frailty, so that a repair foretells breaks with or without an anode. A retrofit takes 4 years."""
    frailty = np.random.default_rng(5).gamma(2, 1, PIPES)
    anodes = []
    protected = np.where(np.arange(PIPES) % 3 == 0, 2008.0, 9999)

    def count(random, year, _):
        reached = 1 - np.exp(-30 * np.sum(anodes[-6:], axis=0) / LENGTH_M)
        retrofit = -0.6 * np.clip((year + 0.5 - protected) / 4, 0, 1)
        breaks = random.poisson(frailty * iwarp_mean(year, 0) * np.exp(effect * reached + retrofit))
        anodes.append(breaks * (year >= 2009))
        return breaks

    options = {"hot_spot_from": "2009", "anode_years": "6", "transition_years": "4"}
    fitted = fit_family("iwarp", pool_of(simulate_by_year(count), options, covariates={"protected_year": protected}))
    _, estimate, low, high, _ = next(row for row in fitted.tables[0].rows if row[0] == "hot-spot anodes")
    assert (low < effect < high, high - low < 1) == (True, True), estimate
    assert next(row[1] for row in fitted.tables[0].rows if row[0] == "cathodic protection") == pytest.approx(
        -0.6, abs=0.15
    )
    observed, by_year = fitted.report_sections()[0].panels[0].curves
    assert by_year.y == pytest.approx(observed.y, rel=0.15)


def test_iwarp_recovers_zero_inflation():
    def count(random, year, past):
        mean = 8 * iwarp_mean(year, 0 * past)
        return random.poisson(mean) * (random.random(PIPES) > 1 / (1 + np.exp(mean - 1)))

    pool = pool_of(simulate_by_year(count), {"zero_inflation": "true"})
    fitted = fit_family("iwarp", pool)
    assert_recovered(fitted, {"g0: zero inflation": 1, "log length": 0.7, "log age": 0.8})
    # By equations 2 and 4, a year passes without a break if the pipe resists, or else by Poisson's chance.
    mean = 8 * iwarp_mean(2019, 0)
    resisting = 1 / (1 + np.exp(mean - 1))
    state = encode_for_model(
        state_at(pool.contributions[0], 2019).without_breaks(), fitted.materials, fitted.covariates
    )
    state.covariates["freezing_index"][:] = FREEZING_INDEX[-1]
    hazard = fitted.cumulative_hazard(state, np.array([1.0]))
    assert (1 - np.exp(-hazard)).sum() == pytest.approx(((1 - resisting) * (1 - np.exp(-mean))).sum(), rel=0.05)


def test_the_mean_count_with_zero_inflation_is_the_share_that_does_not_resist_times_the_poisson_mean():
    def mean_of(year):
        return 25 * iwarp_mean(year, 0)

    def count(random, year, _):
        return random.poisson(mean_of(year)) * (random.random(PIPES) > 1 / (1 + np.exp(mean_of(year) - 1.5)))

    pool = pool_of(simulate_by_year(count), {"zero_inflation": "true"})
    state = state_at(pool.contributions[0], 2019)
    state.covariates["freezing_index"] = np.full(PIPES, FREEZING_INDEX[-1])
    derived = mean_counts(train(pool, name="t", family="iwarp").graph, state, np.array([1.0])).sum()
    assert derived == pytest.approx((mean_of(2019) / (1 + np.exp(1.5 - mean_of(2019)))).sum(), rel=0.03)


def yearly_likelihood(*, zero_inflated):
    sample = Sample.from_pool(Pool([anonymous_records(simulated(pipes=3000))]))
    terms = PipeYearTerms(
        ageing="power",
        with_years_observed=True,
        protection=Protection(),
        retrofit_column=None,
        most_years_observed=99,
        most_breaks=99,
    )
    all_pipes = np.ones(len(sample.pipes), dtype=bool)
    design = PipeDesign.from_sample(sample)
    calendar = Calendar.from_sample(sample, steps_a_year=1)
    likelihood, _ = build_yearly_likelihood(sample, all_pipes, design, calendar, terms, zero_inflated=zero_inflated)
    return likelihood


def test_iwarp_agrees_with_a_poisson_regression_by_statsmodels():
    likelihood = yearly_likelihood(zero_inflated=False)
    terms = np.hstack([likelihood.pipe_terms[likelihood.pipe], likelihood.pipe_year_terms])
    theirs = sm.GLM(likelihood.breaks, terms, sm.families.Poisson(), exposure=likelihood.exposure_years).fit()
    ours = maximise(likelihood, np.append(-4.0, np.zeros(terms.shape[1] - 1)), int(likelihood.breaks.sum()))
    assert likelihood(theirs.params)[0] == pytest.approx(theirs.llf)
    assert (np.abs(ours.parameters - theirs.params) < 0.1 * theirs.bse).all()
    assert ours.standard_errors == pytest.approx(theirs.bse, rel=0.02)


def test_the_zero_inflated_likelihood_is_equations_2_and_4():
    likelihood = yearly_likelihood(zero_inflated=True)
    parameters = np.concatenate([[-3], np.full(likelihood.pipe_terms.shape[1] + 2, 0.2), [0.7]])
    mean = likelihood.poisson_mean(parameters)
    resisting = np.exp(0.7 - mean) / (1 + np.exp(0.7 - mean))
    chances = resisting * (likelihood.breaks == 0) + (1 - resisting) * stats.poisson.pmf(likelihood.breaks, mean)
    assert likelihood(parameters)[0] == pytest.approx(np.log(chances).sum())
    assert_gradient(likelihood, parameters)


def test_scheidegger_recovers_its_parameters():
    breaks = simulate_in_small_steps(
        lambda age, past, _: 0.02 * (LENGTH_M / 100) ** 0.8 * np.where(past > 0, np.exp(1.2), (age / 40) ** 0.9)
    )
    fitted = fit_family("scheidegger", pool_of(breaks, install_year=INSTALL_YEAR))
    assert_recovered(fitted, {"log length": 0.8, "eta: power of age": 0.9, "delta: after a break": 1.2})
    checks = dict(fitted.tables[1].rows)
    assert checks["integrated intensity"] == pytest.approx(checks["breaks"], rel=1e-3)


def test_lin_yuan_recovers_its_parameters_and_integrates_its_own_hazard():
    def rate(age, past, waited):
        return (
            0.02
            * (LENGTH_M / 100) ** 0.8
            * (age / 40) ** 0.6
            * np.where(past > 0, np.exp(1.8) * (12 * waited) ** -0.25, 1)
        )

    fitted = fit_family("lin-yuan", pool_of(simulate_in_small_steps(rate, 183)))
    assert_recovered(
        fitted,
        {"log length": 0.8, "eta: power of age": 0.6, "delta: after a break": 1.8, "psi: power of the wait": -0.25},
    )
    state = state_at(network(2, [(0, 2009.5)]), 2010)
    broken, whole = fitted.cumulative_hazard(state, np.array([5.0]))[:, 0]
    ratio = integrate.quad(
        lambda t: (50 + t) ** fitted.eta * np.exp(fitted.delta) * (12 * (0.5 + t)) ** fitted.psi, 0, 5
    )[0]
    assert broken / whole == pytest.approx(ratio / integrate.quad(lambda t: (50 + t) ** fitted.eta, 0, 5)[0], rel=1e-3)


@pytest.mark.parametrize("two_clocks", [False, True])
def test_the_power_laws_gradient_with_monthly_weather(two_clocks):
    months = np.arange(12 * 2010, 12 * 2026)
    series = Series(month=months, values={"rain_mm": np.random.default_rng(0).gamma(4, 20, len(months))})
    sample = Sample.from_pool(Pool([anonymous_records(simulated(pipes=1000).model_copy(update={"series": series}))]))
    pipe_terms = PipeDesign.from_sample(sample).matrix(sample.inputs)
    likelihood = PowerLawLikelihood(sample, pipe_terms, Calendar.from_sample(sample, 12), two_clocks=two_clocks)
    assert_gradient(likelihood, np.concatenate([[-4], np.full(pipe_terms.shape[1], 0.1), [-0.4, 0.8, -0.3]]))


def weibull_breaks():
    random = np.random.default_rng(3)
    breaks = []
    pipe = np.arange(PIPES)
    now = np.full(PIPES, 2000.0)
    for past in range(50):
        now = now + np.exp(4 - 0.9 * np.log(LENGTH_M[pipe] / 100) - 0.5 * np.log1p(past)) * random.weibull(
            1 / 1.2, len(pipe)
        )
        pipe = pipe[now < 2019.99]
        now = now[now < 2019.99]
        breaks += list(zip(pipe, now, strict=True))
    return breaks


def test_wphm_recovers_its_parameters_and_its_monte_carlo_agrees_with_the_client():
    pool = pool_of(weibull_breaks())
    fitted = fit_family("wphm", pool)
    assert_recovered(fitted, {"log length": -0.9, "log(1 + previous failures)": -0.5})
    assert dict(fitted.tables[1].rows)["scale, sigma"] == pytest.approx(1.2, rel=0.05)
    derived = mean_counts(
        train(pool, name="t", family="wphm").graph, state_at(pool.contributions[0], 2020), np.array([5.0])
    ).sum()
    assert sum(breaks for _, breaks in fitted.tables[2].rows) == pytest.approx(derived, rel=0.03)


def test_the_weibull_fits_agree_with_scipy_on_censored_waits():
    waits = stats.weibull_min.rvs(1.4, scale=9, size=3000, random_state=0)
    broke = waits < 10
    observed_waits = np.minimum(waits, 10)
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(observed_waits, ~broke), floc=0)
    likelihood = WeibullLikelihood(np.ones((3000, 1)), np.log(observed_waits), broke)
    constant, log_shape = maximise(likelihood, np.zeros(2), int(broke.sum())).parameters
    assert (np.exp(log_shape), np.exp(-constant / np.exp(log_shape))) == pytest.approx((shape, scale), rel=1e-3)
    assert fit_weibull(Lifetimes(0 * observed_waits, observed_waits, broke, np.ones(3000))) == pytest.approx(
        (shape, scale), rel=1e-3
    )
    assert_gradient(likelihood, np.array([-2, 0.1]))


def test_bpla_recovers_the_life_of_a_metre_only_with_delayed_entry():
    same_age = np.full(PIPES, 1965.0)
    breaks = simulate_by_year(
        lambda r, year, _: r.poisson(LENGTH_M * np.diff(((np.array([0, 1]) + year - 1965) / 400) ** 2.5))
    )
    sound, published = (
        fit_family("bpla", pool_of(breaks, {"form": form}, install_year=same_age)) for form in ("sound", "published")
    )
    assert sound.tables[0].rows[0][3:5] == pytest.approx([2.5, 400], rel=0.15)
    assert published.tables[0].rows[0][3] > 4
    # The true forecast goes on from the end of the records; the paper's starts again from their beginning.
    last_year = sum(year >= 2019 for _, year in breaks)
    assert sound.tables[2].rows[0][1] == pytest.approx(last_year, rel=0.2)
    assert published.tables[2].rows[0][1] < 0.7 * last_year
    # So does the graph. The metres are 55 years old when the records end.
    truth = LENGTH_M.sum() * ((60 / 400) ** 2.5 - (55 / 400) ** 2.5)
    at_the_end = state_at(network(PIPES, length_m=LENGTH_M, install_year=1965.0), 2020)
    ahead = [fitted.cumulative_hazard(at_the_end, np.array([5.0])).sum() for fitted in (sound, published)]
    assert ahead[0] == pytest.approx(truth, rel=0.25)
    assert ahead[1] < 0.6 * truth


def test_bpla_forecasts_only_the_metres_that_remain_and_flags_what_it_cannot_know():
    """Each km breaks 0.1 times a year. Half of the pipes go in 2010, and two materials have too few breaks."""
    gone = np.where(np.arange(2000) < 1000, 2010, 9999)
    breaks = steady_breaks(range(2000), 20, range(2000, 2010)) + steady_breaks(range(1000, 2000), 10, range(2010, 2020))
    material = np.where(np.arange(2000) % 100 == 0, Material.STEEL.code, Material.CAST_IRON.code)
    history = network(2000, breaks, retire_year=gone, material=material)
    fitted = fit_family("bpla", Pool([anonymous_records(history)]))
    ((name, *_, flag),) = fitted.tables[0].rows
    ((_, next_year, *_),) = fitted.tables[2].rows
    assert next_year == pytest.approx(10, rel=0.15)
    assert (name, flag) == ("a mix of cast iron and steel, 150 mm, 1960", "far beyond the data")
    assert ["not homogeneous" in fitted.limits[1], "no service life" in fitted.limits[2]] == [True, True]


def test_the_logistic_family_recovers_its_parameters_and_drops_noise():
    def count(random, year, past):
        log_odds = -3.5 + 0.8 * np.log(LENGTH_M / 100) + 0.15 * (year - INSTALL_YEAR - 40) / 10 + 0.7 * np.log1p(past)
        return (random.random(PIPES) < 1 / (1 + np.exp(-log_odds))).astype(int)

    noise = {"noise": np.random.default_rng(5).normal(size=PIPES)}
    pool = pool_of(simulate_by_year(count), {"period": "1", "correlation": "independent"}, covariates=noise)
    fitted = fit_family("logistic", pool)
    assert_recovered(fitted, {"log length": 0.8, "age in decades": 0.15, "log(1 + past failures)": 0.7})
    assert "noise" not in [row[0] for row in fitted.tables[0].rows]

    sample = Sample.from_pool(pool)
    periods = cut_into_periods(sample, fitted.design, 1)
    kept = fitted.coefficients != 0
    theirs = sm.Logit(periods.broke * 1.0, periods.terms[:, kept]).fit(disp=False)
    first = sample.state(np.arange(5), np.full(5, 2000.0), np.zeros(5, dtype=int))
    assert 1 - np.exp(-fitted.cumulative_hazard(first, np.array([1.0]))[:, 0]) == pytest.approx(
        theirs.predict()[:100:20], rel=1e-3
    )


def test_working_correlations_are_compared_and_a_failure_is_reported(monkeypatch):
    pool = Pool([anonymous_records(simulated(pipes=1500, climate=2))], 0, {"period": "4"})
    compared = fit_family("logistic", pool).tables[1].rows
    assert [row[0] for row in compared] == ["independent", "exchangeable", "ar1"]
    assert min(compared, key=lambda row: row[1])[2] == "chosen"

    real = gee._solve
    monkeypatch.setattr(
        gee, "_solve", lambda periods, name, start: None if name == "ar1" else real(periods, name, start)
    )
    fitted = fit_family("logistic", Pool(pool.contributions, 0, {"period": "4", "correlation": "ar1"}))
    assert fitted.limits == ["The ar1 correlation did not converge, so independent was used."]
