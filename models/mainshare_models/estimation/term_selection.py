"""Choosing the terms of a logistic model: by LASSO, and then by p-value (Rifaai et al. 2022, section 2.1.2)."""

import warnings

import numpy as np
import statsmodels.api as sm
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

from mainshare_models.estimation.gee import Periods
from mainshare_schemas.columns import Flags

_P_VALUE_CUT_OFF = 0.05
# The values of scikit-learn's C that are tried. A smaller one is a stronger penalty.
_INVERSE_PENALTIES = (0.003, 0.03, 0.3)
_FOLDS = 3


def select_by_lasso(periods: Periods) -> Flags:
    """Mark the constant, and the terms whose coefficients an L1 penalty does not shrink to zero (their equation 3).

    The strength of the penalty is chosen by cross-validation.
    """
    best = min(_INVERSE_PENALTIES, key=lambda inverse_penalty: _cross_validated_loss(periods, inverse_penalty))
    all_rows = np.ones(len(periods.pipe), dtype=bool)
    (coefficients,) = _fit_lasso(periods, all_rows, best).coef_
    return np.append(True, coefficients != 0)


def eliminate_by_p_value(periods: Periods, candidates: Flags, always_kept: Flags) -> Flags:
    """Drop the candidate with the highest p-value and fit again, until all are significant. Marks the terms kept.

    A logistic fit with errors clustered by pipe equals GEE with independent correlation, and is much quicker.
    """
    kept = candidates | always_kept
    while True:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            model = sm.GLM(periods.broke.astype(np.float64), periods.terms[:, kept], sm.families.Binomial())
            p_values = model.fit(cov_type="cluster", cov_kwds={"groups": periods.pipe}).pvalues
        p_values = np.where(always_kept[kept], 0, np.nan_to_num(p_values, nan=1))
        if p_values.max() <= _P_VALUE_CUT_OFF:
            return kept
        least_significant = np.flatnonzero(kept)[p_values.argmax()]
        kept[least_significant] = False


def _fit_lasso(periods: Periods, rows: Flags, inverse_penalty: float) -> LogisticRegression:
    # scikit-learn adds its own constant. liblinear penalises that too, which a large `intercept_scaling` makes slight.
    model = LogisticRegression(
        l1_ratio=1, C=inverse_penalty, solver="liblinear", intercept_scaling=100, tol=1e-3, random_state=0
    )
    return model.fit(periods.terms[rows, 1:], periods.broke[rows])


def _cross_validated_loss(periods: Periods, inverse_penalty: float) -> float:
    """Add up the log loss of each fold. A fold holds whole pipes, since one pipe's periods are alike."""
    losses: list[float] = []
    for fold in range(_FOLDS):
        held_out = periods.pipe % _FOLDS == fold
        if periods.broke[~held_out].any():
            model = _fit_lasso(periods, ~held_out, inverse_penalty)
            probabilities = model.predict_proba(periods.terms[held_out, 1:])
            losses.append(log_loss(periods.broke[held_out], probabilities, labels=[False, True]))
    return sum(losses)
