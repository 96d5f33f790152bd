"""The two comparison models of Hammond et al. (2024), whose hazards are powers of age and of the wait.

    scheidegger   exp(terms) x age^eta up to the first break, and exp(terms + delta) after it
    lin-yuan      exp(terms) x age^eta, and after a break also x exp(delta) x (months since it)^psi

They follow Scheidegger et al. (2013) and Lin and Yuan (2019) as that paper's supplement states them.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mainshare_models.estimation.design import Calendar, PipeDesign, Regression, normal_weather_effect
from mainshare_models.estimation.fit_tables import coefficient_table, table
from mainshare_models.estimation.likelihood import maximise
from mainshare_models.estimation.pool import NoOptions, Pool
from mainshare_models.estimation.sample import Sample
from mainshare_models.export import formula as f
from mainshare_schemas.columns import Floats

_AGE_SCALE_YEARS = 40.0
_POWER_BOUNDS = (-0.95, 8.0)
# After a break, a forecast holds the age steady within each of these spans of years.
_SPANS = np.array([0, 1, 2, 3, 4, 5, 7, 10, 14, 20, 28, 40, 60, 100])


class LinYuanOptions(NoOptions):
    """The published form has no delta, so a break can raise the hazard only through a rising power of the wait."""

    form: Literal["sound", "published"] = "sound"


class PowerLikelihood:
    """The parameters: pipe terms, calendar terms, eta, delta and psi. `two_clocks` is Lin and Yuan's form.

    Each spell is cut at the calendar's steps, and the power is integrated exactly within each piece, since it
    is singular at zero. Spells that differ only in their pipe's terms share their pieces.
    """

    def __init__(self, sample: Sample, by_pipe: Floats, calendar: Calendar, *, two_clocks: bool) -> None:
        spells, self._by_pipe, self._by_step = sample.spells, by_pipe, calendar.values
        laid = sample.pipes.install_year[spells.pipe]
        member = sample.member_of_pipe[spells.pipe]
        later = spells.past > 0
        keys = np.column_stack([member, later, laid, spells.start, spells.end])
        _, first, self._kind = np.unique(
            keys.view(f"V{keys.itemsize * 5}").ravel(), return_index=True, return_inverse=True
        )
        self._pipe = spells.pipe

        start, end = (
            calendar.position(member[first], time[first]).astype(np.int64) for time in (spells.start, spells.end)
        )
        self._piece_kind = np.repeat(np.arange(len(first)), end - start + 1)
        self._step = (
            np.arange(len(self._piece_kind))
            - np.searchsorted(self._piece_kind, self._piece_kind)
            + start[self._piece_kind]
        )
        spell = first[self._piece_kind]
        since, until = (
            np.clip(
                calendar.step_starts[self._step] + side / calendar.steps_a_year, spells.start[spell], spells.end[spell]
            )
            for side in (0, 1)
        )
        self._later = later[spell]
        # A piece's clock is the age before the first break, and the months since the last one after it.
        self._years_a_tick = np.where(self._later, 1 / 12, _AGE_SCALE_YEARS)
        origin = np.where(self._later, spells.start[spell], laid[spell])
        self._log_clock = np.log(np.maximum((np.stack([since, until]) - origin) / self._years_a_tick, 1e-300))
        self._log_age = (
            self._later * two_clocks * np.log(np.maximum((since + until) / 2 - laid[spell], 1e-3) / _AGE_SCALE_YEARS)
        )

        broke = spells.broke
        time, later = spells.end[broke], later[broke]
        self._at_breaks = np.concatenate(
            [
                by_pipe[spells.pipe[broke]].sum(axis=0),
                calendar.values[calendar.position(member[broke], time).astype(np.int64)].sum(axis=0),
                [
                    (two_clocks | ~later) @ np.log((time - laid[broke]) / _AGE_SCALE_YEARS),
                    later.sum(),
                    later @ np.log(12 * (time - spells.start[broke])),
                ],
            ]
        )

    def integrated_intensity(self, parameters: Floats) -> tuple[float, Floats]:
        """Give the integrated intensity and its gradient."""
        by_pipe, by_step, (eta, delta, psi) = np.split(parameters, [self._by_pipe.shape[1], -3])
        power = np.where(self._later, psi, eta) + 1
        ends = np.exp(power * self._log_clock)
        factor = (
            np.exp((self._by_step @ by_step)[self._step] + eta * self._log_age + delta * self._later)
            * self._years_a_tick
            / power
        )
        piece = factor * (ends[1] - ends[0])
        by_power = factor * np.diff(ends * self._log_clock, axis=0)[0] - piece / power

        pipe_factor = np.exp(self._by_pipe @ by_pipe)[self._pipe]
        spell = pipe_factor * np.bincount(self._piece_kind, piece)[self._kind]
        weight = np.bincount(self._kind, pipe_factor)[self._piece_kind]
        piece, by_power = piece * weight, by_power * weight
        gradient: list[Any] = [
            np.bincount(self._pipe, spell) @ self._by_pipe,
            np.bincount(self._step, piece, len(self._by_step)) @ self._by_step,
            [by_power @ ~self._later + piece @ self._log_age, piece @ self._later, by_power @ self._later],
        ]
        return float(spell.sum()), np.concatenate(gradient)

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        """Give the log-likelihood and its gradient."""
        integral, gradient = self.integrated_intensity(parameters)
        return float(self._at_breaks @ parameters) - integral, self._at_breaks - gradient


@dataclass(kw_only=True)
class PowerLaw(Regression):
    """Either model, in normal weather."""

    by_pipe: Floats
    by_series: Floats
    eta: float
    delta: float
    psi: float
    two_clocks: bool

    def formula(self, given: f.Inputs) -> f.Value:
        age, times = f.column(given["age_years"]), given["times"]
        log_rate = self.design.matrix(given) @ self.by_pipe[:, None] + self.scenario_effect(given, self.by_series)
        first = _rise(age, times, _AGE_SCALE_YEARS, self.eta)
        later = self._after_a_break(age, f.years_since_last_break(given), times) if self.two_clocks else times
        return f.exp(log_rate) * f.where(f.column(given["past_breaks"]) > 0.0, later * float(np.exp(self.delta)), first)

    def _after_a_break(self, age: f.Value, waited: f.Value, times: f.Value) -> f.Value:
        total = 0.0
        for since, until in zip(_SPANS * 1.0, [*_SPANS[1:] * 1.0, 1e9], strict=True):
            aged = ((age + min((since + until) / 2, since + 20)) / _AGE_SCALE_YEARS) ** self.eta
            total = aged * _rise(waited + since, f.clip(times, since, until) - since, 1 / 12, self.psi) + total
        return total


def _rise(clock: f.Value, times: f.Value, unit: float, power: float) -> f.Value:
    """Integrate (clock / unit) ^ power over the times."""
    return (((clock + times) / unit) ** (power + 1) - (clock / unit) ** (power + 1)) * (unit / (power + 1))


def fit_scheidegger(pool: Pool) -> PowerLaw:
    """Fit a Weibull wait to the first recorded break, and a steady rate after it."""
    pool.settings(NoOptions)
    return _fit(pool, two_clocks=False, held_at_zero=[-1])


def fit_lin_yuan(pool: Pool) -> PowerLaw:
    """Fit the two clocks of age and time since the last break."""
    return _fit(pool, two_clocks=True, held_at_zero=[-2] if pool.settings(LinYuanOptions).form == "published" else [])


def _fit(pool: Pool, *, two_clocks: bool, held_at_zero: list[int]) -> PowerLaw:
    sample = Sample.from_pool(pool)
    design, calendar = PipeDesign.from_sample(sample, with_year_laid=True), Calendar.from_sample(sample, 12)
    if not calendar.names:
        # With nothing that varies by month, a twelfth of the pieces will do.
        calendar = Calendar.from_sample(sample, 1, with_series=False)
    likelihood = PowerLikelihood(sample, design.matrix(sample.inputs), calendar, two_clocks=two_clocks)
    names = [*design.names, *calendar.names, "eta: power of age", "delta: after a break", "psi: power of the wait"]
    start = np.zeros(len(names))
    start[0] = np.log(len(sample.breaks) / (sample.observed_to - sample.observed_from).sum())
    bounds = {len(names) - 3: _POWER_BOUNDS, len(names) - 1: _POWER_BOUNDS} | {
        len(names) + n: (0.0, 0.0) for n in held_at_zero
    }
    estimate = maximise(likelihood, start, len(sample.breaks), bounds)
    by_pipe, by_series, (eta, delta, psi) = np.split(estimate.parameters.copy(), [len(design.names), -3])
    by_pipe[0] += normal_weather_effect(calendar.values @ by_series)

    scales = np.concatenate([design.scales, calendar.standard_deviation, np.ones(3)])
    shown = np.delete(np.arange(len(names)), held_at_zero)
    checks = [
        ("breaks", len(sample.breaks)),
        ("integrated intensity", likelihood.integrated_intensity(estimate.parameters)[0]),
        ("log-likelihood", estimate.log_likelihood),
    ]
    return PowerLaw(
        materials=sample.materials,
        covariates=sample.covariates,
        design=design,
        calendar=calendar,
        by_pipe=by_pipe,
        by_series=by_series,
        eta=eta,
        delta=delta,
        psi=psi,
        two_clocks=two_clocks,
        tables=[
            coefficient_table(
                "Log of breaks a year at age 40",
                [names[n] for n in shown],
                (estimate.parameters / scales)[shown],
                (estimate.standard_errors / scales)[shown],
            ),
            table("Checks", ["check", "value"], checks),
        ],
        limits=["A pipe's first recorded break is taken as its first."],
    )
