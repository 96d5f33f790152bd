"""Diameters in millimetres. The unit is the one in which the values are the likeliest sizes for their materials."""

import numpy as np
import pandas as pd

from mainshare_client.reading.decisions.decision import RunnerUp
from mainshare_client.reading.decisions.input_files import AnySourceFile
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import quoted
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.catalogue import size_in_code
from mainshare_client.reading.values.materials import SIZES_MM, USUAL_MM
from mainshare_client.reading.values.numbers import Quantities, read_numbers
from mainshare_client.reading.values.units import METRES, unit_in_header
from mainshare_client.reading.vocabulary.word_lists import load_vocabulary
from mainshare_schemas.columns import DIAMETERS_MM, Flags, Floats, Integers

_INCH_SIZES, _MM_SIZES = (np.array(load_vocabulary("materials")[name]) for name in ("nominal_inches", "nominal_mm"))
_PLACEHOLDERS = (999, 9999, 99999)
# How common each unit is, and how likely a size in it is to be no nominal one: bores are given in millimetres.
_PRIOR = {"mm": 0.5, "in": 0.42, "m": 0.05, "cm": 0.03}
_ODD_SIZE = {"mm": 0.15, "in": 0.03, "m": 0.15, "cm": 0.04}
# How far from its size in inches a value may be, after rounding.
_CONVERTED = {"mm": 0.01, "m": 0.01, "in": 0.002, "cm": 0.0001}
_NEVER_MADE, _SPREAD = 0.03, 0.75
# Some networks are all of thin pipes, however far those are from the usual size.
_THIN_MM, _THIN = (19, 100), 0.15
# Pipes of one size are one piece of evidence, and a few sizes tell as much as many.
_MOST_EVIDENCE = 4
# The odds for the unit that the header names, and for the system that the lengths are in. Inches beside metres are
# common enough, but millimetres beside feet are not.
_NAMED, _BESIDE_FEET, _BESIDE_METRES = 30.0, 20.0, 3.0
_NAMES = {"mm": "millimetres", "in": "inches", "cm": "centimetres", "m": "metres"}
_CLOSE, _TIED = 0.15, 0.7


def read_sizes(column: Column, decimal: str | None = None) -> Quantities:
    """Read numbers, and the sizes within codes; NaN for a placeholder. No main is given in feet by a prime."""
    quantities = read_numbers(column, decimal)
    values, units = quantities.values, quantities.units
    if column.cells.dtype.kind == "O" and len(unread := np.unique(column.codes[np.isnan(values)])):
        within = np.full(len(column.distinct), "", dtype=object)
        within[unread] = [size_in_code(text) for text in column.distinct_texts[unread]]
        coded = read_numbers(Column(column.header, within))
        values = np.where(np.isnan(values), coded.values[column.codes], values)
        units = np.where(units == "", coded.units[column.codes], units)
    real = (values > 0) & ~np.isin(values, _PLACEHOLDERS)
    return Quantities(np.where(real, values, np.nan), np.where(units == "prime", "in", units))


def read_diameters(column: Column, unit: str, decimal: str | None) -> tuple[Floats, Flags]:
    """Give millimetres, NaN where there is no usable diameter, and mark those that were in the other unit."""
    sizes = read_sizes(column, decimal)
    values, bare = sizes.values, sizes.units == ""
    millimetres = values * METRES[unit] * 1000
    for named in set(sizes.units[~bare]):
        millimetres = np.where(sizes.units == named, values * METRES[named] * 1000, millimetres)
    # Merged inventories mix the two: no main is 6 mm across, and none is 150 inches.
    stray = np.zeros(len(values), dtype=bool)
    if unit == "mm":
        stray = bare & np.isin(values, _INCH_SIZES) & (values <= 12)
        millimetres = np.where(stray, values * 25.4, millimetres)
    elif unit == "in":
        stray = bare & (values >= 100) & (values % 5 == 0)
        millimetres = np.where(stray, values, millimetres)
    usable = (millimetres >= DIAMETERS_MM.low) & (millimetres <= DIAMETERS_MM.high)
    return np.where(usable, (millimetres + 1e-6).round(1), np.nan), stray


def is_nominal(values: Floats, unit: str) -> Flags:
    """Mark the values that are a nominal size in a unit, or one of the other system after conversion."""
    millimetres = values[:, None] * METRES[unit] * 1000
    inches = np.isclose(millimetres, _INCH_SIZES * 25.4, rtol=_CONVERTED[unit]).any(axis=1)
    # A whole number of inches that comes near a metric size does so by chance.
    metric = np.isclose(millimetres, _MM_SIZES, rtol=0.005).any(axis=1) & ((unit != "in") | (values % 1 > 0))
    nominal: Flags = inches | metric
    return nominal


def unit_odds(values: Floats, material: Integers) -> dict[str, float]:
    """Give the log odds of each unit, for some bare values and the materials of their pipes."""
    counts = pd.DataFrame({"value": values, "material": material}).value_counts(normalize=True)
    value, code = (counts.index.get_level_values(level).to_numpy() for level in (0, 1))
    evidence = min(len(np.unique(value)), _MOST_EVIDENCE)

    def odds(unit: str) -> float:
        size = value * METRES[unit] * 1000
        usual = (1 + (np.log(size / USUAL_MM[code]) / _SPREAD) ** 2 / 5) ** -3.0
        usual = np.where((size >= _THIN_MM[0]) & (size <= _THIN_MM[1]), np.maximum(usual, _THIN), usual)
        made = np.where((size >= SIZES_MM[code, 0]) & (size <= SIZES_MM[code, 1]), 1, _NEVER_MADE)
        likelihood = usual * made * np.where(is_nominal(value, unit), 1, _ODD_SIZE[unit])
        return float(np.log(_PRIOR[unit]) + evidence * counts.to_numpy() @ np.log(np.maximum(likelihood, 1e-5)))

    return {unit: odds(unit) for unit in _PRIOR}


def decide_diameter_unit(
    source: AnySourceFile, column: Column, sizes: Quantities, material: Integers, imperial: bool | None
) -> Stage[str]:
    """Choose the unit of the cells that name none. `imperial` is what the header of the lengths says, if anything."""
    named, bare = unit_in_header(column.parsed_header, _PRIOR), np.isfinite(sizes.values) & (sizes.units == "")
    if not bare.any():
        unit = "in" if np.mean(sizes.units == "in") > 0.5 else named or "mm"
        yield source.decision("diameter_unit", unit, "the cells name their units")
        return unit
    same_system = _BESIDE_FEET if imperial else _BESIDE_METRES
    odds = {
        unit: value + np.log(_NAMED) * (unit == named) + np.log(same_system) * ((unit == "in") is imperial)
        for unit, value in unit_odds(sizes.values[bare], material[bare]).items()
    }
    unit, other, *_ = sorted(odds, key=lambda unit: -odds[unit])
    median, nearness = float(np.median(sizes.values[bare])), float(np.exp(odds[other] - odds[unit]))

    def evidence(unit: str) -> str:
        share = is_nominal(sizes.values[bare], unit).mean()
        return f"the median is then {median * METRES[unit] * 1000:,.0f} mm, and {share:.0%} are nominal sizes"

    header = quoted(column.header)
    if nearness > _TIED and source.file_kind == "pipes":
        problem = f"{header} could be in {_NAMES[unit]} ({evidence(unit)}) or {_NAMES[other]} ({evidence(other)})."
        raise source.question("diameter_unit", problem, '"mm", "in", "cm" or "m"')
    # Feet may settle the choice, but they do not silence a doubt about the sizes themselves.
    on_its_own = nearness * (same_system / _BESIDE_METRES if unit == "in" else 1)
    doubt, odd = "", is_nominal(sizes.values[bare], unit).mean() < 0.5
    if named not in (None, unit):
        doubt = f"although its header says {named}"
    elif on_its_own > _CLOSE or (not named and (unit == "cm" or (unit == "in" and odd))):
        doubt = f"but could be {_NAMES[other]}"
    second = RunnerUp(other, evidence(other), nearness)
    yield source.decision("diameter_unit", unit, evidence(unit), reusable=not doubt, runner_up=second)
    if doubt:
        yield source.decision_finding(
            "close_call", "diameter_unit", f"{header} was read as {_NAMES[unit]} ({evidence(unit)}), {doubt}."
        )
    return unit
