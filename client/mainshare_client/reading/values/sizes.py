"""Diameters and lengths in SI. Values overrule the unit that a header claims."""

import numpy as np

from mainshare_client.reading.decisions.mapping import PipeSettings
from mainshare_client.reading.decisions.source import Source
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.raw.words import UNIT_OF_WORD, quoted
from mainshare_client.reading.values.numbers import Quantities, read_numbers
from mainshare_schemas.columns import DIAMETERS_MM, Floats

METRES = {"mm": 0.001, "cm": 0.01, "m": 1.0, "km": 1000.0, "in": 0.0254, "ft": 0.3048, "mi": 1609.344}
METRES["prime"] = METRES["ft"]

_INCH_SIZES = (0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 24, 30, 36, 42, 48, 54, 60, 72)
_MM_SIZES = (15, 20, 25, 32, 40, 50, 60, 63, 65, 75, 80, 90, 100, 110, 125, 150, 160, 200, 225, 250, 300, 350, 400)
_USUAL_MEDIAN_MM = (20, 1600)
_USUAL_MEDIAN_M = (1, 3000)


def unit_in_header(column: Column, units: tuple[str, ...]) -> str | None:
    """Give the unit that a header names, as a word of its own or as the end of one like `LENGTHFT`."""
    words = column.heading.words
    return next((UNIT_OF_WORD[word] for word in reversed(words) if UNIT_OF_WORD.get(word) in units), None)


def read_diameters(column: Column, source: Source, settings: PipeSettings) -> tuple[Floats, str]:
    """Give millimetres, NaN where there is no usable diameter, and the column's unit."""
    quantities = read_numbers(column, source)
    values = np.where(quantities.values > 0, quantities.values, np.nan)
    bare = np.isfinite(values) & (True if quantities.units is None else quantities.units == "")
    unit, reason = _diameter_unit(values[bare & source.used], column, quantities)
    unit = settings.diameter_unit or unit
    source.decide("diameter_unit", unit, reason)
    millimetres = _to_metres(Quantities(values, quantities.units), unit) * 1000

    # Merged inventories mix the two: no main is 6 mm across, and none is 150 inches.
    if unit in ("mm", "in"):
        stray = bare & (
            np.isin(values, _INCH_SIZES) & (values <= 12) if unit == "mm" else (values >= 100) & (values % 5 == 0)
        )
        other = "in" if unit == "mm" else "mm"
        millimetres[stray] = values[stray] * METRES[other] * 1000
        source.flag(
            "mixed_units", stray, f"a diameter such as {source.example(column, stray)} was read as {other}, not {unit}."
        )
    usable = (millimetres >= DIAMETERS_MM.low) & (millimetres <= DIAMETERS_MM.high)
    return np.where(usable, millimetres.round(1), np.nan), unit


def _diameter_unit(values: Floats, column: Column, quantities: Quantities) -> tuple[str, str]:
    named = unit_in_header(column, ("mm", "in", "cm", "m"))
    if len(values) == 0:
        inches = quantities.units is not None and (quantities.units == "in").mean() > 0.5
        return "in" if inches else named or "mm", "the cells name their units"
    median = float(np.median(values))
    fitting = [
        u for u in ("mm", "in", "cm", "m") if _USUAL_MEDIAN_MM[0] <= median * METRES[u] * 1000 <= _USUAL_MEDIAN_MM[1]
    ]

    def standard(unit: str) -> float:
        sizes, scaled = (_INCH_SIZES, values) if unit == "in" else (_MM_SIZES, (values * METRES[unit] * 1000).round(3))
        return float(np.isin(scaled, sizes).mean()) + 0.3 * (unit == named) + {"cm": -0.25, "in": 0.01}.get(unit, 0)

    unit = max(fitting or [named or "mm"], key=standard)
    against = f", although the header says {named}" if named not in (None, unit) else ""
    return unit, f"the median of {quoted(column.header)} is {median:g}{against}"


def read_lengths(
    column: Column, source: Source, settings: PipeSettings, drawn_m: Floats | None, *, inches: bool
) -> Floats:
    """Give metres, NaN where there is no usable length. `drawn_m` are the lengths of the geometry, if known."""
    quantities = read_numbers(column, source)
    quantities = Quantities(np.where(quantities.values > 0, quantities.values, np.nan), quantities.units)
    unit: str | None = settings.length_unit
    reason = ""
    if unit is None and drawn_m is not None and quantities.units is None:
        ratios = (drawn_m / quantities.values)[source.used]
        if (ratios > 0).any():
            ratio = float(np.median(ratios[ratios > 0]))
            unit = next((u for u in ("m", "ft", "km", "mi") if abs(ratio / METRES[u] - 1) < 0.1), None)
            reason = "it matches the geometry"
            if unit is None:
                # Web Mercator, for one, stretches its stored lengths by a third or more.
                message = (
                    f"{quoted(column.header)} is about {1 / ratio:.3g} times the drawn length in metres, so the drawn "
                    "length is used."
                )
                source.remark("length_disagrees", message)
                return drawn_m
    if unit is None:
        unit, reason = _length_unit(quantities, column, source, inches=inches)
    source.decide("length_unit", unit, reason)
    return _to_metres(quantities, unit)


def _length_unit(quantities: Quantities, column: Column, source: Source, *, inches: bool) -> tuple[str, str]:
    if quantities.units is not None:
        for written in ("m", "ft", "km", "mi"):
            if (quantities.units == written).mean() > 0.5:
                return written, "the cells name their units"
    values = quantities.values[source.used & np.isfinite(quantities.values)]
    median = float(np.median(values)) if len(values) else 50.0
    fitting = [u for u in ("m", "ft", "km", "mi") if _USUAL_MEDIAN_M[0] <= median * METRES[u] <= _USUAL_MEDIAN_M[1]]
    named = unit_in_header(column, ("m", "ft", "km", "mi"))
    if named and (named in fitting or len(values) < 20):
        return named, f"the header {quoted(column.header)} says so"
    system: tuple[str, str] = ("ft", "mi") if inches else ("m", "km")
    unit = next((u for u in system if u in fitting), None)
    if unit is None or median < 0.003:
        source.ask(
            "length_unit",
            f"the median of {quoted(column.header)} is {median:g}, which fits no usual unit.",
            '"m", "ft", "km" or "mi"',
        )
    reason = f"diameters are {'in inches' if inches else 'metric'} and the median length is {median:.3g}"
    if unit != "m" or named:
        source.remark(
            "length_unit_assumed", f"Lengths in {quoted(column.header)} were read as {unit}, because {reason}."
        )
    return unit, reason


def _to_metres(quantities: Quantities, unit: str) -> Floats:
    factor = np.full(len(quantities.values), METRES[unit])
    if quantities.units is not None:
        for named, metres in METRES.items():
            factor[quantities.units == named] = metres
    metres_by_row: Floats = quantities.values * factor
    return metres_by_row
