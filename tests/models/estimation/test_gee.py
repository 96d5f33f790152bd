import numpy as np
import pytest
import statsmodels.api as sm

from mainshare_models.estimation.gee import Periods, fit_gee


@pytest.mark.parametrize("copies", [1, 4])
def test_qic_is_akaikes_criterion_with_a_penalty_that_grows_when_a_pipes_periods_repeat_each_other(copies):
    """Pan (2001): for independent rows the penalty is 2 a term. Rows that are copies multiply it."""
    random = np.random.default_rng(0)
    terms = np.column_stack([np.ones(1500), random.normal(size=(1500, 2))])
    broke = random.random(1500) < 1 / (1 + np.exp(1 - terms[:, 1]))
    pipe = np.repeat(np.arange(1500), copies)
    periods = Periods(terms[pipe], broke[pipe], pipe, np.tile(np.arange(copies), 1500))
    deviance = -2 * sm.Logit(periods.broke * 1.0, periods.terms).fit(disp=False).llf
    qic = fit_gee(periods, np.ones(3, dtype=bool), "independent").qic["independent"]
    assert qic - deviance == pytest.approx(2 * 3 * copies, rel=0.1)


@pytest.mark.parametrize(
    ("name", "structure"),
    [
        ("independent", sm.cov_struct.Independence),
        ("exchangeable", sm.cov_struct.Exchangeable),
        ("ar1", lambda: sm.cov_struct.Autoregressive(grid=True)),
    ],
)
def test_coefficients_and_errors_are_statsmodels(name, structure):
    """Pipes have one to six periods, and a frailty that makes them alike."""
    random = np.random.default_rng(1)
    pipe = np.repeat(np.arange(400), random.integers(1, 7, 400))
    terms = np.column_stack([np.ones(len(pipe)), random.normal(size=400)[pipe], random.normal(size=len(pipe))])
    broke = random.random(len(pipe)) < 1 / (1 + np.exp(1 - terms @ [0, 0.7, -0.4] + random.normal(0, 1.5, 400)[pipe]))
    ours = fit_gee(Periods(terms, broke, pipe, 0 * pipe), np.ones(3, dtype=bool), name)
    theirs = sm.GEE(broke * 1.0, terms, pipe, family=sm.families.Binomial(), cov_struct=structure()).fit()
    assert ours.correlation == name
    assert ours.coefficients == pytest.approx(theirs.params, abs=theirs.bse.min() / 100)
    assert ours.standard_errors == pytest.approx(theirs.bse, rel=0.01)
