"""The pipes file as attributes in SI, one value a row of the file, NaN where there is none."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mainshare_client.extras import has_extra
from mainshare_client.reading.decisions.input_files import DecidedFile
from mainshare_client.reading.decisions.mapping import PipeSettings, Role
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.pipes.years import flag_retired, years_as_written, years_laid, years_retired
from mainshare_client.reading.raw.normalising import plain_words, quoted
from mainshare_client.reading.values.diameters import read_diameters
from mainshare_client.reading.values.lengths import read_lengths
from mainshare_client.reading.values.material_columns import read_materials
from mainshare_client.reading.values.materials import recognise_material
from mainshare_client.reading.values.roles import drop_by_role, row_roles, warn_of_many_left_out
from mainshare_client.reading.values.units import METRES_PER_UNIT
from mainshare_schemas.columns import LENGTHS_M, Flags, Floats, Integers, Texts
from mainshare_schemas.errors import DataError
from mainshare_schemas.materials import Material
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy

if TYPE_CHECKING:
    from mainshare_client.reading.places.lines import Lines

PipesFile = DecidedFile[PipeSettings]

_LONGEST_SERVICE_M = 100
_NOT_MAINS: dict[Role, tuple[str, str]] = {
    "not_built": ("not_built", "planned or fictitious pipes"),
    "service": ("service_pipe", "service pipes"),
    "not_main": ("not_a_main", "hydrant leads, drains and other pipes that are not mains"),
    "private": ("private_pipe", "private pipes"),
}


@dataclass(frozen=True)
class Inventory:
    """What the pipes file says. `copy_of` is the first row with the same contents, usually the row itself.

    `used` marks the mains that are in the network, and `laid_as_written` has the years that cannot be true as well.
    """

    pipe_id: Texts
    material: Integers
    diameter_mm: Floats
    length_m: Floats
    laid_as_written: Floats
    laid: Floats
    gone: Floats
    is_main: Flags
    used: Flags
    copy_of: Integers
    lines: "Lines | None"

    @property
    def is_original(self) -> Flags:
        """Mark the rows that are no copy of an earlier one."""
        originals: Flags = self.copy_of == np.arange(len(self.copy_of))
        return originals


def read_inventory(file: PipesFile) -> Stage[Inventory]:
    """Read every attribute, and leave out the rows that are not mains or are copies."""
    roles, columns = row_roles(file, file.settings.rows), file.columns
    by_role = yield from drop_by_role(file, roles, _NOT_MAINS)
    lines, mains = yield from _lines(file, by_role)
    if not mains.any():
        raise DataError(f"{file.name}: no row was taken for a water main.", remedy=Remedy(Action.KEEP_SOME_ROWS))
    diameter_mm = yield from _diameters(file, mains)
    length_m, lines = _lengths(file, lines)
    if (largest := file.settings.services_up_to_mm) and "diameter" in columns:
        thin = (diameter_mm <= largest) & ~(length_m > _LONGEST_SERVICE_M)
        message = f"short pipes of {largest:g} mm or less in {quoted(columns['diameter'].header)}, taken for services."
        mains = yield from file.drop_rows(mains, "small_pipe", thin, message)
    material = np.full(len(mains), Material.UNKNOWN.code)
    if "material" in columns:
        material = read_materials(columns["material"], file.settings.materials)

    written = yield from years_as_written(file, mains, material)
    laid = yield from years_laid(file, mains, written, material)
    gone = years_retired(file, laid)
    undated = np.isnan(gone) & (roles["retired"].rows if "retired" in roles else False)
    message = "pipes that are out of service, with no date of retirement."
    used = yield from file.drop_rows(mains, "retired_undated", undated, message)
    yield from flag_retired(file, used, gone)
    yield from warn_of_many_left_out(file, ~by_role | undated)

    pipe_id, copy_of, used = yield from _ids(file, used, [material, diameter_mm, length_m, laid, gone], lines)
    yield from _flag_materials(file, used, material, length_m)
    message = "shorter than 1 m. They are scored, but a rate per km says little about a stub."
    yield from file.flag_rows(used, "short_pipe", length_m < 1, message)
    return Inventory(pipe_id, material, diameter_mm, length_m, written, laid, gone, mains, used, copy_of, lines)


def _lines(file: PipesFile, used: Flags) -> "Stage[tuple[Lines | None, Flags]]":
    """Give the geometry, and leave out the points and areas of a layer that also has lines."""
    if (file.sheet.geometry is None and "wkt" not in file.columns) or not has_extra("gis"):
        return None, used
    from mainshare_client.reading.places.geometry import are_lines, read_geometry
    from mainshare_client.reading.places.lines import lines_on_grid

    geometry, crs = read_geometry(file, file.columns)
    lines, drawn, is_line = (
        lines_on_grid(file, geometry, file.settings.crs or crs),
        pd.notna(geometry),
        are_lines(geometry),
    )
    if is_line.any():
        used = yield from file.drop_rows(used, "not_a_line", drawn & ~is_line, "points or areas among the lines.")
    if lines:
        yield from file.flag_rows(used, "missing_geometry", ~drawn, "no readable geometry.")
    return lines, used


def _diameters(file: PipesFile, used: Flags) -> Stage[Floats]:
    if "diameter" not in file.columns:
        return np.full(len(used), np.nan)
    column, unit = file.columns["diameter"], file.settings.diameter_unit or "mm"
    diameter_mm, stray = read_diameters(column, unit, file.settings.decimal)
    message = (
        f"a diameter such as {column.example(stray & used)} was read as {'in' if unit == 'mm' else 'mm'}, not {unit}."
    )
    yield from file.flag_rows(used, "mixed_units", stray, message)
    return diameter_mm


def _lengths(file: PipesFile, lines: "Lines | None") -> tuple[Floats, "Lines | None"]:
    """Give lengths from the column, or else the geometry, and the geometry with its unit settled."""
    unit, stated = file.settings.length_unit or "m", np.full(len(file.sheet), np.nan)
    if "length" in file.columns:
        stated = read_lengths(file.columns["length"], unit, file.settings.decimal)
    if lines and lines.grid.own is None:
        ratios = stated / lines.lengths_m
        if (ratios > 0).any():
            unit = "ft" if abs(np.nanmedian(ratios) / METRES_PER_UNIT["ft"] - 1) < 0.1 else "m"
        lines = lines if unit == "m" else lines.in_units_of(METRES_PER_UNIT[unit])
    length_m = np.where(np.isnan(stated), lines.lengths_m, stated) if lines else stated
    return np.where(length_m <= LENGTHS_M.high, np.maximum(length_m, LENGTHS_M.low), np.nan), lines


def _flag_materials(file: PipesFile, used: Flags, material: Integers, length_m: Floats) -> Stage[None]:
    if "material" not in file.columns:
        return
    column, unknown = file.columns["material"], material == Material.UNKNOWN.code
    told = set(map(plain_words, file.overrides.materials))
    strange = [
        bool(text) and not recognise_material(text) and plain_words(text) not in told for text in column.distinct_texts
    ]
    unrecognised = unknown & np.array(strange, dtype=bool)[column.codes]
    if (rows := unrecognised & used).any():
        km = pd.Series(np.nan_to_num(length_m[rows]) / 1000).groupby(column.texts[rows]).sum()
        listed = ", ".join(f"{quoted(str(text))} ({total:,.2f} km)" for text, total in km.nlargest(12).items())
        message = f"a material in {quoted(column.header)} that is not recognised, scored as unknown: {listed}."
        yield from file.flag_rows(used, "unrecognised_material", rows, message)
    yield from file.flag_rows(used, "missing_material", unknown & ~unrecognised, "the material is blank or unknown.")


def _ids(
    file: PipesFile, used: Flags, attributes: list[Floats | Integers], lines: "Lines | None"
) -> Stage[tuple[Texts, Integers, Flags]]:
    """Give each row's id, the row of which it is a copy, and the rows in use without those copies."""
    column, copy_of = file.columns.get("pipe_id"), np.arange(len(used))
    pipe_id = column.known_texts if column else np.full(len(used), "", dtype=object)
    blank = pipe_id == ""
    shared = np.flatnonzero(used & ~blank)
    number = column.text_index.codes[shared] if column else shared
    shared = shared[np.bincount(number)[number] > 1]
    if column and len(shared):
        shapes = [[line and line.wkb for line in lines.drawn[shared]]] if lines else []
        contents = pd.DataFrame(dict(enumerate([pipe_id[shared], *(values[shared] for values in attributes), *shapes])))
        group = contents.groupby(list(contents), dropna=False, sort=False).ngroup().to_numpy()
        copy_of[shared] = shared[np.unique(group, return_index=True)[1]][group]
        used = yield from file.drop_rows(
            used, "duplicate_row", copy_of != np.arange(len(used)), "copies of an earlier row."
        )
        kept = shared[used[shared]]
        repeated = np.isin(np.arange(len(used)), kept[pd.Index(pipe_id[kept], dtype=object).duplicated(keep=False)])
        message = f"different pipes that share an id, such as {column.example(repeated)}; each is scored."
        yield from file.flag_rows(used, "duplicate_id", repeated, message)
    yield from file.flag_rows(used, "missing_id", blank, 'no id, so the pipe is named after its row, as in "row 12".')
    pipe_id[blank] = [f"row {row}" for row in file.sheet.rows[blank]]
    return pipe_id, copy_of, used
