"""Choosing covariates and a working correlation for a logistic model of repeated periods."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import statsmodels.api as sm
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.errors import ModelError

P_VALUE_CUT_OFF = 0.05

_PENALTIES = (0.003, 0.03, 0.3)
_FOLDS = 3
_STRUCTURES = {
    "independent": sm.cov_struct.Independence,
    "exchangeable": sm.cov_struct.Exchangeable,
    "ar1": lambda: sm.cov_struct.Autoregressive(grid=True),
}


@dataclass(frozen=True)
class Periods:
    """One row a pipe and period, in order of pipe and time. The first term is the constant."""

    terms: Floats
    broke: Flags
    pipe: Integers
    periods_ago: Integers


@dataclass(frozen=True)
class GeeFit:
    """The fit with the lowest QIC, and every structure's QIC; NaN where it did not converge."""

    correlation: str
    coefficients: Floats
    errors: Floats
    qic: dict[str, float]


def lasso(periods: Periods) -> Flags:
    """Mark the terms that survive an L1 penalty, whose strength is cross-validated over whole pipes."""

    def fitted(rows: Flags, strength: float) -> Any:
        model = LogisticRegression(
            l1_ratio=1, C=strength, solver="liblinear", intercept_scaling=100, tol=1e-3, random_state=0
        )
        return model.fit(periods.terms[rows, 1:], periods.broke[rows])

    def loss(strength: float) -> float:
        tests = [periods.pipe % _FOLDS == fold for fold in range(_FOLDS)]
        usable = [test for test in tests if periods.broke[~test].any()]
        return sum(
            log_loss(periods.broke[t], fitted(~t, strength).predict_proba(periods.terms[t, 1:]), labels=[False, True])
            for t in usable
        )

    survivors = fitted(np.ones(len(periods.pipe), dtype=bool), min(_PENALTIES, key=loss)).coef_[0] != 0
    return np.append(True, survivors)


def eliminate(periods: Periods, kept: Flags, always: Flags) -> Flags:
    """Drop the term with the highest p-value until all are below the cut-off.

    A logistic fit with errors clustered by pipe is GEE with independent correlation, and much quicker.
    """
    kept = kept | always
    while True:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            model = sm.GLM(periods.broke * 1.0, periods.terms[:, kept], sm.families.Binomial())
            p_values = model.fit(cov_type="cluster", cov_kwds={"groups": periods.pipe}).pvalues
        p_values = np.where(always[kept], 0, np.nan_to_num(p_values, nan=1))
        if p_values.max() <= P_VALUE_CUT_OFF:
            return kept
        kept[np.flatnonzero(kept)[p_values.argmax()]] = False


def fit_gee(periods: Periods, kept: Flags, correlation: str) -> GeeFit:
    """Fit one working correlation, or all three for `best`. Independence is always there to fall back on."""
    names = _STRUCTURES if correlation == "best" else dict.fromkeys(["independent", correlation])
    results = {name: _gee(periods, kept, name) for name in names}
    qic = {
        name: np.nan if result is None else _qic(result, periods.terms[:, kept], periods.broke)
        for name, result in results.items()
    }
    converged = [name for name in names if np.isfinite(qic[name])]
    if not converged:
        raise ModelError("The logistic model did not converge. Use fewer covariates, or another family.")
    best = correlation if correlation in converged else min(converged, key=qic.__getitem__)
    return GeeFit(best, results[best].params, results[best].bse, qic)


def _gee(periods: Periods, kept: Flags, structure: str) -> Any:
    model = sm.GEE(
        periods.broke * 1.0,
        periods.terms[:, kept],
        periods.pipe,
        family=sm.families.Binomial(),
        cov_struct=_STRUCTURES[structure](),
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = model.fit(maxiter=25, ctol=1e-4)
    except (ValueError, ZeroDivisionError, IndexError, np.linalg.LinAlgError):
        return None
    return result if result is not None and result.converged and np.isfinite(result.bse).all() else None


def _qic(result: Any, terms: Floats, broke: Flags) -> float:
    """Give Pan's criterion: the deviance, and a penalty from the robust covariance."""
    chance = np.clip(result.fittedvalues, 1e-12, 1 - 1e-12)
    information = terms.T @ (terms * (chance * (1 - chance))[:, None])
    return float(-2 * np.log(np.where(broke, chance, 1 - chance)).sum() + 2 * np.trace(information @ result.cov_robust))
