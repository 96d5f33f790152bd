"""What an engineer would check of a result, and the decisions that each failure points at."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mainshare_client.reading.attempt import Reading
from mainshare_client.reading.decisions.decision import Key
from mainshare_client.reading.decisions.input_files import AnyDecidedFile
from mainshare_client.reading.raw.normalising import quoted
from mainshare_client.reading.values.materials import SIZE_RANGE_MM, YEAR_RANGE
from mainshare_schemas.network import Why

_MATERIAL, _DIAMETER, _LENGTH, _LAID = (
    ("pipes", "columns", f) for f in ("material", "diameter", "length", "installed")
)
_DIAMETER_UNIT, _LENGTH_UNIT = ("pipes", "diameter_unit"), ("pipes", "length_unit")
_DATE, _LINK = ("breaks", "columns", "date"), ("breaks", "columns", "pipe_id")

# Every inventory has some wrong rows, so only this share of them speaks against a whole column.
_TOO_MANY = 0.25
_LEAST_ROWS, _LEAST_FOR_A_PATTERN = 4, 20
_LARGEST_MEDIAN_MM = 2000
_MEAN_LENGTH_M, _MOST_KM = (3, 3000), 200_000
_LEAST_SPREAD_YEARS = 3
# Barfuss's regions run from 2.6 to 10.9, and the worst material of one Spanish utility reaches 84.
_BREAKS_PER_100_KM_YEAR = (0.15, 250)


@dataclass(frozen=True)
class Failure:
    """A check that failed, in words, and the decisions that could be at fault, the likeliest first.

    A failure that is not `damning` is no reason to do without a column.
    """

    check: str
    message: str
    suspects: tuple[Key, ...]
    damning: bool = True


def failed_checks(reading: Reading) -> dict[str, Failure]:
    """Run every check that the files allow."""
    failures = (*_sizes(reading), *_years(reading), *_lengths(reading), *_breaks(reading))
    return {failure.check: failure for failure in failures}


def _header(file: AnyDecidedFile, *fields: str) -> str:
    return next((quoted(file.columns[field].header) for field in fields if field in file.columns), "the geometry")


def _sizes(reading: Reading) -> Iterator[Failure]:
    inventory = reading.inventory
    known = inventory.used & np.isfinite(inventory.diameter_mm)
    size, (smallest, largest) = inventory.diameter_mm[known], SIZE_RANGE_MM[inventory.material[known]].T
    if len(size) < _LEAST_ROWS:
        return
    header, suspects = _header(reading.pipes, "diameter"), (_DIAMETER_UNIT, _DIAMETER, _MATERIAL)
    if (share := np.mean((size < smallest) | (size > largest))) > _TOO_MANY:
        yield Failure("sizes", f"{share:.0%} of the sizes in {header} were never made in their material.", suspects)
    elif not 20 <= np.median(size) <= _LARGEST_MEDIAN_MM:
        yield Failure("sizes", f"The median size in {header} is {np.median(size):,.0f} mm.", suspects)


def _years(reading: Reading) -> Iterator[Failure]:
    inventory = reading.inventory
    known = inventory.used & np.isfinite(inventory.stated_install_year)
    year, (first, last) = inventory.stated_install_year[known], YEAR_RANGE[inventory.material[known]].T
    header = _header(reading.pipes, "installed", "age")
    if len(year) >= _LEAST_ROWS and (share := np.mean((year < first) | (year > last))) > _TOO_MANY:
        materials = _header(reading.pipes, "material")
        message = f"By {header}, {share:.0%} of the pipes were laid when their material in {materials} was not made."
        yield Failure("eras", message, (_LAID, _MATERIAL))
    if len(year) >= _LEAST_FOR_A_PATTERN and np.ptp(np.quantile(year, [0.1, 0.9])) < _LEAST_SPREAD_YEARS:
        yield Failure(
            "spread", f"By {header}, nearly every pipe was laid around {int(np.median(year))}.", (_LAID,), damning=False
        )


def _lengths(reading: Reading) -> Iterator[Failure]:
    length_m, header = reading.network.pipes.length_m, _header(reading.pipes, "length")
    mean_m, km = length_m.mean(), length_m.sum() / 1000
    too_short = len(length_m) >= _LEAST_FOR_A_PATTERN and mean_m < _MEAN_LENGTH_M[0]
    too_long = len(length_m) >= _LEAST_ROWS and mean_m > _MEAN_LENGTH_M[1]
    if too_short or too_long or km > _MOST_KM:
        message = f"By {header}, the mean pipe is {mean_m:,.1f} m long, and all come to {km:,.1f} km."
        yield Failure("lengths", message, (_LENGTH_UNIT, _LENGTH))


def _breaks(reading: Reading) -> Iterator[Failure]:
    if reading.breaks is None or reading.linked is None:
        return
    network, events, pipe = reading.network, reading.linked.events, reading.linked.links.pipe
    linked = events.used & (pipe >= 0)
    if (
        linked.sum() >= _LEAST_ROWS
        and (share := np.mean(events.year[linked] < reading.inventory.laid[pipe[linked]])) > 0.5
    ):
        dates, years = _header(reading.breaks, "date", "year"), _header(reading.pipes, "installed", "age")
        message = f"{share:.0%} of the breaks, by {dates}, come before their pipe was laid, by {years}."
        yield Failure("order", message, (_LAID, _DATE, _LINK))
    breaks, km_years = len(network.break_dates) + np.sum(network.unlinked.why != Why.ELSEWHERE), network.km_years.sum()
    lowest, highest = (rate * km_years / 100 for rate in _BREAKS_PER_100_KM_YEAR)
    if km_years and (breaks > max(highest, _LEAST_FOR_A_PATTERN) or breaks + 3 < lowest):
        message = (
            f"With the lengths in {_header(reading.pipes, 'length')}, there are {100 * breaks / km_years:,.2f} breaks "
            "per 100 km and year, where 2 to 50 are usual. The log may hold more than main breaks, or only some."
        )
        yield Failure("rate", message, (_LENGTH_UNIT, _LENGTH))
