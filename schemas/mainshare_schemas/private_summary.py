"""Version 2 of the summary: a fixed grid of noisy sums. The grid, the bounds and the shares are part of the format."""

import math
from fractions import Fraction
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from mainshare_schemas.columns import YEARS, Between, Integers
from mainshare_schemas.defaults import HIGHEST_EPSILON, LOWEST_EPSILON
from mainshare_schemas.documents import Document
from mainshare_schemas.materials import Material

# A material that is added to the vocabulary later must not move the cells of stored files.
GRID_MATERIALS = tuple(Material)[:15]
VINTAGE_EDGES = (1920, 1940, 1950, 1955, 1960, 1965, 1970, 1975, 1980, 1985, 1990, 2000, 2010)
DIAMETER_EDGES_MM = (90, 135, 180, 280, 375)
GRID = (len(GRID_MATERIALS), len(VINTAGE_EDGES) + 1, len(DIAMETER_EDGES_MM) + 1)

MOST_YEARS = 15
# In the grid, a longer pipe counts as this length of itself, with that share of its breaks.
COUNTED_LENGTH_M = 150
MOST_BREAKS = 4
PARTS_OF_A_BREAK = 100
# In the total length alone.
LONGEST_M = 500

_SHARES_OF_EPSILON = {
    "break_parts": Fraction(70, 100),
    "metre_years": Fraction(24, 100),
    "metres": Fraction(4, 100),
    "pipes": Fraction(2, 100),
}
_LARGEST = 10**12

_NoisyColumn = Annotated[Integers, Between(-_LARGEST, _LARGEST, whole=True)]


def sensitivities(years: int) -> dict[str, int]:
    """Give the most that one pipe with all its breaks adds to each field, over so many calendar years."""
    return {
        "break_parts": MOST_BREAKS * PARTS_OF_A_BREAK,
        "metre_years": COUNTED_LENGTH_M * years,
        "metres": LONGEST_M,
        "pipes": 1,
    }


def noise_scales(epsilon: float, years: int) -> dict[str, Fraction]:
    """Give the scale of each field's discrete Laplace noise."""
    bounds = sensitivities(years)
    return {name: bounds[name] / (share * Fraction(epsilon)) for name, share in _SHARES_OF_EPSILON.items()}


class PrivateSummary(Document):
    """Sums over the pipes, each with noise, so any may be negative. Columns run by material, vintage, then diameter.

    The years and the freezing index describe the records and the weather, and have no noise.
    """

    model_config = ConfigDict(extra="forbid")

    format: Literal["mainshare.summary"] = "mainshare.summary"
    format_version: Literal[2] = 2
    epsilon: float = Field(ge=LOWEST_EPSILON, le=HIGHEST_EPSILON)
    first_year: int = Field(ge=YEARS.low, le=YEARS.high)
    last_year: int = Field(ge=YEARS.low, le=YEARS.high)
    pipes: int = Field(ge=-100_000_000, le=100_000_000)
    metres: int = Field(ge=-_LARGEST, le=_LARGEST)
    metre_years: _NoisyColumn
    break_parts: _NoisyColumn = Field(description="Hundredths of a break")
    freezing_index: float | None = Field(
        default=None, ge=0, le=20_000, description="Degree-days below 0 C in a usual year"
    )

    @model_validator(mode="after")
    def _fits_the_grid(self) -> Self:
        if not len(self.metre_years) == len(self.break_parts) == math.prod(GRID):
            raise ValueError(f"each column must have {math.prod(GRID)} cells")
        if not 1 <= self.years <= MOST_YEARS:
            raise ValueError(f"it must span 1 to {MOST_YEARS} years")
        return self

    @property
    def years(self) -> int:
        """The calendar years that it touches."""
        return self.last_year - self.first_year + 1
