"""What the files came to, for an engineer to hold against what they know: totals, and a few rows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mainshare_client.reading import Reading, RowsAsWritten, sample_breaks, sample_pipes
from mainshare_client.reporting.units import Units
from mainshare_models.history import rates
from mainshare_schemas.columns import Integers
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.network import NOT_RETIRED, Network

_MOSTLY_LAID_PERCENTILES = (10, 90)
_NO_VALUE = "–"  # noqa: RUF001


class PreviewColumn(NamedTuple):
    """One column of a few rows: each cell as it is written in the file, and what was made of it."""

    header: str
    as_written: list[str]
    as_read: list[str]


@dataclass(frozen=True)
class Rows:
    """A few rows of a file, with their numbers in it."""

    numbers: list[int]
    columns: list[PreviewColumn]


def totals_by_material(network: Network, units: Units) -> list[list[str]]:
    """Give the cells of a row for each material in service, the longest first, and then of one for all mains."""
    pipes = network.pipes
    recorded = rates.by_material(network)
    in_service = pipes.retire_year == NOT_RETIRED
    length_m = np.bincount(pipes.material, pipes.length_m * in_service, len(MATERIALS))

    def row(name: str, codes: Integers) -> list[str]:
        is_counted = in_service & np.isin(pipes.material, codes)
        usual_diameter_mm = float(np.median(pipes.diameter_mm[is_counted]))
        early_year, late_year = np.percentile(pipes.install_year[is_counted], _MOSTLY_LAID_PERCENTILES).astype(int)
        breaks = recorded.breaks[codes].sum()
        km_years = recorded.km_years[codes].sum()
        return [
            name,
            f"{np.count_nonzero(is_counted):,}",
            f"{length_m[codes].sum() / 1000 * units.per_km:,.1f}",
            units.size(usual_diameter_mm),
            f"{early_year} to {late_year}",
            f"{breaks:,.0f}",
            f"{units.rate_of(100 * breaks / km_years):,.1f}" if km_years else _NO_VALUE,
        ]

    longest_first = [code for code in np.argsort(-length_m) if length_m[code] > 0]
    if not longest_first:
        return []
    rows = [row(MATERIALS[code].label, np.array([code])) for code in longest_first]
    return [*rows, row("all mains", np.arange(len(MATERIALS)))]


def pipe_rows(reading: Reading, units: Units) -> Rows:
    """Show a few mains."""
    sample = sample_pipes(reading)
    written = sample.written
    pipes = sample.pipes
    materials = [MATERIALS[code].label for code in pipes.material]
    diameters = [f"{units.size(diameter_mm)} {units.diameter}" for diameter_mm in pipes.diameter_mm]
    lengths = [f"{length_m * units.per_m:,.1f} {units.length}" for length_m in pipes.length_m]
    years_laid = [f"{int(year)}" for year in pipes.install_year]
    columns = [
        _column(written, ["pipe_id"], "id", pipes.pipe_id.tolist()),
        _column(written, ["material"], "material", materials),
        _column(written, ["diameter"], "diameter", diameters),
        _column(written, ["length"], "length", lengths),
        _column(written, ["installed", "age"], "year laid", years_laid),
    ]
    return Rows(written.numbers, columns)


def break_rows(reading: Reading) -> Rows | None:
    """Show a few dated breaks, whether or not they found a pipe."""
    sample = sample_breaks(reading)
    if sample is None:
        return None
    days = [f"{day.day} {day:%B %Y}" for day in sample.days]
    pipes = ["counted on no pipe" if pipe_id is None else f"on {pipe_id}" for pipe_id in sample.pipe_ids]
    columns = [
        _column(sample.written, ["date", "year"], "date", days),
        _column(sample.written, ["pipe_id", "street", "x"], "pipe", pipes),
    ]
    return Rows(sample.written.numbers, columns)


def _column(written: RowsAsWritten, fields: list[str], meaning: str, as_read: list[str]) -> PreviewColumn:
    """Set some values beside the cells that they came from: those of the first of the `fields` that the file has."""
    for field in fields:
        if field in written.headers:
            return PreviewColumn(written.headers[field], written.cells[field], as_read)
    return PreviewColumn(f"(no column of {meaning})", [""] * len(as_read), as_read)
