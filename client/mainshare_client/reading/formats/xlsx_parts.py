"""What must be known of an xlsx file's parts before calamine, which cannot pass over a bad cell, is given it."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from string import ascii_uppercase
from xml.etree import ElementTree

from mainshare_client.reading.raw.limits import MAX_SHEET_CELLS, check_shape
from mainshare_schemas.errors import DataError

_FILLED_CELL = re.compile(rb'[<:]c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>')
_STYLE_OF_A_HUGE_NUMBER = re.compile(
    rb' s="\d+"(?=[^<>]*>(?:<f[^<]*(?:</f>)?)?<v>-?(?:\d{8}|[\d.]+[eE]\+?(?:0?[7-9]|[1-9]\d)))'
)
_BLOCK_BYTES = 2**22


def sheets_too_large(path: Path) -> dict[str, DataError]:
    """Find the sheets whose farthest cells are past the limits: calamine takes memory for the whole rectangle."""
    too_large = {}
    with zipfile.ZipFile(path) as archive:
        for part in (name for name in archive.namelist() if name.endswith(".xml")):
            try:
                _check_extent(archive, part, path.name)
            except DataError as error:
                too_large[part] = error
        names = _sheet_names(archive) if too_large else {}
    if nameless := [error for part, error in too_large.items() if part not in names.values()]:
        raise nameless[0]
    return {name: too_large[part] for name, part in names.items() if part in too_large}


def copy_with_huge_numbers_plain(path: Path, copy: Path) -> None:
    """Copy a workbook without the formats of numbers that are too large to be a date or a duration."""
    with zipfile.ZipFile(path) as archive, zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new:
        for part in dict.fromkeys(archive.namelist()):
            with new.open(part, "w", force_zip64=True) as written:
                for block in _blocks(archive, part):
                    written.write(_STYLE_OF_A_HUGE_NUMBER.sub(b"", block) if part.endswith(".xml") else block)


def _blocks(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """Read a part in blocks that end after a cell, where there is one."""
    rest = b""
    with archive.open(part) as file:
        while block := file.read(_BLOCK_BYTES):
            cells, end, after = block.rpartition(b"c>")
            yield rest + (cells + end if end else after)
            rest = after if end else b""
    yield rest


def _check_extent(archive: zipfile.ZipFile, part: str, name: str) -> None:
    rows = columns = 0
    for block in _blocks(archive, part):
        cells = _FILLED_CELL.findall(block)
        rows = max([rows, *(int(row) for row in {row for _, row in cells})])
        columns = max([columns, *map(_column_number, {letters for letters, _ in cells})])
        check_shape(name, rows, columns, MAX_SHEET_CELLS)


def _sheet_names(archive: zipfile.ZipFile) -> dict[str, str]:
    """Give the part that holds each sheet, or nothing if the workbook does not say."""
    try:
        # Expat fetches nothing, and bounds what entities expand to.
        book, links = (
            ElementTree.fromstring(archive.open(part).read(_BLOCK_BYTES))  # noqa: S314
            for part in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        )
    except (KeyError, ElementTree.ParseError):
        return {}
    parts = {link.get("Id"): str(PurePosixPath("/xl", link.get("Target", ""))).lstrip("/") for link in links}
    return {
        sheet.get("name", ""): parts.get(link, "")
        for sheet in book.iterfind(".//{*}sheet")
        for attribute, link in sheet.items()
        if attribute.endswith("}id")
    }


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * len(ascii_uppercase) ** place for place, letter in enumerate(letters[::-1]))
