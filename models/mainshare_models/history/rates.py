"""Observed break rates by age, by time since the last break, by month and by material (Hammond et al. 2024).

A class's rate is its breaks over its exposure: the length of its pipes times the years that they were watched in it.
"""

from dataclasses import dataclass

import numpy as np

from mainshare_models.history.grouping import sum_by
from mainshare_models.history.ownership import owned_breaks
from mainshare_models.history.spells import cut_at_breaks
from mainshare_schemas.columns import Floats
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.network import BreakHistory, Window
from mainshare_schemas.years import to_date

_MONTHS = 12
# Keeps a ratio defined for a network without records.
_LEAST_KM_YEARS = 1e-12


@dataclass(frozen=True)
class Rates:
    """Exposure and breaks, with one value for each class."""

    km_years: Floats
    breaks: Floats

    @property
    def per_100_km_year(self) -> Floats:
        """The break rate, which is NaN for a class without exposure."""
        return 100 * self.breaks / np.where(self.km_years > 0, self.km_years, np.nan)


def by_age(history: BreakHistory, edges_years: Floats) -> Rates:
    """Tabulate by the age of the pipe. A pipe passes through several classes while it is watched."""
    install_year = history.pipes.install_year
    km_years = _exposure_by_class(
        history.window,
        history.pipes.length_m,
        since=history.observed_from,
        until=history.observed_to,
        clock_start=install_year,
        edges_years=edges_years,
    )
    owned = owned_breaks(history)
    age_at_break = owned.year - install_year[owned.pipe]
    breaks, _ = np.histogram(age_at_break, edges_years, weights=owned.share)
    return Rates(km_years, breaks)


def by_time_since_break(history: BreakHistory, edges_years: Floats) -> Rates:
    """Tabulate the pipes that have broken by the years since they last did. Shared breaks are left out."""
    spells = cut_at_breaks(history.observed_from, history.observed_to, history.breaks)
    follows_a_break = spells.past > 0
    start = spells.start[follows_a_break]
    end = spells.end[follows_a_break]
    length_m = history.pipes.length_m[spells.pipe[follows_a_break]]
    km_years = _exposure_by_class(
        history.window, length_m, since=start, until=end, clock_start=start, edges_years=edges_years
    )
    years_between_breaks = (end - start)[spells.broke[follows_a_break]]
    breaks, _ = np.histogram(years_between_breaks, edges_years)
    return Rates(km_years, breaks.astype(np.float64))


def by_month(history: BreakHistory) -> Rates:
    """Tabulate by the month of the year, from January. Each month's exposure is taken as a twelfth of a year's."""
    length_km = history.pipes.length_m / 1000
    up_to_start = _monthly_exposure_to(history.observed_from, length_km)
    up_to_end = _monthly_exposure_to(history.observed_to, length_km)
    km_years = up_to_end - up_to_start
    # Gaps in the records are whole years, so they take from every month alike.
    km_years = km_years * history.km_years.sum() / max(km_years.sum(), _LEAST_KM_YEARS)

    break_month = np.array([to_date(year).month - 1 for year in history.break_dates.tolist()], dtype=np.int64)
    return Rates(km_years, np.bincount(break_month, minlength=_MONTHS).astype(np.float64))


def by_material(history: BreakHistory) -> Rates:
    """Tabulate by material, in the order of `MATERIALS`."""
    material = history.pipes.material
    return Rates(
        km_years=sum_by(material, history.km_years, len(MATERIALS)),
        breaks=sum_by(material, owned_breaks(history).by_pipe(len(material)), len(MATERIALS)),
    )


def _monthly_exposure_to(dates: Floats, length_km: Floats) -> Floats:
    """Give the km-years in each month of the year, were each pipe watched from year 0 up to its date."""
    in_whole_years = np.floor(dates) / _MONTHS
    fraction_of_year = dates % 1
    km_years = []
    for month_start in np.arange(_MONTHS) / _MONTHS:
        in_last_year = np.clip(fraction_of_year - month_start, 0, 1 / _MONTHS)
        km_years.append(length_km @ (in_whole_years + in_last_year))
    return np.array(km_years)


def _exposure_by_class(
    window: Window, length_m: Floats, since: Floats, until: Floats, clock_start: Floats, edges_years: Floats
) -> Floats:
    """Give the km-years in each class of a clock, such as age.

    Each row is a pipe that is watched from `since` to `until`, and whose clock started at the date `clock_start`.
    """
    metre_years_to_edge = []
    for edge in edges_years:
        date_at_edge = np.clip(clock_start + edge, since, until)
        metre_years_to_edge.append(length_m @ window.years_recorded(since, date_at_edge))
    return np.diff(metre_years_to_edge) / 1000
