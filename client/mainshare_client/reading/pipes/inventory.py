"""Reading each row of the pipes file into metres, millimetres and years, and choosing the rows that are mains."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mainshare_client.extras import has_extra
from mainshare_client.reading.decisions.input_files import DecidedFile
from mainshare_client.reading.decisions.mapping import PipeSettings, Role
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.pipes import years
from mainshare_client.reading.pipes.ids import read_ids
from mainshare_client.reading.pipes.services import drop_services_by_size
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

# The roles for which a row is left out, with the code and the description of each one's finding.
_FINDING_OF_ROLE: dict[Role, tuple[str, str]] = {
    "not_built": ("not_built", "planned or fictitious pipes"),
    "service": ("service_pipe", "service pipes"),
    "not_main": ("not_a_main", "hydrant leads, drains and other pipes that are not mains"),
    "private": ("private_pipe", "private pipes"),
}
# Coordinates are in feet if stated metres over drawn length is within this share of one foot.
_FOOT_TOLERANCE = 0.1
_MOST_MATERIALS_LISTED = 12


@dataclass(frozen=True)
class Inventory:
    """What the pipes file says. Each array has one value for each row of the file, and a missing number is NaN.

    Attributes:
        pipe_id: The row's id, or a name such as "row 12" if it has none.
        material: The code of its `Material`.
        diameter_mm: Its diameter.
        length_m: Its length, from the length column or else from its geometry.
        stated_install_year: The year of installation that it states, even if that cannot be true.
        install_year: The year of installation, if it can be true.
        retire_year: The year of retirement, NaN if it has none.
        is_main: Whether it is a water main, and not a service, a private pipe or the like.
        used: Whether it is in the network: a main that is no copy, and is not retired at an unknown date.
        copy_of: The first row with the same id and contents, which is usually the row itself.
        lines: The rows' geometry, if there is any.
    """

    pipe_id: Texts
    material: Integers
    diameter_mm: Floats
    length_m: Floats
    stated_install_year: Floats
    install_year: Floats
    retire_year: Floats
    is_main: Flags
    used: Flags
    copy_of: Integers
    lines: "Lines | None"

    @property
    def is_original(self) -> Flags:
        """Mark the rows that are no copy of an earlier one."""
        originals: Flags = self.copy_of == np.arange(len(self.copy_of))
        return originals

    def is_after_year_of_retirement(self, pipe: Integers, year: Floats) -> Flags:
        """Mark the dates that fall in a later calendar year than that in which their pipe was retired."""
        is_later: Flags = year >= np.floor(self.retire_year[pipe]) + 1
        return is_later


def read_inventory(file: PipesFile) -> Stage[Inventory]:
    """Read every attribute, and leave out the rows that are not mains or are copies.

    Raises:
        DataError: If no row is a main.
    """
    rows_by_role = row_roles(file, file.settings.rows)
    is_kept_by_role = yield from drop_by_role(file, rows_by_role, _FINDING_OF_ROLE)
    lines, is_main = yield from _read_lines(file, is_kept_by_role)
    if not is_main.any():
        raise DataError(f"{file.name}: no row was taken for a water main.", remedy=Remedy(Action.KEEP_SOME_ROWS))

    diameter_mm = yield from _read_diameters_mm(file, is_main)
    length_m, lines = _read_lengths_m(file, lines)
    is_main = yield from drop_services_by_size(file, is_main, diameter_mm, length_m)
    material = np.full(len(is_main), Material.UNKNOWN.code)
    if "material" in file.columns:
        material = read_materials(file.columns["material"], file.settings.materials)

    stated_install_year = yield from years.stated_install_years(file, is_main, material)
    install_year = yield from years.possible_install_years(file, is_main, stated_install_year, material)
    retire_year = years.retire_years(file, install_year)
    is_out_of_service = rows_by_role["retired"].rows if "retired" in rows_by_role else False
    is_retired_undated = np.isnan(retire_year) & is_out_of_service
    message = "pipes that are out of service, with no date of retirement."
    used = yield from file.drop_rows(is_main, "retired_undated", is_retired_undated, message)
    yield from years.flag_retired(file, used, retire_year)
    yield from warn_of_many_left_out(file, ~is_kept_by_role | is_retired_undated)

    attributes: list[Floats | Integers] = [material, diameter_mm, length_m, install_year, retire_year]
    pipe_id, copy_of, used = yield from read_ids(file, used, attributes, lines)
    yield from _flag_unknown_materials(file, used, material, length_m)
    message = "shorter than 1 m. They are scored, but a rate per km says little about a stub."
    yield from file.flag_rows(used, "short_pipe", length_m < 1, message)
    return Inventory(
        pipe_id=pipe_id,
        material=material,
        diameter_mm=diameter_mm,
        length_m=length_m,
        stated_install_year=stated_install_year,
        install_year=install_year,
        retire_year=retire_year,
        is_main=is_main,
        used=used,
        copy_of=copy_of,
        lines=lines,
    )


def _read_lines(file: PipesFile, used: Flags) -> "Stage[tuple[Lines | None, Flags]]":
    """Give the geometry, and the rows still in use without the points and areas of a layer that also has lines."""
    has_geometry = file.sheet.geometry is not None or "wkt" in file.columns
    if not has_geometry or not has_extra("gis"):
        return None, used
    from mainshare_client.reading.places.geometry import are_lines, read_geometry
    from mainshare_client.reading.places.lines import lines_on_grid

    geometry, file_crs = read_geometry(file, file.columns)
    lines = lines_on_grid(file, geometry, file.settings.crs or file_crs)
    is_drawn = pd.notna(geometry)
    is_line = are_lines(geometry)
    if is_line.any():
        used = yield from file.drop_rows(used, "not_a_line", is_drawn & ~is_line, "points or areas among the lines.")
    if lines:
        yield from file.flag_rows(used, "missing_geometry", ~is_drawn, "no readable geometry.")
    return lines, used


def _read_diameters_mm(file: PipesFile, used: Flags) -> Stage[Floats]:
    """Give each row's diameter, and report those in inches among millimetres, or the reverse."""
    if "diameter" not in file.columns:
        return np.full(len(used), np.nan)
    column = file.columns["diameter"]
    unit = file.settings.diameter_unit or "mm"
    diameter_mm, in_other_system = read_diameters(column, unit, file.settings.decimal)
    other_unit = "in" if unit == "mm" else "mm"
    message = f"a diameter such as {column.example(in_other_system & used)} was read as {other_unit}, not {unit}."
    yield from file.flag_rows(used, "mixed_units", in_other_system, message)
    return diameter_mm


def _read_lengths_m(file: PipesFile, lines: "Lines | None") -> tuple[Floats, "Lines | None"]:
    """Give each row's length, from the length column or else from its geometry, and the geometry scaled to metres."""
    unit = file.settings.length_unit or "m"
    if "length" in file.columns:
        length_m = read_lengths(file.columns["length"], unit, file.settings.decimal)
    else:
        length_m = np.full(len(file.sheet), np.nan)

    if lines:
        if lines.grid.file_crs is None:
            lines = _scale_to_metres(lines, length_m, unit)
        length_m = np.where(np.isnan(length_m), lines.lengths_m, length_m)

    # A length above the network's limit counts as missing, while one below it is raised to the least allowed.
    is_usable = length_m <= LENGTHS_M.high
    return np.where(is_usable, np.maximum(length_m, LENGTHS_M.low), np.nan), lines


def _scale_to_metres(lines: "Lines", stated_length_m: Floats, length_unit: str) -> "Lines":
    """Scale lines whose coordinate system is unknown.

    The stated lengths show whether the coordinates are feet or metres. Without any, they are in `length_unit`.
    """
    unit = length_unit
    metres_per_drawn_unit = stated_length_m / lines.lengths_m
    if (metres_per_drawn_unit > 0).any():
        feet_per_drawn_unit = np.nanmedian(metres_per_drawn_unit) / METRES_PER_UNIT["ft"]
        unit = "ft" if abs(feet_per_drawn_unit - 1) < _FOOT_TOLERANCE else "m"
    if unit == "m":
        return lines
    return lines.in_units_of(METRES_PER_UNIT[unit])


def _flag_unknown_materials(file: PipesFile, used: Flags, material: Integers, length_m: Floats) -> Stage[None]:
    """Report the rows of unknown material: first those whose word is not recognised, and then the rest."""
    if "material" not in file.columns:
        return
    column = file.columns["material"]
    overridden_words = {plain_words(text) for text in file.overrides.materials}

    def is_unrecognised_text(text: str) -> bool:
        return bool(text) and not recognise_material(text) and plain_words(text) not in overridden_words

    text_is_unrecognised = np.array([is_unrecognised_text(text) for text in column.distinct_texts], dtype=bool)
    is_unknown = material == Material.UNKNOWN.code
    is_unrecognised = is_unknown & text_is_unrecognised[column.codes]

    rows = is_unrecognised & used
    if rows.any():
        listing = _list_by_total_length(column.texts[rows], length_m[rows])
        message = f"a material in {quoted(column.header)} that is not recognised, scored as unknown: {listing}."
        yield from file.flag_rows(used, "unrecognised_material", rows, message)
    message = "the material is blank or unknown."
    yield from file.flag_rows(used, "missing_material", is_unknown & ~is_unrecognised, message)


def _list_by_total_length(texts: Texts, length_m: Floats) -> str:
    """List the texts that have the most pipe, as in `"ZQ" (1.20 km), "XB" (0.35 km)`."""
    length_km = pd.Series(np.nan_to_num(length_m) / 1000)
    km_by_text = length_km.groupby(texts).sum()
    longest = km_by_text.nlargest(_MOST_MATERIALS_LISTED)
    return ", ".join(f"{quoted(str(text))} ({total_km:,.2f} km)" for text, total_km in longest.items())
