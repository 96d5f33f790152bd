"""The rows of two tables that both the report and the app show: the forecast by year, and the pipes at most risk."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from mainshare_client.reporting.narrative import basis_of_consequence
from mainshare_client.scoring import risk
from mainshare_client.scoring.scores import Scores
from mainshare_client.scoring.yearly import NETWORK

# A row of a DataFrame, by column name.
Record = dict[Hashable, Any]

_MOST_PARTS_LISTED = 12
_MOST_YEARS_LISTED = 10
# Breaks are shown to one decimal place, so a row that stays below this would show only zeros.
_LEAST_BREAKS_LISTED = 0.05
_RISKIEST_PIPES_LISTED = 10


class ForecastRow(NamedTuple):
    """The whole network, a material or a zone, with a record from `Scores.by_year` for each year."""

    name: str
    years: list[Record]


@dataclass(frozen=True)
class ForecastTable:
    """The expected breaks by year.

    Attributes:
        rows: The whole network, and then the materials and the zones with most breaks.
        negligible: The names of those that have no row, because next to no break is expected of them.
    """

    rows: list[ForecastRow]
    negligible: list[str]


@dataclass(frozen=True)
class RiskSection:
    """What the section on likelihood and consequence shows.

    Attributes:
        matrix: The length of mains in each pair of classes.
        likelihood_edges: The break rates, per 100 km and year, at which one class of likelihood gives way to the next.
        bands: The name of each band of risk, with the product of the two classes at which it starts.
        basis: Where the consequence comes from, as a phrase.
        pipes: The pipes that stand highest in the matrix, with their classes and streets.
    """

    matrix: risk.RiskMatrix
    likelihood_edges: Sequence[float]
    bands: Mapping[str, int]
    basis: str
    pipes: list[Record]


def forecast_table(yearly: pd.DataFrame) -> ForecastTable:
    """Choose the rows to show from the result of `Scores.by_year`."""
    rows = []
    negligible = []
    for grouping, grouping_rows in yearly.groupby("by", sort=False):
        breaks_by_part = grouping_rows.groupby("part")["expected_breaks"].sum()
        for part in breaks_by_part.nlargest(_MOST_PARTS_LISTED).index:
            name = _part_name(str(grouping), part)
            part_rows = grouping_rows[grouping_rows["part"] == part]
            if grouping == NETWORK or part_rows["expected_breaks"].max() >= _LEAST_BREAKS_LISTED:
                rows.append(ForecastRow(name, part_rows.head(_MOST_YEARS_LISTED).to_dict("records")))
            else:
                negligible.append(name)
    return ForecastTable(rows, negligible)


def _part_name(grouping: str, part: str) -> str:
    if grouping == NETWORK:
        return "Whole network"
    if grouping == "zone":
        return f"Zone {part}"
    return part


def risk_section(scores: Scores) -> RiskSection:
    """Give the risk matrix, and the pipes at most risk. Ties go by rank."""
    likelihood_class, consequence_class = scores.risk_classes()
    pipes = scores.worst()
    pipes = pipes.assign(
        likelihood_class=likelihood_class[pipes.index], consequence_class=consequence_class[pipes.index]
    )
    riskiest = pipes.nlargest(_RISKIEST_PIPES_LISTED, "risk")
    return RiskSection(
        matrix=scores.matrix,
        likelihood_edges=risk.LIKELIHOOD_STEPS,
        bands=risk.BANDS,
        basis=basis_of_consequence(scores),
        pipes=scores.with_streets(riskiest).to_dict("records"),
    )
