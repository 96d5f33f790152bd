"""Any contribution on the one public grid, by which members are compared with each other and with their past.

Each member's summary has cohorts of its own, which cannot be set side by side. The grid is that of the private summary:
fixed classes of material, vintage and diameter.
"""

import math
from typing import Annotated, Literal

import numpy as np

from mainshare_models.disclosure.evidence import Evidence
from mainshare_models.disclosure.private import cell_of
from mainshare_models.history.grouping import sum_by
from mainshare_schemas.columns import Between, Floats, Integers, Table
from mainshare_schemas.documents import Document
from mainshare_schemas.private_summary import GRID

_CELL_COUNT = math.prod(GRID)
_SumColumn = Annotated[Floats, Between(-1e20, 1e20)]


class GridCells(Table):
    """The cells of the grid that hold any pipe, one row a cell.

    Attributes:
        cell: The cell's position in the flattened grid.
        km_years: Its exposure.
        breaks: Its breaks. The noise of a private summary can take them below zero.
        noise: The variance of that noise, which is 0 for exact data.
    """

    cell: Annotated[Integers, Between(0, _CELL_COUNT - 1, whole=True)]
    km_years: _SumColumn
    breaks: _SumColumn
    noise: _SumColumn


class GridTotals(Document):
    """A few kilobytes that the hub keeps beside each contribution, so that it need not open them all.

    Attributes:
        pipes: The number of the member's pipes.
        length_km: Their length.
        length_margin_km: How far the true length may lie from `length_km`, through rounding or noise.
        epsilon: The privacy parameter of a private summary, or None for any other contribution.
        cells: The totals in each cell of the grid.
    """

    format: Literal["mainshare.sketch"] = "mainshare.sketch"
    format_version: Literal[1] = 1
    pipes: int
    length_km: float
    length_margin_km: float
    epsilon: float | None
    cells: GridCells

    def on_grid(self) -> Floats:
        """Give the km-years, the breaks and the noise as one array of the shape (3, materials, vintages, diameters).

        A cell that holds no pipe has zeros.
        """
        cells = self.cells
        km_years = sum_by(cells.cell, cells.km_years, _CELL_COUNT)
        breaks = sum_by(cells.cell, cells.breaks, _CELL_COUNT)
        noise = sum_by(cells.cell, cells.noise, _CELL_COUNT)
        return np.reshape([km_years, breaks, noise], (-1, *GRID))


def grid_totals_of(evidence: Evidence) -> GridTotals:
    """Add up one member's cohorts on the grid. Each goes whole into the cell in which its mean pipe lies."""
    cohorts = evidence.cohorts
    cell_of_cohort = cell_of(cohorts.material, cohorts.install_year, cohorts.diameter_mm)
    occupied_cells, row_of_cohort = np.unique(cell_of_cohort, return_inverse=True)
    cells = GridCells(
        cell=occupied_cells,
        km_years=sum_by(row_of_cohort, cohorts.km_years),
        breaks=sum_by(row_of_cohort, cohorts.breaks),
        # The variances of independent noises add up.
        noise=sum_by(row_of_cohort, cohorts.noise),
    )
    return GridTotals(
        pipes=evidence.pipes,
        length_km=evidence.length_km,
        length_margin_km=evidence.length_margin_km,
        epsilon=evidence.epsilon,
        cells=cells,
    )
