"""BPLA: basic pipes life assessment (Ramirez et al. 2020, doi:10.3390/w12030667).

Each metre of a cohort is a part that fails once, so a break is the failure of one metre. Two Weibull distributions are
fitted to those metres, each with the failure rate of the paper's equation 4:

    rate(t) = shape / scale x (t / scale) ^ (shape - 1)

    life till failure   t counts from laying. Its scale is the characteristic life.
    time till failure   t counts from the start of the records. It gives the place on the bath curve, and the forecast.

`pre-bpla` is the same with only the first break of each pipe.
"""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from mainshare_models.diagnostics.bath_curve import CohortFit, bath_curve_stage, life_sections
from mainshare_models.estimation.cohorts import CohortGrid, PipeGroup
from mainshare_models.estimation.fit_tables import table
from mainshare_models.estimation.lifetimes import LifetimeFit, Lifetimes, fit_distribution, is_weibull_refused
from mainshare_models.estimation.listed_groups import GroupsOption
from mainshare_models.estimation.pool import FamilyOptions, Pool
from mainshare_models.estimation.sample import Sample
from mainshare_models.export import formula as f
from mainshare_schemas.card import FitTable
from mainshare_schemas.columns import Flags, Floats
from mainshare_schemas.network import Breaks

# The paper's least number of breaks in a cohort.
_LEAST_BREAKS = 30
# A cohort's curve of cumulative hazard reaches this far before and after the records.
_CURVE_YEARS_BEFORE = 100
_CURVE_YEARS_AFTER = 30
# A steep trend, carried on for decades, would promise absurd rates. So the curve's rate stops rising at this many
# times that of its worst year in the records.
_MOST_TIMES_RECORDED_RATE = 20
_FORECAST_YEARS = np.arange(1, 6)
# A life this many times the oldest age that was observed comes from the form of the curve, and not from the data.
_FAR_BEYOND_TIMES = 5
_CHECK_COLUMNS = ["distribution", "K-S distance", "critical"]


class Options(FamilyOptions):
    """The options of `bpla` and `pre-bpla`.

    Attributes:
        groups: The cohorts: formed automatically if true, all pipes as one if false, or the user's own.
        regroup: Halves a cohort by year laid while the check refuses its Weibull, before other distributions are tried.
        form: The published form takes every metre as observed since it was laid, and counts the years of a forecast
            from the start of the records. The default has delayed entry, and forecasts from their end.
    """

    groups: GroupsOption = True
    regroup: bool = True
    form: Literal["sound", "published"] = "sound"


@dataclass(kw_only=True)
class Bpla(f.Formula):
    """A fitted BPLA. A pipe's hazard is its length times that of one metre of its cohort, which follows the date.

    Attributes:
        cohorts: Which cohort a pipe is in.
        curves: The cumulative hazard of one metre, with one row a cohort and one column a year.
        first_year: The date of the first column.
    """

    cohorts: CohortGrid
    curves: Floats
    first_year: float

    def formula(self, inputs: f.Inputs) -> f.Value:
        year_on_curve = f.maximum(f.current_year(inputs) - self.first_year, 0.0)
        curves = f.pick(self.curves, self.cohorts.look_up(inputs))
        hazard_per_m = f.rise_of_curves(curves, self.curves.shape[1], year_on_curve, inputs["times"])
        return hazard_per_m * f.column(inputs["length_m"])


def yearly_failures(shape: float, scale: float, length_m: float, years: Floats) -> Floats:
    """Give the paper's forecast (its table 15): the metres of a cohort times the Weibull rate at each of the years."""
    return length_m * shape / scale * (years / scale) ** (shape - 1)


def fit(pool: Pool) -> Bpla:
    """Fit BPLA, which counts every break."""
    sample = Sample.from_pool(pool)
    return _fit(sample, sample.breaks, pool.parse_options(Options))


def fit_first_failures(pool: Pool) -> Bpla:
    """Fit pre-BPLA, which keeps only each pipe's first break."""
    sample = Sample.from_pool(pool)
    is_first_of_its_pipe = np.diff(sample.breaks.pipe, prepend=-1) > 0
    fitted = _fit(sample, sample.breaks.take(is_first_of_its_pipe), pool.parse_options(Options))
    fitted.limits.append("It drops repeat breaks, so its totals run low until it is adapted.")
    return fitted


def _fit(sample: Sample, breaks: Breaks, options: Options) -> Bpla:
    published = options.form == "published"
    records_start_year = float(sample.observed_from.min())
    record_years = float(sample.observed_to.max()) - records_start_year
    # This is the time till failure from which a forecast goes on.
    forecast_from = 0 if published else record_years

    cohorts = CohortGrid.from_sample(sample, breaks.pipe, _LEAST_BREAKS, options.groups or "any")
    halved_names: list[str] = []
    if options.regroup:
        cohorts, halved_names = _halve_refused_cohorts(cohorts, breaks, published=published)

    groups = cohorts.groups()
    fits = []
    for name, pipes in groups:
        length_m = float(sample.pipes.length_m[pipes].sum())
        by_age, by_record_time = _lifetimes_on_both_clocks(sample, breaks, pipes, published=published)
        life_till_failure = fit_distribution(by_age, length_m)
        time_till_failure = fit_distribution(by_record_time, length_m)
        fits.append(CohortFit(name, by_age, life_till_failure, by_record_time, time_till_failure))

    life_table, life_limits = _life_table(sample, groups, fits)
    tables = [life_table, _bath_curve_table(fits), _forecast_table(cohorts, fits, forecast_from)]
    if halved_names:
        rows = [[name] for name in halved_names]
        tables.append(table("Halved, because the check refused the Weibull", ["cohort"], rows))

    return Bpla(
        materials=sample.materials,
        uses_history=False,
        cohorts=cohorts,
        curves=np.array([_hazard_curve(cohort.time_till_failure, record_years, forecast_from) for cohort in fits]),
        first_year=records_start_year + record_years - np.ceil(record_years) - _CURVE_YEARS_BEFORE,
        tables=tables,
        limits=[
            "All metres of a cohort share one rate, whose trend holds only for a few years.",
            *cohorts.limits,
            *life_limits,
        ],
        report_sections=partial(life_sections, fits, records_start_year),
    )


def _halve_refused_cohorts(cohorts: CohortGrid, breaks: Breaks, *, published: bool) -> tuple[CohortGrid, list[str]]:
    """Halve each cohort by year laid for as long as the check refuses either Weibull, and the breaks allow.

    The paper leaves out the oldest pipes of a refused group. Here they become a cohort, so that none is lost.

    Returns:
        The new cohorts, and the names of those that were halved.
    """
    sample = cohorts.sample
    groups = cohorts.groups()
    halved_names = []
    number = 0
    while number < len(cohorts):
        name, pipes = groups[number]
        finer_cohorts = cohorts.halve_cohort(number, breaks.pipe, _LEAST_BREAKS)
        if finer_cohorts is not None and _is_either_weibull_refused(sample, breaks, pipes, published=published):
            # The older half keeps this number, so it is checked next.
            cohorts = finer_cohorts
            groups = cohorts.groups()
            halved_names.append(name)
        else:
            number += 1
    return cohorts, halved_names


def _is_either_weibull_refused(sample: Sample, breaks: Breaks, pipes: Flags, *, published: bool) -> bool:
    length_m = float(sample.pipes.length_m[pipes].sum())
    both_clocks = _lifetimes_on_both_clocks(sample, breaks, pipes, published=published)
    return any(is_weibull_refused(lifetimes, length_m) for lifetimes in both_clocks)


def _lifetimes_on_both_clocks(
    sample: Sample, breaks: Breaks, pipes: Flags, *, published: bool
) -> tuple[Lifetimes, Lifetimes]:
    """Give the lifetimes of the chosen pipes' metres, counted from laying and from the start of the records."""
    records_start_year = np.full(len(pipes), sample.observed_from.min())
    return (
        _lifetimes_of_metres(sample, breaks, pipes, sample.pipes.install_year, published=published),
        _lifetimes_of_metres(sample, breaks, pipes, records_start_year, published=published),
    )


def _lifetimes_of_metres(
    sample: Sample, breaks: Breaks, pipes: Flags, origin_year: Floats, *, published: bool
) -> Lifetimes:
    """Give the lifetimes of the paper's one-metre "sub-pipes", counted from each pipe's `origin_year`.

    Each break is a row of weight 1. The metres that did not fail are weights, with one row for each distinct span of
    observation.
    """
    entry_by_pipe = sample.observed_from - origin_year
    exit_by_pipe = sample.observed_to - origin_year
    breaks = breaks.take(pipes[breaks.pipe])
    intact_m = np.maximum(sample.pipes.length_m.round() - np.bincount(breaks.pipe, minlength=len(pipes)), 0)
    # A complex number lets `np.unique` compare both ends of a span together.
    spans, span_of_pipe = np.unique(entry_by_pipe[pipes] + 1j * exit_by_pipe[pipes], return_inverse=True)

    entry = np.concatenate([entry_by_pipe[breaks.pipe], spans.real])
    return Lifetimes(
        entry=np.zeros_like(entry) if published else entry,
        exit=np.concatenate([breaks.year - origin_year[breaks.pipe], spans.imag]),
        failed=np.arange(len(entry)) < len(breaks),
        weight=np.concatenate([np.ones(len(breaks)), np.bincount(span_of_pipe, intact_m[pipes])]),
    )


def _hazard_curve(time_till_failure: LifetimeFit, record_years: float, forecast_from: float) -> Floats:
    """Give one metre's cumulative hazard by year, before, through and after the records.

    The years are counted so that one of them ends with the records. Before the records the rate is their mean.
    """

    def hazard_between(edges: Floats) -> Floats:
        return np.asarray(np.diff(-time_till_failure.distribution.logsf(np.maximum(edges, 0))))

    years_before_end = np.arange(np.ceil(record_years), -1, -1)
    recorded = hazard_between(record_years - years_before_end)
    before = np.full(_CURVE_YEARS_BEFORE, recorded.mean())
    after = hazard_between(np.arange(_CURVE_YEARS_AFTER + 1) + forecast_from)
    after = np.minimum(np.nan_to_num(after, nan=np.inf), _MOST_TIMES_RECORDED_RATE * recorded.max())
    return np.cumsum([0, *before, *recorded, *after])


def _life_table(sample: Sample, groups: list[PipeGroup], fits: list[CohortFit]) -> tuple[FitTable, list[str]]:
    """Tabulate each cohort's life till failure. Also gives a warning for the card if any is far beyond the data."""
    final_age_years = sample.observed_to - sample.pipes.install_year
    rows = []
    any_is_far_beyond = False
    for (name, pipes), cohort in zip(groups, fits, strict=True):
        life = cohort.life_till_failure
        is_far_beyond = life.characteristic_life > _FAR_BEYOND_TIMES * float(final_age_years[pipes].max())
        any_is_far_beyond |= is_far_beyond
        remark = "far beyond the data" if is_far_beyond else ""
        length_km = float(sample.pipes.length_m[pipes].sum()) / 1000
        break_count = int(cohort.by_age.failed.sum())
        rows.append((name, length_km, break_count, life.shape, life.characteristic_life, *_check_cells(life), remark))

    limits = []
    if any_is_far_beyond:
        limits.append(
            "A characteristic life is that of one metre, and few metres ever fail. One that is far beyond the data "
            "says only that failures are rare: it is no service life."
        )
    columns = ["cohort", "km", "breaks", "shape", "characteristic life", *_CHECK_COLUMNS, "the life is"]
    return table("Life till failure of one metre", columns, rows), limits


def _bath_curve_table(fits: list[CohortFit]) -> FitTable:
    rows = []
    for cohort in fits:
        weibull = cohort.time_till_failure
        stage = bath_curve_stage(weibull.shape)
        rows.append((cohort.name, weibull.shape, weibull.scale, stage.name, stage.action, *_check_cells(weibull)))
    return table("Time till failure", ["cohort", "shape", "scale", "bath curve", "action", *_CHECK_COLUMNS], rows)


def _forecast_table(cohorts: CohortGrid, fits: list[CohortFit], forecast_from: float) -> FitTable:
    """Forecast the breaks of each cohort's metres that are still in service, by its Weibull."""
    sample = cohorts.sample
    cohort_of_pipe = cohorts.look_up(sample.inputs)
    rows = []
    for number, cohort in enumerate(fits):
        in_service_m = float(sample.pipes.length_m[(cohort_of_pipe == number) & sample.in_service].sum())
        weibull = cohort.time_till_failure
        breaks = yearly_failures(weibull.shape, weibull.scale, in_service_m, _FORECAST_YEARS + forecast_from)
        rows.append((cohort.name, *breaks))
    columns = ["cohort", *(f"year {year}" for year in _FORECAST_YEARS)]
    return table("Breaks in the years after the records", columns, rows)


def _check_cells(lifetime_fit: LifetimeFit) -> tuple[str, float, float]:
    """Give the values for `_CHECK_COLUMNS`."""
    return lifetime_fit.verdict, lifetime_fit.ks_distance, lifetime_fit.critical_distance
