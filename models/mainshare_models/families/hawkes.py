"""Self-exciting breaks (Hammond et al. 2024, doi:10.1061/JWRMD5.WRENG-6432).

intensity = exp(pipe terms + month terms) + sum over earlier breaks of alpha exp(-gamma dt)
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from mainshare_models.diagnostics.monthly_forecast import MonthlyFit, monthly_section
from mainshare_models.estimation.design import Calendar, PipeDesign, Regression, normal_weather_effect
from mainshare_models.estimation.fit_tables import Z_95, coefficient_table, table
from mainshare_models.estimation.likelihood import Estimate
from mainshare_models.estimation.pool import NoOptions, Pool
from mainshare_models.estimation.processes.self_exciting import HawkesLikelihood
from mainshare_models.estimation.sample import Sample
from mainshare_models.export import formula as f
from mainshare_models.history.grouping import sum_by
from mainshare_models.history.state import NO_BREAK
from mainshare_schemas.card import FitTable
from mainshare_schemas.columns import Floats, Integers

_TREND_YEARS = 100.0
_LEAST_REPEATS = 30


class Options(NoOptions):
    """`months` is how far the monthly forecast looks."""

    excitation: Literal["by_material", "shared"] = "by_material"
    months: int = Field(default=24, ge=1, le=120)


@dataclass(kw_only=True)
class Hawkes(Regression):
    """In forecasts the seasons are averaged out, and time is in years. The excitation is by material."""

    by_pipe: Floats
    by_series: Floats
    trend: float
    pivot_year: float
    offspring: Floats
    gamma_a_year: Floats

    def formula(self, given: f.Inputs) -> f.Value:
        times = given["times"]
        log_rate = self.design.matrix(given) @ self.by_pipe[:, None] + self.scenario_effect(given, self.by_series)
        now = f.column(given["install_year"] + given["age_years"]) - self.pivot_year
        background = f.exp(log_rate + now * self.trend) * ((f.exp(times * self.trend) - 1.0) / self.trend)
        since = given["years_since_breaks"]
        happened = f.to_float64(-since > -NO_BREAK)
        offspring, gamma = (f.column(f.pick(own, given["material"])) for own in (self.offspring, self.gamma_a_year))
        memory = f.row_sums(f.exp(since * -gamma) * happened)
        return background + memory * ((f.exp(-gamma * times) - 1.0) * -offspring)


def fit(pool: Pool) -> Hawkes:
    """Fit to the members' records."""
    options, sample = pool.settings(Options), Sample.from_pool(pool)
    group, names_of_groups = _excitation_groups(sample, by_material=options.excitation == "by_material")
    design, calendar = PipeDesign.from_sample(sample, with_year_laid=True), Calendar.from_sample(sample, 12)
    middle = calendar.step_starts + 1 / 24
    pivot, season = float(middle.mean()), 2 * np.pi * middle
    # Age is the date less the year laid, so with the year laid among the pipe terms it is a trend in time.
    by_month = np.column_stack([calendar.values, np.cos(season), np.sin(season), (middle - pivot) / _TREND_YEARS])
    likelihood = _likelihood(sample, design, calendar, by_month, group[sample.inputs["material"]])
    estimate = likelihood.estimate()
    by_pipe, by_time = np.split(estimate.parameters[: likelihood.term_count].copy(), [len(design.names)])
    by_pipe[0] += np.log(12) + normal_weather_effect(by_month[:, :-1] @ by_time[:-1])

    offspring, gamma = likelihood.excitation(estimate.parameters).take(group)
    scales = np.concatenate([design.scales, calendar.standard_deviation, [1, 1, _TREND_YEARS]])
    names = [*design.names, *calendar.names, "season (cosine)", "season (sine)", "a year of age"]
    return Hawkes(
        materials=sample.materials,
        covariates=sample.covariates,
        design=design,
        calendar=calendar,
        by_pipe=by_pipe,
        by_series=by_time[: len(calendar.names)],
        trend=float(np.copysign(max(abs(by_time[-1]) / _TREND_YEARS, 1e-5), by_time[-1])),
        pivot_year=pivot,
        offspring=offspring,
        gamma_a_year=12 * gamma,
        tables=[
            coefficient_table(
                "Background: log of breaks a month",
                names,
                estimate.parameters[: likelihood.term_count] / scales,
                estimate.standard_errors[: likelihood.term_count] / scales,
            ),
            *(_excitation(estimate, likelihood.term_count + 2 * n, name) for n, name in enumerate(names_of_groups)),
            table(
                "Checks",
                ["check", "value"],
                [
                    ("breaks", len(sample.breaks)),
                    ("integrated intensity", likelihood.integrated_intensity(estimate.parameters)[0]),
                    ("log-likelihood", estimate.log_likelihood),
                ],
            ),
        ],
        limits=["Only a pipe's eight latest breaks excite it in a forecast."],
        report_sections=lambda: [
            monthly_section(_months(likelihood, estimate, sample, calendar, group), options.months, pool.seed)
        ],
    )


def _excitation_groups(sample: Sample, *, by_material: bool) -> tuple[Integers, list[str]]:
    """Give each material's group. Those with few repeat breaks join the one that has fewest of the others."""
    pipe = sample.breaks.pipe
    repeats = np.bincount(sample.inputs["material"][pipe[1:][np.diff(pipe) == 0]], minlength=len(sample.materials))
    own = [number for number in np.argsort(-repeats, kind="stable") if repeats[number] >= _LEAST_REPEATS]
    if not by_material or len(own) < 2:
        return np.zeros(len(repeats), dtype=np.int64), ["all materials"]
    group = np.full(len(repeats), len(own) - 1)
    group[own] = np.arange(len(own))
    *names, last = (sample.materials[number].words for number in own)
    return group, [*names, f"{last} and any other"]


def _months(
    likelihood: HawkesLikelihood, best: Estimate, sample: Sample, calendar: Calendar, group: Integers
) -> MonthlyFit:
    """Give one utility's fit by the month, and what it holds at the end of its records."""
    pipe_factor, month_factor = likelihood.background_factors(best.parameters)
    in_service, of_pipes = sample.pipes.retire_year > sample.observed_to, group[sample.inputs["material"]]
    _, gamma = likelihood.excitation(best.parameters)
    return MonthlyFit(
        first_year=float(calendar.step_starts[0]),
        exposure=likelihood.exposure_by_month(pipe_factor),
        month_factor=month_factor,
        trend=float(best.parameters[likelihood.term_count - 1]) / _TREND_YEARS / 12,
        in_service_factor=sum_by(of_pipes, pipe_factor * in_service, len(gamma)),
        excitation=likelihood.excitation(best.parameters),
        break_time=likelihood.break_time,
        break_group=likelihood.break_group,
        break_observed_to=likelihood.observed_to[likelihood.break_pipe],
        break_in_service=in_service[likelihood.break_pipe],
        end=float(likelihood.observed_to.max()),
    )


def _likelihood(
    sample: Sample, design: PipeDesign, calendar: Calendar, by_month: Floats, group: Integers
) -> HawkesLikelihood:
    since, until = (
        calendar.position(sample.member_of_pipe, year) for year in (sample.observed_from, sample.observed_to)
    )
    time = calendar.position(sample.member_of_pipe[sample.breaks.pipe], sample.breaks.year)
    return HawkesLikelihood(design.matrix(sample.inputs), by_month, since, until, sample.breaks.pipe, time, group)


def _excitation(estimate: Estimate, first: int, group: str) -> FitTable:
    terms = {"alpha, a month": (1, 1), "gamma, a month": (0, 1), "further breaks for each break": (1, 0)}
    own, rows = slice(first, first + 2), []
    for name, weights in terms.items():
        log_value = estimate.parameters[own] @ weights
        error = np.sqrt(weights @ estimate.covariance[own, own] @ weights)
        rows.append((name, *np.exp(log_value + np.array([0, -Z_95, Z_95]) * min(error, 50))))
    return table(f"Excitation: {group}", ["term", "estimate", "95% from", "95% to"], rows)
