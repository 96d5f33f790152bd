"""What an engineer would check of a result, and the decisions that each failure points at."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mainshare_client.reading.attempt import Reading
from mainshare_client.reading.decisions.decision import Key
from mainshare_client.reading.decisions.input_files import AnyDecidedFile
from mainshare_client.reading.raw.normalising import quoted
from mainshare_client.reading.values.materials import SIZE_RANGE_MM, YEAR_RANGE
from mainshare_schemas.network import UnlinkedReason

_MATERIAL_COLUMN = ("pipes", "columns", "material")
_DIAMETER_COLUMN = ("pipes", "columns", "diameter")
_LENGTH_COLUMN = ("pipes", "columns", "length")
_INSTALLED_COLUMN = ("pipes", "columns", "installed")
_DIAMETER_UNIT = ("pipes", "diameter_unit")
_LENGTH_UNIT = ("pipes", "length_unit")
_BREAK_DATE_COLUMN = ("breaks", "columns", "date")
_BREAK_PIPE_ID_COLUMN = ("breaks", "columns", "pipe_id")

# Every inventory has some wrong rows, so only more than this share of them speaks against a whole column.
_MOST_WRONG_SHARE = 0.25
_MOST_SHARE_BROKEN_BEFORE_INSTALLED = 0.5
_LEAST_ROWS_TO_JUDGE = 4
_LEAST_ROWS_FOR_A_PATTERN = 20

_SMALLEST_MEDIAN_MM = 20
_LARGEST_MEDIAN_MM = 2000
_SHORTEST_MEAN_M = 3
_LONGEST_MEAN_M = 3000
_LONGEST_NETWORK_KM = 200_000
# The spread is from the 10th to the 90th percentile of the years of installation.
_LEAST_SPREAD_YEARS = 3

# Break rates are per 100 km and year. In Barfuss's survey of the US and Canada the regions run from 2.6 to 10.9, and
# the worst material of one Spanish utility reaches 84 (Ramirez et al. 2020).
_LOWEST_BREAK_RATE = 0.15
_HIGHEST_BREAK_RATE = 250
# How many breaks a log may fall short of the lowest rate and still pass.
_ALLOWED_SHORTFALL_BREAKS = 3


@dataclass(frozen=True)
class FailedCheck:
    """A check that a reading failed.

    Attributes:
        name: Which check it is, so that two readings' failures can be compared.
        message: What is implausible, for the user.
        suspects: The keys of the decisions that could be at fault, the likeliest first.
        justifies_dropping_column: Whether it is better to do without a column than to fail this check.
    """

    name: str
    message: str
    suspects: tuple[Key, ...]
    justifies_dropping_column: bool = True


def failed_checks(reading: Reading) -> dict[str, FailedCheck]:
    """Run every check that the files allow, and give those that fail by their names."""
    failures = [
        *_check_diameters(reading),
        *_check_install_years(reading),
        *_check_lengths(reading),
        *_check_breaks_follow_installation(reading),
        *_check_break_rate(reading),
    ]
    return {failure.name: failure for failure in failures}


def _origin(file: AnyDecidedFile, *fields: str) -> str:
    """Say where some values came from: the header of the first field that has a column, or else the geometry."""
    for field in fields:
        if field in file.columns:
            return quoted(file.columns[field].header)
    return "the geometry"


def _check_diameters(reading: Reading) -> Iterator[FailedCheck]:
    """Most diameters must have been made in their material, and their median must be that of water mains."""
    inventory = reading.inventory
    is_known = inventory.used & np.isfinite(inventory.diameter_mm)
    diameter_mm = inventory.diameter_mm[is_known]
    if len(diameter_mm) < _LEAST_ROWS_TO_JUDGE:
        return
    header = _origin(reading.pipes, "diameter")
    suspects = (_DIAMETER_UNIT, _DIAMETER_COLUMN, _MATERIAL_COLUMN)

    smallest_mm, largest_mm = SIZE_RANGE_MM[inventory.material[is_known]].T
    never_made_share = np.mean((diameter_mm < smallest_mm) | (diameter_mm > largest_mm))
    if never_made_share > _MOST_WRONG_SHARE:
        message = f"{never_made_share:.0%} of the sizes in {header} were never made in their material."
        yield FailedCheck("sizes", message, suspects)
        return

    median_mm = np.median(diameter_mm)
    if not _SMALLEST_MEDIAN_MM <= median_mm <= _LARGEST_MEDIAN_MM:
        yield FailedCheck("sizes", f"The median size in {header} is {median_mm:,.0f} mm.", suspects)


def _check_install_years(reading: Reading) -> Iterator[FailedCheck]:
    """Most pipes must have been laid while their material was made, and not nearly all at one time."""
    inventory = reading.inventory
    is_known = inventory.used & np.isfinite(inventory.stated_install_year)
    install_year = inventory.stated_install_year[is_known]
    if len(install_year) < _LEAST_ROWS_TO_JUDGE:
        return
    header = _origin(reading.pipes, "installed", "age")

    first_made, last_made = YEAR_RANGE[inventory.material[is_known]].T
    not_made_share = np.mean((install_year < first_made) | (install_year > last_made))
    if not_made_share > _MOST_WRONG_SHARE:
        message = (
            f"By {header}, {not_made_share:.0%} of the pipes were laid when their material in "
            f"{_origin(reading.pipes, 'material')} was not made."
        )
        yield FailedCheck("eras", message, (_INSTALLED_COLUMN, _MATERIAL_COLUMN))

    if len(install_year) < _LEAST_ROWS_FOR_A_PATTERN:
        return
    early_year, late_year = np.quantile(install_year, [0.1, 0.9])
    if late_year - early_year < _LEAST_SPREAD_YEARS:
        message = f"By {header}, nearly every pipe was laid around {int(np.median(install_year))}."
        yield FailedCheck("spread", message, (_INSTALLED_COLUMN,), justifies_dropping_column=False)


def _check_lengths(reading: Reading) -> Iterator[FailedCheck]:
    """The mean pipe, and the whole network, must be of a believable length."""
    length_m = reading.network.pipes.length_m
    mean_m = length_m.mean()
    total_km = length_m.sum() / 1000
    too_short = len(length_m) >= _LEAST_ROWS_FOR_A_PATTERN and mean_m < _SHORTEST_MEAN_M
    too_long = len(length_m) >= _LEAST_ROWS_TO_JUDGE and mean_m > _LONGEST_MEAN_M
    if too_short or too_long or total_km > _LONGEST_NETWORK_KM:
        origin = _origin(reading.pipes, "length")
        message = f"By {origin}, the mean pipe is {mean_m:,.1f} m long, and all come to {total_km:,.1f} km."
        yield FailedCheck("lengths", message, (_LENGTH_UNIT, _LENGTH_COLUMN))


def _check_breaks_follow_installation(reading: Reading) -> Iterator[FailedCheck]:
    """Most breaks must come after their pipe was laid."""
    if reading.breaks is None or reading.linked is None:
        return
    events = reading.linked.events
    pipe_row = reading.linked.links.pipe
    is_linked = events.used & (pipe_row >= 0)
    if is_linked.sum() < _LEAST_ROWS_TO_JUDGE:
        return

    install_year = reading.inventory.install_year[pipe_row[is_linked]]
    too_early_share = np.mean(events.year[is_linked] < install_year)
    if too_early_share > _MOST_SHARE_BROKEN_BEFORE_INSTALLED:
        date_header = _origin(reading.breaks, "date", "year")
        installed_header = _origin(reading.pipes, "installed", "age")
        message = (
            f"{too_early_share:.0%} of the breaks, by {date_header}, come before their pipe was laid, "
            f"by {installed_header}."
        )
        yield FailedCheck("order", message, (_INSTALLED_COLUMN, _BREAK_DATE_COLUMN, _BREAK_PIPE_ID_COLUMN))


def _check_break_rate(reading: Reading) -> Iterator[FailedCheck]:
    """The break rate must be one that a network can have. Breaks of its mains that found no pipe count too."""
    if reading.breaks is None or reading.linked is None:
        return
    network = reading.network
    km_years = network.km_years.sum()
    if not km_years:
        return

    break_count = len(network.break_dates) + np.sum(network.unlinked.why != UnlinkedReason.ELSEWHERE)
    fewest_breaks = _LOWEST_BREAK_RATE * km_years / 100
    most_breaks = _HIGHEST_BREAK_RATE * km_years / 100
    too_many = break_count > max(most_breaks, _LEAST_ROWS_FOR_A_PATTERN)
    too_few = break_count + _ALLOWED_SHORTFALL_BREAKS < fewest_breaks
    if too_many or too_few:
        break_rate = 100 * break_count / km_years
        message = (
            f"With the lengths in {_origin(reading.pipes, 'length')}, there are {break_rate:,.2f} breaks "
            "per 100 km and year, where 2 to 50 are usual. The log may hold more than main breaks, or only some."
        )
        yield FailedCheck("rate", message, (_LENGTH_UNIT, _LENGTH_COLUMN))
