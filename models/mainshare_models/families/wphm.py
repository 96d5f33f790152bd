"""WPHM: the Weibull proportional hazards model of the waits between breaks, as in Ramirez et al. (2020, section 2.2).

The paper states it as a regression on the log of the wait (its equation 5). It is fitted here in the equivalent form of
a cumulative hazard:

    log wait = terms @ beta + sigma x error
    cumulative hazard = exp(terms @ coefficients) x wait ^ shape

    where shape = 1 / sigma, and coefficients = -beta / sigma

The terms are those of the pipe, its number of failures, and its age when the wait began. The paper's "total failures"
hold breaks that were still to come, so the default form uses previous failures.
"""

from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from mainshare_models.diagnostics.fit_charts import MOST_PANELS, cox_snell_panel, note_on_omitted_panels
from mainshare_models.estimation.cohorts import CohortGrid, group_numbers, groups_to_fit
from mainshare_models.estimation.design import PipeDesign
from mainshare_models.estimation.fit_tables import coefficient_table, table
from mainshare_models.estimation.likelihood import Estimate, maximise
from mainshare_models.estimation.listed_groups import GroupsOption
from mainshare_models.estimation.pool import FamilyOptions, Pool
from mainshare_models.estimation.processes.monte_carlo import simulate_breaks
from mainshare_models.estimation.sample import Sample
from mainshare_models.export import formula as f
from mainshare_models.judging.fit_sections import FitSection
from mainshare_schemas.card import FitTable
from mainshare_schemas.columns import Flags, Floats

_LOG_SHAPE_BOUNDS = (np.log(0.1), np.log(10))
_LEAST_BREAKS_IN_A_GROUP = 50
# The term of age is log((age + shift) / scale). The shift keeps it finite for a new pipe.
_AGE_SHIFT_YEARS = 5.0
_AGE_SCALE_YEARS = 40.0

_FORECAST_YEARS = 5
# The Monte Carlo forecast has as many runs as make about this many pipes in all, up to the paper's 1,000 runs.
_PIPES_SIMULATED = 200_000
_MOST_RUNS = 1000


class Options(FamilyOptions):
    """The options of `wphm`.

    Attributes:
        groups: Fits each group apart, as the paper does. Otherwise material is a term of one fit.
        form: The published form trains on each pipe's total failures, and the default on its previous failures.
    """

    groups: GroupsOption = False
    form: Literal["sound", "published"] = "sound"


@dataclass(frozen=True)
class WeibullLikelihood:
    """Call this with the parameters to get the log-likelihood of some waits, and its gradient.

    The parameters are the coefficients of the terms, and last the log of the shape. Every wait contributes minus its
    cumulative hazard H. One that ends in a break also contributes the log of its hazard rate, H x shape / wait.

    Attributes:
        terms: One row a wait. The first column is the constant.
        log_wait: The log of each wait, in years.
        broke: Whether each wait ended in a break. Otherwise it is censored.
    """

    terms: Floats
    log_wait: Floats
    broke: Flags

    def log_cumulative_hazard(self, parameters: Floats) -> Floats:
        """Give log H at the end of each wait."""
        coefficients = parameters[:-1]
        shape = np.exp(parameters[-1])
        return np.asarray(self.terms @ coefficients + shape * self.log_wait)

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        log_shape = parameters[-1]
        log_cumulative_hazard = self.log_cumulative_hazard(parameters)
        cumulative_hazard = np.exp(log_cumulative_hazard)
        log_likelihood = self.broke @ (log_cumulative_hazard + log_shape - self.log_wait) - cumulative_hazard.sum()

        residual: Floats = self.broke - cumulative_hazard
        by_log_shape = self.broke.sum() + (np.exp(log_shape) * residual) @ self.log_wait
        return float(log_likelihood), np.append(residual @ self.terms, by_log_shape)

    def estimate(self) -> Estimate:
        """Maximise the likelihood, starting from a steady rate that is the same for all pipes."""
        break_count = int(self.broke.sum())
        term_count = self.terms.shape[1]
        start = np.zeros(term_count + 1)
        start[0] = np.log(break_count / np.exp(self.log_wait).sum())
        return maximise(self, start, break_count, bounds={term_count: _LOG_SHAPE_BOUNDS})


@dataclass(kw_only=True)
class Wphm(f.Formula):
    """A fitted WPHM. A pipe's present wait began at its last break, or else when its observation did.

    Attributes:
        design: The terms of a pipe.
        cohorts: The groups that were fitted apart, or None for one fit to all pipes.
        coefficients: Effects on the log of the cumulative hazard, one row a group.
        shapes: Each group's Weibull shape.
        most_breaks: The most failures of one pipe in training. More count as this many.
    """

    design: PipeDesign
    cohorts: CohortGrid | None
    coefficients: Floats
    shapes: Floats
    most_breaks: float

    def formula(self, inputs: f.Inputs) -> f.Value:
        years_waited = f.minimum(f.years_since_last_break(inputs), f.column(inputs["years_observed"]))
        failures = f.minimum(f.column(inputs["past_breaks"]), self.most_breaks)
        terms = _wait_terms(
            self.design.matrix(inputs), failures, age_at_start=f.column(inputs["age_years"]) - years_waited
        )

        group = group_numbers(self.cohorts, inputs)
        shape = f.column(f.pick(self.shapes, group))
        factor = f.exp(f.row_sums(terms * f.pick(self.coefficients, group)))
        return factor * ((years_waited + inputs["times"]) ** shape - years_waited**shape)


class _GroupFit(NamedTuple):
    name: str
    likelihood: WeibullLikelihood
    estimate: Estimate


def equivalent_shape(sigma: float) -> float:
    """Give the Weibull shape, as BPLA states it, for the regression's scale sigma (the paper's equation 7)."""
    return 1 / sigma


def fit(pool: Pool) -> Wphm:
    """Fit to all waits, or to those of each group apart, and forecast the next years' breaks by Monte Carlo."""
    options = pool.parse_options(Options)
    published = options.form == "published"
    sample = Sample.from_pool(pool)
    cohorts = None
    if options.groups:
        cohorts = CohortGrid.from_sample(sample, sample.breaks.pipe, _LEAST_BREAKS_IN_A_GROUP, options.groups)
    design = PipeDesign.from_sample(sample, with_material=cohorts is None)

    spells = sample.spells
    failures = spells.past
    if published:
        failures = np.bincount(sample.breaks.pipe, minlength=len(sample.pipes))[spells.pipe]
    age_at_start = spells.start - sample.pipes.install_year[spells.pipe]
    terms = _wait_terms(design.matrix(sample.inputs)[spells.pipe], f.column(failures), f.column(age_at_start))
    log_wait = np.log(spells.end - spells.start)

    fits = []
    for name, pipes in groups_to_fit(cohorts, sample):
        rows = pipes[spells.pipe]
        likelihood = WeibullLikelihood(terms[rows], log_wait[rows], spells.broke[rows])
        fits.append(_GroupFit(name, likelihood, likelihood.estimate()))

    limits = []
    if published:
        limits.append(
            "It was trained on total failures, which hold the future: its fit is flattered and its forecasts unsound."
        )
    parameters = np.array([group.estimate.parameters for group in fits])
    fitted = Wphm(
        materials=sample.materials,
        uses_history=True,
        covariates=sample.covariates,
        design=design,
        cohorts=cohorts,
        coefficients=parameters[:, :-1],
        shapes=np.exp(parameters[:, -1]),
        most_breaks=float(failures.max()),
        limits=limits + (cohorts.limits if cohorts else []),
        report_sections=partial(_residual_sections, fits),
    )
    for group in fits:
        title_suffix = f": {group.name}" if cohorts else ""
        fitted.tables += _group_tables(group.estimate, design, title_suffix, published=published)
    fitted.tables.append(_monte_carlo_table(fitted, sample, pool.seed))
    return fitted


def _wait_terms(pipe_terms: f.Value, failures: f.Value, age_at_start: f.Value) -> f.Value:
    """Put the terms of the failures and of the age at the start of a wait after those of the pipe."""
    log_failures = f.log(failures + 1.0)
    log_age = f.log((f.maximum(age_at_start, 0.0) + _AGE_SHIFT_YEARS) / _AGE_SCALE_YEARS)
    return f.hstack(pipe_terms, log_failures, log_age)


def _group_tables(estimate: Estimate, design: PipeDesign, title_suffix: str, *, published: bool) -> list[FitTable]:
    """Tabulate one fit as the paper does, by its effects on the log of the wait: beta = -sigma x coefficients."""
    coefficients = estimate.parameters[:-1]
    log_shape = estimate.parameters[-1]
    sigma = float(np.exp(-log_shape))
    beta = -sigma * coefficients
    # The delta method, with the derivatives of beta by the coefficients and by the log of the shape.
    jacobian = sigma * np.column_stack([-np.eye(len(coefficients)), coefficients])
    standard_errors = np.sqrt(np.diag(jacobian @ estimate.covariance @ jacobian.T))

    which_failures = "total" if published else "previous"
    names = [*design.names, f"log(1 + {which_failures} failures)", "log age at the start of the wait"]
    scales = np.append(design.scales, [1, 1])
    title = f"Log of the years between breaks{title_suffix}"
    checks = [
        ("scale, sigma", sigma),
        ("equivalent shape", equivalent_shape(sigma)),
        ("log-likelihood", estimate.log_likelihood),
    ]
    return [
        coefficient_table(title, names, beta / scales, standard_errors / scales),
        table(f"Checks{title_suffix}", ["check", "value"], checks),
    ]


def _monte_carlo_table(fitted: Wphm, sample: Sample, seed: int) -> FitTable:
    """Forecast the breaks by year of the pipes still in service, as the mean of simulated runs (equations 8 to 10)."""
    in_service = np.flatnonzero(sample.in_service)
    run_count = int(np.clip(_PIPES_SIMULATED // max(len(in_service), 1), 1, _MOST_RUNS))
    # All runs are simulated at once, as copies of the pipes.
    pipe = np.tile(in_service, run_count)
    end_of_records = sample.observed_to[pipe]
    state = sample.state(pipe, end_of_records, sample.breaks_before(pipe, end_of_records))
    breaks = simulate_breaks(fitted, state, _FORECAST_YEARS, np.random.default_rng(seed))
    breaks_by_year = np.bincount(breaks.time.astype(np.int64), minlength=_FORECAST_YEARS) / run_count
    return table(
        f"Breaks in the years after the records, from {run_count} simulated runs",
        ["year", "breaks"],
        enumerate(breaks_by_year, start=1),
    )


def _residual_sections(fits: list[_GroupFit]) -> list[FitSection]:
    """Chart the Cox-Snell residuals of the groups with most breaks."""
    shown = sorted(fits, key=lambda group: -group.likelihood.broke.sum())[:MOST_PANELS]
    panels = []
    for name, likelihood, estimate in shown:
        cumulative_hazard = np.exp(likelihood.log_cumulative_hazard(estimate.parameters))
        panels.append(cox_snell_panel(name, cumulative_hazard, likelihood.broke))
    explanation = (
        "These are Cox and Snell's residuals. Points above the line at the left are short waits that the Weibull does "
        "not expect; below it at the right, pipes that lasted longer than it expects."
    )
    return [FitSection("The fit of the waits", explanation + note_on_omitted_panels(len(fits), "groups"), panels)]
