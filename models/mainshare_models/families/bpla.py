"""Basic pipes life assessment (Ramirez et al. 2020, doi:10.3390/w12030667).

Each metre of a cohort is a part that fails once. Its life till failure (from laying) gives the characteristic
life; its time till failure (from the start of records) gives the place on the bath curve and the forecast.
"""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from mainshare_models.diagnostics.bath_curve import CohortFit, bath_curve_stage, life_sections
from mainshare_models.estimation.cohorts import CohortGrid
from mainshare_models.estimation.fit_tables import table
from mainshare_models.estimation.lifetimes import LifetimeFit, Lifetimes, fit_distribution, is_weibull_refused
from mainshare_models.estimation.listed_groups import GroupsOption
from mainshare_models.estimation.pool import NoOptions, Pool
from mainshare_models.estimation.sample import Sample
from mainshare_models.export import formula as f
from mainshare_schemas.columns import Flags, Floats
from mainshare_schemas.network import Breaks

LEAST_BREAKS = 30

_YEARS_BEFORE, _YEARS_AFTER = 100, 30
_FORECAST_YEARS = np.arange(1, 6)
# A life this many times the oldest age that was seen comes from the form of the curve, and not from the data.
_FAR_BEYOND = 5


class Options(NoOptions):
    """The published form takes every metre as watched since it was laid, and counts forecast years from 1.

    `regroup` halves a cohort by year laid while the check refuses its Weibull, before other distributions are tried.
    """

    groups: GroupsOption = True
    regroup: bool = True
    form: Literal["sound", "published"] = "sound"


@dataclass(kw_only=True)
class Bpla(f.Formula):
    """`curves` holds each cohort's cumulative hazard of one metre, by year from `first_year`."""

    cohorts: CohortGrid
    curves: Floats
    first_year: float

    def formula(self, given: f.Inputs) -> f.Value:
        now = f.maximum(f.column(given["install_year"] + given["age_years"]) - self.first_year, 0.0)
        curves = f.pick(self.curves, self.cohorts.look_up(given))
        return f.rise_of_curves(curves, self.curves.shape[1], now, given["times"]) * f.column(given["length_m"])


def yearly_failures(shape: float, scale: float, length_m: float, years: Floats) -> Floats:
    """Give the paper's forecast: the Weibull hazard in each year, times the metres of the cohort."""
    return length_m * shape / scale * (years / scale) ** (shape - 1)


def fit(pool: Pool) -> Bpla:
    """Fit to every break."""
    sample = Sample.from_pool(pool)
    return _fit(sample, sample.breaks, pool.settings(Options))


def fit_first_failures(pool: Pool) -> Bpla:
    """Fit pre-BPLA, which keeps only each pipe's first break."""
    sample = Sample.from_pool(pool)
    fitted = _fit(sample, sample.breaks.take(np.diff(sample.breaks.pipe, prepend=-1) > 0), pool.settings(Options))
    fitted.limits.append("It drops repeat breaks, so its totals run low until it is adapted.")
    return fitted


def _fit(sample: Sample, breaks: Breaks, options: Options) -> Bpla:
    published, start = options.form == "published", float(sample.observed_from.min())
    cohorts = CohortGrid.from_sample(sample, breaks.pipe, LEAST_BREAKS, options.groups or "any")
    cohorts, halved = _regrouped(cohorts, breaks, published=published) if options.regroup else (cohorts, [])
    cohort, drawn = cohorts.look_up(sample.inputs), []
    span = float(sample.observed_to.max()) - start
    lives, stages, forecasts, curves = [], [], [], []
    for number, (name, rows) in enumerate(cohorts.groups()):
        metres, count = float(sample.pipes.length_m[rows].sum()), int(rows[breaks.pipe].sum())
        by_age, by_time = _both_lives(sample, breaks, rows, published=published)
        life, wait = fit_distribution(by_age, metres), fit_distribution(by_time, metres)
        drawn.append(CohortFit(name, by_age, life, by_time, wait))
        curves.append(_curve(wait, span, restart=published))
        oldest = float((sample.observed_to - sample.pipes.install_year)[rows].max())
        note = "far beyond the data" if life.characteristic_life > _FAR_BEYOND * oldest else ""
        lives.append((name, metres / 1000, count, life.shape, life.characteristic_life, *_check(life), note))
        stages.append((name, wait.shape, wait.scale, *bath_curve_stage(wait.shape), *_check(wait)))
        remaining = float(
            sample.pipes.length_m[(cohort == number) & (sample.pipes.retire_year > sample.observed_to)].sum()
        )
        years = _FORECAST_YEARS + (0 if published else span)
        forecasts.append((name, *yearly_failures(wait.shape, wait.scale, remaining, years)))
    limits = ["All metres of a cohort share one rate, whose trend holds only for a few years.", *cohorts.limits]
    if any(row[-1] for row in lives):
        limits.append(
            "A characteristic life is that of one metre, and few metres ever fail. One that is far beyond the data "
            "says only that failures are rare: it is no service life."
        )
    check = ["distribution", "K-S distance", "critical"]
    return Bpla(
        materials=sample.materials,
        uses_history=False,
        cohorts=cohorts,
        curves=np.array(curves),
        first_year=start + span - np.ceil(span) - _YEARS_BEFORE,
        tables=[
            table(
                "Life till failure of one metre",
                ["cohort", "km", "breaks", "shape", "characteristic life", *check, "the life is"],
                lives,
            ),
            table("Time till failure", ["cohort", "shape", "scale", "bath curve", "action", *check], stages),
            table(
                "Breaks in the years after the records",
                ["cohort", *(f"year {year}" for year in _FORECAST_YEARS)],
                forecasts,
            ),
            *([table("Halved, because the check refused the Weibull", ["cohort"], halved)] if halved else []),
        ],
        limits=limits,
        report_sections=partial(life_sections, drawn, start),
    )


def _regrouped(cohorts: CohortGrid, breaks: Breaks, *, published: bool) -> tuple[CohortGrid, list[list[str]]]:
    """The paper leaves out the oldest pipes of a refused group. Here they become a cohort, so that none is lost."""
    sample, number, halved = cohorts.sample, 0, []
    members = cohorts.groups()
    while number < len(cohorts):
        (name, rows), halves = members[number], cohorts.halve_cohort(number, breaks.pipe, LEAST_BREAKS)
        metres = float(sample.pipes.length_m[rows].sum())
        if halves and any(
            is_weibull_refused(v, metres) for v in _both_lives(sample, breaks, rows, published=published)
        ):
            cohorts, members = halves, halves.groups()
            halved.append([name])
        else:
            number += 1
    return cohorts, halved


def _both_lives(sample: Sample, breaks: Breaks, rows: Flags, *, published: bool) -> list[Lifetimes]:
    """Give the lives till failure, and the times till failure."""
    origins = sample.pipes.install_year, np.full(len(rows), sample.observed_from.min())
    return [_metres(sample, breaks, rows, origin, published=published) for origin in origins]


def _metres(sample: Sample, breaks: Breaks, rows: Flags, origin: Floats, *, published: bool) -> Lifetimes:
    """Give the one-metre sub-pipes as weights: one row for each break, and one for the rest of each pipe."""
    own, pipe = breaks.take(rows[breaks.pipe]), np.flatnonzero(rows)
    intact = np.maximum(sample.pipes.length_m.round() - np.bincount(own.pipe, minlength=len(rows)), 0)
    spans, span = np.unique(
        (sample.observed_from - origin)[pipe] + 1j * (sample.observed_to - origin)[pipe], return_inverse=True
    )
    entry = np.concatenate([(sample.observed_from - origin)[own.pipe], spans.real])
    return Lifetimes(
        entry=0 * entry if published else entry,
        exit=np.concatenate([own.year - origin[own.pipe], spans.imag]),
        failed=np.arange(len(entry)) < len(own),
        weight=np.concatenate([np.ones(len(own)), np.bincount(span, intact[pipe])]),
    )


def _curve(wait: LifetimeFit, span: float, *, restart: bool) -> Floats:
    """Give the cumulative hazard by year. Outside the records and the years just after, the rate is steady."""

    def yearly(ends: Floats) -> Floats:
        return np.asarray(np.diff(-wait.distribution.logsf(np.maximum(ends, 0))))

    recorded = yearly(span - np.arange(np.ceil(span), -1, -1))
    ahead = yearly(np.arange(_YEARS_AFTER + 1) + (0 if restart else span))
    # A steep trend, carried on for decades, would promise absurd rates.
    ahead = np.minimum(np.nan_to_num(ahead, nan=np.inf), 20 * recorded.max())
    return np.cumsum([0, *np.full(_YEARS_BEFORE, recorded.mean()), *recorded, *ahead])


def _check(life: LifetimeFit) -> tuple[str, float, float]:
    return life.verdict, life.ks_distance, life.critical_distance
