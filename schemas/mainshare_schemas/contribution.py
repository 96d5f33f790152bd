"""What a member may send to the hub: a private summary, an exact one, or records. None holds any free text."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, Discriminator, Field, Tag, TypeAdapter, ValidationError, model_validator

from mainshare_schemas.columns import (
    YEARS,
    Between,
    CountColumn,
    DiameterColumn,
    Floats,
    Integers,
    LengthColumn,
    MaterialColumn,
    Table,
    YearColumn,
)
from mainshare_schemas.defaults import HIGHEST_K, LOWEST_K
from mainshare_schemas.documents import Document, explain
from mainshare_schemas.errors import DataError
from mainshare_schemas.network import BreakHistory
from mainshare_schemas.private_summary import PrivateSummary

MAX_CONTAINERS = 200
MAX_VALUES = 12_000_000

_SpanColumn = Annotated[Floats, Between(0, YEARS.high - YEARS.low)]
_CalendarYearColumn = Annotated[Integers, Between(YEARS.low, YEARS.high, whole=True)]


class Cells(Table):
    """One row a cell: the distinct pipes it covers, their exposure and their breaks."""

    pipes: CountColumn
    km_years: Annotated[Floats, Between(1e-12, 1e9)]
    breaks: CountColumn


class MeanPipes(Table):
    """The mean pipe of each cell."""

    material: MaterialColumn
    diameter_mm: DiameterColumn
    length_m: LengthColumn
    install_year: YearColumn
    age_years: _SpanColumn


class CohortCells(MeanPipes, Cells):
    """Cells by material, diameter, length, vintage and age."""


class HistoryCells(CohortCells):
    """Coarser cells, split by how many breaks a pipe had had before."""

    past_breaks: Annotated[Floats, Between(0, 10_000)]
    years_observed: _SpanColumn


class YearCells(Cells):
    """Totals by calendar year; a cell spans several years where one would be too small."""

    first_year: _CalendarYearColumn
    last_year: _CalendarYearColumn


class Summary(Document):
    """Three tables over the same exposure, in which every cell covers at least `k` pipes."""

    model_config = ConfigDict(extra="forbid")

    format: Literal["mainshare.summary"] = "mainshare.summary"
    format_version: Literal[1] = 1
    k: int = Field(ge=LOWEST_K, le=HIGHEST_K)
    pipes: int = Field(ge=LOWEST_K, le=100_000_000)
    length_km: float = Field(gt=0, le=1e7)
    cohorts: CohortCells
    history: HistoryCells
    years: YearCells
    freezing_index: float | None = Field(
        default=None, ge=0, le=20_000, description="Degree-days below 0 C in a usual year"
    )

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        for name, cells in (("cohorts", self.cohorts), ("history", self.history), ("years", self.years)):
            if len(cells) == 0:
                raise ValueError(f"the {name} table is empty")
            if cells.pipes.min() < self.k:
                raise ValueError(f"a cell of the {name} table covers fewer than {self.k} pipes")
            if cells.pipes.max() > self.pipes:
                raise ValueError(f"a cell of the {name} table covers more pipes than the network has")
            if cells.breaks.sum() != self.breaks or not np.isclose(cells.km_years.sum(), self.km_years, 1e-4):
                raise ValueError(f"the totals of the {name} table differ from those of the cohorts table")
        first, last = self.years.first_year, self.years.last_year
        if (last < first).any() or (first[1:] <= last[:-1]).any():
            raise ValueError("the years table is out of order")
        return self

    @property
    def breaks(self) -> int:
        """All breaks in the summary."""
        return int(self.cohorts.breaks.sum())

    @property
    def km_years(self) -> float:
        """All exposure in the summary."""
        return float(self.cohorts.km_years.sum())


class Records(BreakHistory):
    """Pipe rows and break times without ids or places, for the families that need them."""

    format: Literal["mainshare.records"] = "mainshare.records"
    format_version: Literal[1] = 1

    @model_validator(mode="after")
    def _is_one_run(self) -> Self:
        if self.window.gaps:
            raise ValueError("records must be one unbroken run of years")
        return self


Contribution = PrivateSummary | Summary | Records


_Tagged = (
    Annotated[PrivateSummary, Tag("private")] | Annotated[Summary, Tag("exact")] | Annotated[Records, Tag("records")]
)


def _kind(document: Any) -> str | None:
    fields = document if isinstance(document, dict) else getattr(document, "__dict__", {})
    if fields.get("format") == "mainshare.summary":
        return "exact" if fields.get("format_version", 1) == 1 else "private"
    return "records" if fields.get("format") == "mainshare.records" else None


CONTRIBUTION: TypeAdapter[Contribution] = TypeAdapter(
    Annotated[
        _Tagged,
        Discriminator(
            _kind,
            custom_error_type="format",
            custom_error_message='its format must be "mainshare.summary" or "mainshare.records"',
        ),
    ]
)


def parse_contribution(content: bytes) -> Contribution:
    """Parse and check any kind of contribution."""
    # Counting is quick and takes no memory; parsing takes tens of bytes for each value.
    if content.count(b"[") + content.count(b"{") > MAX_CONTAINERS or content.count(b",") > MAX_VALUES:
        raise DataError(
            f"The contribution has more than {MAX_CONTAINERS} lists or {MAX_VALUES:,} values. "
            "Send a summary instead of records."
        )
    try:
        return CONTRIBUTION.validate_json(content)
    except ValidationError as error:
        raise DataError(explain(error, "The contribution")) from None
