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
