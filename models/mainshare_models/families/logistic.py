"""A logistic model of a break within a period of T years (Rifaai et al. 2022, doi:10.1016/j.ress.2021.108271).

With the terms as they stand at the start of the period (their equation 1):

    probability of at least one break = 1 / (1 + exp(-log odds)), where log odds = terms @ coefficients

The chance of getting through several periods is the product of their own chances (equation 6), which gives the hazard.
The study kept only pipes that had failed, which makes a long quiet spell look dangerous. The default form trains on all
pipes.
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
from mainshare_models.estimation.gee import GeeFit, Periods, fit_gee
from mainshare_models.estimation.goodness_of_fit import classification_scores
from mainshare_models.estimation.pool import FamilyOptions, Pool
from mainshare_models.estimation.sample import DAY, Sample
from mainshare_models.estimation.term_selection import eliminate_by_p_value, select_by_lasso
from mainshare_models.export import formula as f
from mainshare_models.export.graph_writer import Tensor
from mainshare_schemas.card import FitTable
from mainshare_schemas.columns import Flags, Floats
from mainshare_schemas.errors import ModelError

# The values of T that are tried, as in the paper.
_CANDIDATE_PERIOD_YEARS = range(1, 7)
# The least number of periods with a break, and of periods without: for the fit, and for each side of a hold-out.
_LEAST_OF_EACH_OUTCOME = 30
_LEAST_OF_EACH_OUTCOME_IN_HOLD_OUT = 10

_AGE_TERM = "age in decades"
# The names of what `_history_terms` gives, in its order.
_HISTORY_TERM_NAMES = (_AGE_TERM, "log(1 + past failures)", "decades since the last failure", "decades observed")
_DECADE_YEARS = 10.0
# The term of age is zero at the first of these, and grows no further beyond the second.
_REFERENCE_AGE_YEARS = 40.0
_OLDEST_YEARS = 150.0
# A forecast takes a new rate at the start of each period that holds one of these years ahead.
_STEP_YEARS = np.array([*range(30), 36, 42, 48, 60, 84, 108])


class Options(FamilyOptions):
    """The options of `logistic`.

    Attributes:
        period: T, in years. By default it is the one that best classifies the last period, when that is held out.
        correlation: The working correlation between one pipe's periods. `best` takes the one with the lowest QIC.
        form: The published form leaves out the pipes that never failed.
    """

    period: int | None = Field(default=None, ge=1, le=6)
    correlation: Literal["best", "independent", "exchangeable", "ar1"] = "best"
    form: Literal["sound", "published"] = "sound"


@dataclass(kw_only=True)
class Logistic(f.Formula):
    """A fitted logistic model.

    Attributes:
        design: The terms of a pipe.
        coefficients: Those of the pipe's terms and then of its history's. A term that was not selected has 0.
        period_years: T.
        most_years_observed: The longest record at the start of a period in training. A longer one counts as this long.
        most_breaks: The most breaks of one pipe in training. More count as this many.
    """

    design: PipeDesign
    coefficients: Floats
    period_years: int
    most_years_observed: float
    most_breaks: float

    def formula(self, inputs: f.Inputs) -> f.Value:
        step_starts = np.unique(_STEP_YEARS // self.period_years * self.period_years).astype(np.float64)
        pipe_coefficients, history_coefficients = np.split(self.coefficients, [len(self.design.names)])

        log_odds = _linear_predictor(self.design.matrix(inputs), pipe_coefficients)
        history_terms = _history_terms(inputs, step_starts, self.most_years_observed, self.most_breaks)
        for term, coefficient in zip(history_terms, history_coefficients, strict=True):
            log_odds = log_odds + term * float(coefficient)

        # The chance of getting through a period is 1 / (1 + odds), so its cumulative hazard is log(1 + odds).
        rate = f.log(f.exp(log_odds) + 1.0) / float(self.period_years)
        return f.integrate_steps(rate, step_starts, inputs["times"])


def _linear_predictor(matrix: f.Value, coefficients: Floats) -> f.Value:
    """Give `matrix @ coefficients` as a column, by a scikit-learn model that skl2onnx converts in double precision."""
    model = LinearRegression()
    model.coef_ = coefficients
    model.intercept_ = np.float64(0)
    model.n_features_in_ = len(coefficients)
    if isinstance(matrix, Tensor):
        # skl2onnx takes the type and the width of its input from an example row.
        example_row = coefficients[None, :]
        return matrix.graph.embed(to_onnx(model, example_row, target_opset=21), matrix)
    return model.predict(matrix)[:, None] if len(matrix) else np.empty((0, 1))


def _history_terms(
    inputs: f.Inputs, years_ahead: Floats, most_years_observed: float = np.inf, most_breaks: float = np.inf
) -> list[f.Value]:
    """Give the terms that change with time, as they will stand at each of the `years_ahead` if no break comes first."""
    years_observed = f.minimum(f.column(inputs["years_observed"]) + years_ahead, most_years_observed)
    age_years = f.minimum(f.column(inputs["age_years"]) + years_ahead, _OLDEST_YEARS)
    age_decades = (age_years - _REFERENCE_AGE_YEARS) / _DECADE_YEARS
    log_failures = f.log(f.minimum(f.column(inputs["past_breaks"]), most_breaks) + 1.0)
    # For a pipe that has not failed, this is as long as it has been observed.
    years_since_failure = f.minimum(f.years_since_last_break(inputs) + years_ahead, years_observed)
    return [age_decades, log_failures, years_since_failure / _DECADE_YEARS, years_observed / _DECADE_YEARS]


def cut_into_periods(sample: Sample, design: PipeDesign, period_years: int, *, failed_only: bool = False) -> Periods:
    """Cut each member's records into periods, counted back from their end.

    A pipe has a row for each period in which it was observed throughout, give or take a few days. With `failed_only`,
    a pipe that never broke has none.
    """
    records_end = np.array([member.window.end for member in sample.members])[sample.member_of_pipe]
    # How many periods before the end each pipe's first whole period starts, and its last one ends.
    first_start_ago = np.floor((records_end - sample.observed_from) / period_years + DAY)
    last_end_ago = np.ceil((records_end - sample.observed_to) / period_years - DAY)
    period_counts = np.maximum(first_start_ago - last_end_ago, 0).astype(np.int64)
    if failed_only:
        never_broke = np.bincount(sample.breaks.pipe, minlength=len(period_counts)) == 0
        period_counts[never_broke] = 0

    pipe = np.repeat(np.arange(len(period_counts)), period_counts)
    first_row = np.cumsum(period_counts) - period_counts
    periods_ago = first_start_ago[pipe].astype(np.int64) - (np.arange(len(pipe)) - first_row[pipe])
    start_year = records_end[pipe] - periods_ago * period_years

    past_breaks = sample.breaks_before(pipe, start_year)
    inputs = graph_inputs(sample.state(pipe, start_year, past_breaks), np.empty(0))
    terms = np.hstack([design.matrix(sample.inputs)[pipe], *_history_terms(inputs, years_ahead=np.zeros(1))])
    broke = sample.breaks_before(pipe, start_year + period_years) > past_breaks
    return Periods(terms, broke, pipe, periods_ago)


def fit(pool: Pool) -> Logistic:
    """Choose T, select terms by LASSO and then by p-value, and estimate their coefficients by GEE."""
    options = pool.parse_options(Options)
    failed_only = options.form == "published"
    sample = Sample.from_pool(pool)
    design = PipeDesign.from_sample(sample)

    candidates = [options.period] if options.period else _CANDIDATE_PERIOD_YEARS
    scores_by_period = {}
    for candidate in candidates:
        scores = _score_last_period(cut_into_periods(sample, design, candidate, failed_only=failed_only))
        if scores is not None:
            scores_by_period[candidate] = scores
    period_years = options.period or max(scores_by_period, key=lambda years: scores_by_period[years]["MCC"], default=1)

    periods = cut_into_periods(sample, design, period_years, failed_only=failed_only)
    if _count_of_rarer_outcome(periods.broke) < _LEAST_OF_EACH_OUTCOME:
        raise ModelError(
            f"The logistic family needs {_LEAST_OF_EACH_OUTCOME} whole periods with a break, and has "
            f"{periods.broke.sum()}. Add more years of records, or use a shared model."
        )

    names = np.array([*design.names, *_HISTORY_TERM_NAMES])
    # The paper keeps age whatever its p-value.
    kept = eliminate_by_p_value(periods, select_by_lasso(periods), always_kept=np.isin(names, ["constant", _AGE_TERM]))
    gee = fit_gee(periods, kept, options.correlation)
    coefficients = np.zeros(len(names))
    coefficients[kept] = gee.coefficients

    limits = []
    if options.correlation not in ("best", gee.correlation):
        limits.append(f"The {options.correlation} correlation did not converge, so {gee.correlation} was used.")
    if failed_only:
        limits.append("It was trained only on pipes that failed, so it overstates the risk of the others.")

    scales = np.append(design.scales, np.ones(len(_HISTORY_TERM_NAMES)))[kept]
    title = f"Log odds of a break within {period_years} years"
    decades_observed = periods.terms[:, -1]
    return Logistic(
        materials=sample.materials,
        uses_history=True,
        covariates=sample.covariates,
        design=design,
        coefficients=coefficients,
        period_years=period_years,
        most_years_observed=float(decades_observed.max() * _DECADE_YEARS),
        most_breaks=float(sample.spells.past.max()),
        tables=[
            coefficient_table(title, list(names[kept]), gee.coefficients / scales, gee.standard_errors / scales),
            _correlation_table(gee),
            _hold_out_table(scores_by_period),
        ],
        limits=limits,
    )


def _score_last_period(periods: Periods) -> dict[str, float] | None:
    """Train a plain logistic model on the earlier periods and score it on the last, or give None for too few data."""
    is_last = periods.periods_ago == 1
    for rows in (is_last, ~is_last):
        if _count_of_rarer_outcome(periods.broke[rows]) < _LEAST_OF_EACH_OUTCOME_IN_HOLD_OUT:
            return None
    # scikit-learn adds its own constant.
    terms = periods.terms[:, 1:]
    model = LogisticRegression(solver="newton-cholesky").fit(terms[~is_last], periods.broke[~is_last])
    _, break_probability = model.predict_proba(terms[is_last]).T
    return classification_scores(periods.broke[is_last], break_probability)


def _count_of_rarer_outcome(broke: Flags) -> int:
    return int(min(broke.sum(), (~broke).sum()))


def _correlation_table(gee: GeeFit) -> FitTable:
    remarks = {structure: "" if np.isfinite(qic) else "did not converge" for structure, qic in gee.qic.items()}
    remarks[gee.correlation] = "chosen"
    rows = [(structure, qic, remarks[structure]) for structure, qic in gee.qic.items()]
    return table("Working correlation", ["structure", "QIC", ""], rows)


def _hold_out_table(scores_by_period: dict[int, dict[str, float]]) -> FitTable:
    any_scores = next(iter(scores_by_period.values()), {})
    return table(
        "The last period held out, at the threshold where precision meets recall",
        ["T", *any_scores.keys()],
        [(period_years, *scores.values()) for period_years, scores in scores_by_period.items()],
    )
