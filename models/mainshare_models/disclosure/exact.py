"""The k-anonymous summary as it is sent: its breaks are exact, and its tables cannot be subtracted down to one pipe.

That every cell covers k pipes does not stop a differencing attack. If two cells differ by one pipe, their difference
describes it: the exposures of two years, for example, give the length of the one pipe that was laid between them. So
the cohorts of the two tables are nested, and everything but the breaks is rounded. The precisions are our own choices.
"""

from typing import TypeVar

import numpy as np

from mainshare_models.disclosure.summary import significant_figures, summarise
from mainshare_schemas.columns import Floats
from mainshare_schemas.contribution import Cells, CohortCells, Summary
from mainshare_schemas.defaults import DEFAULT_K
from mainshare_schemas.network import BreakHistory

_AnyCells = TypeVar("_AnyCells", bound=Cells)
_AnyCohortCells = TypeVar("_AnyCohortCells", bound=CohortCells)

# These are enough for the tables' totals to agree as closely as the format demands.
_SCALE_FIGURES = 6
_KM_YEARS_DECIMALS = 9
# The format refuses an exposure of zero, which rounding could give.
_LEAST_KM_YEARS = 1e-9


def two_figures(value: float) -> float:
    """Round to two significant figures."""
    return significant_figures(value, 2)


def exact_summary(history: BreakHistory, k: int = DEFAULT_K) -> Summary:
    """Summarise with nested cohorts, and round whatever would show one pipe coming or going between two cells.

    Args:
        history: The pipes and their breaks.
        k: The fewest distinct pipes in a cell.

    Raises:
        DataError: If `k` is too low, or fewer than `k` pipes were in service while breaks were recorded.
    """
    summary = summarise(history, k, nested=True)

    # Each year's exposure is rounded up to a multiple of what k pipes of the mean length have in a year.
    km_years_of_k_pipes = k * summary.length_km / summary.pipes
    rounded_km_years = np.ceil(summary.years.km_years / km_years_of_k_pipes) * km_years_of_k_pipes
    return summary.model_copy(
        update={
            "cohorts": _round_cohort_cells(summary.cohorts, k),
            "history": _round_cohort_cells(summary.history, k),
            "years": _round_pipes_and_exposure(summary.years, rounded_km_years, k),
        }
    )


def _round_cohort_cells(cells: _AnyCohortCells, k: int) -> _AnyCohortCells:
    """Round each cell's mean diameter, mean length and exposure to two figures, and its pipes to a multiple of `k`."""
    each_to_two_figures = np.vectorize(two_figures)
    rounded_means = {
        "diameter_mm": each_to_two_figures(cells.diameter_mm),
        "length_m": each_to_two_figures(cells.length_m),
    }
    cells = cells.model_copy(update=rounded_means)
    return _round_pipes_and_exposure(cells, each_to_two_figures(cells.km_years), k)


def _round_pipes_and_exposure(cells: _AnyCells, rounded_km_years: Floats, k: int) -> _AnyCells:
    """Give a copy of a table with rounded counts of pipes and rounded exposures.

    Args:
        cells: The table with its true exposures.
        rounded_km_years: Each cell's rounded exposure. These are scaled to the true total, since the tables of a
            summary must agree on it.
        k: Each cell's pipes are rounded down to a multiple of this.
    """
    scale = significant_figures(cells.km_years.sum() / rounded_km_years.sum(), _SCALE_FIGURES)
    km_years = (rounded_km_years * scale).round(_KM_YEARS_DECIMALS)
    return cells.model_copy(update={"pipes": cells.pipes // k * k, "km_years": np.maximum(km_years, _LEAST_KM_YEARS)})
