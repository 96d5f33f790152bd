"""Two models whose hazards are powers of age and of the time since a break: `scheidegger` and `lin-yuan`.

Hammond et al. (2024) compare their self-exciting model with these. They follow Scheidegger et al. (2013) and Lin and
Yuan (2019) as that paper's supplement states them, in its equations S6 and S7. In breaks a year:

                  up to the first break           after a break
    scheidegger   exp(terms) x (age / 40) ^ eta   exp(terms + delta)
    lin-yuan      exp(terms) x (age / 40) ^ eta   exp(terms + delta) x (age / 40) ^ eta x (months since it) ^ psi

The terms are those of the pipe and of the month's weather. Lin and Yuan's model has no delta as published; the default
form adds it.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mainshare_models.estimation.design import MONTHS_A_YEAR, Calendar, PipeDesign, Regression, normal_weather_effect
from mainshare_models.estimation.fit_tables import coefficient_table, table
from mainshare_models.estimation.likelihood import maximise
from mainshare_models.estimation.pool import FamilyOptions, Pool
from mainshare_models.estimation.processes.power_law import AGE_SCALE_YEARS, PowerLawLikelihood
from mainshare_models.estimation.sample import Sample
from mainshare_models.export import formula as f
from mainshare_schemas.columns import Floats

# The last three parameters, by their names in the table of coefficients.
_ETA = "eta: power of age"
_DELTA = "delta: after a break"
_PSI = "psi: power of the wait"
# A power of -1 or below has no finite integral from zero.
_POWER_BOUNDS = (-0.95, 8.0)

# A product of two powers has no simple integral. So after a break, a forecast holds the age steady within each of these
# spans of years ahead: at the middle of the span, or this far into the last one, which has no end.
_SPAN_STARTS = np.array([0, 1, 2, 3, 4, 5, 7, 10, 14, 20, 28, 40, 60, 100], dtype=np.float64)
_YEARS_INTO_LAST_SPAN = 20


class LinYuanOptions(FamilyOptions):
    """The published form has no delta, so a break can change the hazard only through a power of the wait."""

    form: Literal["sound", "published"] = "sound"


@dataclass(kw_only=True)
class PowerLaw(Regression):
    """A fit of either model, which forecasts in normal weather.

    Attributes:
        pipe_coefficients: Those of the `design`. The constant includes the effect of normal weather.
        series_coefficients: Those of the calendar's series, for scenarios.
        eta: The power of age.
        delta: The step in the log rate once a pipe has broken.
        psi: The power of the months since the last break.
        two_clocks: True for Lin and Yuan's model, in which both age and that wait count after a break.
    """

    pipe_coefficients: Floats
    series_coefficients: Floats
    eta: float
    delta: float
    psi: float
    two_clocks: bool

    def formula(self, inputs: f.Inputs) -> f.Value:
        times = inputs["times"]
        age_years = f.column(inputs["age_years"])
        pipe_effect = self.design.matrix(inputs) @ self.pipe_coefficients[:, None]
        log_rate = pipe_effect + self.scenario_effect(inputs, self.series_coefficients)

        if_unbroken = _integrate_power(age_years, times, AGE_SCALE_YEARS, self.eta)
        if_broken = times
        if self.two_clocks:
            if_broken = self._integrate_both_powers(age_years, f.years_since_last_break(inputs), times)

        rate = f.exp(log_rate)
        has_broken = f.column(inputs["past_breaks"]) > 0.0
        return rate * f.where(has_broken, if_broken * float(np.exp(self.delta)), if_unbroken)

    def _integrate_both_powers(self, age_years: f.Value, years_since_break: f.Value, times: f.Value) -> f.Value:
        """Integrate (age / 40) ^ eta x (months since the break) ^ psi over the times, one span after another."""
        span_ends = np.append(_SPAN_STARTS[1:], f.FOREVER_YEARS)
        total = 0.0
        for start, end in zip(_SPAN_STARTS, span_ends, strict=True):
            middle = min((start + end) / 2, start + _YEARS_INTO_LAST_SPAN)
            age_factor = ((age_years + middle) / AGE_SCALE_YEARS) ** self.eta
            wait_at_start = years_since_break + start
            years_in_span = f.clip(times, start, end) - start
            total = age_factor * _integrate_power(wait_at_start, years_in_span, 1 / MONTHS_A_YEAR, self.psi) + total
        return total


def _integrate_power(clock_years: f.Value, years: f.Value, unit_years: float, power: float) -> f.Value:
    """Integrate (clock / unit) ^ power while the clock runs on for some `years`."""
    at_end = ((clock_years + years) / unit_years) ** (power + 1)
    at_start = (clock_years / unit_years) ** (power + 1)
    return (at_end - at_start) * (unit_years / (power + 1))


def fit_scheidegger(pool: Pool) -> PowerLaw:
    """Fit a Weibull wait to the first recorded break, and a steady rate after it."""
    # This refuses any option.
    pool.parse_options(FamilyOptions)
    return _fit(pool, two_clocks=False, held_at_zero=[_PSI])


def fit_lin_yuan(pool: Pool) -> PowerLaw:
    """Fit a power of age, times a power of the time since the last break."""
    published = pool.parse_options(LinYuanOptions).form == "published"
    return _fit(pool, two_clocks=True, held_at_zero=[_DELTA] if published else [])


def _fit(pool: Pool, *, two_clocks: bool, held_at_zero: list[str]) -> PowerLaw:
    sample = Sample.from_pool(pool)
    design = PipeDesign.from_sample(sample, with_year_laid=True)
    calendar = Calendar.from_sample(sample, MONTHS_A_YEAR)
    if not calendar.names:
        # With nothing that varies by month, steps of a year will do, and the likelihood has a twelfth of the work.
        calendar = Calendar.from_sample(sample, steps_a_year=1, with_series=False)
    likelihood = PowerLawLikelihood(sample, design.matrix(sample.inputs), calendar, two_clocks=two_clocks)

    names = [*design.names, *calendar.names, _ETA, _DELTA, _PSI]
    term_count = len(design.names) + len(calendar.names)
    position = {name: term_count + offset for offset, name in enumerate((_ETA, _DELTA, _PSI))}
    held_positions = [position[name] for name in held_at_zero]
    bounds = {position[_ETA]: _POWER_BOUNDS, position[_PSI]: _POWER_BOUNDS} | dict.fromkeys(held_positions, (0.0, 0.0))
    start = np.zeros(len(names))
    start[0] = np.log(len(sample.breaks) / sample.years_observed.sum())
    estimate = maximise(likelihood, start, len(sample.breaks), bounds)

    parts = np.split(estimate.parameters.copy(), [len(design.names), term_count])
    pipe_coefficients, series_coefficients, (eta, delta, psi) = parts
    pipe_coefficients[0] += normal_weather_effect(calendar.values @ series_coefficients)

    scales = np.concatenate([design.scales, calendar.standard_deviation, np.ones(len(position))])
    estimated = np.delete(np.arange(len(names)), held_positions)
    coefficients = coefficient_table(
        "Log of breaks a year at age 40",
        [names[parameter] for parameter in estimated],
        (estimate.parameters / scales)[estimated],
        (estimate.standard_errors / scales)[estimated],
    )
    # At the maximum, this equals the number of breaks.
    integrated_intensity, _ = likelihood.integrated_intensity(estimate.parameters)
    checks = [
        ("breaks", len(sample.breaks)),
        ("integrated intensity", integrated_intensity),
        ("log-likelihood", estimate.log_likelihood),
    ]
    return PowerLaw(
        materials=sample.materials,
        covariates=sample.covariates,
        design=design,
        calendar=calendar,
        pipe_coefficients=pipe_coefficients,
        series_coefficients=series_coefficients,
        eta=eta,
        delta=delta,
        psi=psi,
        two_clocks=two_clocks,
        tables=[coefficients, table("Checks", ["check", "value"], checks)],
        limits=["A pipe's first recorded break is taken as its first."],
    )
