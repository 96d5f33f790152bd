"""What must be known of an xlsx file before calamine, which cannot pass over a bad cell, is given it.

Such a file is a zip of XML *parts*, one for each sheet. A cell there reads `<c r="B7" s="3"><v>150</v></c>`, with its
place, its style and its value. The parts are searched in blocks and never parsed whole, since they may be huge.
"""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from string import ascii_uppercase
from xml.etree import ElementTree

from mainshare_client.reading.raw.limits import MAX_SHEET_CELLS, check_shape
from mainshare_schemas.errors import DataError

# The opening tag of a cell, with its column's letters and its row. An empty cell ends in "/>", and does not match.
_FILLED_CELL = re.compile(rb'[<:]c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>')
_STYLE_OF_A_HUGE_NUMBER = re.compile(
    rb"""
    [ ]s="\d+"                                      # a cell's style, if it is followed by
    (?=[^<>]*>                                      # the rest of the tag,
        (?:<f[^<]*(?:</f>)?)?                       # any formula,
        <v>-?(?:\d{8}|[\d.]+[eE]\+?(?:0?[7-9]|[1-9]\d))  # and a value with eight digits, or an exponent from 7
    )
    """,
    re.VERBOSE,
)
_END_OF_CELL = b"c>"
_BLOCK_BYTES = 2**22


def sheets_too_large(path: Path) -> dict[str, DataError]:
    """Find the sheets whose farthest cells are past the limits: calamine takes memory for the whole rectangle.

    Returns:
        The error of each such sheet, by its name.

    Raises:
        DataError: If such a sheet's name is not known, so that it cannot be passed over.
    """
    error_by_part = {}
    with zipfile.ZipFile(path) as archive:
        xml_parts = [name for name in archive.namelist() if name.endswith(".xml")]
        for part in xml_parts:
            try:
                _check_extent(archive, part, path.name)
            except DataError as error:
                error_by_part[part] = error
        part_by_sheet = _parts_of_sheets(archive) if error_by_part else {}

    for part, part_error in error_by_part.items():
        if part not in part_by_sheet.values():
            raise part_error
    return {sheet: error_by_part[part] for sheet, part in part_by_sheet.items() if part in error_by_part}


def copy_with_huge_numbers_unformatted(path: Path, copy: Path) -> None:
    """Copy a workbook without the formats of numbers that are too large to be a date or a duration."""
    with (
        zipfile.ZipFile(path) as original,
        zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copied,
    ):
        # A zip file may list a name twice.
        for part in dict.fromkeys(original.namelist()):
            with copied.open(part, "w", force_zip64=True) as copied_part:
                for block in _read_blocks(original, part):
                    copied_part.write(_STYLE_OF_A_HUGE_NUMBER.sub(b"", block) if part.endswith(".xml") else block)


def _read_blocks(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """Read a part in blocks that end after a cell, where there is one, so that no cell is cut in two."""
    left_over = b""
    with archive.open(part) as file:
        while block := file.read(_BLOCK_BYTES):
            cells, end_of_cell, after_cells = block.rpartition(_END_OF_CELL)
            if end_of_cell:
                yield left_over + cells + end_of_cell
                left_over = after_cells
            else:
                yield left_over + block
                left_over = b""
    yield left_over


def _check_extent(archive: zipfile.ZipFile, part: str, file_name: str) -> None:
    last_row = 0
    last_column = 0
    for block in _read_blocks(archive, part):
        cells = _FILLED_CELL.findall(block)
        rows = {row for _, row in cells}
        columns = {letters for letters, _ in cells}
        last_row = max([last_row, *map(int, rows)])
        last_column = max([last_column, *map(_column_number, columns)])
        check_shape(file_name, last_row, last_column, MAX_SHEET_CELLS)


def _parts_of_sheets(archive: zipfile.ZipFile) -> dict[str, str]:
    """Give the part that holds each sheet, by the sheet's name, or nothing if the workbook does not say."""
    try:
        workbook = _parse_part(archive, "xl/workbook.xml")
        relationships = _parse_part(archive, "xl/_rels/workbook.xml.rels")
    except (KeyError, ElementTree.ParseError):
        return {}
    # A sheet has the id of a relationship, whose target is a path from the folder xl, or from the root.
    part_by_id = {
        relationship.get("Id"): str(PurePosixPath("/xl", relationship.get("Target", ""))).lstrip("/")
        for relationship in relationships
    }
    return {
        sheet.get("name", ""): part_by_id.get(value, "")
        for sheet in workbook.iterfind(".//{*}sheet")
        for attribute, value in sheet.items()
        if attribute.endswith("}id")
    }


def _parse_part(archive: zipfile.ZipFile, part: str) -> ElementTree.Element:
    # Expat fetches nothing, and bounds what entities expand to.
    return ElementTree.fromstring(archive.open(part).read(_BLOCK_BYTES))  # noqa: S314


def _column_number(letters: bytes) -> int:
    """Number a column by its letters: A is 1, and AA is 27."""
    number = 0
    for letter in letters:
        number = number * len(ascii_uppercase) + letter - ord("A") + 1
    return number
