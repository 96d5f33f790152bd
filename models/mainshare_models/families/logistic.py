"""The chance of a break within T years (Rifaai et al. 2022, doi:10.1016/j.ress.2021.108271).

Chaining the periods' chances gives the hazard. The study kept only pipes that had failed, which makes a long
quiet spell look dangerous; the default trains on all pipes.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field
from skl2onnx import to_onnx
from sklearn.linear_model import LinearRegression, LogisticRegression

from mainshare_models.artifacts.runtime import graph_inputs
from mainshare_models.estimation.design import PipeDesign
from mainshare_models.estimation.fit_tables import coefficient_table, table
from mainshare_models.estimation.gee import Periods, fit_gee
from mainshare_models.estimation.goodness_of_fit import classification
from mainshare_models.estimation.pool import NoOptions, Pool
from mainshare_models.estimation.sample import DAY, Sample
from mainshare_models.estimation.term_selection import eliminate_by_p_value, select_by_lasso
from mainshare_models.export import formula as f
from mainshare_models.export.graph_writer import Tensor
from mainshare_schemas.columns import Floats
from mainshare_schemas.errors import ModelError

_PERIODS_YEARS = range(1, 7)
_LEAST_FAILURES = 30
_CHANGING = ("age in decades", "log(1 + past failures)", "decades since the last failure", "decades observed")
_OLDEST_YEARS = 150.0
_STEPS = np.array([*range(30), 36, 42, 48, 60, 84, 108])


class Options(NoOptions):
    """`period` is T; by default it is chosen by hold-out. The published form drops pipes that never failed."""

    period: int | None = Field(default=None, ge=1, le=6)
    correlation: Literal["best", "independent", "exchangeable", "ar1"] = "best"
    form: Literal["sound", "published"] = "sound"


@dataclass(kw_only=True)
class Logistic(f.Formula):
    """Terms that were not selected have a coefficient of 0."""

    design: PipeDesign
    coefficients: Floats
    period: int
    most_years: float
    most_breaks: float

    def formula(self, given: f.Inputs) -> f.Value:
        starts = np.unique(_STEPS // self.period * self.period).astype(np.float64)
        by_pipe, changing = np.split(self.coefficients, [len(self.design.names)])
        log_odds = _linear(self.design.matrix(given), by_pipe)
        for values, coefficient in zip(
            _changing(given, starts, self.most_years, self.most_breaks), changing, strict=True
        ):
            log_odds = log_odds + values * float(coefficient)
        # The chance of getting through a period is 1 / (1 + odds).
        return f.integrate_steps(f.log(f.exp(log_odds) + 1.0) / float(self.period), starts, given["times"])


def _linear(matrix: f.Value, coefficients: Floats) -> f.Value:
    """Apply the pipe terms as a scikit-learn model, which skl2onnx converts exactly in double precision."""
    model = LinearRegression()
    model.coef_ = coefficients
    model.intercept_ = np.float64(0)
    model.n_features_in_ = len(coefficients)
    if isinstance(matrix, Tensor):
        return matrix.graph.embed(to_onnx(model, coefficients[None, :], target_opset=21), matrix)
    return model.predict(matrix)[:, None] if len(matrix) else np.empty((0, 1))


def _changing(given: f.Inputs, years_on: Floats, most_years: float, most_breaks: float) -> list[f.Value]:
    observed = f.minimum(f.column(given["years_observed"]) + years_on, most_years)
    return [
        (f.minimum(f.column(given["age_years"]) + years_on, _OLDEST_YEARS) - 40.0) / 10.0,
        f.log(f.minimum(f.column(given["past_breaks"]), most_breaks) + 1.0),
        f.minimum(f.years_since_last_break(given) + years_on, observed) / 10.0,
        observed / 10.0,
    ]


def periods_of(sample: Sample, design: PipeDesign, years: int, *, failed_only: bool = False) -> Periods:
    """Cut each member's records into whole periods, counted back from their end."""
    end = np.array([member.window.end for member in sample.members])[sample.member_of_pipe]
    newest = np.ceil((end - sample.observed_to) / years - DAY)
    oldest = np.floor((end - sample.observed_from) / years + DAY)
    counts = np.maximum(oldest - newest, 0).astype(np.int64)
    if failed_only:
        counts *= np.bincount(sample.breaks.pipe, minlength=len(counts)) > 0
    pipe = np.repeat(np.arange(len(counts)), counts)
    ago = oldest[pipe].astype(np.int64) - (np.arange(len(pipe)) - (np.cumsum(counts) - counts)[pipe])
    start = end[pipe] - ago * years
    past = sample.breaks_before(pipe, start)
    given = graph_inputs(sample.state(pipe, start, past), np.empty(0))
    terms = np.hstack([design.matrix(sample.inputs)[pipe], *_changing(given, np.zeros(1), np.inf, np.inf)])
    return Periods(terms, sample.breaks_before(pipe, start + years) > past, pipe, ago)


def fit(pool: Pool) -> Logistic:
    """Choose T, select terms by LASSO and then by p-value, and estimate them by GEE."""
    options, sample = pool.settings(Options), Sample.from_pool(pool)
    design, failed_only = PipeDesign.from_sample(sample), options.form == "published"
    trials = {
        t: _hold_out(periods_of(sample, design, t, failed_only=failed_only))
        for t in ([options.period] if options.period else _PERIODS_YEARS)
    }
    scored = {years: result for years, result in trials.items() if result}
    period = options.period or max(scored, key=lambda years: scored[years]["MCC"], default=1)
    periods = periods_of(sample, design, period, failed_only=failed_only)
    if min(periods.broke.sum(), (~periods.broke).sum()) < _LEAST_FAILURES:
        raise ModelError(
            f"The logistic family needs {_LEAST_FAILURES} whole periods with a break, and has {periods.broke.sum()}. "
            "Add more years of records, or use a shared model."
        )

    names = np.array([*design.names, *_CHANGING])
    kept = eliminate_by_p_value(periods, select_by_lasso(periods), np.isin(names, ["constant", _CHANGING[0]]))
    estimate = fit_gee(periods, kept, options.correlation)
    coefficients = np.zeros(len(names))
    scales = np.append(design.scales, np.ones(len(_CHANGING)))[kept]
    coefficients[kept] = estimate.coefficients
    measures = list(next(iter(scored.values()), {}))
    outcomes = {name: "" if np.isfinite(qic) else "did not converge" for name, qic in estimate.qic.items()}
    outcomes[estimate.correlation] = "chosen"
    correlations = [(name, qic, outcomes[name]) for name, qic in estimate.qic.items()]
    limits = []
    if options.correlation not in ("best", estimate.correlation):
        limits.append(f"The {options.correlation} correlation did not converge, so {estimate.correlation} was used.")
    if failed_only:
        limits.append("It was trained only on pipes that failed, so it overstates the risk of the others.")
    return Logistic(
        materials=sample.materials,
        uses_history=True,
        covariates=sample.covariates,
        design=design,
        coefficients=coefficients,
        period=period,
        most_years=float(periods.terms[:, -1].max() * 10),
        most_breaks=float(sample.spells.past.max()),
        tables=[
            coefficient_table(
                f"Log odds of a break within {period} years",
                list(names[kept]),
                estimate.coefficients / scales,
                estimate.standard_errors / scales,
            ),
            table("Working correlation", ["structure", "QIC", ""], correlations),
            table(
                "The last period held out, at the threshold where precision meets recall",
                ["T", *measures],
                [(t, *r.values()) for t, r in scored.items()],
            ),
        ],
        limits=limits,
    )


def _hold_out(periods: Periods) -> dict[str, float]:
    """Train on the earlier periods and classify the last; empty if the records are too short for that."""
    test = periods.periods_ago == 1
    rarer_outcome = [min(periods.broke[rows].sum(), (~periods.broke[rows]).sum()) for rows in (test, ~test)]
    if min(rarer_outcome) < _LEAST_FAILURES // 3:
        return {}
    model = LogisticRegression(solver="newton-cholesky").fit(periods.terms[~test, 1:], periods.broke[~test])
    return classification(periods.broke[test], model.predict_proba(periods.terms[test, 1:])[:, 1])
