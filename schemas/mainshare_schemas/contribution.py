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
from mainshare_schemas.documents import Document, describe_validation_error
from mainshare_schemas.errors import DataError
from mainshare_schemas.network import BreakHistory
from mainshare_schemas.private_summary import PeriodSummary, PrivateSummary

# The most JSON arrays and objects, and the most values, that a contribution may hold.
MAX_CONTAINERS = 200
MAX_VALUES = 12_000_000

# The relative amount by which the km-years of a summary's tables may differ.
_KM_YEARS_TOLERANCE = 1e-4

_SpanColumn = Annotated[Floats, Between(0, YEARS.high - YEARS.low)]
_CalendarYearColumn = Annotated[Integers, Between(YEARS.low, YEARS.high, whole=True)]


class Cells(Table):
    """One row for each cell, or group, of a summary: its number of distinct pipes, their exposure and their breaks."""

    pipes: CountColumn
    km_years: Annotated[Floats, Between(1e-12, 1e9)]
    breaks: CountColumn


class MeanPipes(Table):
    """The mean pipe of each cell. `age_years` is its mean age while it was observed."""

    material: MaterialColumn
    diameter_mm: DiameterColumn
    length_m: LengthColumn
    install_year: YearColumn
    age_years: _SpanColumn


class CohortCells(MeanPipes, Cells):
    """Cells by material, diameter, length, vintage and age."""


class HistoryCells(CohortCells):
    """Coarser cells, split by how many breaks a pipe had had before.

    Attributes:
        past_breaks: The mean number of breaks that had been recorded on a pipe, over its time in the cell.
        years_observed: The mean time for which the pipe had by then been observed.
    """

    past_breaks: Annotated[Floats, Between(0, 10_000)]
    years_observed: _SpanColumn


class YearCells(Cells):
    """Totals by calendar year; a cell spans several years where one would be too small."""

    first_year: _CalendarYearColumn
    last_year: _CalendarYearColumn


class Summary(Document):
    """An exact summary: three tables over the same exposure, in which every cell covers at least `k` pipes."""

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
            has_same_exposure = np.isclose(cells.km_years.sum(), self.km_years, rtol=_KM_YEARS_TOLERANCE)
            if cells.breaks.sum() != self.breaks or not has_same_exposure:
                raise ValueError(f"the totals of the {name} table differ from those of the cohorts table")

        first_years = self.years.first_year
        last_years = self.years.last_year
        runs_backwards = last_years < first_years
        overlaps_previous = first_years[1:] <= last_years[:-1]
        if runs_backwards.any() or overlaps_previous.any():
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


Contribution = PeriodSummary | PrivateSummary | Summary | Records


_TaggedContribution = (
    Annotated[PeriodSummary, Tag("periods")]
    | Annotated[PrivateSummary, Tag("private")]
    | Annotated[Summary, Tag("exact")]
    | Annotated[Records, Tag("records")]
)


def _tag_of(document: Any) -> str | None:
    """Tell which kind of contribution a document claims to be, whether it is parsed JSON or already a model."""
    fields = document if isinstance(document, dict) else getattr(document, "__dict__", {})
    if fields.get("format") == "mainshare.summary":
        # The kinds of summary share a format. The newest kind also takes any unknown version, and refuses it.
        version = fields.get("format_version", 1)
        if version == 1:
            return "exact"
        return "private" if version == 2 else "periods"
    if fields.get("format") == "mainshare.records":
        return "records"
    return None


# This checks a contribution as the one kind that it claims to be, so that an error speaks of that kind alone.
CONTRIBUTION: TypeAdapter[Contribution] = TypeAdapter(
    Annotated[
        _TaggedContribution,
        Discriminator(
            _tag_of,
            custom_error_type="format",
            custom_error_message='its format must be "mainshare.summary" or "mainshare.records"',
        ),
    ]
)


def parse_contribution(content: bytes) -> Contribution:
    """Parse and check any kind of contribution, and raise `DataError` if it is too large or not valid."""
    # Counting is quick and takes no memory; parsing takes tens of bytes for each value.
    container_count = content.count(b"[") + content.count(b"{")
    if container_count > MAX_CONTAINERS or content.count(b",") > MAX_VALUES:
        raise DataError(
            f"The contribution has more than {MAX_CONTAINERS} lists or {MAX_VALUES:,} values. "
            "Send a summary instead of records."
        )
    try:
        return CONTRIBUTION.validate_json(content)
    except ValidationError as error:
        raise DataError(describe_validation_error(error, "The contribution")) from None
