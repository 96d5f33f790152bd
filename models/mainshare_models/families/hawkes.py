"""Self-exciting breaks: a Hawkes process (Hammond et al. 2024, supplement, doi:10.1061/JWRMD5.WRENG-6432).

Each break raises its own pipe's risk at once, and the effect then fades. In breaks a month (their equation S4):

    intensity(t) = background(t) + sum over the pipe's earlier breaks of alpha exp(-gamma (t - time of that break))
    background(t) = exp(pipe terms + month terms)

The pipe terms are material, log diameter, log length, year laid and any covariates. The month terms are weather, a
yearly season and a trend. The paper fits each material apart. Here all share one background, and each material with
enough repeat breaks has its own alpha and gamma.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from mainshare_models.diagnostics.monthly_forecast import MonthlyFit, monthly_section
from mainshare_models.estimation.design import MONTHS_A_YEAR, Calendar, PipeDesign, Regression, normal_weather_effect
from mainshare_models.estimation.fit_tables import Z_95, coefficient_table, table
from mainshare_models.estimation.likelihood import Estimate
from mainshare_models.estimation.pool import FamilyOptions, Pool
from mainshare_models.estimation.processes.self_exciting import HawkesLikelihood
from mainshare_models.estimation.sample import Sample
from mainshare_models.export import formula as f
from mainshare_models.history.grouping import sum_by
from mainshare_models.history.state import NO_BREAK
from mainshare_models.judging.fit_sections import FitSection
from mainshare_schemas.card import FitTable
from mainshare_schemas.columns import Floats, Integers

# The trend's term counts time in this unit.
_TREND_UNIT_YEARS = 100.0
# The formula divides by the trend, so it is kept this far from zero.
_SMALLEST_TREND_A_YEAR = 1e-5
# A material needs this many repeat breaks for an excitation of its own.
_LEAST_REPEAT_BREAKS = 30
# This keeps an interval finite, however little the data say about the parameter.
_LARGEST_LOG_STANDARD_ERROR = 50


class Options(FamilyOptions):
    """The options of `hawkes`.

    Attributes:
        excitation: Whether materials have their own alpha and gamma, or all share them.
        months: How far the monthly forecast in the report on the fit looks ahead.
    """

    excitation: Literal["by_material", "shared"] = "by_material"
    months: int = Field(default=24, ge=1, le=120)


@dataclass(kw_only=True)
class Hawkes(Regression):
    """A fitted Hawkes process. It forecasts in years, in normal weather and with the seasons averaged out.

    Up to the next break, the intensity integrates over t years to the sum of two parts:

        background now x (exp(trend x t) - 1) / trend
        offspring x memory x (1 - exp(-gamma t)), where memory = sum of exp(-gamma x years since each break)

    Attributes:
        pipe_coefficients: Those of the `design`. They give the log background in breaks a year at `trend_origin_year`.
        series_coefficients: Those of the calendar's series, for scenarios.
        trend_a_year: The yearly change in the log background.
        trend_origin_year: The middle of the records, from which the trend is counted.
        offspring: For each material, alpha / gamma: the mean number of breaks that one break directly causes.
        gamma_a_year: For each material, the rate at which a break's effect fades.
    """

    pipe_coefficients: Floats
    series_coefficients: Floats
    trend_a_year: float
    trend_origin_year: float
    offspring: Floats
    gamma_a_year: Floats

    def formula(self, inputs: f.Inputs) -> f.Value:
        times = inputs["times"]
        trend = self.trend_a_year
        pipe_effect = self.design.matrix(inputs) @ self.pipe_coefficients[:, None]
        log_rate = pipe_effect + self.scenario_effect(inputs, self.series_coefficients)
        years_of_trend = f.current_year(inputs) - self.trend_origin_year
        background_now = f.exp(log_rate + years_of_trend * trend)
        background = background_now * ((f.exp(times * trend) - 1.0) / trend)

        years_since_breaks = inputs["years_since_breaks"]
        # Where a pipe has had fewer breaks than there are columns, the rest hold `NO_BREAK`.
        is_real_break = f.to_float64(-years_since_breaks > -NO_BREAK)
        offspring = f.column(f.pick(self.offspring, inputs["material"]))
        gamma = f.column(f.pick(self.gamma_a_year, inputs["material"]))
        memory = f.row_sums(f.exp(years_since_breaks * -gamma) * is_real_break)
        offspring_in_time = (f.exp(-gamma * times) - 1.0) * -offspring
        return background + memory * offspring_in_time


def fit(pool: Pool) -> Hawkes:
    """Fit the background and the excitation together, by maximum likelihood."""
    options = pool.parse_options(Options)
    sample = Sample.from_pool(pool)
    group_of_material, group_names = _excitation_groups(sample, by_material=options.excitation == "by_material")
    group_of_pipe = group_of_material[sample.inputs["material"]]
    design = PipeDesign.from_sample(sample, with_year_laid=True)
    calendar = Calendar.from_sample(sample, MONTHS_A_YEAR)
    month_terms, trend_origin_year = _month_terms(calendar)

    likelihood = HawkesLikelihood(
        pipe_terms=design.matrix(sample.inputs),
        month_terms=month_terms,
        observed_from=calendar.position(sample.member_of_pipe, sample.observed_from),
        observed_to=calendar.position(sample.member_of_pipe, sample.observed_to),
        break_pipe=sample.breaks.pipe,
        break_time=calendar.position(sample.member_of_pipe[sample.breaks.pipe], sample.breaks.year),
        group_of_pipe=group_of_pipe,
    )
    estimate = likelihood.estimate()

    # A forecast counts in years, and takes the mean effect of weather and season into its constant.
    coefficients = estimate.parameters[: likelihood.term_count].copy()
    pipe_coefficients, weather_and_season, (trend_coefficient,) = np.split(coefficients, [len(design.names), -1])
    pipe_coefficients[0] += np.log(MONTHS_A_YEAR) + normal_weather_effect(month_terms[:, :-1] @ weather_and_season)
    trend_a_year = float(trend_coefficient) / _TREND_UNIT_YEARS
    excitation = likelihood.excitation(estimate.parameters).take(group_of_material)

    def report_sections() -> list[FitSection]:
        monthly_fit = _monthly_fit(likelihood, estimate, sample, calendar, group_of_pipe, trend_a_year)
        return [monthly_section(monthly_fit, options.months, pool.seed)]

    return Hawkes(
        materials=sample.materials,
        covariates=sample.covariates,
        design=design,
        calendar=calendar,
        pipe_coefficients=pipe_coefficients,
        series_coefficients=weather_and_season[: len(calendar.names)],
        trend_a_year=float(np.copysign(max(abs(trend_a_year), _SMALLEST_TREND_A_YEAR), trend_a_year)),
        trend_origin_year=trend_origin_year,
        offspring=excitation.offspring,
        gamma_a_year=MONTHS_A_YEAR * excitation.gamma,
        tables=[
            _background_table(estimate, design, calendar),
            *(
                _excitation_table(name, estimate, likelihood.excitation_positions(group))
                for group, name in enumerate(group_names)
            ),
            _checks_table(likelihood, estimate),
        ],
        limits=["Only a pipe's eight latest breaks excite it in a forecast."],
        report_sections=report_sections,
    )


def _excitation_groups(sample: Sample, *, by_material: bool) -> tuple[Integers, list[str]]:
    """Give the number of each material's group, and the groups' names.

    Each material with enough repeat breaks has its own group, in falling order of those breaks. The other materials
    join the last group.
    """
    break_pipe = sample.breaks.pipe
    pipe_of_repeat_break = break_pipe[1:][np.diff(break_pipe) == 0]
    repeat_breaks = np.bincount(sample.inputs["material"][pipe_of_repeat_break], minlength=len(sample.materials))
    most_first = np.argsort(-repeat_breaks, kind="stable")
    with_own_group = [material for material in most_first if repeat_breaks[material] >= _LEAST_REPEAT_BREAKS]
    if not by_material or len(with_own_group) < 2:
        return np.zeros(len(sample.materials), dtype=np.int64), ["all materials"]

    group_of_material = np.full(len(sample.materials), len(with_own_group) - 1)
    group_of_material[with_own_group] = np.arange(len(with_own_group))
    *names, last_name = (sample.materials[material].label for material in with_own_group)
    return group_of_material, [*names, f"{last_name} and any other"]


def _month_terms(calendar: Calendar) -> tuple[Floats, float]:
    """Give each month's terms (the series, the season's cosine and sine, and last the trend) and the trend's origin."""
    mid_month = calendar.step_starts + 0.5 / MONTHS_A_YEAR
    season_angle = 2 * np.pi * mid_month
    # Age is the date less the year laid. The year laid is among the pipe terms, so age needs only a trend in time.
    trend_origin_year = float(mid_month.mean())
    trend = (mid_month - trend_origin_year) / _TREND_UNIT_YEARS
    return np.column_stack([calendar.values, np.cos(season_angle), np.sin(season_angle), trend]), trend_origin_year


def _monthly_fit(
    likelihood: HawkesLikelihood,
    estimate: Estimate,
    sample: Sample,
    calendar: Calendar,
    group_of_pipe: Integers,
    trend_a_year: float,
) -> MonthlyFit:
    """Gather what the monthly forecast needs. The sample must be of one utility."""
    pipe_factor, month_factor = likelihood.background_factors(estimate.parameters)
    excitation = likelihood.excitation(estimate.parameters)
    return MonthlyFit(
        first_year=float(calendar.step_starts[0]),
        end=float(likelihood.observed_to.max()),
        exposure=likelihood.exposure_by_month(pipe_factor),
        month_factor=month_factor,
        trend=trend_a_year / MONTHS_A_YEAR,
        in_service_factor=sum_by(group_of_pipe, pipe_factor * sample.in_service, len(excitation.gamma)),
        excitation=excitation,
        break_time=likelihood.break_time,
        break_group=likelihood.break_group,
        break_observed_to=likelihood.observed_to[likelihood.break_pipe],
        break_in_service=sample.in_service[likelihood.break_pipe],
    )


def _background_table(estimate: Estimate, design: PipeDesign, calendar: Calendar) -> FitTable:
    names = [*design.names, *calendar.names, "season (cosine)", "season (sine)", "a year of age"]
    scales = np.concatenate([design.scales, calendar.standard_deviation, [1, 1, _TREND_UNIT_YEARS]])
    return coefficient_table(
        "Background: log of breaks a month",
        names,
        estimate.parameters[: len(names)] / scales,
        estimate.standard_errors[: len(names)] / scales,
    )


def _excitation_table(group_name: str, estimate: Estimate, positions: slice) -> FitTable:
    """Tabulate one group's alpha, gamma and offspring, with intervals that are symmetric on the log scale."""
    # The log of each is a weighted sum of the two parameters, log(offspring) and log(gamma).
    weights_by_name = {"alpha, a month": (1, 1), "gamma, a month": (0, 1), "further breaks for each break": (1, 0)}
    rows = []
    for name, weights in weights_by_name.items():
        log_value = estimate.parameters[positions] @ weights
        standard_error = float(np.sqrt(weights @ estimate.covariance[positions, positions] @ weights))
        margin = Z_95 * min(standard_error, _LARGEST_LOG_STANDARD_ERROR)
        # The estimate itself is blank too where a parameter is at its bound, and so has no standard error.
        value, low, high = np.exp(log_value + np.array([0, -1, 1]) * margin)
        rows.append((name, value, low, high))
    return table(f"Excitation: {group_name}", ["term", "estimate", "95% from", "95% to"], rows)


def _checks_table(likelihood: HawkesLikelihood, estimate: Estimate) -> FitTable:
    # At the maximum, this equals the number of breaks.
    integrated_intensity, _ = likelihood.integrated_intensity(estimate.parameters)
    checks = [
        ("breaks", len(likelihood.break_time)),
        ("integrated intensity", integrated_intensity),
        ("log-likelihood", estimate.log_likelihood),
    ]
    return table("Checks", ["check", "value"], checks)
