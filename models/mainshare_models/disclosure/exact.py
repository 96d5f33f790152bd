"""The k-anonymous summary as it is sent: its breaks are exact, and its tables cannot be subtracted down to one pipe."""

from typing import TypeVar

import numpy as np

from mainshare_models.disclosure.summary import summarise
from mainshare_schemas.columns import Floats
from mainshare_schemas.contribution import Cells, CohortCells, Summary
from mainshare_schemas.defaults import DEFAULT_K
from mainshare_schemas.network import BreakHistory

AnyCells = TypeVar("AnyCells", bound=Cells)
Cohorts = TypeVar("Cohorts", bound=CohortCells)


def two_figures(value: float) -> float:
    """Round to two significant figures."""
    return float(f"{value:.2g}")


def exact_summary(history: BreakHistory, k: int = DEFAULT_K) -> Summary:
    """Summarise with nested cohorts, and round whatever would show one pipe coming or going between two rows."""
    summary = summarise(history, k, nested=True)
    years = summary.years
    k_pipes_for_a_year = k * summary.length_km / summary.pipes
    in_steps = np.ceil(years.km_years / k_pipes_for_a_year) * k_pipes_for_a_year
    return summary.model_copy(
        update={
            "cohorts": _with_rounded_means(summary.cohorts, k),
            "history": _with_rounded_means(summary.history, k),
            "years": _with_exposure_like(years, in_steps, k),
        }
    )


def _with_rounded_means(cells: Cohorts, k: int) -> Cohorts:
    rounded = np.vectorize(two_figures)
    sizes = {name: rounded(getattr(cells, name)) for name in ("diameter_mm", "length_m")}
    return _with_exposure_like(cells.model_copy(update=sizes), rounded(cells.km_years), k)


def _with_exposure_like(cells: AnyCells, rounded: Floats, k: int) -> AnyCells:
    """Count pipes in whole ks, and scale the rounded exposure to the true total, on which the tables must agree."""
    km_years = rounded * float(f"{cells.km_years.sum() / rounded.sum():.6g}")
    return cells.model_copy(update={"pipes": cells.pipes // k * k, "km_years": np.maximum(km_years.round(9), 1e-9)})
