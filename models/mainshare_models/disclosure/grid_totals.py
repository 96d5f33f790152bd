"""Any contribution on the one public grid, by which members are compared with each other and with their past."""

import math
from typing import Annotated, Literal

import numpy as np

from mainshare_models.disclosure.evidence import Evidence
from mainshare_models.disclosure.private import cell_of
from mainshare_models.history.grouping import sum_by
from mainshare_schemas.columns import Between, Floats, Integers, Table
from mainshare_schemas.documents import Document
from mainshare_schemas.private_summary import GRID

_Sums = Annotated[Floats, Between(-1e20, 1e20)]


class GridCells(Table):
    """The cells of the grid that hold any pipe. `noise` is the variance that was added to the breaks."""

    cell: Annotated[Integers, Between(0, math.prod(GRID) - 1, whole=True)]
    km_years: _Sums
    breaks: _Sums
    noise: _Sums


class GridTotals(Document):
    """A few kilobytes that the hub keeps beside each contribution, so that it need not open them all."""

    format: Literal["mainshare.sketch"] = "mainshare.sketch"
    format_version: Literal[1] = 1
    pipes: int
    length_km: float
    length_margin_km: float
    epsilon: float | None
    cells: GridCells

    def on_grid(self) -> Floats:
        """Give km-years, breaks and noise, each by material, vintage and diameter."""
        cells = self.cells
        columns = [sum_by(cells.cell, v, math.prod(GRID)) for v in (cells.km_years, cells.breaks, cells.noise)]
        return np.reshape(columns, (-1, *GRID))


def grid_totals_of(evidence: Evidence) -> GridTotals:
    """Add up a member's cells by their place in the grid."""
    cohorts = evidence.cohorts
    cell, row = np.unique(cell_of(cohorts.material, cohorts.install_year, cohorts.diameter_mm), return_inverse=True)
    sums = {name: sum_by(row, getattr(cohorts, name)) for name in ("km_years", "breaks", "noise")}
    return GridTotals(
        pipes=evidence.pipes,
        length_km=evidence.length_km,
        length_margin_km=evidence.length_margin_km,
        epsilon=evidence.epsilon,
        cells=GridCells(cell=cell, **sums),
    )
