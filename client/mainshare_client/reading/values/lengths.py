"""Lengths in metres, and choosing the unit of a column of them."""

from typing import NamedTuple

import numpy as np

from mainshare_client.reading.decisions.decision import RunnerUp
from mainshare_client.reading.decisions.input_files import AnySourceFile
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import quoted
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.numbers import Quantities, read_numbers
from mainshare_client.reading.values.units import METRES_PER_UNIT, unit_anywhere_in_header, unit_in_header
from mainshare_schemas.columns import Flags, Floats

LENGTH_UNITS = ("m", "ft", "km", "mi")
# A median below this is no length in any of those units. It is what a GIS gives when it measures in degrees.
SMALLEST_MEDIAN_LENGTH = 0.003

_METRIC_UNITS = ("m", "km")
_IMPERIAL_UNITS = ("ft", "mi")
_PLACEHOLDERS = (9999, 99999, 999999)

# A unit is believable if it puts the median length of a pipe within this range.
_LEAST_MEDIAN_M = 1
_MOST_MEDIAN_M = 3000
_MEDIAN_IF_NONE = 50.0
_ROWS_TO_OVERRULE_A_HEADER = 20
# How far a ratio of lengths may be from that of two units, as a share of it.
_GEOMETRY_TOLERANCE = 0.1
_OTHER_COLUMN_TOLERANCE = 0.03
_SUPPORT_FOR_THE_OTHER_SYSTEM = 0.2


class _UnitEvidence(NamedTuple):
    unit: str
    reason: str


def read_lengths(column: Column, unit: str, decimal: str | None) -> Floats:
    """Convert a column to metres, with NaN for no usable length. `unit` is that of the cells that name none."""
    lengths = _lengths_as_written(column, decimal)
    metres_per_unit = np.full(len(lengths.values), METRES_PER_UNIT[unit])
    for cell_unit in set(lengths.units) - {""}:
        metres_per_unit[lengths.units == cell_unit] = METRES_PER_UNIT[cell_unit]
    length_m: Floats = lengths.values * metres_per_unit
    return length_m


def _lengths_as_written(column: Column, decimal: str | None) -> Quantities:
    """Read the numbers, with NaN for placeholders and those that are not positive. A prime means feet."""
    numbers = read_numbers(column, decimal)
    is_real = (numbers.values > 0) & ~np.isin(numbers.values, _PLACEHOLDERS)
    units = np.where(numbers.units == "prime", "ft", numbers.units)
    return Quantities(np.where(is_real, numbers.values, np.nan), units)


def decide_length_unit(
    source: AnySourceFile,
    column: Column,
    decimal: str | None,
    used: Flags,
    drawn_m: Floats | None,
    diameters_in_inches: bool | None,
) -> Stage[None]:
    """Choose the unit of the lengths whose cells name none.

    The strongest evidence that there is decides: the unit that most cells name, then the geometry, then the header,
    then another column of the same lengths, and last the system of units that the diameters are in.

    Args:
        source: The file.
        column: The column of lengths.
        decimal: The file's decimal mark, if it was settled.
        used: The rows to judge by.
        drawn_m: The length of each row's geometry, if it is known.
        diameters_in_inches: Whether the diameters are in inches; None if that is not known.

    Raises:
        QuestionError: If the lengths are believable in no unit.
    """
    lengths = _lengths_as_written(column, decimal)
    for unit in LENGTH_UNITS:
        if np.mean(lengths.units[used] == unit) > 0.5:
            yield source.decision("length_unit", unit, "the cells name their units")
            return

    if drawn_m is not None:
        drawn_m_per_unit = _positive_median((drawn_m / lengths.values)[used])
        if drawn_m_per_unit:
            yield from _decide_by_geometry(source, column, drawn_m_per_unit)
            return

    median = _positive_median(lengths.values[used]) or _MEDIAN_IF_NONE
    believable = [unit for unit in LENGTH_UNITS if _LEAST_MEDIAN_M <= median * METRES_PER_UNIT[unit] <= _MOST_MEDIAN_M]
    if header_unit := unit_in_header(column.parsed_header, LENGTH_UNITS):
        if header_unit in believable or np.count_nonzero(used) < _ROWS_TO_OVERRULE_A_HEADER:
            yield source.decision("length_unit", header_unit, f"the header {quoted(column.header)} says so")
            return
    elif evidence := _unit_from_other_columns(source, column, lengths.values, decimal):
        yield source.decision("length_unit", evidence.unit, evidence.reason)
        return
    yield from _assume_system_of_diameters(source, column, median, believable, diameters_in_inches)


def _decide_by_geometry(source: AnySourceFile, column: Column, drawn_m_per_unit: float) -> Stage[None]:
    """Take the unit in which the column agrees with the geometry. If there is none, the column is not used."""
    for unit in LENGTH_UNITS:
        if abs(drawn_m_per_unit / METRES_PER_UNIT[unit] - 1) < _GEOMETRY_TOLERANCE:
            yield source.decision("length_unit", unit, "it matches the geometry")
            return
    # Web Mercator, for one, stretches its stored lengths by a third or more.
    message = (
        f"{quoted(column.header)} is about {1 / drawn_m_per_unit:.3g} times the drawn length in metres, "
        "so the drawn length is used."
    )
    yield source.decision(("columns", "length"), "", "the drawn length is used", reusable=False)
    yield source.file_finding("length_disagrees", message)


def _unit_from_other_columns(
    source: AnySourceFile, column: Column, values: Floats, decimal: str | None
) -> _UnitEvidence | None:
    """Find another column of the same lengths whose ratio to these shows their unit."""
    for other_column in source.sheet.columns:
        if other_column is column or not other_column.header_matches("length, long measure, only measure"):
            continue
        ratio = _positive_median(_lengths_as_written(other_column, decimal).values / values)
        if header_unit := unit_in_header(other_column.parsed_header, LENGTH_UNITS):
            unit_pairs = [(unit, header_unit) for unit in LENGTH_UNITS]
        else:
            # Only feet beside metres differ by 3.28, so that ratio needs no header.
            unit_pairs = [("m", "ft"), ("ft", "m")]
        for unit, other_unit in unit_pairs:
            if abs(ratio * METRES_PER_UNIT[other_unit] / METRES_PER_UNIT[unit] - 1) < _OTHER_COLUMN_TOLERANCE:
                return _UnitEvidence(unit, f"{quoted(other_column.header)} holds the same lengths in {other_unit}")
    return None


def _assume_system_of_diameters(
    source: AnySourceFile, column: Column, median: float, believable: list[str], diameters_in_inches: bool | None
) -> Stage[None]:
    """Take a believable unit of the diameters' own system, and warn unless that is metres beside metric diameters."""
    header = quoted(column.header)
    own_system = _IMPERIAL_UNITS if diameters_in_inches else _METRIC_UNITS
    other_system = _METRIC_UNITS if diameters_in_inches else _IMPERIAL_UNITS
    unit = next((unit for unit in own_system if unit in believable), None)
    second_unit = next((unit for unit in other_system if unit in believable), None)
    if unit is None or median < SMALLEST_MEDIAN_LENGTH:
        problem = f"the median of {header} is {median:g}, which fits no usual unit."
        raise source.question("length_unit", problem, '"m", "ft", "km" or "mi"')

    clues = {True: "diameters are in inches", False: "diameters are metric", None: "nothing states a unit"}
    reason = f"{clues[diameters_in_inches]} and the median length is {median:.3g}"
    header_hints_otherwise = unit_anywhere_in_header(column.parsed_header, LENGTH_UNITS) not in (None, unit)
    is_uncertain = unit != "m" or diameters_in_inches is None or header_hints_otherwise
    runner_up = None
    if second_unit:
        runner_up = RunnerUp(second_unit, "the lengths are believable in it too", _SUPPORT_FOR_THE_OTHER_SYSTEM)

    yield source.decision("length_unit", unit, reason, reusable=not is_uncertain, runner_up=runner_up)
    if is_uncertain:
        yield source.file_finding("length_unit_assumed", f"Lengths in {header} were read as {unit}, because {reason}.")


def _positive_median(values: Floats) -> float:
    """Give the median of the positive values, or 0 if there are none."""
    positive = values[values > 0]
    return float(np.median(positive)) if len(positive) else 0
