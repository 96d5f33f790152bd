"""A utility's network: its pipes, their breaks, and the window in which breaks were recorded.

Every date here is a decimal year, in which 2019.5 is the middle of 2019. A break refers to its pipe by the pipe's row.
"""

from datetime import date
from enum import IntEnum
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from mainshare_schemas.columns import (
    YEARS,
    Between,
    CountColumn,
    CovariateColumn,
    CovariateName,
    DiameterColumn,
    Flags,
    Floats,
    Integers,
    LengthColumn,
    MaterialColumn,
    Table,
    TextColumn,
    YearColumn,
)
from mainshare_schemas.documents import Document, Part
from mainshare_schemas.years import to_date

# The `retire_year` of a pipe that is still in service. It compares as later than any real date.
NOT_RETIRED = 9999.0
# The covariate that holds when cathodic protection was fitted. It too is 9999 for never.
PROTECTED_YEAR = "protected_year"
# The classes that the reader names. A material code is the utility's own word for a material, such as PVCO.
STREET = "street"
ZONE = "zone"
MATERIAL_CODE = "material_code"


class PipeRecords(Table):
    """One row for each pipe, with no id and no place. `retire_year` is 9999 for a pipe in service."""

    material: MaterialColumn
    diameter_mm: DiameterColumn
    length_m: LengthColumn
    install_year: YearColumn
    retire_year: Annotated[Floats, Between(YEARS.low, NOT_RETIRED)]
    covariates: dict[CovariateName, CovariateColumn] = Field(default_factory=dict, max_length=64)

    def in_service(self, year: float) -> Flags:
        """Mark the pipes that were in the ground at a date."""
        return (self.install_year <= year) & (year < self.retire_year)


class Pipes(PipeRecords):
    """Pipes as their utility knows them. `x_m` and `y_m` are midpoints on a flat grid, null if unknown.

    `classes` holds each pipe's street, zone and any other class that the user names; "" where it has none.
    """

    pipe_id: TextColumn
    x_m: CovariateColumn
    y_m: CovariateColumn
    classes: dict[CovariateName, TextColumn] = Field(default_factory=dict, max_length=64)


class Breaks(Table):
    """One row for each break: the row of its pipe, and when it happened."""

    pipe: CountColumn
    year: YearColumn

    def in_order(self) -> Self:
        """Return the breaks by pipe, and by time within each pipe."""
        return self.take(np.lexsort((self.year, self.pipe)))


class SharedBreaks(Table):
    """Breaks that could each have been on one of several pipes. There is a row for each candidate pipe of each break.

    A candidate's share of the break is in proportion to its `fit` times its expected breaks, and so depends on the
    model.

    Attributes:
        event: The break's number, which all its rows have in common.
        pipe: The row of the candidate pipe.
        year: When the break happened.
        fit: How well the candidate matches what the break log says, such as a size or a place, against the others.
    """

    event: CountColumn
    pipe: CountColumn
    year: YearColumn
    fit: Annotated[Floats, Between(1e-9, 1)]

    @classmethod
    def empty(cls) -> Self:
        """Return the empty table, for a utility whose breaks each have one pipe."""
        no_rows = np.empty(0, dtype=np.int64)
        return cls(event=no_rows, pipe=no_rows, year=np.empty(0), fit=np.empty(0))

    @property
    def dates(self) -> Floats:
        """When each break happened, with one value for each break and not for each row."""
        _, first_rows = np.unique(self.event, return_index=True)
        return self.year[first_rows]

    def select_pipes(self, keep: Flags, length_m: Floats) -> Self:
        """Keep the breaks that are likelier than not to be on some pipes, with only those pipes as their candidates.

        No model is at hand here, so a candidate is weighted by its fit times its length.

        Args:
            keep: Which of the network's pipes are kept. In the result, they are renumbered from 0.
            length_m: The length of each of the network's pipes.
        """
        weight = self.fit * length_m[self.pipe]
        is_pipe_kept = keep[self.pipe]
        kept_weight = np.bincount(self.event, np.where(is_pipe_kept, weight, 0))
        total_weight = np.bincount(self.event, weight)
        is_break_kept = 2 * kept_weight > total_weight

        rows = self.take(is_pipe_kept & is_break_kept[self.event])
        return rows.model_copy(update={"pipe": _rows_after_selection(keep)[rows.pipe]})


def _rows_after_selection(keep: Flags) -> Integers:
    """For each row that is kept, return its number once the others are gone."""
    return np.cumsum(keep) - 1


class UnlinkedReason(IntEnum):
    """Why a break of a main has no pipe. The numbers are stored."""

    UNNAMED = 0  # Its row names no pipe, or places it too vaguely.
    NOT_FOUND = 1  # It names a pipe that the inventory lacks: one that was removed, or a slip.
    REPLACED = 2  # Its pipe is known to have gone.
    ELSEWHERE = 3  # It is taken to be on a main that the inventory does not cover.


class Unlinked(Table):
    """One row for each break of a main that links to no pipe, with the material that its row names.

    `why` holds the numbers of `UnlinkedReason`.
    """

    year: YearColumn
    material: MaterialColumn
    why: Annotated[Integers, Between(min(UnlinkedReason), max(UnlinkedReason), whole=True)]

    @classmethod
    def empty(cls) -> Self:
        """Return the empty table, for a utility whose breaks all link to pipes."""
        return cls(year=np.empty(0), material=np.empty(0, dtype=np.int64), why=np.empty(0, dtype=np.int64))


class Series(Table):
    """What varies by time alone, such as weather. There is one row for each month.

    Attributes:
        month: The months since January of year 0, so that January 2020 is 12 * 2020.
        values: Each series, by its name.
    """

    month: Annotated[Integers, Between(12 * YEARS.low, 12 * YEARS.high, whole=True)]
    values: dict[CovariateName, CovariateColumn] = Field(max_length=16)

    def at(self, name: str, months: Integers) -> Floats:
        """Return one series in the months asked for, NaN where it has no value."""
        by_month = dict(zip(self.month.tolist(), self.values[name].tolist(), strict=True))
        return np.array([by_month.get(month, np.nan) for month in months.tolist()])


class Window(Part):
    """The span of reliable break records, from `start` up to but not including `end`.

    `gaps` are whole calendar years inside it in which nothing was recorded.
    """

    model_config = ConfigDict(extra="forbid")

    start: float = Field(ge=YEARS.low, le=YEARS.high)
    end: float = Field(ge=YEARS.low, le=YEARS.high)
    gaps: list[int] = Field(default_factory=list, max_length=100)

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.end < self.start:
            raise ValueError("the window ends before it starts")
        return self

    @property
    def years(self) -> float:
        """The window's length in years, less the gaps."""
        return float(self.years_recorded(np.array(self.start), np.array(self.end)))

    @property
    def last_day(self) -> date:
        """The last day of the records. A window leaves out its `end`, so this is the day of the moment before."""
        half_a_minute_years = 1e-6
        return to_date(self.end - half_a_minute_years)

    def cut(self, start: float, end: float) -> "Window":
        """Return the part of the window between two dates. If they lie outside it, that part has no length."""
        new_start = min(max(self.start, start), end)
        new_end = max(min(self.end, end), start)
        gaps_inside = [year for year in self.gaps if new_start - 1 < year < new_end]
        return Window(start=new_start, end=new_end, gaps=gaps_inside)

    def years_recorded(self, since: Floats, until: Floats) -> Floats:
        """Return the years of records between each pair of dates, which must lie within the window."""
        years = until - since
        for gap in self.gaps:
            # Clipped to the gap's year, the two dates differ by as much of the span as lies in that year.
            years = years - np.clip(until, gap, gap + 1) + np.clip(since, gap, gap + 1)
        return np.maximum(years, 0)


class BreakHistory(Document):
    """Pipes with their breaks. A utility without break records has a window of no length."""

    model_config = ConfigDict(extra="forbid")

    pipes: PipeRecords
    breaks: Breaks
    window: Window
    series: Series | None = None

    @model_validator(mode="after")
    def _breaks_are_observed(self) -> Self:
        self._check_observed(self.breaks.pipe, self.breaks.year)
        return self

    def _check_observed(self, pipe: Integers, year: Floats) -> None:
        if (pipe >= len(self.pipes)).any():
            raise ValueError("a break points past the last pipe")
        is_outside = (year < self.observed_from[pipe]) | (year >= self.observed_to[pipe])
        if is_outside.any():
            raise ValueError("a break lies outside the time in which its pipe was observed")

    @property
    def break_dates(self) -> Floats:
        """The date of each break that is linked to a pipe. In a `Network`, that includes the shared breaks."""
        return self.breaks.year

    @property
    def observed_from(self) -> Floats:
        """When each pipe's observation starts: the later of installation and the start of records."""
        return np.maximum(self.pipes.install_year, self.window.start)

    @property
    def observed_to(self) -> Floats:
        """When each pipe's observation ends: at retirement or at the end of records, but never before it starts."""
        return np.maximum(np.minimum(self.pipes.retire_year, self.window.end), self.observed_from)

    @property
    def km_years(self) -> Floats:
        """Each pipe's exposure: its length in km times the years for which it was observed."""
        return self.pipes.length_m / 1000 * self.window.years_recorded(self.observed_from, self.observed_to)

    def until(self, year: float) -> Self:
        """Return the records as they stood at a date: later breaks, retirements and protection are not yet known."""

        def hide_later(dates: Floats) -> Floats:
            return np.where(dates > year, NOT_RETIRED, dates)

        window = self.window.cut(YEARS.low, year)
        covariates = dict(self.pipes.covariates)
        if PROTECTED_YEAR in covariates:
            covariates[PROTECTED_YEAR] = hide_later(covariates[PROTECTED_YEAR])
        retire_year = hide_later(self.pipes.retire_year)
        pipes = self.pipes.model_copy(update={"retire_year": retire_year, "covariates": covariates})
        breaks = self.breaks.take(self.breaks.year < year)
        return self.model_copy(update={"pipes": pipes, "breaks": breaks, "window": window})

    def since(self, year: float) -> Self:
        """Return the records as if recording had started at a date."""
        window = self.window.cut(year, YEARS.high)
        return self.model_copy(update={"breaks": self.breaks.take(self.breaks.year >= year), "window": window})

    def without_gaps(self) -> Self:
        """Return the longest unbroken run of the records, which is what training needs. Of equal runs, the latest."""
        if not self.window.gaps:
            return self
        gaps = sorted(self.window.gaps)
        starts = [self.window.start, *(gap + 1 for gap in gaps)]
        ends = [*gaps, self.window.end]
        _, start, end = max((end - start, start, end) for start, end in zip(starts, ends, strict=True))
        return self.since(start).until(end)

    def select(self, keep: Flags) -> Self:
        """Return the pipes that `keep` marks, with their breaks."""
        breaks = self.breaks.take(keep[self.breaks.pipe])
        renumbered = Breaks(pipe=_rows_after_selection(keep)[breaks.pipe], year=breaks.year)
        return self.model_copy(update={"pipes": self.pipes.take(keep), "breaks": renumbered})


class Network(BreakHistory):
    """A utility's checked data, in metres, millimetres and decimal years. It never leaves the client.

    Version 1 has no classes and no unlinked breaks, and version 2 no shared breaks.

    Attributes:
        breaks: The breaks that each link to one pipe.
        shared: The breaks that could each be on one of several pipes.
        unlinked: The breaks that link to no pipe.
    """

    format: Literal["mainshare.network"] = "mainshare.network"
    format_version: Literal[1, 2, 3] = 3
    pipes: Pipes
    shared: SharedBreaks = Field(default_factory=SharedBreaks.empty)
    unlinked: Unlinked = Field(default_factory=Unlinked.empty)

    @model_validator(mode="after")
    def _other_breaks_are_recorded(self) -> Self:
        self._check_observed(self.shared.pipe, self.shared.year)
        is_outside = (self.unlinked.year < self.window.start) | (self.unlinked.year >= self.window.end)
        if is_outside.any():
            raise ValueError("an unlinked break lies outside the window")
        return self

    @property
    def break_dates(self) -> Floats:
        return np.concatenate([self.breaks.year, self.shared.dates])

    def until(self, year: float) -> Self:
        shared = self.shared.take(self.shared.year < year)
        return super().until(year).with_shared(shared).with_unlinked(self.unlinked.year < year)

    def since(self, year: float) -> Self:
        shared = self.shared.take(self.shared.year >= year)
        return super().since(year).with_shared(shared).with_unlinked(self.unlinked.year >= year)

    def select(self, keep: Flags) -> Self:
        """Return the marked pipes with their breaks. Unlinked breaks are dropped: nothing says that they are theirs."""
        shared = self.shared.select_pipes(keep, self.pipes.length_m)
        no_rows = slice(0)
        return super().select(keep).with_shared(shared).with_unlinked(no_rows)

    def with_shared(self, shared: SharedBreaks) -> Self:
        """Return the network with other shared breaks."""
        return self.model_copy(update={"shared": shared})

    def with_unlinked(self, rows: Flags | slice) -> Self:
        """Return the network with only the chosen unlinked breaks."""
        return self.model_copy(update={"unlinked": self.unlinked.take(rows)})
