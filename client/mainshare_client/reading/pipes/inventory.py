"""The pipes file as attributes in SI, one value a row of the file, NaN where there is none."""

import re
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mainshare_client.extras import has_extra
from mainshare_client.reading.columns.detection import Columns
from mainshare_client.reading.decisions.mapping import PipeSettings, Role
from mainshare_client.reading.decisions.source import Source
from mainshare_client.reading.raw.words import quoted
from mainshare_client.reading.values.dates import read_dates
from mainshare_client.reading.values.meanings import read_materials
from mainshare_client.reading.values.numbers import read_numbers
from mainshare_client.reading.values.roles import drop_by_role, row_roles
from mainshare_client.reading.values.sizes import METRES, read_diameters, read_lengths
from mainshare_schemas.columns import LENGTHS_M, Flags, Floats, Integers, Texts
from mainshare_schemas.errors import DataError
from mainshare_schemas.materials import Material
from mainshare_schemas.years import to_year

if TYPE_CHECKING:
    from mainshare_client.reading.places.lines import Lines

_EARLIEST_YEAR = 1800
_PLASTICS = [m.code for m in (Material.PVC, Material.POLYETHYLENE, Material.PLASTIC, Material.GRP)]
_FIRST_PLASTIC_YEAR = 1930
_NO_LONGER_LAID = [
    m.code for m in (Material.CAST_IRON, Material.ASBESTOS_CEMENT, Material.LEAD, Material.GALVANISED_STEEL)
]
_NOT_MAINS: dict[Role, tuple[str, str]] = {
    "not_built": ("not_built", "planned or fictitious pipes"),
    "service": ("service_pipe", "service pipes"),
    "not_main": ("not_a_main", "hydrant leads, drains and other pipes that are not mains"),
    "private": ("private_pipe", "private pipes"),
}


@dataclass(frozen=True)
class Inventory:
    """What the pipes file says. `copy_of` is the first row with the same contents, usually the row itself."""

    pipe_id: Texts
    material: Integers
    material_meanings: dict[str, Material]
    diameter_mm: Floats
    length_m: Floats
    laid: Floats
    gone: Floats
    is_main: Flags
    copy_of: Integers
    lines: "Lines | None"


def read_inventory(source: Source, columns: Columns, settings: PipeSettings) -> Inventory:
    """Read every attribute, and leave out the rows that are not mains or are copies."""
    if len(source.sheet) == 0:
        raise DataError(f"{source.name} has headers but no rows. Export it again, with no selection or filter.")
    roles = row_roles(source)
    drop_by_role(source, roles, _NOT_MAINS)
    is_main = source.used
    lines = _lines(source, columns)
    _require_columns(source, columns, drawn=lines is not None)

    nothing = np.full(len(source.sheet), np.nan)
    diameter_mm, unit = (
        read_diameters(columns["diameter"], source, settings) if "diameter" in columns else (nothing, "mm")
    )
    length_m, lines = _lengths(source, columns, settings, lines, inches=unit == "in")
    material = np.full(len(nothing), Material.UNKNOWN.code)
    unrecognised = np.zeros(len(nothing), dtype=bool)
    meanings: dict[str, Material] = {}
    if "material" in columns:
        material, unrecognised, meanings = read_materials(columns["material"], source)
    laid = _laid(source, columns, settings, material)
    gone = _gone(source, columns, laid, roles["retired"][0] if "retired" in roles else None)
    pipe_id, copy_of = _ids(source, columns, [material, diameter_mm, length_m, laid, gone], lines)

    if unrecognised.any():
        rows = unrecognised & source.used
        km = pd.Series(np.nan_to_num(length_m[rows]) / 1000).groupby(columns["material"].texts[rows]).sum()
        listed = ", ".join(f"{quoted(str(text))} ({total:,.2f} km)" for text, total in km.nlargest(12).items())
        source.flag("unrecognised_material", rows, f"a material that is not recognised, scored as unknown: {listed}.")
    if "material" in columns:
        source.flag(
            "missing_material", (material == Material.UNKNOWN.code) & ~unrecognised, "the material is blank or unknown."
        )
    source.flag(
        "short_pipe", length_m < 1, "shorter than 1 m. They are scored, but a rate per km says little about a stub."
    )
    return Inventory(pipe_id, material, meanings, diameter_mm, length_m, laid, gone, is_main, copy_of, lines)


def _lines(source: Source, columns: Columns) -> "Lines | None":
    if source.sheet.geometry is None and "wkt" not in columns:
        return None
    if not has_extra("gis"):
        source.remark(
            "geometry_unused",
            f"The geometry in {quoted(columns['wkt'].header)} is not used, for want of the `gis` extra.",
        )
        return None
    from mainshare_client.reading.places.lines import read_lines

    return read_lines(source, columns)


def _require_columns(source: Source, columns: Columns, *, drawn: bool) -> None:
    if not source.used.any():
        raise DataError(
            f"{source.name}: no row was taken for a water main. "
            "Mark some as keep under [pipes.rows] in the mapping file."
        )
    if "length" not in columns and not drawn:
        source.ask(
            ("columns", "length"),
            "no column holds the pipes' lengths. Is this the pipes file?",
            f"one of {source.headers}",
        )
    lacking = {
        "material": ("material" not in columns, "the material, so every pipe is scored as of unknown material"),
        "diameter": ("diameter" not in columns, "the diameter, so a usual one is assumed"),
        "installed": (
            "installed" not in columns and "age" not in columns,
            "the year laid, so a usual one for the material is assumed",
        ),
    }
    if all(absent for absent, _ in lacking.values()):
        source.ask(
            ("columns", "material"),
            "no column holds a material, diameter or year laid. Is this the pipes file?",
            f"one of {source.headers}",
        )
    for field, (absent, what) in lacking.items():
        if absent:
            source.remark("column_missing", f"No column holds {what}.")
            if field not in getattr(source.settings, "columns", ()):
                source.decide(("columns", field), None, f"one of {source.headers}")


def _lengths(
    source: Source, columns: Columns, settings: PipeSettings, lines: "Lines | None", *, inches: bool
) -> tuple[Floats, "Lines | None"]:
    """Give lengths from the column, or else the geometry, and the geometry with its unit settled."""
    unit_known = lines is not None and lines.grid.own is not None
    stated = np.full(len(source.sheet), np.nan)
    if "length" in columns:
        stated = read_lengths(
            columns["length"], source, settings, lines.lengths_m if lines and unit_known else None, inches=inches
        )
    if lines and not unit_known:
        ratios = stated / lines.lengths_m
        if (ratios > 0).any():
            unit = "ft" if abs(np.nanmedian(ratios) / METRES["ft"] - 1) < 0.1 else "m"
        else:
            unit = settings.length_unit or ("ft" if inches else "m")
            source.decide(
                "length_unit", unit, f"of the coordinates; diameters are {'in inches' if inches else 'metric'}"
            )
            if not settings.length_unit:
                source.remark(
                    "length_unit_assumed",
                    f"Lengths come from coordinates of an unknown system, which were read as {unit}.",
                )
        lines = lines if unit == "m" else lines.in_units_of(METRES[unit])
    length_m = np.where(np.isnan(stated), lines.lengths_m, stated) if lines else stated
    return np.where(length_m <= LENGTHS_M.high, np.maximum(length_m, LENGTHS_M.low), np.nan), lines


def _laid(source: Source, columns: Columns, settings: PipeSettings, material: Integers) -> Floats:
    today = date.today()
    column = columns.get("installed") or columns.get("age")
    if column is None:
        return np.full(len(source.sheet), np.nan)
    if "installed" in columns:
        dates = read_dates(column, source)
        laid = dates.years
        # Two digits could be of either century, and the material often tells.
        laid = np.where(dates.century_assumed & (laid >= 2000) & np.isin(material, _NO_LONGER_LAID), laid - 100, laid)
        unsure = dates.century_assumed & (np.floor(laid) % 100 <= today.year % 100)
        source.flag(
            "century_assumed", unsure, "a two-digit year laid, read as 19xx for old materials and as 20xx for the rest."
        )
    else:
        year, ages = settings.age_year or today.year, read_numbers(column, source).values
        laid = np.floor(year - np.where(ages >= 0, ages, np.nan))
        source.decide("age_year", year, f"the year in which {quoted(column.header)} was the age")
        if not settings.age_year:
            source.remark("install_year_from_age", f"{quoted(column.header)} was read as each pipe's age in {year}.")

    # A pipe entered this year may carry a date a little ahead; anything later is a slip or a placeholder.
    impossible = (laid < _EARLIEST_YEAR) | (laid >= today.year + 1) | _placeholders(laid)
    impossible |= np.isin(material, _PLASTICS) & (laid < _FIRST_PLASTIC_YEAR)
    impossible |= (
        np.isnan(laid)
        & column.filled
        & np.array([not re.fullmatch(r"(?i)0+|unk\w*", t) for t in column.distinct_texts])[column.codes]
    )
    example = source.example(column, impossible)
    source.flag(
        "impossible_install_date",
        impossible,
        f"a date laid that is unreadable, a placeholder or impossible for the material, such as {example}; "
        "an estimate is used.",
    )
    source.flag(
        "missing_install_date",
        np.isnan(laid) & ~impossible,
        "no installation date; an estimate from like pipes is used.",
    )
    return np.where(impossible, np.nan, np.minimum(laid, to_year(today)))


def _placeholders(laid: Floats) -> Flags:
    """Mark day zero of a spreadsheet or database, where it stands far out from the years around it."""
    around_1900 = (laid > 1899.99) & (laid < 1900.01)
    marked = around_1900 & (around_1900.sum() > 10 + 2 * ((laid > 1890) & (laid < 1915) & ~around_1900).sum())
    placeholders: Flags = marked | (laid == _EARLIEST_YEAR) | ((laid > 1899.99) & (laid < 1900))
    return placeholders


def _gone(source: Source, columns: Columns, laid: Floats, retired: Flags | None) -> Floats:
    gone = read_dates(columns["retired"], source).years if "retired" in columns else np.full(len(laid), np.nan)
    # A date in the future is a plan, and one before the pipe was laid is a placeholder.
    gone = np.where(
        (gone <= to_year(date.today())) & (gone > 1901) & ~(gone < np.floor(laid)), np.fmax(gone, laid), np.nan
    )
    if retired is not None:
        source.drop(
            "retired_undated", retired & np.isnan(gone), "pipes that are out of service, with no date of retirement."
        )
    source.flag("retired_pipe", np.isfinite(gone), "retired pipes, which count towards the history and are not scored.")
    return gone


def _ids(
    source: Source, columns: Columns, attributes: list[Floats | Integers], lines: "Lines | None"
) -> tuple[Texts, Integers]:
    copy_of = np.arange(len(source.sheet))
    pipe_id = columns["pipe_id"].texts if "pipe_id" in columns else np.full(len(copy_of), "", dtype=object)
    blank = pipe_id == ""
    shared = np.flatnonzero(source.used & ~blank)
    shared = shared[pd.Index(pipe_id[shared], dtype=object).duplicated(keep=False)]
    if len(shared):
        shapes = [[line and line.wkb for line in lines.drawn[shared]]] if lines else []
        contents = pd.DataFrame(dict(enumerate([pipe_id[shared], *(values[shared] for values in attributes), *shapes])))
        group = contents.groupby(list(contents), dropna=False, sort=False).ngroup().to_numpy()
        copy_of[shared] = shared[np.unique(group, return_index=True)[1]][group]
        source.drop("duplicate_row", copy_of != np.arange(len(copy_of)), "copies of an earlier row.")
        kept = shared[source.used[shared]]
        repeated = np.isin(np.arange(len(copy_of)), kept[pd.Index(pipe_id[kept], dtype=object).duplicated(keep=False)])
        source.flag(
            "duplicate_id",
            repeated,
            f"different pipes that share an id, such as {source.example(columns['pipe_id'], repeated)}; "
            "each is scored.",
        )
    source.flag("missing_id", blank, 'no id, so the pipe is named after its row, as in "row 12".')
    pipe_id[blank] = [f"row {row}" for row in source.sheet.rows[blank]]
    return pipe_id, copy_of
