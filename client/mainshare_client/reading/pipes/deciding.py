"""Deciding how to read the pipes file, once its columns are chosen: its rows, its codes and its units."""

from datetime import date
from typing import TYPE_CHECKING

import numpy as np

from mainshare_client.extras import has_extra, require_extra
from mainshare_client.reading.columns.data_models import data_model_of
from mainshare_client.reading.columns.role_columns import decide_row_roles
from mainshare_client.reading.decisions.input_files import Columns, SourceFile
from mainshare_client.reading.decisions.mapping import PipeSettings
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.pipes.classes import decide_classes
from mainshare_client.reading.raw.normalising import quoted
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.date_order import decide_date_order
from mainshare_client.reading.values.diameters import decide_diameter_unit, read_diameters, read_sizes
from mainshare_client.reading.values.lengths import LENGTH_UNITS, decide_length_unit
from mainshare_client.reading.values.material_columns import decide_materials, read_materials
from mainshare_client.reading.values.numbers import decide_decimal, read_numbers
from mainshare_client.reading.values.roles import row_roles
from mainshare_client.reading.values.units import unit_in_header
from mainshare_schemas.columns import Flags, Floats
from mainshare_schemas.materials import Material

if TYPE_CHECKING:
    from mainshare_client.reading.places.lines import Lines

_LARGEST_SERVICE_MM = 42.0
_LEAST_SERVICES, _LEAST_SHARE_OF_SERVICES, _SHARE_TO_WARN_OF = 5, 0.1, 0.3
# Services are this much shorter than mains, or more. A rural main may be as thin as one, but it is long.
_SHORTER = 0.5


def decide_pipes(source: SourceFile[PipeSettings], columns: Columns) -> Stage[None]:
    """Make every decision but the columns. Units are judged on a sample of the mains."""
    source.require_rows()
    sample, sampled = source.sample, {field: column.sample for field, column in columns.items()}
    roles = row_roles(sample, (yield from decide_row_roles(source, columns)))
    lines = yield from _decide_geometry(sample, sampled)
    yield from _require_columns(source, columns, drawn=lines is not None)

    mains = ~np.any([np.zeros(len(sample.sheet), dtype=bool), *(rows for rows, _ in roles.values())], axis=0)
    mains = mains if mains.any() else ~mains
    material = np.full(len(mains), Material.UNKNOWN.code)
    if column := columns.get("material"):
        meanings = yield from decide_materials(source, column, data_model_of(source).materials_of(column))
        material = read_materials(column.sample, meanings)
    numeric = [columns[field] for field in ("length", "diameter", "age", "consequence") if field in columns]
    decimal = yield from decide_decimal(source, [*numeric, *map(source.column, source.overrides.covariates.values())])

    length, inches = sampled.get("length"), None
    if column := sampled.get("diameter"):
        stated = source.overrides.length_unit or (length and unit_in_header(length.parsed_header, LENGTH_UNITS))
        imperial = stated in ("ft", "mi") if stated else None
        sizes = read_sizes(column, decimal).take(mains)
        unit = source.overrides.diameter_unit or (
            yield from decide_diameter_unit(source, column, sizes, material[mains], imperial)
        )
        inches = unit == "in"
        if "service" not in roles and source.overrides.services_up_to_mm is None:
            lengths = read_numbers(length, decimal).values if length else lines.lengths_m if lines else mains * np.nan
            yield from _decide_services(source, column, read_diameters(column, unit, decimal)[0][mains], lengths[mains])
    if not source.overrides.length_unit:
        yield from _decide_lengths(sample, length, decimal, mains, lines, inches)
    yield from _decide_years(source, columns)
    yield from decide_classes(source, columns)


def _decide_geometry(sample: SourceFile[PipeSettings], columns: Columns) -> "Stage[Lines | None]":
    if sample.sheet.geometry is None and "wkt" not in columns:
        return None
    if "wkt" in columns and not has_extra("gis"):
        header = quoted(columns["wkt"].header)
        if "length" not in columns:
            require_extra("gis", f"Taking lengths from the geometry in {header}")
        yield sample.file_finding(
            "geometry_unused", f"The geometry in {header} is not used, for want of the gis extra."
        )
        return None
    from mainshare_client.reading.places.lines import decide_crs

    return (yield from decide_crs(sample, columns))


def _require_columns(source: SourceFile[PipeSettings], columns: Columns, *, drawn: bool) -> Stage[None]:
    choices = f"one of {source.quoted_headers}"
    if "length" not in columns and not drawn:
        problem = "no column holds the pipes' lengths. Is this the pipes file?"
        raise source.question(("columns", "length"), problem, choices)
    needs = {
        "material": "the material, so every pipe is scored as of unknown material",
        "diameter": "the diameter, so a usual one is assumed",
        "installed": "the year laid, so a usual one for the material is assumed",
    }
    lacking = [field for field in needs if field not in columns and not (field == "installed" and "age" in columns)]
    if len(lacking) == len(needs):
        problem = "no column holds a material, diameter or year laid. Is this the pipes file?"
        raise source.question(("columns", "material"), problem, choices)
    for field in lacking:
        yield source.file_finding("column_missing", f"No column holds {needs[field]}.")
        if field not in source.overrides.columns:
            yield source.decision(("columns", field), None, choices)


def _decide_services(
    source: SourceFile[PipeSettings], column: Column, diameter_mm: Floats, lengths: Floats
) -> Stage[None]:
    """Take many thin, short pipes among larger ones for services, where no column says which rows are."""
    thin, thick = diameter_mm <= _LARGEST_SERVICE_MM, diameter_mm > 2 * _LARGEST_SERVICE_MM
    if thin.sum() < _LEAST_SERVICES or min(thin.mean(), thick.mean()) < _LEAST_SHARE_OF_SERVICES:
        return
    evidence = f"{thin.mean():.0%} of the pipes are {_LARGEST_SERVICE_MM:g} mm or less in {quoted(column.header)}"
    thin_lengths, thick_lengths = (lengths[rows & (lengths > 0)] for rows in (thin, thick))
    if len(thin_lengths) and len(thick_lengths) and np.median(thin_lengths) < _SHORTER * np.median(thick_lengths):
        yield source.decision(
            "services_up_to_mm", _LARGEST_SERVICE_MM, f"{evidence}, and those are short", reusable=False
        )
    elif thin.mean() >= _SHARE_TO_WARN_OF:
        message = f"{evidence}. They are as long as mains and were kept, but may be services."
        yield source.decision_finding("rows_unclear", "services_up_to_mm", message)


def _decide_lengths(
    sample: SourceFile[PipeSettings],
    column: Column | None,
    decimal: str | None,
    mains: Flags,
    lines: "Lines | None",
    inches: bool | None,
) -> Stage[None]:
    true_to_scale = lines is not None and lines.grid.own is not None
    if column:
        drawn_m = lines.lengths_m if lines and true_to_scale else None
        yield from decide_length_unit(sample, column, decimal, mains, drawn_m, inches)
    elif not true_to_scale:
        unit = "ft" if inches else "m"
        reason = f"of the coordinates; diameters are {'in inches' if inches else 'metric'}"
        yield sample.decision("length_unit", unit, reason, reusable=False)
        message = f"Lengths come from coordinates of an unknown system, which were read as {unit}."
        yield sample.file_finding("length_unit_assumed", message)


def _decide_years(source: SourceFile[PipeSettings], columns: Columns) -> Stage[None]:
    if column := columns.get("installed"):
        yield from decide_date_order(source, column)
    elif (column := columns.get("age")) and not source.overrides.age_year:
        year, header = date.today().year, quoted(column.header)
        yield source.decision("age_year", year, f"the year in which {header} was the age")
        yield source.file_finding("install_year_from_age", f"{header} was read as each pipe's age in {year}.")
