"""The private summary, which is version 2 of the summary's format: a fixed grid of sums, each with noise.

It is differentially private for one pipe with all its breaks; docs/privacy.md gives the argument. The grid, the bounds
on what one pipe adds, and the shares of epsilon are all part of the format.
"""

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
# The number of cells along each axis: material, vintage (the period of laying) and diameter.
GRID = (len(GRID_MATERIALS), len(VINTAGE_EDGES) + 1, len(DIAMETER_EDGES_MM) + 1)

# The most calendar years that a summary may span.
MOST_YEARS = 15
# In the grid, a longer pipe counts as this length of itself, with that share of its breaks.
COUNTED_LENGTH_M = 150
# The most breaks of one pipe that are counted.
MOST_BREAKS = 4
# Breaks are counted in hundredths, so that a long pipe's share of them is still a whole number.
PARTS_OF_A_BREAK = 100
# The most that one pipe adds to the total length, `metres`.
MAX_LENGTH_IN_TOTAL_M = 500

# How the privacy budget is divided between the fields. The shares add up to 1.
_SHARES_OF_EPSILON = {
    "break_parts": Fraction(70, 100),
    "metre_years": Fraction(24, 100),
    "metres": Fraction(4, 100),
    "pipes": Fraction(2, 100),
}
_MAX_SUM = 10**12

_NoisyColumn = Annotated[Integers, Between(-_MAX_SUM, _MAX_SUM, whole=True)]


def sensitivities(years: int) -> dict[str, int]:
    """Return the most that one pipe with all its breaks adds to each field, over so many calendar years."""
    return {
        "break_parts": MOST_BREAKS * PARTS_OF_A_BREAK,
        "metre_years": COUNTED_LENGTH_M * years,
        "metres": MAX_LENGTH_IN_TOTAL_M,
        "pipes": 1,
    }


def noise_scales(epsilon: float, years: int) -> dict[str, Fraction]:
    """Return the scale of each field's discrete Laplace noise: its sensitivity over its share of epsilon.

    The scales are exact fractions, because the sampler works with whole numbers alone.
    """
    bounds = sensitivities(years)
    return {name: bounds[name] / (share * Fraction(epsilon)) for name, share in _SHARES_OF_EPSILON.items()}


class PrivateSummary(Document):
    """Sums over the pipes, each with noise, so any may be negative. Columns run by material, vintage, then diameter.

    The years and the freezing index describe the records and the weather, and have no noise.

    Attributes:
        epsilon: The privacy budget that it spends. A lower one means more noise.
        pipes: The number of pipes in the network.
        metres: Their total length.
        metre_years: The exposure in each cell of the grid.
        break_parts: The breaks in each cell of the grid, in hundredths.
    """

    model_config = ConfigDict(extra="forbid")

    format: Literal["mainshare.summary"] = "mainshare.summary"
    format_version: Literal[2] = 2
    epsilon: float = Field(ge=LOWEST_EPSILON, le=HIGHEST_EPSILON)
    first_year: int = Field(ge=YEARS.low, le=YEARS.high)
    last_year: int = Field(ge=YEARS.low, le=YEARS.high)
    pipes: int = Field(ge=-100_000_000, le=100_000_000)
    metres: int = Field(ge=-_MAX_SUM, le=_MAX_SUM)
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
        """The number of calendar years that the summary touches, in whole or in part."""
        return self.last_year - self.first_year + 1
