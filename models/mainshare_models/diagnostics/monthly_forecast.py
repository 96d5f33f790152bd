"""A forecast of a network's breaks by month from a self-exciting fit, with bands from simulated runs.

The simulation is that of Hammond et al. (2024). Two additions are our own. The season is corrected to the records,
since a fitted cosine cannot follow a sharp winter. And chance and excitation alone would give bands that a hard winter
breaks, so each run also draws a multiplier for each of its years and months, from gamma distributions that are as
wide as the recorded years and months varied.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mainshare_models.estimation.design import MONTHS_A_YEAR
from mainshare_models.estimation.fit_tables import table
from mainshare_models.estimation.processes.monte_carlo import SimulatedBreaks, simulate_self_exciting
from mainshare_models.estimation.processes.self_exciting import Excitation
from mainshare_models.history.grouping import sum_by
from mainshare_models.judging.fit_sections import MONTHLY_TITLE, Curve, FitSection, Panel
from mainshare_schemas.columns import Flags, Floats, Integers

_RUNS = 500
# The quantiles between which nine runs in ten lie.
_BAND = (0.05, 0.95)
# The fitted season weighs as much as this many breaks in each month of the year.
_SEASON_PRIOR_BREAKS = 5.0
_LEAST_VARIANCE = 1e-4
# Records that end less than this share into a month are taken to end at its start.
_NEGLIGIBLE_PART_OF_A_MONTH = 0.1
_RECORDED_MONTHS_SHOWN = 60


@dataclass(frozen=True)
class MonthlyFit:
    """One utility's Hawkes fit, totalled by month. Times are in months from `first_year`.

    Attributes:
        first_year: The date at which month 0 starts.
        end: The time at which the records end.
        exposure: For each month, the summed background factors of the pipes that were observed in it.
        month_factor: Each month's fitted factor, which holds its weather, its season and the trend.
        trend: The change in the log of the background from one month to the next.
        in_service_factor: For each group of pipes, the summed background factors of those in service at the `end`.
        excitation: Each group's excitation.
        break_time: The time of each break.
        break_group: The group of each break's pipe.
        break_observed_to: The time at which the observation of each break's pipe ends.
        break_in_service: Whether each break's pipe is in service at the `end`.
    """

    first_year: float
    end: float
    exposure: Floats
    month_factor: Floats
    trend: float
    in_service_factor: Floats
    excitation: Excitation
    break_time: Floats
    break_group: Integers
    break_observed_to: Floats
    break_in_service: Flags

    @property
    def recorded_months(self) -> Integers:
        return np.arange(len(self.exposure))

    @property
    def first_month_ahead(self) -> int:
        """The first whole month after the records."""
        return int(np.ceil(self.end - _NEGLIGIBLE_PART_OF_A_MONTH))

    @cached_property
    def observed_breaks(self) -> Floats:
        """The breaks of each month."""
        return sum_by(self.break_time.astype(np.int64), np.ones(len(self.break_time)), len(self.exposure))

    @cached_property
    def expected_offspring(self) -> Floats:
        """The breaks of each month that the fit puts down to earlier breaks."""
        offspring, gamma = self.excitation.take(self.break_group)
        cumulative_offspring = []
        for month_edge in range(len(self.exposure) + 1):
            months_since_break = np.clip(month_edge, self.break_time, self.break_observed_to) - self.break_time
            cumulative_offspring.append(offspring @ -np.expm1(-gamma * months_since_break))
        return np.diff(cumulative_offspring)

    @cached_property
    def season(self) -> Floats:
        """The factor of each of the twelve months in normal weather, without the trend.

        It is the mean fitted factor of that month of the year, times a gamma-Poisson update by its observed breaks.
        """
        observed = self._sum_by_month_of_year(self.observed_breaks - self.expected_offspring)
        fitted = self._sum_by_month_of_year(self.exposure * self.month_factor)
        trend_alone = self._sum_by_month_of_year(self.exposure * np.exp(self.trend * self.recorded_months))
        # A month of the year that the records lack takes the mean of all.
        mean_factor = np.where(
            trend_alone > 0, fitted / np.maximum(trend_alone, 1e-300), fitted.sum() / trend_alone.sum()
        )
        return np.asarray(
            mean_factor * (np.maximum(observed, 0) + _SEASON_PRIOR_BREAKS) / (fitted + _SEASON_PRIOR_BREAKS)
        )

    def normal_factor(self, months: Integers) -> Floats:
        """Give the factor of any months, past or future, in normal weather."""
        return np.asarray(self.season[months % MONTHS_A_YEAR] * np.exp(self.trend * months))

    def multiplier_variances(self) -> tuple[float, Floats]:
        """Estimate the variance of a year's multiplier, and of the further multiplier of each of the twelve months.

        Both multipliers have a mean of 1 and act on the background. They are estimated by the method of moments.
        """
        background = self.exposure * self.normal_factor(self.recorded_months)
        residual = self.observed_breaks - self.expected_offspring - background

        # Two months of one year share only the year's multiplier, so their covariance gives its variance.
        month_ages = self.end - self.recorded_months - 0.5
        years_ago = (month_ages // MONTHS_A_YEAR).clip(0).astype(np.int64)
        residual_products = _sum_of_pair_products(residual, years_ago)
        background_products = _sum_of_pair_products(background, years_ago)
        year_variance = max(residual_products / max(background_products, 1e-300), _LEAST_VARIANCE)

        # What a month varies beyond Poisson chance comes from both multipliers. Each month of the year has few
        # values, so its estimate is averaged with that of all months.
        excess = residual**2 - self.observed_breaks
        of_all_months = excess.sum() / (background**2).sum()
        of_each_month = self._sum_by_month_of_year(excess) / np.maximum(self._sum_by_month_of_year(background**2), 1)
        joint_variance = (of_each_month + of_all_months) / 2

        # For independent multipliers, 1 + joint variance = (1 + year's variance) x (1 + month's variance).
        month_variance = (joint_variance - year_variance) / (1 + year_variance)
        return year_variance, np.maximum(month_variance, _LEAST_VARIANCE)

    def simulate(self, month_count: int, seed: int) -> Floats:
        """Draw the breaks of the months from `first_month_ahead` on, with one row a run and one column a month."""
        random = np.random.default_rng(seed)
        factors_by_run = self._draw_month_factors(month_count, random)
        breaks_by_run = np.zeros((_RUNS, month_count))
        for group, (offspring, gamma) in enumerate(zip(*self.excitation, strict=True)):
            # Only totals are wanted, and they add up, so a group's pipes are simulated as one.
            pipe_factor = self.in_service_factor[[group]]
            past_times = self.break_time[self.break_in_service & (self.break_group == group)]
            past_times = np.minimum(past_times - self.first_month_ahead, 0)
            past = SimulatedBreaks(np.zeros(len(past_times), dtype=np.int64), past_times)

            alpha = offspring * gamma
            for run, month_factor in enumerate(factors_by_run):
                breaks = simulate_self_exciting(pipe_factor, month_factor, alpha, gamma, random, past=past)
                breaks_by_run[run] += np.bincount(breaks.time.astype(np.int64), minlength=month_count)
        return breaks_by_run

    def _draw_month_factors(self, month_count: int, random: np.random.Generator) -> Floats:
        """Draw each run's factor for each month ahead: the normal one, times a year's and a month's multiplier."""
        months = self.first_month_ahead + np.arange(month_count)
        year_variance, variance_by_month_of_year = self.multiplier_variances()
        month_variance = variance_by_month_of_year[months % MONTHS_A_YEAR]

        # A gamma distribution with shape 1 / v and scale v has mean 1 and variance v.
        year_count = month_count // MONTHS_A_YEAR + 1
        year_multiplier = random.gamma(1 / year_variance, year_variance, (_RUNS, year_count))
        month_multiplier = random.gamma(1 / month_variance, month_variance, (_RUNS, month_count))
        year_of_month = np.arange(month_count) // MONTHS_A_YEAR
        return np.asarray(self.normal_factor(months) * year_multiplier[:, year_of_month] * month_multiplier)

    def _sum_by_month_of_year(self, values: Floats) -> Floats:
        """Sum values of the recorded months into twelve totals, starting with the month of the year of month 0."""
        return sum_by(self.recorded_months % MONTHS_A_YEAR, values, MONTHS_A_YEAR)


def monthly_section(fit: MonthlyFit, month_count: int, seed: int) -> FitSection:
    """Chart the last recorded months and the `month_count` months ahead, and tabulate those ahead."""
    breaks_by_run = fit.simulate(month_count, seed)
    mean_breaks = breaks_by_run.mean(axis=0)
    low, high = np.quantile(breaks_by_run, _BAND, axis=0, method="inverted_cdf").astype(np.int64)
    totals = breaks_by_run.sum(axis=1)
    low_total, high_total = np.quantile(totals, _BAND, method="inverted_cdf")

    recorded = np.arange(fit.first_month_ahead)[-_RECORDED_MONTHS_SHOWN:]
    recorded_dates = fit.first_year + (recorded + 0.5) / MONTHS_A_YEAR
    fitted_breaks = fit.exposure * fit.month_factor + fit.expected_offspring

    # These are counted from January of year 0.
    months_ahead = round(MONTHS_A_YEAR * fit.first_year) + fit.first_month_ahead + np.arange(month_count)
    dates_ahead = (months_ahead + 0.5) / MONTHS_A_YEAR
    names = [f"{month // MONTHS_A_YEAR}-{month % MONTHS_A_YEAR + 1:02d}" for month in months_ahead]

    curves = [
        Curve("bars", "observed", recorded_dates, fit.observed_breaks[recorded]),
        Curve("rule", "fitted", recorded_dates, fitted_breaks[recorded]),
        Curve("band", "nine runs in ten", dates_ahead, low, high),
        Curve("model", "forecast", dates_ahead, mean_breaks),
    ]
    rows = zip(names, mean_breaks.round(1), low, high, strict=True)
    return FitSection(
        MONTHLY_TITLE,
        f"From {_RUNS} simulated runs, expect {totals.mean():,.0f} breaks in the {month_count} months from "
        f"{names[0]}, and {low_total:,.0f} to {high_total:,.0f} in nine runs of ten. That is of breaks that link to a "
        "pipe, and the bands do not allow for doubt about the trend.",
        [Panel("Breaks by month", "year", "breaks", curves)],
        [table("Breaks in the months after the records", ["month", "expected_breaks", "low", "high"], rows)],
    )


def _sum_of_pair_products(values: Floats, group: Integers) -> float:
    """Sum the products of all ordered pairs of different rows that are in the same group."""
    return float((sum_by(group, values) ** 2).sum() - (values**2).sum())
