"""Observed break rates by age, by time since the last break, by month and by material (Hammond et al. 2024)."""

from dataclasses import dataclass

import numpy as np

from mainshare_models.history.ownership import owned_breaks
from mainshare_models.history.spells import cut_at_breaks
from mainshare_schemas.columns import Floats
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.network import BreakHistory
from mainshare_schemas.years import to_date


@dataclass(frozen=True)
class Rates:
    """Exposure and breaks, one value a class."""

    km_years: Floats
    breaks: Floats

    @property
    def per_100_km_year(self) -> Floats:
        """The rate, NaN for a class without exposure."""
        return 100 * self.breaks / np.where(self.km_years > 0, self.km_years, np.nan)


def by_age(history: BreakHistory, edges: Floats) -> Rates:
    """Tabulate by the age of the pipe."""
    laid, owned = history.pipes.install_year, owned_breaks(history)
    exposure = _exposure(history, history.pipes.length_m, history.observed_from, history.observed_to, laid, edges)
    return Rates(exposure, np.histogram(owned.year - laid[owned.pipe], edges, weights=owned.share)[0])


def by_time_since_break(history: BreakHistory, edges: Floats) -> Rates:
    """Tabulate the pipes that have broken by the years since they last did. Only whole breaks count."""
    spells = cut_at_breaks(history.observed_from, history.observed_to, history.breaks)
    later = spells.past > 0
    start, end = spells.start[later], spells.end[later]
    exposure = _exposure(history, history.pipes.length_m[spells.pipe[later]], start, end, start, edges)
    return Rates(exposure, np.histogram((end - start)[spells.broke[later]], edges)[0] * 1.0)


def by_month(history: BreakHistory) -> Rates:
    """Tabulate by month, with each month as a twelfth of the year."""
    edges = np.arange(13) / 12
    km = history.pipes.length_m / 1000

    def twelfths_up_to(year: Floats) -> Floats:
        return np.array([km @ (np.floor(year) / 12 + np.clip(year % 1 - edge, 0, 1 / 12)) for edge in edges[:-1]])

    exposure = twelfths_up_to(history.observed_to) - twelfths_up_to(history.observed_from)
    months = np.array([to_date(year).month - 1 for year in history.break_dates.tolist()], dtype=np.int64)
    return Rates(
        exposure * history.km_years.sum() / max(exposure.sum(), 1e-12), np.bincount(months, minlength=12) * 1.0
    )


def by_material(history: BreakHistory) -> Rates:
    """Tabulate by material code."""
    code = history.pipes.material
    return Rates(
        np.bincount(code, history.km_years, len(MATERIALS)) * 1.0,
        np.bincount(code, owned_breaks(history).by_pipe(len(code)), len(MATERIALS)) * 1.0,
    )


def _exposure(
    history: BreakHistory, length_m: Floats, since: Floats, until: Floats, origin: Floats, edges: Floats
) -> Floats:
    reached = [length_m @ history.window.years_recorded(since, np.clip(origin + edge, since, until)) for edge in edges]
    return np.diff(reached) / 1000
