"""What any kind of contribution says, in one form: cells of exposure and breaks, with the noise in those breaks."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from mainshare_models.disclosure.summary import summarise
from mainshare_schemas import private_summary as grid
from mainshare_schemas.columns import Between, Floats
from mainshare_schemas.contribution import Contribution, HistoryCells, MeanPipes, Summary, YearCells
from mainshare_schemas.private_summary import PrivateSummary

# The usual pipe of each class of the grid.
_VINTAGES = np.array([1905, 1930, 1945, 1952, 1957, 1962, 1967, 1972, 1977, 1982, 1987, 1995, 2005, 2016.0])
_DIAMETERS_MM = np.array([70, 105, 150, 210, 300, 450.0])
_LENGTH_M = 100.0
_SCALES_OF_A_MARGIN = 4.6
# In scales of the noise. A material that a member lacks seems present once in 500 times, and then an empty cell of a
# material that it has seems filled once in 500 times.
_LEAST_FOR_A_MATERIAL, _LEAST_FOR_A_CELL = 10, 5.5


class Cohorts(MeanPipes):
    """One row a cell. `noise` is the variance that was added to its breaks, which may then be below zero."""

    km_years: Annotated[Floats, Between(1e-12, 1e9)]
    breaks: Annotated[Floats, Between(-1e10, 1e10)]
    noise: Annotated[Floats, Between(0, 1e10)]


@dataclass(frozen=True)
class Evidence:
    """One member's cells and totals. A private summary has an `epsilon`, and no table by history or by year.

    The true length lies within `length_margin_km` of `length_km`, all but once in a hundred times.
    """

    cohorts: Cohorts
    pipes: int
    length_km: float
    first_year: int
    last_year: int
    freezing_index: float | None
    epsilon: float | None = None
    length_margin_km: float = 0.1
    history: HistoryCells | None = None
    years: YearCells | None = None

    @property
    def breaks(self) -> int:
        """All its breaks."""
        return max(round(float(self.cohorts.breaks.sum())), 0)

    @property
    def km_years(self) -> float:
        """All its exposure."""
        return float(self.cohorts.km_years.sum())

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
    if isinstance(contribution, PrivateSummary):
        return _through_noise(contribution)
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


def _through_noise(summary: PrivateSummary) -> Evidence:
    """Keep the cells whose exposure stands clear of the noise, or else the largest. Their breaks play no part."""
    scales = {name: float(scale) for name, scale in grid.noise_scales(summary.epsilon, summary.years).items()}
    material, vintage, size = np.unravel_index(np.arange(len(summary.metre_years)), grid.GRID)
    could_be_laid = np.array([-np.inf, *grid.VINTAGE_EDGES])[vintage] <= summary.last_year
    exposure = summary.metre_years * could_be_laid
    height = exposure / scales["metre_years"]
    is_present = np.isin(material, material[height >= _LEAST_FOR_A_MATERIAL])
    is_kept = is_present & (height >= _LEAST_FOR_A_CELL)
    kept = np.flatnonzero(is_kept) if is_kept.any() else np.array([exposure.argmax()])
    end = summary.last_year + 1
    laid = np.minimum(_VINTAGES[vintage[kept]], end - 1)
    cohorts = Cohorts(
        material=material[kept],
        diameter_mm=_DIAMETERS_MM[size[kept]],
        length_m=np.full(len(kept), _LENGTH_M),
        install_year=laid,
        age_years=(np.maximum(laid, summary.first_year) + end) / 2 - laid,
        km_years=np.maximum(exposure[kept], 1) / 1000,
        breaks=summary.break_parts[kept] / grid.PARTS_OF_A_BREAK,
        noise=np.full(len(kept), 2 * (scales["break_parts"] / grid.PARTS_OF_A_BREAK) ** 2),
    )
    return Evidence(
        cohorts=cohorts,
        pipes=max(summary.pipes, 1),
        length_km=max(round(summary.metres / 1000, 1), 0.1),
        first_year=summary.first_year,
        last_year=summary.last_year,
        freezing_index=summary.freezing_index,
        epsilon=summary.epsilon,
        length_margin_km=_SCALES_OF_A_MARGIN * scales["metres"] / 1000,
    )
