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
from mainshare_client.reading.pipes.services import decide_service_size
from mainshare_client.reading.raw.normalising import quoted
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.date_order import decide_date_order
from mainshare_client.reading.values.diameters import decide_diameter_unit, read_diameters, read_sizes
from mainshare_client.reading.values.lengths import LENGTH_UNITS, decide_length_unit
from mainshare_client.reading.values.material_columns import decide_materials, read_materials
from mainshare_client.reading.values.numbers import decide_decimal, read_numbers
from mainshare_client.reading.values.roles import RowsByRole, row_roles
from mainshare_client.reading.values.units import unit_in_header
from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.materials import Material

if TYPE_CHECKING:
    from mainshare_client.reading.places.lines import Lines

_NUMERIC_FIELDS = ("length", "diameter", "age", "consequence")
# A pipes file needs at least one of these fields. For each: what it is, and what is done without it.
_MISSING_FIELD_TEXTS = {
    "material": "the material, so every pipe is scored as of unknown material",
    "diameter": "the diameter, so a usual one is assumed",
    "installed": "the year laid, so a usual one for the material is assumed",
}


def decide_pipes(source: SourceFile[PipeSettings], columns: Columns) -> Stage[None]:
    """Make every decision about the pipes file but its columns. Units are judged on the mains in a sample of rows."""
    source.require_rows()
    overrides = source.overrides
    sample = source.sample
    sample_columns = {field: column.sample for field, column in columns.items()}

    roles_by_header = yield from decide_row_roles(source, columns)
    rows_by_role = row_roles(sample, roles_by_header)
    lines = yield from _decide_geometry(sample, sample_columns)
    yield from _require_columns(source, columns, has_geometry=lines is not None)
    is_main = _mains_to_judge_by(rows_by_role, len(sample.sheet))
    material = yield from _decide_sample_materials(source, columns)

    numeric_columns = [columns[field] for field in _NUMERIC_FIELDS if field in columns]
    numeric_columns += [source.column(header) for header in overrides.covariates.values()]
    decimal = yield from decide_decimal(source, numeric_columns)

    length_column = sample_columns.get("length")
    diameters_in_inches = None
    if diameter_column := sample_columns.get("diameter"):
        diameter_unit: str | None = overrides.diameter_unit
        if not diameter_unit:
            sizes = read_sizes(diameter_column, decimal).take(is_main)
            imperial_lengths = _are_lengths_imperial(overrides, length_column)
            diameter_unit = yield from decide_diameter_unit(
                source, diameter_column, sizes, material[is_main], imperial_lengths
            )
        diameters_in_inches = diameter_unit == "in"

        if "service" not in rows_by_role and overrides.services_up_to_mm is None:
            diameter_mm = read_diameters(diameter_column, diameter_unit, decimal).diameter_mm
            lengths = _lengths_in_any_unit(length_column, decimal, lines, len(is_main))
            yield from decide_service_size(source, diameter_column, diameter_mm[is_main], lengths[is_main])

    if not overrides.length_unit:
        yield from _decide_lengths(sample, length_column, decimal, is_main, lines, diameters_in_inches)
    yield from _decide_years(source, columns)
    yield from decide_classes(source, columns)


def _decide_geometry(sample: SourceFile[PipeSettings], columns: Columns) -> "Stage[Lines | None]":
    """Settle the coordinate system, and give the sample's lines, or None if there are none that can be read."""
    if sample.sheet.geometry is None and "wkt" not in columns:
        return None
    if "wkt" in columns and not has_extra("gis"):
        header = quoted(columns["wkt"].header)
        if "length" not in columns:
            require_extra("gis", f"Taking lengths from the geometry in {header}")
        message = f"The geometry in {header} is not used, for want of the gis extra."
        yield sample.file_finding("geometry_unused", message)
        return None
    from mainshare_client.reading.places.lines import decide_crs

    return (yield from decide_crs(sample, columns))


def _require_columns(source: SourceFile[PipeSettings], columns: Columns, *, has_geometry: bool) -> Stage[None]:
    """Report each main attribute that has no column.

    Raises:
        QuestionError: If there are no lengths, or there is nothing but lengths to go by.
    """
    choices = f"one of {source.quoted_headers}"
    if "length" not in columns and not has_geometry:
        problem = "no column holds the pipes' lengths. Is this the pipes file?"
        raise source.question(("columns", "length"), problem, choices)

    present_fields = set(columns)
    if "age" in columns:
        present_fields.add("installed")
    missing_fields = [field for field in _MISSING_FIELD_TEXTS if field not in present_fields]
    if len(missing_fields) == len(_MISSING_FIELD_TEXTS):
        problem = "no column holds a material, diameter or year laid. Is this the pipes file?"
        raise source.question(("columns", "material"), problem, choices)
    for field in missing_fields:
        yield source.file_finding("column_missing", f"No column holds {_MISSING_FIELD_TEXTS[field]}.")
        if field not in source.overrides.columns:
            yield source.decision(("columns", field), None, choices)


def _mains_to_judge_by(rows_by_role: RowsByRole, row_count: int) -> Flags:
    """Mark the rows that have no role such as service or retired. If every row has one, mark them all."""
    has_role = np.zeros(row_count, dtype=bool)
    for role_rows in rows_by_role.values():
        has_role |= role_rows.rows
    if has_role.all():
        return np.ones(row_count, dtype=bool)
    return ~has_role


def _decide_sample_materials(source: SourceFile[PipeSettings], columns: Columns) -> Stage[Integers]:
    """Decide what each of the file's words for a material means, and give the material of each row of the sample."""
    column = columns.get("material")
    if not column:
        return np.full(len(source.sheet.sample), Material.UNKNOWN.code)
    data_model_materials = data_model_of(source).materials_of(column)
    material_by_text = yield from decide_materials(source, column, data_model_materials)
    return read_materials(column.sample, material_by_text)


def _are_lengths_imperial(overrides: PipeSettings, length_column: Column | None) -> bool | None:
    """Tell whether the user or the header says that lengths are in feet or miles; None if neither names a unit."""
    unit: str | None = overrides.length_unit
    if not unit and length_column:
        unit = unit_in_header(length_column.parsed_header, LENGTH_UNITS)
    if not unit:
        return None
    return unit in ("ft", "mi")


def _lengths_in_any_unit(column: Column | None, decimal: str | None, lines: "Lines | None", row_count: int) -> Floats:
    """Give lengths that can be compared with each other, though their unit is not yet decided."""
    if column:
        return read_numbers(column, decimal).values
    if lines:
        return lines.lengths_m
    return np.full(row_count, np.nan)


def _decide_lengths(
    sample: SourceFile[PipeSettings],
    column: Column | None,
    decimal: str | None,
    is_main: Flags,
    lines: "Lines | None",
    diameters_in_inches: bool | None,
) -> Stage[None]:
    """Choose the unit of the length column, or without one that of coordinates whose system is unknown."""
    has_known_crs = lines is not None and lines.grid.file_crs is not None
    if column:
        drawn_m = lines.lengths_m if lines and has_known_crs else None
        yield from decide_length_unit(sample, column, decimal, is_main, drawn_m, diameters_in_inches)
    elif not has_known_crs:
        unit = "ft" if diameters_in_inches else "m"
        diameter_system = "in inches" if diameters_in_inches else "metric"
        reason = f"of the coordinates; diameters are {diameter_system}"
        yield sample.decision("length_unit", unit, reason, reusable=False)
        message = f"Lengths come from coordinates of an unknown system, which were read as {unit}."
        yield sample.file_finding("length_unit_assumed", message)


def _decide_years(source: SourceFile[PipeSettings], columns: Columns) -> Stage[None]:
    """Settle the order of day and month in the dates of installation, or else the year from which ages count back."""
    if "installed" in columns:
        yield from decide_date_order(source, columns["installed"])
    elif "age" in columns and not source.overrides.age_year:
        this_year = date.today().year
        header = quoted(columns["age"].header)
        yield source.decision("age_year", this_year, f"the year in which {header} was the age")
        yield source.file_finding("install_year_from_age", f"{header} was read as each pipe's age in {this_year}.")
