"""A forecast by the month from a self-exciting fit, with simulated bands (Hammond et al. 2024).

Chance and excitation alone would give bands that a hard winter breaks. So each run also draws its years and its months
from gamma distributions, which are as wide as the recorded ones were.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mainshare_models.estimation.fit_tables import table
from mainshare_models.estimation.processes.monte_carlo import SimulatedBreaks, simulate_self_exciting
from mainshare_models.history.grouping import sum_by
from mainshare_models.judging.fit_sections import MONTHLY, Curve, FitSection, Panel
from mainshare_schemas.columns import Flags, Floats, Integers

RUNS = 500

# A month of the year leaves the fitted season once it has about this many breaks.
_SEASON_SHAPE = 5.0
_LEAST_VARIANCE = 1e-4
_MONTHS_SHOWN = 60


@dataclass(frozen=True)
class Months:
    """Times are in months from the start of `first_year`, and the records stop at `end`.

    `at_risk` and `month_factor` have one row a month; `factor_now`, `offspring` and `gamma` one a group; and `time`,
    `group`, `until` and `in_service` one a break, of which the last two are about its pipe.
    """

    first_year: float
    at_risk: Floats
    month_factor: Floats
    trend: float
    factor_now: Floats
    offspring: Floats
    gamma: Floats
    time: Floats
    group: Integers
    until: Floats
    in_service: Flags
    end: float

    @cached_property
    def observed(self) -> Floats:
        """The breaks of each month."""
        return sum_by(self.time.astype(np.int64), np.ones(len(self.time)), len(self.at_risk))

    @cached_property
    def excited(self) -> Floats:
        """The breaks of each month that earlier ones account for."""
        offspring, gamma = self.offspring[self.group], self.gamma[self.group]
        waits = (np.clip(edge, self.time, self.until) - self.time for edge in range(len(self.at_risk) + 1))
        return np.diff([offspring @ -np.expm1(-gamma * wait) for wait in waits])

    @cached_property
    def season(self) -> Floats:
        """The factor of each of twelve months in normal weather, without the trend."""
        month = np.arange(len(self.at_risk))
        seen, fitted, plain = (
            sum_by(month % 12, values, 12)
            for values in (
                self.observed - self.excited,
                self.at_risk * self.month_factor,
                self.at_risk * np.exp(self.trend * month),
            )
        )
        usual = np.where(plain > 0, fitted / np.maximum(plain, 1e-300), fitted.sum() / plain.sum())
        return np.asarray(usual * (np.maximum(seen, 0) + _SEASON_SHAPE) / (fitted + _SEASON_SHAPE))

    def normal(self, month: Integers) -> Floats:
        """Give the factor of any months in normal weather."""
        return np.asarray(self.season[month % 12] * np.exp(self.trend * month))

    @cached_property
    def variances(self) -> tuple[float, Floats]:
        """The relative variance of the background between years, and beyond that in each of twelve months."""
        month = np.arange(len(self.at_risk))
        background = self.at_risk * self.normal(month)
        error = self.observed - self.excited - background
        year = ((self.end - month - 0.5) // 12).clip(0).astype(np.int64)
        beyond_chance = error**2 - self.observed
        of_years = (sum_by(year, error) ** 2).sum() - (error**2).sum()
        pairs = (sum_by(year, background) ** 2).sum() - (background**2).sum()
        between = max(of_years / max(pairs, 1e-300), _LEAST_VARIANCE)
        overall = beyond_chance.sum() / (background**2).sum()
        own = sum_by(month % 12, beyond_chance, 12) / np.maximum(sum_by(month % 12, background**2, 12), 1)
        return between, np.maximum(((own + overall) / 2 - between) / (1 + between), _LEAST_VARIANCE)

    def simulated(self, months: int, seed: int) -> tuple[Integers, Floats]:
        """Give the whole months after the records, and their breaks with one row a run."""
        random, ahead = np.random.default_rng(seed), int(np.ceil(self.end - 0.1)) + np.arange(months)
        of_years, of_months = self.variances[0], self.variances[1][ahead % 12]
        years = random.gamma(1 / of_years, of_years, (RUNS, months // 12 + 1))[:, np.arange(months) // 12]
        factors = self.normal(ahead) * years * random.gamma(1 / of_months, of_months, (RUNS, months))
        counts = np.zeros((RUNS, months))
        for group, (offspring, gamma) in enumerate(zip(self.offspring, self.gamma, strict=True)):
            # Only totals are wanted, and they add up, so a group's pipes are simulated as one.
            time = np.minimum(self.time[self.in_service & (self.group == group)] - ahead[0], 0)
            past, factor = SimulatedBreaks(np.zeros(len(time), dtype=np.int64), time), self.factor_now[[group]]
            for run, month_factor in zip(counts, factors, strict=True):
                _, when = simulate_self_exciting(factor, month_factor, offspring * gamma, gamma, random, past=past)
                run += np.bincount(when.astype(np.int64), minlength=months)
        return ahead, counts


def monthly_section(fit: Months, months: int, seed: int) -> FitSection:
    """Draw the last recorded months and those ahead."""
    ahead, counts = fit.simulated(months, seed)
    low, high = np.quantile(counts, [0.05, 0.95], axis=0, method="inverted_cdf").astype(np.int64)
    past, number = np.arange(ahead[0])[-_MONTHS_SHOWN:], round(12 * fit.first_year) + ahead
    fitted = fit.at_risk * fit.month_factor + fit.excited
    names = [f"{month // 12}-{month % 12 + 1:02d}" for month in number]
    total = np.quantile(counts.sum(axis=1), [0.05, 0.95], method="inverted_cdf")
    curves = [
        Curve("bars", "observed", fit.first_year + (past + 0.5) / 12, fit.observed[past]),
        Curve("rule", "fitted", fit.first_year + (past + 0.5) / 12, fitted[past]),
        Curve("band", "nine runs in ten", (number + 0.5) / 12, low, high),
        Curve("model", "forecast", (number + 0.5) / 12, counts.mean(axis=0)),
    ]
    rows = zip(names, counts.mean(axis=0).round(1), low, high, strict=True)
    return FitSection(
        MONTHLY,
        f"From {RUNS} simulated runs, expect {counts.sum(axis=1).mean():,.0f} breaks in the {months} months from "
        f"{names[0]}, and {total[0]:,.0f} to {total[1]:,.0f} in nine runs of ten. That is of breaks that link to a "
        "pipe, and the bands do not allow for doubt about the trend.",
        [Panel("Breaks by month", "year", "breaks", curves)],
        [table("Breaks in the months after the records", ["month", "expected_breaks", "low", "high"], rows)],
    )
