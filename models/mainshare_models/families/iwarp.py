"""I-WARP: a yearly non-homogeneous Poisson model (Kleiner and Rajani 2010, doi:10.5194/dwes-3-71-2010).

log mean = pipe terms + year terms + ageing + known previous failures + cathodic protection
"""

from dataclasses import dataclass
from functools import partial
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
from mainshare_models.estimation.processes.protection import HOT_SPOT_TERM, RETROFIT_TERM, Protection
from mainshare_models.estimation.processes.yearly import YearlyLikelihood
from mainshare_models.estimation.sample import Sample
from mainshare_models.export import formula as f
from mainshare_models.history.neighbourhood import CLUSTER
from mainshare_models.judging.fit_sections import FitSection
from mainshare_schemas.card import FitTable
from mainshare_schemas.columns import Flags, Floats
from mainshare_schemas.network import PROTECTED

_LEAST_BREAKS_IN_A_GROUP = 100
_STEPS = np.array([*range(30), 30, 35, 40, 50, 60, 80, 100], dtype=np.float64)
_OLDEST_YEARS = 150.0


class Options(Protection):
    """`groups` fits each homogeneous group apart, as the paper does. The published form ignores years observed."""

    ageing: Literal["power", "exponential"] = "power"
    zero_inflation: bool = False
    groups: GroupsOption = False
    form: Literal["sound", "published"] = "sound"


@dataclass(frozen=True)
class RowTerms:
    """The terms that vary by both pipe and year."""

    options: Options
    protected_column: int | None
    most_years_observed: float
    most_breaks: float

    def values(self, given: f.Inputs, years_on: Floats) -> dict[str, f.Value]:
        """Give each term for the years that start `years_on` from the state."""
        age = f.minimum(f.column(given["age_years"]) + (years_on + 0.5), _OLDEST_YEARS)
        terms = (
            {"log age": f.log(age / 40.0)}
            if self.options.ageing == "power"
            else {"age in decades": (age - 40.0) / 10.0}
        )
        terms["log(1 + known previous failures)"] = f.log(
            f.minimum(f.column(given["past_breaks"]), self.most_breaks) + 1.0
        )
        observed = f.minimum(f.column(given["years_observed"]) + years_on, self.most_years_observed)
        log_observed = f.log((observed + 1.0) / 5.0)
        if self.options.form == "sound":
            terms["log(1 + years observed)"] = log_observed
        if self.protected_column is not None:
            since = f.pick_columns(given["covariates"], np.array([self.protected_column]))
            terms[RETROFIT_TERM] = self.options.retrofit_term(f.column(given["install_year"]) + age - since)
        return terms | self.options.hot_spot_terms(given, years_on, log_observed)


@dataclass(kw_only=True)
class IWarp(Regression):
    """`coefficients` has one row a group, laid out like the likelihood's parameters."""

    terms: RowTerms
    cohorts: CohortGrid | None
    coefficients: Floats

    def formula(self, given: f.Inputs) -> f.Value:
        group = group_numbers(self.cohorts, given)
        by_pipe, by_year, by_row = np.split(
            self.coefficients, np.cumsum([len(self.design.names), len(self.series)]), axis=1
        )
        log_mean = f.row_sums(self.design.matrix(given) * f.pick(by_pipe, group))
        if self.series:
            log_mean += self.scenario_effect(given, f.pick(by_year, group))
        for number, values in enumerate(self.terms.values(given, _STEPS).values()):
            log_mean = log_mean + values * f.pick(by_row[:, [number]], group)
        mean = f.exp(log_mean)
        if not self.terms.options.zero_inflation:
            return f.integrate_steps(mean, _STEPS, given["times"])
        odds = f.pick(np.exp(by_row[:, [-1]]), group)
        # The chance of a year without a break is exp(-rate), by equations 2 and 4.
        rate = f.maximum(mean + f.log((odds * f.exp(-mean) + 1.0) / (odds + 1.0)), 0.0)
        # A pipe that has just broken is not resisting, so it has the whole mean for the rest of that year.
        extra = f.maximum(f.pick_columns(mean - rate, np.array([0])), 0.0)
        return f.integrate_steps(rate, _STEPS, given["times"]) + extra * _rest_of_the_year(given)


def _rest_of_the_year(given: f.Inputs) -> f.Value:
    """Give the mean time that is left of the year of the last break, up to each time. It came on any day of it."""
    waited = f.years_since_last_break(given)
    now, then = (f.maximum(-since + 1.0, 0.0) for since in (waited, waited + given["times"]))
    return (now * now - then * then) / 2.0


def fit(pool: Pool) -> IWarp:
    """Fit all pipes with explicit covariates, or each homogeneous group apart."""
    options, sample = pool.settings(Options), Sample.from_pool(pool, (CLUSTER, PROTECTED))
    design = PipeDesign.from_sample(sample, with_material=not options.groups)
    calendar = Calendar.from_sample(sample, 1)
    protected = sample.covariates.index(PROTECTED) if PROTECTED in sample.covariates else None
    terms = RowTerms(
        options, protected, float((sample.observed_to - sample.observed_from).max()), float(sample.spells.past.max())
    )
    options.check_hot_spot_records(sample)
    groups = options.groups
    cohorts = CohortGrid.from_sample(sample, sample.breaks.pipe, _LEAST_BREAKS_IN_A_GROUP, groups) if groups else None
    group, fits = group_numbers(cohorts, sample.inputs), []
    by_year, by_pipe = np.zeros((2, len(calendar.step_starts))), np.zeros((2, len(sample.pipes)))
    for number, (name, rows) in enumerate(groups_to_fit(cohorts, sample)):
        likelihood, row_names = yearly_likelihood(sample, rows, design, calendar, terms)
        coefficients, expected, accounts = _fit_group(likelihood, row_names, name, design, calendar, sample.covariates)
        fits.append((coefficients, accounts))
        own = np.array([likelihood.breaks, expected]) * (group[likelihood.pipe] == number)
        for totals, of in ((by_year, likelihood.year), (by_pipe, likelihood.pipe)):
            totals += [np.bincount(of, values, totals.shape[1]) for values in own]
    return IWarp(
        materials=sample.materials,
        covariates=sample.covariates,
        design=design,
        calendar=calendar,
        terms=terms,
        cohorts=cohorts,
        coefficients=np.array([coefficients for coefficients, _ in fits]),
        tables=[account for _, accounts in fits for account in accounts],
        limits=(cohorts.limits if cohorts else []) + options.limits,
        report_sections=partial(_sections, calendar, by_year, by_pipe),
    )


def _sections(calendar: Calendar, by_year: Floats, by_pipe: Floats) -> list[FitSection]:
    remark = f"Each year has its own {' and '.join(calendar.names)}." if calendar.names else "No weather was given."
    seen = by_year[1] > 0
    observed, fitted = by_year[:, seen]
    return [observed_against_fitted(calendar.step_starts[seen], (observed, fitted), (by_pipe[0], by_pipe[1]), remark)]


def yearly_likelihood(
    sample: Sample, chosen: Flags, design: PipeDesign, calendar: Calendar, terms: RowTerms
) -> tuple[YearlyLikelihood, list[str]]:
    """Lay the chosen pipes out by year. Also names the row terms."""
    first, last = sample.observed_from.astype(np.int64), np.ceil(sample.observed_to).astype(np.int64)
    years = (last - first) * chosen
    first_row = np.cumsum(years) - years
    pipe = np.repeat(np.arange(len(years)), years)
    year = np.arange(len(pipe)) - first_row[pipe] + first[pipe]
    since, until = (np.clip(year + side, sample.observed_from[pipe], sample.observed_to[pipe]) for side in (0, 1))
    own = sample.breaks.take(chosen[sample.breaks.pipe])
    row_of_break = first_row[own.pipe] + own.year.astype(np.int64) - first[own.pipe]
    breaks = np.bincount(row_of_break, minlength=len(pipe)).astype(np.float64)
    before = np.cumsum(breaks) - breaks
    given: dict[str, f.Value] = {
        "install_year": sample.pipes.install_year[pipe],
        "age_years": since - sample.pipes.install_year[pipe],
        "years_observed": since - sample.observed_from[pipe],
        "past_breaks": before - before[first_row[pipe]],
        "covariates": None
        if terms.protected_column is None
        else sample.inputs["covariates"][pipe, : terms.protected_column + 1],
    }
    if terms.options.hot_spot_from:
        state = sample.state(pipe, since, given["past_breaks"].astype(np.int64))
        given |= {"years_since_breaks": state.years_since_breaks, "length_m": state.length_m}
    by_row = terms.values(given, np.zeros(1))
    step = calendar.position(sample.member_of_pipe[pipe], year * 1.0).astype(np.int64)
    matrix = np.asfortranarray(np.hstack(list(by_row.values())))
    by_pipe, inflated = design.matrix(sample.inputs), terms.options.zero_inflation
    likelihood = YearlyLikelihood(by_pipe, calendar.values, matrix, pipe, step, until - since, breaks, inflated)
    return likelihood, list(by_row)


def _fit_group(
    likelihood: YearlyLikelihood,
    row_names: list[str],
    name: str,
    design: PipeDesign,
    calendar: Calendar,
    covariates: list[str],
) -> tuple[Floats, Floats, list[FitTable]]:
    """Give the coefficients, each row's fitted breaks, and the account."""
    names = [*design.names, *calendar.names, *row_names, *(["g0: zero inflation"] if likelihood.zero_inflated else [])]
    breaks, start = int(likelihood.breaks.sum()), np.zeros(len(names))
    start[0] = np.log(breaks / likelihood.exposure_years.sum())
    estimate = maximise(likelihood, start, breaks)
    coefficients = estimate.parameters.copy()
    coefficients[0] += normal_weather_effect(calendar.values @ coefficients[len(design.names) :][: len(calendar.names)])

    expected = likelihood.expected_breaks(estimate.parameters)
    tested = [
        n
        for n, term in enumerate(names)
        if term in (*calendar.names, *covariates, row_names[1], RETROFIT_TERM, HOT_SPOT_TERM)
    ]
    checks = [
        ("breaks", breaks),
        ("expected breaks", expected.sum()),
        ("pipe-wise R squared", r_squared(likelihood.breaks, expected, likelihood.pipe)),
        ("year-wise R squared", r_squared(likelihood.breaks, expected, likelihood.year)),
        *(
            (f"likelihood-ratio p of {names[n]}", likelihood_ratio_p_value(likelihood, estimate, breaks, n))
            for n in tested
        ),
    ]
    scales = np.concatenate([design.scales, calendar.standard_deviation, np.ones(len(names))])[: len(names)]
    return (
        coefficients,
        expected,
        [
            coefficient_table(
                f"Log of breaks a year: {name}", names, estimate.parameters / scales, estimate.standard_errors / scales
            ),
            table(f"Checks: {name}", ["check", "value"], checks),
        ],
    )
