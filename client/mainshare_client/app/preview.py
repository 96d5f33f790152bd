"""What the files came to, for an engineer to hold against what they know: totals, and a few rows."""

from dataclasses import dataclass

import numpy as np

from mainshare_client.reading.attempt import Reading
from mainshare_client.reading.decisions.source import AnyDecided
from mainshare_client.reporting.units import Units
from mainshare_models.history import rates
from mainshare_schemas.columns import Flags, Integers
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.network import NOT_RETIRED, Network
from mainshare_schemas.years import to_date

_ROWS_SHOWN = 5
_NOTHING = "–"  # noqa: RUF001


@dataclass(frozen=True)
class Rows:
    """Some rows of a file by their numbers. Under each header is, for each row, its cell and what was made of it."""

    numbers: list[int]
    columns: list[tuple[str, list[str], list[str]]]


def totals_by_material(network: Network, units: Units) -> list[list[str]]:
    """Give a row for each material in service, the longest first, and then one for all."""
    pipes, recorded = network.pipes, rates.by_material(network)
    in_service = pipes.retire_year == NOT_RETIRED
    lengths = np.bincount(pipes.material, pipes.length_m * in_service, len(MATERIALS))

    def row(name: str, codes: Integers) -> list[str]:
        own = in_service & np.isin(pipes.material, codes)
        breaks, km_years = recorded.breaks[codes].sum(), recorded.km_years[codes].sum()
        first, last = np.percentile(pipes.install_year[own], [10, 90]).astype(int)
        return [
            name,
            f"{np.count_nonzero(own):,}",
            f"{lengths[codes].sum() / 1000 * units.per_km:,.1f}",
            units.size(float(np.median(pipes.diameter_mm[own]))),
            f"{first} to {last}",
            f"{breaks:,.0f}",
            f"{units.rate_of(100 * breaks / km_years):,.1f}" if km_years else _NOTHING,
        ]

    present = [code for code in np.argsort(-lengths) if lengths[code] > 0]
    whole = [row("all mains", np.arange(len(MATERIALS)))] if present else []
    return [*(row(MATERIALS[code].words, np.array([code])) for code in present), *whole]


def pipe_rows(reading: Reading, units: Units) -> Rows:
    """Show a few mains."""
    rows = _spread(reading.inventory.used)
    pipes = reading.network.pipes.take((np.cumsum(reading.inventory.used) - 1)[rows])
    made = {
        ("pipe_id",): ("id", pipes.pipe_id.tolist()),
        ("material",): ("material", [MATERIALS[code].words for code in pipes.material]),
        ("diameter",): ("diameter", [f"{units.size(mm)} {units.diameter}" for mm in pipes.diameter_mm]),
        ("length",): ("length", [f"{m * units.per_m:,.1f} {units.length}" for m in pipes.length_m]),
        ("installed", "age"): ("year laid", [f"{int(year)}" for year in pipes.install_year]),
    }
    return _beside(reading.pipes, rows, made)


def break_rows(reading: Reading) -> Rows | None:
    """Show a few dated breaks, whether or not they found a pipe."""
    linked = reading.linked
    if reading.breaks is None or linked is None or not linked.events.used.any():
        return None
    rows = _spread(linked.events.used)

    def pipe_of(row: int) -> str:
        pipe = linked.links.pipe[row]
        return f"on {reading.inventory.pipe_id[pipe]}" if linked.used[row] and pipe >= 0 else "counted on no pipe"

    days = [to_date(year) for year in linked.events.year[rows].tolist()]
    made = {
        ("date", "year"): ("date", [f"{day.day} {day:%B %Y}" for day in days]),
        ("pipe_id", "street", "x"): ("pipe", [pipe_of(row) for row in rows]),
    }
    return _beside(reading.breaks, rows, made)


def _spread(used: Flags) -> Integers:
    rows = np.flatnonzero(used)
    return rows[np.unique(np.linspace(0, len(rows) - 1, _ROWS_SHOWN).astype(np.int64))]


def _beside(file: AnyDecided, rows: Integers, made: dict[tuple[str, ...], tuple[str, list[str]]]) -> Rows:
    columns = []
    for fields, (meaning, values) in made.items():
        column = next((file.columns[name] for name in fields if name in file.columns), None)
        cells = column.distinct_texts[column.codes[rows]].tolist() if column else [""] * len(rows)
        columns.append((column.header if column else f"(no column of {meaning})", cells, values))
    return Rows(file.sheet.rows[rows].tolist(), columns)
