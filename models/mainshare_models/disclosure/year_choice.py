"""Choosing the years of a private summary, where the member has not stated them.

The first and last break would give themselves away, so the years are drawn by the exponential mechanism of McSherry and
Talwar (2007). Each run of years has a chance in proportion to

    exp(epsilon x the locations with a break in it - the number of its years)

So a year is likelier in than out if it has more than 1 / epsilon such locations, which is 2 by default. One more break
raises any count by at most 1 and lowers none, so it costs epsilon. A pipe whose breaks are changed can raise some
counts and lower others, and costs twice that.
"""

import secrets
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pandas as pd

from mainshare_models.disclosure.independent_records import IndependentRecords
from mainshare_models.disclosure.noise import Dice, draw_by_log_weight
from mainshare_schemas.private_summary import SHARE_FOR_CHOOSING_YEARS

# Records are sought this far back.
_YEARS_SEARCHED = 40


@dataclass(frozen=True)
class YearChoice:
    """The runs of years among which one is to be drawn. It never leaves the utility.

    Attributes:
        candidates: The runs. An empty one stands for sending nothing new.
        locations: The number of different locations with a break in each run.
        epsilon: The privacy that the draw spends on one break.
    """

    candidates: list[range]
    locations: list[int]
    epsilon: Fraction

    @property
    def log_weights(self) -> list[Fraction]:
        """The log of each candidate's chance, but for a constant."""
        return [self.epsilon * count - len(run) for run, count in zip(self.candidates, self.locations, strict=True)]

    @property
    def cost_of_a_break(self) -> float:
        """The most privacy that is lost on whether one break happened."""
        return float(self.epsilon)

    @property
    def cost_of_a_pipe(self) -> float:
        """The most privacy that is lost on anything about one pipe."""
        return float(2 * self.epsilon)

    def draw(self, dice: Dice = secrets.randbelow) -> range:
        """Draw the years. Each draw that leaves the utility spends `epsilon` again."""
        return self.candidates[draw_by_log_weight(self.log_weights, dice)]


def candidate_runs(first_year: int | None, last_year: int | None, this_year: int) -> list[range]:
    """List the runs of whole years that have ended, and that start and end as stated. None leaves an end open."""
    latest = this_year - 1 if last_year is None else min(last_year, this_year - 1)
    searched = range(latest + 1 - _YEARS_SEARCHED, latest + 1)
    firsts = searched if first_year is None else [first_year]
    lasts = searched if last_year is None else [latest]
    return [range(first, last + 1) for first in firsts for last in lasts if first <= last]


def year_choice(records: IndependentRecords, candidates: list[range], summary_epsilon: float) -> YearChoice:
    """Count the locations with a break in each candidate run, for a summary with a budget of `summary_epsilon`."""
    first_year = min((run.start for run in candidates if run), default=0)
    end = max((run.stop for run in candidates), default=0)
    is_counted = records.reports_in(range(first_year, end))
    reports = pd.DataFrame({"location": records.break_location, "year": np.floor(records.break_year)})[is_counted]

    # A run counts each location at its first year within the run, which is the one whose previous year lies before it.
    # There are few different pairs of years, so hundreds of runs take no longer than one.
    reports = reports.drop_duplicates().sort_values("year")
    reports["previous_year"] = reports.groupby("location")["year"].shift(fill_value=-np.inf)
    pairs, counts = np.unique(reports[["year", "previous_year"]].to_numpy(), axis=0, return_counts=True)
    year, previous_year = pairs.T

    locations = []
    for run in candidates:
        is_first_in_run = (year >= run.start) & (year < run.stop) & (previous_year < run.start)
        locations.append(int(counts[is_first_in_run].sum()))
    return YearChoice(candidates, locations, SHARE_FOR_CHOOSING_YEARS * Fraction(summary_epsilon))
