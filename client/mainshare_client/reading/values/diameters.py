"""Diameters in millimetres, and choosing the unit of a column of them.

The unit is chosen by Bayes' rule. Each has a prior, and a likelihood that asks whether the values, read in that unit,
are believable sizes for their pipes' materials. The header and the unit of the lengths then add to the odds. All the
figures below are our own choice.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mainshare_client.reading.decisions.decision import RunnerUp
from mainshare_client.reading.decisions.input_files import AnySourceFile
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import quoted
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.catalogue_codes import size_in_code
from mainshare_client.reading.values.materials import SIZE_RANGE_MM, USUAL_SIZE_MM
from mainshare_client.reading.values.numbers import Quantities, read_numbers
from mainshare_client.reading.values.units import METRES_PER_UNIT, unit_in_header
from mainshare_client.reading.vocabulary.word_lists import load_vocabulary
from mainshare_schemas.columns import DIAMETERS_MM, Flags, Floats, Integers

_UNIT_NAMES = {"mm": "millimetres", "in": "inches", "cm": "centimetres", "m": "metres"}
_MM_PER_INCH = 25.4
_PLACEHOLDERS = (999, 9999, 99999)

_NOMINAL_INCHES = np.array(load_vocabulary("materials")["nominal_inches"])
_NOMINAL_MM = np.array(load_vocabulary("materials")["nominal_mm"])
# How far a value may be from a nominal size, as a share of it, after conversion and rounding.
_INCH_SIZE_TOLERANCE = {"mm": 0.01, "m": 0.01, "in": 0.002, "cm": 0.0001}
_METRIC_SIZE_TOLERANCE = 0.005

# Merged inventories mix the two systems: no main is 6 mm across, and none is 150 inches.
_LARGEST_INCHES_AMONG_MM = 12
_SMALLEST_MM_AMONG_INCHES = 100

# How common each unit is.
_UNIT_PRIOR = {"mm": 0.5, "in": 0.42, "m": 0.05, "cm": 0.03}
# How likely a size in each unit is to be no nominal one: bores are given in millimetres.
_NON_NOMINAL_LIKELIHOOD = {"mm": 0.15, "in": 0.03, "m": 0.15, "cm": 0.04}
# How likely a size is that lies outside the range in which its material was made.
_NEVER_MADE_LIKELIHOOD = 0.03
# The spread of the log of a size about that of its material's usual size.
_LOG_SIZE_SCALE = 0.75
# Some networks are all of thin pipes, however far those are from the usual size, so their likelihood has a floor.
_THIN_FROM_MM = 19
_THIN_TO_MM = 100
_LEAST_THIN_LIKELIHOOD = 0.15
# One absurd value must not rule a unit out.
_LEAST_LIKELIHOOD = 1e-5
# Pipes of one size are one piece of evidence, and a few sizes tell as much as many.
_MOST_OBSERVATIONS = 4

# The factors on the odds of the unit that the header names, and of the system that the lengths are in. Inches beside
# metres are common enough, but millimetres beside feet are not.
_HEADER_ODDS = 30.0
_SAME_SYSTEM_ODDS_BESIDE_FEET = 20.0
_SAME_SYSTEM_ODDS_BESIDE_METRES = 3.0

# The odds of the runner-up relative to the chosen unit, above which the user is warned, or is asked.
_WARN_ABOVE_ODDS = 0.15
_ASK_ABOVE_ODDS = 0.7


class Diameters(NamedTuple):
    """Each row's diameter, NaN if it has no usable one, and whether it was written in the other system of units."""

    diameter_mm: Floats
    in_other_system: Flags


def read_sizes(column: Column, decimal: str | None = None) -> Quantities:
    """Read sizes as they are written, as numbers or within catalogue codes. A placeholder becomes NaN."""
    sizes = read_numbers(column, decimal)
    if column.holds_objects:
        sizes = _fill_from_catalogue_codes(sizes, column)
    is_real = (sizes.values > 0) & ~np.isin(sizes.values, _PLACEHOLDERS)
    # A prime usually means feet, but no main's diameter is given in those.
    units = np.where(sizes.units == "prime", "in", sizes.units)
    return Quantities(np.where(is_real, sizes.values, np.nan), units)


def _fill_from_catalogue_codes(sizes: Quantities, column: Column) -> Quantities:
    """Look for a size within each cell that is no number, such as `PEHD110-PN16`."""
    unread = np.unique(column.codes[np.isnan(sizes.values)])
    if len(unread) == 0:
        return sizes
    size_texts = np.full(len(column.distinct), "", dtype=object)
    size_texts[unread] = [size_in_code(text) for text in column.distinct_texts[unread]]
    from_codes = read_numbers(Column(column.header, size_texts))
    return Quantities(
        np.where(np.isnan(sizes.values), from_codes.values[column.codes], sizes.values),
        np.where(sizes.units == "", from_codes.units[column.codes], sizes.units),
    )


def read_diameters(column: Column, unit: str, decimal: str | None) -> Diameters:
    """Convert a column to millimetres. `unit` is that of the cells that name none of their own."""
    sizes = read_sizes(column, decimal)
    values = sizes.values
    unitless = sizes.units == ""
    diameter_mm = _to_mm(values, unit)
    for cell_unit in set(sizes.units[~unitless]):
        diameter_mm = np.where(sizes.units == cell_unit, _to_mm(values, cell_unit), diameter_mm)

    in_other_system = np.zeros(len(values), dtype=bool)
    if unit == "mm":
        in_other_system = unitless & np.isin(values, _NOMINAL_INCHES) & (values <= _LARGEST_INCHES_AMONG_MM)
        diameter_mm = np.where(in_other_system, values * _MM_PER_INCH, diameter_mm)
    elif unit == "in":
        in_other_system = unitless & (values >= _SMALLEST_MM_AMONG_INCHES) & (values % 5 == 0)
        diameter_mm = np.where(in_other_system, values, diameter_mm)

    usable = (diameter_mm >= DIAMETERS_MM.low) & (diameter_mm <= DIAMETERS_MM.high)
    # The nudge makes an exact half, such as the 19.05 mm of 3/4 inch, round up whatever unit it came from.
    return Diameters(np.where(usable, (diameter_mm + 1e-6).round(1), np.nan), in_other_system)


def _to_mm(values: Floats, unit: str) -> Floats:
    return values * METRES_PER_UNIT[unit] * 1000


def is_nominal(values: Floats, unit: str) -> Flags:
    """Mark the values that are a nominal size in `unit`, or one of the other system after conversion."""
    size_mm = _to_mm(values[:, None], unit)
    is_inch_size = np.isclose(size_mm, _NOMINAL_INCHES * _MM_PER_INCH, rtol=_INCH_SIZE_TOLERANCE[unit]).any(axis=1)
    is_metric_size = np.isclose(size_mm, _NOMINAL_MM, rtol=_METRIC_SIZE_TOLERANCE).any(axis=1)
    if unit == "in":
        # A whole number of inches that comes near a metric size does so by chance.
        is_metric_size &= values % 1 > 0
    nominal: Flags = is_inch_size | is_metric_size
    return nominal


def unit_log_odds(values: Floats, material: Integers) -> dict[str, float]:
    """Weigh the units for some sizes that name none, given the material code of each one's pipe.

        log odds(unit) = log prior(unit) + n * (mean over the pipes of log likelihood(size in that unit))

    n is the number of distinct sizes, up to `_MOST_OBSERVATIONS`. Only the differences between units have a meaning.
    """
    shares = pd.DataFrame({"value": values, "material": material}).value_counts(normalize=True)
    pair_value = shares.index.get_level_values("value").to_numpy()
    pair_material = shares.index.get_level_values("material").to_numpy()
    observations = min(len(np.unique(pair_value)), _MOST_OBSERVATIONS)
    weights = observations * shares.to_numpy()

    log_odds = {}
    for unit, prior in _UNIT_PRIOR.items():
        likelihood = _size_likelihood(pair_value, pair_material, unit)
        log_odds[unit] = float(np.log(prior) + weights @ np.log(likelihood))
    return log_odds


def _size_likelihood(values: Floats, material: Integers, unit: str) -> Floats:
    """Say how believable each size is in `unit`: 1 for a nominal size that is the usual one of its material."""
    size_mm = _to_mm(values, unit)

    # Student's t with 5 degrees of freedom, on the log of the size. Its heavy tails allow for trunk mains.
    deviation = np.log(size_mm / USUAL_SIZE_MM[material]) / _LOG_SIZE_SCALE
    typicality = (1 + deviation**2 / 5) ** -3.0
    is_thin = (size_mm >= _THIN_FROM_MM) & (size_mm <= _THIN_TO_MM)
    typicality = np.where(is_thin, np.maximum(typicality, _LEAST_THIN_LIKELIHOOD), typicality)

    smallest_mm, largest_mm = SIZE_RANGE_MM[material].T
    made_factor = np.where((size_mm >= smallest_mm) & (size_mm <= largest_mm), 1, _NEVER_MADE_LIKELIHOOD)
    nominal_factor = np.where(is_nominal(values, unit), 1, _NON_NOMINAL_LIKELIHOOD[unit])
    likelihood: Floats = np.maximum(typicality * made_factor * nominal_factor, _LEAST_LIKELIHOOD)
    return likelihood


def decide_diameter_unit(
    source: AnySourceFile, column: Column, sizes: Quantities, material: Integers, imperial_lengths: bool | None
) -> Stage[str]:
    """Choose the unit of the diameters whose cells name none.

    Args:
        source: The file.
        column: The column of diameters.
        sizes: The sizes to judge by, from `read_sizes`.
        material: The material code of each of those sizes.
        imperial_lengths: Whether the lengths are stated to be in feet or miles; None if nothing states their unit.

    Raises:
        QuestionError: If two units fit a file of pipes about equally well.
    """
    header_unit = unit_in_header(column.parsed_header, _UNIT_PRIOR)
    unitless = np.isfinite(sizes.values) & (sizes.units == "")
    if not unitless.any():
        mostly_inches = np.mean(sizes.units == "in") > 0.5
        unit = "in" if mostly_inches else header_unit or "mm"
        yield source.decision("diameter_unit", unit, "the cells name their units")
        return unit

    values = sizes.values[unitless]
    log_odds = unit_log_odds(values, material[unitless])
    same_system_odds = _SAME_SYSTEM_ODDS_BESIDE_FEET if imperial_lengths else _SAME_SYSTEM_ODDS_BESIDE_METRES
    for candidate in log_odds:
        if candidate == header_unit:
            log_odds[candidate] += np.log(_HEADER_ODDS)
        is_imperial = candidate == "in"
        if is_imperial is imperial_lengths:
            log_odds[candidate] += np.log(same_system_odds)
    unit, second_unit, *_ = sorted(log_odds, key=lambda candidate: -log_odds[candidate])
    second_odds = float(np.exp(log_odds[second_unit] - log_odds[unit]))

    header = quoted(column.header)
    evidence = _describe_sizes(values, unit)
    runner_up = RunnerUp(second_unit, _describe_sizes(values, second_unit), second_odds)
    if second_odds > _ASK_ABOVE_ODDS and source.file_kind == "pipes":
        problem = (
            f"{header} could be in {_UNIT_NAMES[unit]} ({evidence}) or {_UNIT_NAMES[second_unit]} ({runner_up.reason})."
        )
        raise source.question("diameter_unit", problem, '"mm", "in", "cm" or "m"')

    if unit == "in":
        # Feet may settle the choice, but they do not silence a warning about the sizes themselves.
        second_odds *= same_system_odds / _SAME_SYSTEM_ODDS_BESIDE_METRES
    caveat = ""
    if header_unit not in (None, unit):
        caveat = f"although its header says {header_unit}"
    elif second_odds > _WARN_ABOVE_ODDS or (not header_unit and _is_surprising(values, unit)):
        caveat = f"but could be {_UNIT_NAMES[second_unit]}"

    yield source.decision("diameter_unit", unit, evidence, reusable=not caveat, runner_up=runner_up)
    if caveat:
        message = f"{header} was read as {_UNIT_NAMES[unit]} ({evidence}), {caveat}."
        yield source.decision_finding("close_call", "diameter_unit", message)
    return unit


def _is_surprising(values: Floats, unit: str) -> bool:
    """Centimetres are rare, and so are inches that are mostly not nominal sizes."""
    return unit == "cm" or (unit == "in" and bool(is_nominal(values, unit).mean() < 0.5))


def _describe_sizes(values: Floats, unit: str) -> str:
    median_mm = float(np.median(values)) * METRES_PER_UNIT[unit] * 1000
    nominal_share = is_nominal(values, unit).mean()
    return f"the median is then {median_mm:,.0f} mm, and {nominal_share:.0%} are nominal sizes"
