"""The private summary: a fixed grid of sums, each with noise. It is versions 2 and 3 of the summary's format.

Version 2 covers all of a member's years at once. Version 3 is made of periods, whose noise is drawn once and for all.
docs/privacy.md gives the argument for both. The grid, the bounds on what one pipe adds, and the shares of epsilon are
all part of the format.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from mainshare_schemas.columns import YEARS, Between, Integers
from mainshare_schemas.defaults import HIGHEST_EPSILON, LOWEST_EPSILON
from mainshare_schemas.documents import Document, Part
from mainshare_schemas.materials import Material

# A material that is added to the vocabulary later must not move the cells of stored files.
GRID_MATERIALS = tuple(Material)[:15]
VINTAGE_EDGES = (1920, 1940, 1950, 1955, 1960, 1965, 1970, 1975, 1980, 1985, 1990, 2000, 2010)
DIAMETER_EDGES_MM = (90, 135, 180, 280, 375)


@dataclass(frozen=True)
class Grid:
    """A public division of all pipes by material, vintage and diameter, with the usual diameter of each class."""

    vintage_edges: tuple[int, ...]
    diameter_edges_mm: tuple[int, ...]
    usual_diameters_mm: tuple[int, ...]

    @property
    def shape(self) -> tuple[int, int, int]:
        """The number of cells along each axis."""
        return len(GRID_MATERIALS), len(self.vintage_edges) + 1, len(self.usual_diameters_mm)

    @property
    def cell_count(self) -> int:
        """The number of all its cells."""
        return math.prod(self.shape)


# Version 2 has this grid, and the hub compares all kinds of contribution on it.
FINE_GRID = Grid(
    vintage_edges=VINTAGE_EDGES,
    diameter_edges_mm=DIAMETER_EDGES_MM,
    usual_diameters_mm=(70, 105, 150, 210, 300, 450),
)
GRID = FINE_GRID.shape
# Every cell gets the same noise, so version 3 has fewer and fuller ones. Each is made of whole cells of the fine grid.
# The commonest main is of 100 mm in much of the world, and of 150 mm in North America. Their rates can differ twofold,
# so they have separate classes.
COARSE_GRID = Grid(
    vintage_edges=(1950, 1965, 1980, 2000),
    diameter_edges_mm=(135, 280),
    usual_diameters_mm=(100, 170, 340),
)

# The most calendar years that a summary, or one period of it, may span.
MOST_YEARS = 15
# In the grid, a longer pipe counts as this length of itself, with that share of its breaks.
COUNTED_LENGTH_M = 150
# Breaks are counted in hundredths, so that a long pipe's share of them is still a whole number.
PARTS_OF_A_BREAK = 100
# The most that one pipe adds to the total length, `metres`.
MAX_LENGTH_IN_TOTAL_M = 500

_MAX_SUM = 10**12
_NoisyColumn = Annotated[Integers, Between(-_MAX_SUM, _MAX_SUM, whole=True)]
_FreezingIndex = Annotated[float | None, Field(ge=0, le=20_000, description="Degree-days below 0 C in a usual year")]


def _in_hundredths(**shares: str) -> dict[str, Fraction]:
    return {name: Fraction(share) / 100 for name, share in shares.items()}


# The share of epsilon that each field spends on a pipe that is added or removed. A pipe that is changed leaves one
# cell and enters another, so it pays twice in the grid. Version 3 allows for that, and version 2 does not.
_SHARES_IN_VERSION_2 = _in_hundredths(break_parts="70", metre_years="24", metres="4", pipes="2")
_SHARES_WITH_STATED_YEARS = _in_hundredths(break_parts="37.5", metre_years="11.25", metres="2", pipes="0.5")
_SHARES_WITH_CHOSEN_YEARS = _in_hundredths(break_parts="25", metre_years="11.25", metres="2", pipes="0.5")
# What the second of those gives up pays for the choice of the years.
SHARE_FOR_CHOOSING_YEARS = Fraction(1, 8)

_MOST_BREAKS_IN_VERSION_2 = 4
# A period counts one break a pipe, or two from this length on, when second breaks are no longer rare.
_YEARS_FOR_A_SECOND_BREAK = 10


@dataclass(frozen=True)
class Mechanism:
    """The Laplace mechanism of one set of sums: what a pipe may add to them, their noise, and what they cost.

    Attributes:
        epsilon: The privacy budget.
        years: The number of calendar years that the sums cover.
        most_breaks: The most breaks of one pipe that are counted.
        shares: Each field's share of the budget.
        grid: The cells of the sums.
    """

    epsilon: float
    years: int
    most_breaks: int
    shares: dict[str, Fraction]
    grid: Grid

    @classmethod
    def of_period(cls, epsilon: float, years: int, *, years_were_chosen: bool) -> Self:
        """Give the mechanism of one period of version 3."""
        most_breaks = 1 if years < _YEARS_FOR_A_SECOND_BREAK else 2
        shares = _SHARES_WITH_CHOSEN_YEARS if years_were_chosen else _SHARES_WITH_STATED_YEARS
        return cls(epsilon, years, most_breaks, shares, COARSE_GRID)

    @classmethod
    def of_version_2(cls, epsilon: float, years: int) -> Self:
        """Give the mechanism of a whole summary of version 2."""
        return cls(epsilon, years, _MOST_BREAKS_IN_VERSION_2, _SHARES_IN_VERSION_2, FINE_GRID)

    @property
    def sensitivities(self) -> dict[str, int]:
        """The most that one pipe with all its breaks adds to each field."""
        return {
            "break_parts": self.most_breaks * PARTS_OF_A_BREAK,
            "metre_years": COUNTED_LENGTH_M * self.years,
            "metres": MAX_LENGTH_IN_TOTAL_M,
            "pipes": 1,
        }

    @property
    def noise_scales(self) -> dict[str, Fraction]:
        """The scale of each field's discrete Laplace noise: its sensitivity over its share of epsilon.

        The scales are exact fractions, because the sampler works with whole numbers alone.
        """
        bounds = self.sensitivities
        return {name: bounds[name] / (share * Fraction(self.epsilon)) for name, share in self.shares.items()}

    @property
    def cost_of_a_break(self) -> float:
        """The most privacy that is lost on whether one break happened."""
        return float(self.shares["break_parts"] / self.most_breaks * Fraction(self.epsilon))

    def cost_of_a_pipe(self, *, breaks_are_shared: bool) -> float:
        """Give the most privacy that is lost on anything about one pipe.

        Args:
            breaks_are_shared: Whether a break may be on any of several pipes. A change to one pipe can then also hand
                a break to one neighbour and take one from another, which moves two more cells.
        """
        cells_of_breaks_moved = 4 if breaks_are_shared else 2
        shares = self.shares
        in_the_grid = cells_of_breaks_moved * shares["break_parts"] + 2 * shares["metre_years"]
        return float((in_the_grid + shares["metres"] + shares["pipes"]) * Fraction(self.epsilon))


class NoisySums(Part):
    """Sums over the pipes, each with noise, so any may be negative. Columns run by material, vintage, then diameter.

    Attributes:
        epsilon: The privacy budget that they spend. A lower one means more noise.
        first_year: The first calendar year that they cover.
        last_year: The last.
        pipes: The number of pipes in the network.
        metres: Their total length.
        metre_years: The exposure in each cell of the grid.
        break_parts: The breaks in each cell of the grid, in hundredths.
    """

    model_config = ConfigDict(extra="forbid")

    epsilon: float = Field(ge=LOWEST_EPSILON, le=HIGHEST_EPSILON)
    first_year: int = Field(ge=YEARS.low, le=YEARS.high)
    last_year: int = Field(ge=YEARS.low, le=YEARS.high)
    pipes: int = Field(ge=-100_000_000, le=100_000_000)
    metres: int = Field(ge=-_MAX_SUM, le=_MAX_SUM)
    metre_years: _NoisyColumn
    break_parts: _NoisyColumn = Field(description="Hundredths of a break")

    @model_validator(mode="after")
    def _fits_the_grid(self) -> Self:
        cell_count = self.mechanism.grid.cell_count
        if not len(self.metre_years) == len(self.break_parts) == cell_count:
            raise ValueError(f"each column must have {cell_count} cells")
        if not 1 <= self.years <= MOST_YEARS:
            raise ValueError(f"it must span 1 to {MOST_YEARS} years")
        return self

    @property
    def calendar_years(self) -> range:
        """The years from the first to the last."""
        return range(self.first_year, self.last_year + 1)

    @property
    def years(self) -> int:
        """The number of calendar years that the sums touch, in whole or in part."""
        return self.last_year - self.first_year + 1

    @property
    @abstractmethod
    def mechanism(self) -> Mechanism:
        """How the sums were bounded, and how much noise they have."""


class PrivateSummary(NoisySums, Document):
    """Version 2: one set of noisy sums for all the years. The freezing index is of the weather, and has no noise."""

    format: Literal["mainshare.summary"] = "mainshare.summary"
    format_version: Literal[2] = 2
    freezing_index: _FreezingIndex = None

    @property
    def mechanism(self) -> Mechanism:
        return Mechanism.of_version_2(self.epsilon, self.years)

    @property
    def periods(self) -> list[Self]:
        """Its one period, so that it can be read like version 3."""
        return [self]


class Period(NoisySums):
    """The noisy sums of some whole calendar years.

    Attributes:
        years_were_chosen: Whether the client chose the years by lot, since the member stated none. That takes a share
            of epsilon, and so leaves the sums with more noise.
        linked_by_id: Whether most of the log's breaks name their pipe. The bound on a pipe's breaks drops those, but
            passes any others on to a neighbour, so only then must the hub make up for it.
    """

    years_were_chosen: bool
    linked_by_id: bool

    @property
    def mechanism(self) -> Mechanism:
        return Mechanism.of_period(self.epsilon, self.years, years_were_chosen=self.years_were_chosen)


class PeriodSummary(Period, Document):
    """Version 3: the latest period, with the earlier ones exactly as they were first sent.

    Repeating a period's numbers costs no privacy, and it makes a hub whole again after a withdrawal or a restore.

    Attributes:
        earlier: The earlier periods, oldest first.
        continues_held: Whether the hub is to keep the periods that it holds for other years. A machine asks for that
            when it did not send those itself.
        freezing_index: It is of the weather, and has no noise.
    """

    format: Literal["mainshare.summary"] = "mainshare.summary"
    format_version: Literal[3] = 3
    earlier: list[Period] = Field(default_factory=list, max_length=MOST_YEARS)
    continues_held: bool = False
    freezing_index: _FreezingIndex = None

    @model_validator(mode="after")
    def _periods_follow_each_other(self) -> Self:
        if any(before.last_year >= after.first_year for before, after in pairwise(self.periods)):
            raise ValueError("its periods overlap, or are out of order")
        return self

    @classmethod
    def of(cls, periods: list[Period], freezing_index: float | None, *, continues_held: bool = False) -> Self:
        """Put periods together, oldest first. Those that ended before the latest `MOST_YEARS` are left out."""
        *earlier, latest = periods
        recent = [period for period in earlier if period.last_year > latest.last_year - MOST_YEARS]
        return cls(**dict(latest), earlier=recent, continues_held=continues_held, freezing_index=freezing_index)

    @property
    def periods(self) -> list[Period]:
        """All its periods, oldest first."""
        latest = Period.model_construct(**{name: getattr(self, name) for name in Period.model_fields})
        return [*self.earlier, latest]

    def continuing(self, held: "PeriodSummary") -> Self:
        """Give this summary with those periods of another that share no year with any of its own."""
        own = self.periods
        own_years = {year for period in own for year in period.calendar_years}
        others = [period for period in held.periods if own_years.isdisjoint(period.calendar_years)]
        periods = sorted([*others, *own], key=lambda period: period.first_year)
        return self.of(periods, self.freezing_index, continues_held=True)


AnyPrivateSummary = PrivateSummary | PeriodSummary
