"""Lengths in metres. The geometry overrules a header, and a header overrules the unit of the diameters."""

from collections.abc import Iterator

import numpy as np

from mainshare_client.reading.decisions.decision import RunnerUp
from mainshare_client.reading.decisions.input_files import AnySourceFile
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import quoted
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.numbers import Quantities, read_numbers
from mainshare_client.reading.values.units import METRES, unit_anywhere, unit_in_header
from mainshare_schemas.columns import Flags, Floats

LENGTH_UNITS = ("m", "ft", "km", "mi")

_PLACEHOLDERS = (9999, 99999, 999999)
_USUAL_MEDIAN_M = (1, 3000)
_ROWS_TO_OVERRULE_A_HEADER = 20
_NEARNESS_OF_THE_OTHER_SYSTEM = 0.2


def read_lengths(column: Column, unit: str, decimal: str | None) -> Floats:
    """Give metres, NaN where there is no usable length."""
    lengths = _positive(column, decimal)
    factor = np.full(len(lengths.values), METRES[unit])
    for named in set(lengths.units) - {""}:
        factor[lengths.units == named] = METRES[named]
    length_m: Floats = lengths.values * factor
    return length_m


def _positive(column: Column, decimal: str | None) -> Quantities:
    found = read_numbers(column, decimal)
    real = (found.values > 0) & ~np.isin(found.values, _PLACEHOLDERS)
    return Quantities(np.where(real, found.values, np.nan), np.where(found.units == "prime", "ft", found.units))


def decide_length_unit(
    source: AnySourceFile, column: Column, decimal: str | None, used: Flags, drawn_m: Floats | None, inches: bool | None
) -> Stage[None]:
    """Choose the unit of the cells that name none.

    `drawn_m` are the lengths of the geometry, and `inches` says whether the diameters are, where those are known.
    """
    lengths, header = _positive(column, decimal), quoted(column.header)
    for written in LENGTH_UNITS:
        if np.mean(lengths.units[used] == written) > 0.5:
            yield source.decision("length_unit", written, "the cells name their units")
            return
    if drawn_m is not None and (ratio := _median((drawn_m / lengths.values)[used])):
        if unit := next((unit for unit in LENGTH_UNITS if abs(ratio / METRES[unit] - 1) < 0.1), None):
            yield source.decision("length_unit", unit, "it matches the geometry")
        else:
            # Web Mercator, for one, stretches its stored lengths by a third or more.
            message = (
                f"{header} is about {1 / ratio:.3g} times the drawn length in metres, so the drawn length is used."
            )
            yield source.decision(("columns", "length"), "", "the drawn length is used", reusable=False)
            yield source.file_finding("length_disagrees", message)
        return
    median = _median(lengths.values[used]) or 50.0
    fitting = [unit for unit in LENGTH_UNITS if _USUAL_MEDIAN_M[0] <= median * METRES[unit] <= _USUAL_MEDIAN_M[1]]
    named = unit_in_header(column.parsed_header, LENGTH_UNITS)
    if named and (named in fitting or np.count_nonzero(used) < _ROWS_TO_OVERRULE_A_HEADER):
        yield source.decision("length_unit", named, f"the header {header} says so")
    elif not named and (shown := next(_by_other_columns(source, column, lengths.values, decimal), None)):
        yield source.decision("length_unit", *shown)
    else:
        yield from _assume(source, column, median, fitting, inches)


def _assume(
    source: AnySourceFile, column: Column, median: float, fitting: list[str], inches: bool | None
) -> Stage[None]:
    """Take the unit of the diameters' own system."""
    header, metric, imperial = quoted(column.header), ("m", "km"), ("ft", "mi")
    unit, other = (
        next((unit for unit in system if unit in fitting), None)
        for system in ((imperial, metric) if inches else (metric, imperial))
    )
    if unit is None or median < 0.003:
        problem = f"the median of {header} is {median:g}, which fits no usual unit."
        raise source.question("length_unit", problem, '"m", "ft", "km" or "mi"')
    system = {True: "diameters are in inches", False: "diameters are metric", None: "nothing states a unit"}[inches]
    reason = f"{system} and the median length is {median:.3g}"
    doubtful = unit != "m" or inches is None or unit_anywhere(column.parsed_header, LENGTH_UNITS) not in (None, unit)
    second = other and RunnerUp(other, "the lengths are believable in it too", _NEARNESS_OF_THE_OTHER_SYSTEM)
    yield source.decision("length_unit", unit, reason, reusable=not doubtful, runner_up=second or None)
    if doubtful:
        yield source.file_finding("length_unit_assumed", f"Lengths in {header} were read as {unit}, because {reason}.")


def _by_other_columns(
    source: AnySourceFile, column: Column, values: Floats, decimal: str | None
) -> Iterator[tuple[str, str]]:
    """Give the unit that another column of the same lengths shows, with the reason."""
    for other in source.sheet.columns:
        if other is column or not other.header_matches("length, long measure, only measure"):
            continue
        ratio = _median(_positive(other, decimal).values / values)
        # Only feet beside metres differ by 3.28, so that ratio needs no header.
        named = unit_in_header(other.parsed_header, LENGTH_UNITS)
        pairs = [(unit, named) for unit in LENGTH_UNITS] if named else [("m", "ft"), ("ft", "m")]
        for unit, theirs in pairs:
            if abs(ratio * METRES[theirs] / METRES[unit] - 1) < 0.03:
                yield unit, f"{quoted(other.header)} holds the same lengths in {theirs}"


def _median(values: Floats) -> float:
    """Give the median of the positive values, or 0."""
    return float(np.median(values[values > 0])) if (values > 0).any() else 0
