"""A utility's network: its pipes, their breaks, and the window in which breaks were recorded."""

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

NOT_RETIRED = 9999.0
# The covariate that holds when cathodic protection was fitted. It too is 9999 for never.
PROTECTED = "protected_year"
# The classes that the reader names. A material code is the utility's own word for a material, such as PVCO.
STREET, ZONE, MATERIAL_CODE = "street", "zone", "material_code"


class PipeRecords(Table):
    """One row a pipe, with no id and no place. `retire_year` is 9999 for a pipe in service."""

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
    """One row a break: the row of its pipe, and when it happened."""

    pipe: CountColumn
    year: YearColumn

    def in_order(self) -> Self:
        """Give the breaks by pipe, and by time within each pipe."""
        return self.take(np.lexsort((self.year, self.pipe)))


class SharedBreaks(Table):
    """Breaks that several pipes could own: one row for each such pipe of each `event`.

    `fit` weighs a pipe against the others by what the log says, such as a size or a place. Its share of the break is
    in proportion to that times its expected breaks, and so depends on the model.
    """

    event: CountColumn
    pipe: CountColumn
    year: YearColumn
    fit: Annotated[Floats, Between(1e-9, 1)]

    @classmethod
    def none(cls) -> Self:
        """The table of a utility whose breaks each have one pipe."""
        nothing = np.empty(0, dtype=np.int64)
        return cls(event=nothing, pipe=nothing, year=np.empty(0), fit=np.empty(0))

    @property
    def dates(self) -> Floats:
        """When each break happened, once a break."""
        return self.year[np.unique(self.event, return_index=True)[1]]

    def among(self, keep: Flags, length_m: Floats) -> Self:
        """Give the breaks that are likelier than not to be on the marked pipes, with those pipes renumbered."""
        weight, kept = self.fit * length_m[self.pipe], keep[self.pipe]
        mostly_kept = 2 * np.bincount(self.event, weight * kept) > np.bincount(self.event, weight)
        rows = self.take(kept & mostly_kept[self.event])
        return rows.model_copy(update={"pipe": (np.cumsum(keep) - 1)[rows.pipe]})


class Why(IntEnum):
    """Why a break of a main has no pipe. The numbers are stored."""

    UNNAMED = 0  # Its row names no pipe, or places it too vaguely.
    NOT_FOUND = 1  # It names a pipe that the inventory lacks: one that was removed, or a slip.
    REPLACED = 2  # Its pipe is known to have gone.
    ELSEWHERE = 3  # It is taken to be on a main that the inventory does not cover.


class Unlinked(Table):
    """One row for each break of a main that links to no pipe, with the material that its row names."""

    year: YearColumn
    material: MaterialColumn
    why: Annotated[Integers, Between(min(Why), max(Why), whole=True)]

    @classmethod
    def none(cls) -> Self:
        """The table of a utility whose breaks all link."""
        return cls(year=np.empty(0), material=np.empty(0, dtype=np.int64), why=np.empty(0, dtype=np.int64))


class Series(Table):
    """What varies by time alone, such as weather. One row a month, counted from January of year 0."""

    month: Annotated[Integers, Between(12 * YEARS.low, 12 * YEARS.high, whole=True)]
    values: dict[CovariateName, CovariateColumn] = Field(max_length=16)

    def at(self, name: str, months: Integers) -> Floats:
        """Give one series in the months asked for, NaN where it has no value."""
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
        """Its length, less the gaps."""
        return float(self.years_recorded(np.array(self.start), np.array(self.end)))

    def cut(self, start: float, end: float) -> "Window":
        """Give the part of the window between two dates, which may have no length."""
        start, end = min(max(self.start, start), end), max(min(self.end, end), start)
        return Window(start=start, end=end, gaps=[year for year in self.gaps if start - 1 < year < end])

    def years_recorded(self, since: Floats, until: Floats) -> Floats:
        """Give the time between dates within the window, less the gaps."""
        years = until - since
        for gap in self.gaps:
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
        if ((year < self.observed_from[pipe]) | (year >= self.observed_to[pipe])).any():
            raise ValueError("a break lies outside the time in which its pipe was observed")

    @property
    def break_dates(self) -> Floats:
        """When each break happened that has a pipe, or several."""
        return self.breaks.year

    @property
    def observed_from(self) -> Floats:
        """When each pipe's observation starts: the later of installation and the start of records."""
        return np.maximum(self.pipes.install_year, self.window.start)

    @property
    def observed_to(self) -> Floats:
        """When it ends: the earlier of retirement and the end of records, and never before its start."""
        return np.maximum(np.minimum(self.pipes.retire_year, self.window.end), self.observed_from)

    @property
    def km_years(self) -> Floats:
        """Each pipe's exposure."""
        return self.pipes.length_m / 1000 * self.window.years_recorded(self.observed_from, self.observed_to)

    def until(self, year: float) -> Self:
        """Give the records as they stood at a date: later breaks, retirements and protection are not yet known."""

        def known(dates: Floats) -> Floats:
            return np.where(dates > year, NOT_RETIRED, dates)

        window = self.window.cut(YEARS.low, year)
        covariates = {name: known(v) if name == PROTECTED else v for name, v in self.pipes.covariates.items()}
        pipes = self.pipes.model_copy(update={"retire_year": known(self.pipes.retire_year), "covariates": covariates})
        breaks = self.breaks.take(self.breaks.year < year)
        return self.model_copy(update={"pipes": pipes, "breaks": breaks, "window": window})

    def since(self, year: float) -> Self:
        """Give the records as if recording had started at a date."""
        window = self.window.cut(year, YEARS.high)
        return self.model_copy(update={"breaks": self.breaks.take(self.breaks.year >= year), "window": window})

    def without_gaps(self) -> Self:
        """Give the longest unbroken run of the records, which is what training needs."""
        if not self.window.gaps:
            return self
        gaps = sorted(self.window.gaps)
        runs = zip([self.window.start, *(gap + 1 for gap in gaps)], [*gaps, self.window.end], strict=True)
        start, end = max(runs, key=lambda run: (run[1] - run[0], run[0]))
        return self.since(start).until(end)

    def select(self, keep: Flags) -> Self:
        """Give the marked pipes, with their breaks."""
        breaks = self.breaks.take(keep[self.breaks.pipe])
        renumbered = Breaks(pipe=(np.cumsum(keep) - 1)[breaks.pipe], year=breaks.year)
        return self.model_copy(update={"pipes": self.pipes.take(keep), "breaks": renumbered})


class Network(BreakHistory):
    """A utility's checked data, in metres, millimetres and decimal years. It never leaves the client.

    Version 1 has no classes and no unlinked breaks, and version 2 no shared breaks.
    """

    format: Literal["mainshare.network"] = "mainshare.network"
    format_version: Literal[1, 2, 3] = 3
    pipes: Pipes
    shared: SharedBreaks = Field(default_factory=SharedBreaks.none)
    unlinked: Unlinked = Field(default_factory=Unlinked.none)

    @model_validator(mode="after")
    def _other_breaks_are_recorded(self) -> Self:
        self._check_observed(self.shared.pipe, self.shared.year)
        if ((self.unlinked.year < self.window.start) | (self.unlinked.year >= self.window.end)).any():
            raise ValueError("an unlinked break lies outside the window")
        return self

    @property
    def break_dates(self) -> Floats:
        return np.concatenate([self.breaks.year, self.shared.dates])

    def until(self, year: float) -> Self:
        earlier = super().until(year).with_shared(self.shared.take(self.shared.year < year))
        return earlier.with_unlinked(self.unlinked.year < year)

    def since(self, year: float) -> Self:
        later = super().since(year).with_shared(self.shared.take(self.shared.year >= year))
        return later.with_unlinked(self.unlinked.year >= year)

    def select(self, keep: Flags) -> Self:
        """Give the marked pipes with their breaks. Nothing says that an unlinked break is one of theirs."""
        return super().select(keep).with_shared(self.shared.among(keep, self.pipes.length_m)).with_unlinked(slice(0))

    def with_shared(self, shared: SharedBreaks) -> Self:
        """Give the network with other shared breaks."""
        return self.model_copy(update={"shared": shared})

    def with_unlinked(self, rows: Flags | slice) -> Self:
        """Give the network with only the chosen unlinked breaks."""
        return self.model_copy(update={"unlinked": self.unlinked.take(rows)})
