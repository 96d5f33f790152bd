"""I-WARP: a yearly non-homogeneous Poisson model (Kleiner and Rajani 2010, doi:10.5194/dwes-3-71-2010).

The breaks of a pipe in a year are Poisson, with a mean from their equation 1:

    log mean = pipe terms + year terms + pipe-year terms

    pipe terms        a constant, material, log diameter, log length, the break cluster and other covariates
    year terms        freezing index, rain deficits and the user's own series
    pipe-year terms   ageing, known previous failures, years observed and cathodic protection

Zero inflation (equations 2 and 4) is optional; `estimation/processes/yearly.py` explains it. The years observed are
our own addition, which the published form leaves out.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mainshare_models.diagnostics.fit_charts import observed_against_fitted
from mainshare_models.estimation.cohorts import CohortGrid, group_numbers, groups_to_fit
from mainshare_models.estimation.design import Calendar, PipeDesign, Regression, normal_weather_effect
from mainshare_models.estimation.fit_tables import coefficient_table, table
from mainshare_models.estimation.goodness_of_fit import r_squared
from mainshare_models.estimation.likelihood import likelihood_ratio_p_value, maximise
from mainshare_models.estimation.listed_groups import GroupsOption
from mainshare_models.estimation.pool import Pool
from mainshare_models.estimation.processes.pipe_years import (
    PREVIOUS_FAILURES_TERM,
    PipeYearTerms,
    build_yearly_likelihood,
)
from mainshare_models.estimation.processes.protection import HOT_SPOT_TERM, RETROFIT_TERM, Protection
from mainshare_models.estimation.processes.yearly import YearlyLikelihood
from mainshare_models.estimation.sample import Sample
from mainshare_models.export import formula as f
from mainshare_models.history.neighbourhood import CLUSTER
from mainshare_models.judging.fit_sections import FitSection
from mainshare_schemas.card import FitTable
from mainshare_schemas.columns import Flags, Floats
from mainshare_schemas.network import PROTECTED_YEAR

_LEAST_BREAKS_IN_A_GROUP = 100
# A forecast takes a new rate at each of these years ahead, and holds it until the next.
_STEP_STARTS = np.array([*range(30), 30, 35, 40, 50, 60, 80, 100], dtype=np.float64)


class Options(Protection):
    """The options of `iwarp`, beside those of cathodic protection.

    Attributes:
        ageing: Whether the rate grows as a power of age, or exponentially with it.
        zero_inflation: Whether a pipe may resist for a whole year, so that there are more years without a break.
        groups: Fits each homogeneous group apart, as the paper does. Otherwise material is a term of one fit.
        form: The published form has no term for the years observed.
    """

    ageing: Literal["power", "exponential"] = "power"
    zero_inflation: bool = False
    groups: GroupsOption = False
    form: Literal["sound", "published"] = "sound"


@dataclass(kw_only=True)
class IWarp(Regression):
    """A fitted I-WARP model, which forecasts in normal weather.

    Attributes:
        pipe_year_terms: How to compute the terms that change with the years ahead.
        zero_inflated: Whether pipes may resist.
        cohorts: The groups that were fitted apart, or None for one fit to all pipes.
        coefficients: One row a group, laid out like the parameters of `YearlyLikelihood`.
    """

    pipe_year_terms: PipeYearTerms
    zero_inflated: bool
    cohorts: CohortGrid | None
    coefficients: Floats

    def formula(self, inputs: f.Inputs) -> f.Value:
        group = group_numbers(self.cohorts, inputs)
        mean = f.exp(self._log_mean(inputs, group))
        if not self.zero_inflated:
            return f.integrate_steps(mean, _STEP_STARTS, inputs["times"])

        # By equations 2 and 4, the chance of a year without a break is exp(-rate) for this rate.
        exp_g0 = f.pick(np.exp(self.coefficients[:, [-1]]), group)
        rate = f.maximum(mean + f.log((exp_g0 * f.exp(-mean) + 1.0) / (exp_g0 + 1.0)), 0.0)

        # A pipe that has just broken is not resisting, so it has the whole mean for the rest of that year.
        first_step = np.array([0])
        extra_rate = f.maximum(f.pick_columns(mean - rate, first_step), 0.0)
        usual_hazard = f.integrate_steps(rate, _STEP_STARTS, inputs["times"])
        return usual_hazard + extra_rate * _time_in_year_of_last_break(inputs)

    def _log_mean(self, inputs: f.Inputs, group: f.Value) -> f.Value:
        """Give equation 1, with one row a pipe and one column a step of the forecast."""
        cuts = np.cumsum([len(self.design.names), len(self.series)])
        pipe_coefficients, series_coefficients, pipe_year_coefficients = np.split(self.coefficients, cuts, axis=1)
        log_mean = f.row_sums(self.design.matrix(inputs) * f.pick(pipe_coefficients, group))
        if self.series:
            log_mean = log_mean + self.scenario_effect(inputs, f.pick(series_coefficients, group))
        for position, term in enumerate(self.pipe_year_terms.values(inputs, _STEP_STARTS).values()):
            log_mean = log_mean + term * f.pick(pipe_year_coefficients[:, [position]], group)
        return log_mean


def _time_in_year_of_last_break(inputs: f.Inputs) -> f.Value:
    """Give how much of the time ahead is expected to fall in the same year as the pipe's last break.

    That break may have come on any day of its year, so s years later the year is still running with probability
    1 - s. This is the integral of that probability from now to each of the times.
    """
    wait_now = f.years_since_last_break(inputs)
    wait_ahead = wait_now + inputs["times"]
    probability_now = f.maximum(-wait_now + 1.0, 0.0)
    probability_ahead = f.maximum(-wait_ahead + 1.0, 0.0)
    return (probability_now * probability_now - probability_ahead * probability_ahead) / 2.0


@dataclass(frozen=True)
class _GroupFit:
    """One group's coefficients for normal weather, the fitted breaks of each of its rows, and its tables."""

    coefficients: Floats
    fitted_breaks: Floats
    tables: list[FitTable]


class _BreakTotals:
    """The observed and fitted breaks of all groups, by year and by pipe, for the report on the fit."""

    def __init__(self, calendar: Calendar, pipe_count: int) -> None:
        self._calendar = calendar
        self._observed_by_year = np.zeros(len(calendar.step_starts))
        self._fitted_by_year = np.zeros(len(calendar.step_starts))
        self._observed_by_pipe = np.zeros(pipe_count)
        self._fitted_by_pipe = np.zeros(pipe_count)

    def add(self, likelihood: YearlyLikelihood, fitted_breaks: Floats, counted_rows: Flags) -> None:
        observed = np.where(counted_rows, likelihood.breaks, 0)
        fitted = np.where(counted_rows, fitted_breaks, 0)
        self._observed_by_year += np.bincount(likelihood.year, observed, len(self._observed_by_year))
        self._fitted_by_year += np.bincount(likelihood.year, fitted, len(self._fitted_by_year))
        self._observed_by_pipe += np.bincount(likelihood.pipe, observed, len(self._observed_by_pipe))
        self._fitted_by_pipe += np.bincount(likelihood.pipe, fitted, len(self._fitted_by_pipe))

    def report_sections(self) -> list[FitSection]:
        series = self._calendar.names
        remark = f"Each year has its own {' and '.join(series)}." if series else "No weather was given."
        has_exposure = self._fitted_by_year > 0
        by_year = (self._observed_by_year[has_exposure], self._fitted_by_year[has_exposure])
        by_pipe = (self._observed_by_pipe, self._fitted_by_pipe)
        return [observed_against_fitted(self._calendar.step_starts[has_exposure], by_year, by_pipe, remark)]


def fit(pool: Pool) -> IWarp:
    """Fit all pipes together, or each homogeneous group apart, by maximum likelihood."""
    options = pool.parse_options(Options)
    sample = Sample.from_pool(pool, built_in=(CLUSTER, PROTECTED_YEAR))
    options.check_hot_spot_records(sample)
    design = PipeDesign.from_sample(sample, with_material=not options.groups)
    calendar = Calendar.from_sample(sample, steps_a_year=1)
    terms = PipeYearTerms(
        ageing=options.ageing,
        with_years_observed=options.form == "sound",
        protection=options,
        retrofit_column=sample.covariates.index(PROTECTED_YEAR) if PROTECTED_YEAR in sample.covariates else None,
        most_years_observed=float(sample.years_observed.max()),
        most_breaks=float(sample.spells.past.max()),
    )
    cohorts = None
    if options.groups:
        cohorts = CohortGrid.from_sample(sample, sample.breaks.pipe, _LEAST_BREAKS_IN_A_GROUP, options.groups)

    group_of_pipe = group_numbers(cohorts, sample.inputs)
    totals = _BreakTotals(calendar, len(sample.pipes))
    coefficients = []
    tables = []
    for number, group in enumerate(groups_to_fit(cohorts, sample)):
        likelihood, pipe_year_names = build_yearly_likelihood(
            sample, group.pipes, design, calendar, terms, zero_inflated=options.zero_inflation
        )
        group_fit = _fit_group(group.name, likelihood, pipe_year_names, design, calendar, sample.covariates)
        coefficients.append(group_fit.coefficients)
        tables += group_fit.tables
        # A fallback cohort is fitted to all pipes, but only its own count in the totals.
        totals.add(likelihood, group_fit.fitted_breaks, counted_rows=group_of_pipe[likelihood.pipe] == number)

    return IWarp(
        materials=sample.materials,
        covariates=sample.covariates,
        design=design,
        calendar=calendar,
        pipe_year_terms=terms,
        zero_inflated=options.zero_inflation,
        cohorts=cohorts,
        coefficients=np.array(coefficients),
        tables=tables,
        limits=(cohorts.limits if cohorts else []) + options.limits,
        report_sections=totals.report_sections,
    )


def _fit_group(
    group_name: str,
    likelihood: YearlyLikelihood,
    pipe_year_names: list[str],
    design: PipeDesign,
    calendar: Calendar,
    covariates: list[str],
) -> _GroupFit:
    """Maximise one group's likelihood, and make the paper's checks: both R squared, and likelihood-ratio tests."""
    names = [*design.names, *calendar.names, *pipe_year_names]
    if likelihood.zero_inflated:
        names.append("g0: zero inflation")
    break_count = int(likelihood.breaks.sum())
    start = np.zeros(len(names))
    start[0] = np.log(break_count / likelihood.exposure_years.sum())
    estimate = maximise(likelihood, start, break_count)

    series = slice(len(design.names), len(design.names) + len(calendar.names))
    coefficients = estimate.parameters.copy()
    coefficients[0] += normal_weather_effect(calendar.values @ coefficients[series])

    fitted_breaks = likelihood.expected_breaks(estimate.parameters)
    checks = [
        ("breaks", break_count),
        ("expected breaks", fitted_breaks.sum()),
        ("pipe-wise R squared", r_squared(likelihood.breaks, fitted_breaks, likelihood.pipe)),
        ("year-wise R squared", r_squared(likelihood.breaks, fitted_breaks, likelihood.year)),
    ]
    tested_terms = {*calendar.names, *covariates, PREVIOUS_FAILURES_TERM, RETROFIT_TERM, HOT_SPOT_TERM}
    for position, name in enumerate(names):
        if name in tested_terms:
            p_value = likelihood_ratio_p_value(likelihood, estimate, break_count, position)
            checks.append((f"likelihood-ratio p of {name}", p_value))

    scales = np.concatenate([design.scales, calendar.standard_deviation, np.ones(len(names) - series.stop)])
    title = f"Log of breaks a year: {group_name}"
    tables = [
        coefficient_table(title, names, estimate.parameters / scales, estimate.standard_errors / scales),
        table(f"Checks: {group_name}", ["check", "value"], checks),
    ]
    return _GroupFit(coefficients, fitted_breaks, tables)
