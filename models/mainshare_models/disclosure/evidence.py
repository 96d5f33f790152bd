"""What any kind of contribution says, in one form: cells of exposure and breaks, with the noise in those breaks."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from mainshare_models.disclosure.denoising import denoise, network_size
from mainshare_models.disclosure.summary import summarise
from mainshare_schemas.columns import YEARS, Between, Floats, Integers
from mainshare_schemas.contribution import Contribution, HistoryCells, MeanPipes, Summary, YearCells
from mainshare_schemas.materials import MATERIALS, Material
from mainshare_schemas.private_summary import AnyPrivateSummary, Grid

# When most of the mains of some materials that are still in service were laid. These are our own round figures.
_MAIN_ERAS = {
    Material.CAST_IRON: (1910, 1970),
    Material.DUCTILE_IRON: (1965, 9999),
    Material.ASBESTOS_CEMENT: (1940, 1985),
    Material.PVC: (1968, 9999),
    Material.PLASTIC: (1968, 9999),
    Material.POLYETHYLENE: (1968, 9999),
}
_ANY_ERA = (1910, 9999)
_ERA_MARGIN_YEARS = 5
_USUAL_LENGTH_M = 100.0
# Laplace noise lies beyond this many scales once in a hundred times.
_SCALES_OF_A_MARGIN = 4.6
_LEAST_LENGTH_KM = 0.1
# A lower share than this is put down to noise or to years that were not recorded.
_LEAST_SHARE_IN_CELLS = 0.5

_KM_YEARS = Between(1e-12, 1e9)
_BREAKS = Between(-1e10, 1e10)
_NOISE = Between(0, 1e10)


class Cohorts(MeanPipes):
    """One row a cell. `noise` is the variance that was added to its breaks, which may then be below zero."""

    km_years: Annotated[Floats, _KM_YEARS]
    breaks: Annotated[Floats, _BREAKS]
    noise: Annotated[Floats, _NOISE]


@dataclass(frozen=True)
class Evidence:
    """One member's cells and totals. A private summary has an `epsilon`, and no table by history or by year.

    The true length lies within `length_margin_km` of `length_km`, all but once in a hundred times.

    A private summary's cells hold only `share_in_cells` of the network's km-years, since a long pipe counts as a part
    of itself and a small group is lost in the noise. That leaves the rates alone, but not a total that a person reads.
    """

    cohorts: Cohorts
    pipes: int
    length_km: float
    first_year: int
    last_year: int
    freezing_index: float | None
    epsilon: float | None = None
    length_margin_km: float = 0.1
    share_in_cells: float = 1.0
    history: HistoryCells | None = None
    years: YearCells | None = None

    @property
    def breaks(self) -> int:
        """The breaks in all its cells."""
        return max(round(float(self.cohorts.breaks.sum())), 0)

    @property
    def km_years(self) -> float:
        """The exposure in all its cells."""
        return float(self.cohorts.km_years.sum())

    @property
    def network_breaks(self) -> int:
        """The breaks of its whole network, if what the cells leave out breaks as they do."""
        return round(self.breaks / self.share_in_cells)

    @property
    def network_km_years(self) -> float:
        """The exposure of its whole network."""
        return self.km_years / self.share_in_cells

    @property
    def noise(self) -> float:
        """The variance of the noise in `breaks`."""
        return float(self.cohorts.noise.sum())

    @property
    def clear_breaks(self) -> float:
        """The number of breaks that, with no noise, would tell a rate as well as these do."""
        return self.breaks**2 / max(self.breaks + self.noise, 1)


def evidence_of(contribution: Contribution) -> Evidence:
    """Read a summary of either kind, or summarise records."""
    if isinstance(contribution, AnyPrivateSummary):
        return _evidence_of_private_summary(contribution)
    summary = contribution if isinstance(contribution, Summary) else summarise(contribution)
    columns = {name: values for name, values in summary.cohorts if name in Cohorts.model_fields}
    return Evidence(
        cohorts=Cohorts(**columns, noise=np.zeros(len(summary.cohorts))),
        pipes=summary.pipes,
        length_km=summary.length_km,
        first_year=int(summary.years.first_year[0]),
        last_year=int(summary.years.last_year[-1]),
        freezing_index=summary.freezing_index,
        history=summary.history,
        years=summary.years,
    )


def _evidence_of_private_summary(summary: AnyPrivateSummary) -> Evidence:
    """Let the usual pipe of each cell of the grid stand for that cell."""
    periods = summary.periods
    cells = denoise(periods)
    grid = summary.mechanism.grid
    material, vintage, size = np.unravel_index(cells.cell, grid.shape)

    first_year = periods[0].first_year
    end = summary.last_year + 1
    install_year = _usual_years_laid(material, vintage, grid, end)
    middle_of_observation = (np.maximum(install_year, first_year) + end) / 2
    cohorts = Cohorts(
        material=material,
        diameter_mm=np.take(grid.usual_diameters_mm, size),
        length_m=np.full(len(cells.cell), _USUAL_LENGTH_M),
        install_year=install_year,
        age_years=middle_of_observation - install_year,
        # A summary that was made up may hold figures of any size.
        km_years=np.minimum(cells.km_years, _KM_YEARS.high),
        breaks=np.clip(cells.breaks, _BREAKS.low, _BREAKS.high),
        noise=np.minimum(cells.noise, _NOISE.high),
    )

    pipes, metres, scale_m = network_size(periods)
    length_km = max(round(metres / 1000, 1), _LEAST_LENGTH_KM)
    share_in_cells = cohorts.km_years.sum() / (length_km * sum(period.years for period in periods))
    return Evidence(
        cohorts=cohorts,
        pipes=max(round(pipes), 1),
        length_km=length_km,
        first_year=first_year,
        last_year=summary.last_year,
        freezing_index=summary.freezing_index,
        epsilon=summary.epsilon,
        length_margin_km=_SCALES_OF_A_MARGIN * scale_m / 1000,
        share_in_cells=float(np.clip(share_in_cells, _LEAST_SHARE_IN_CELLS, 1)),
    )


def _usual_years_laid(material: Integers, vintage: Integers, grid: Grid, end: int) -> Floats:
    """Give the middle of the years of each cell's vintage in which its material was laid.

    Args:
        material: Each cell's material.
        vintage: Its vintage in the grid.
        grid: The summary's grid.
        end: The year after the summary's last.
    """
    edges = np.array([YEARS.low, *grid.vintage_edges, YEARS.high])
    vintage_start = edges[vintage]
    vintage_end = np.minimum(edges[vintage + 1], end)
    era_start, era_end = np.array([_MAIN_ERAS.get(kind, _ANY_ERA) for kind in MATERIALS])[material].T
    start = np.maximum(vintage_start, era_start)
    stop = np.minimum(vintage_end, era_end)
    # A vintage that lies well outside the era keeps its own middle, by which mixed-up materials can be seen.
    is_far_outside = start - stop > _ERA_MARGIN_YEARS
    middle = np.where(is_far_outside, np.maximum(vintage_start, _ANY_ERA[0]) + vintage_end, start + stop) // 2
    years: Floats = np.minimum(np.maximum(middle, vintage_start), vintage_end - 1)
    return years
