"""The largest input that the reader takes: about five times a network of two million pipes."""

import zipfile
from pathlib import Path

from mainshare_schemas.errors import DataError

MAX_FILE_BYTES = 4 * 2**30
MAX_UNPACKED_BYTES = 8 * 2**30
MAX_ROWS = 10_000_000
MAX_COLUMNS = 1000
MAX_CELLS = 500_000_000
MAX_SHEET_CELLS = 60_000_000
MAX_SETTINGS_BYTES = 4 * 2**20
# Padded dBASE tables shrink to a few hundredths of their size; only a made-up file shrinks further.
MAX_PACKING_RATIO = 500
_ALWAYS_SMALL_BYTES = 64 * 2**20

_REMEDY = "Export only the water mains and the columns that Mainshare needs."


def check_file(path: Path, limit: int = MAX_FILE_BYTES) -> None:
    """Refuse a file that is missing, empty or too large."""
    if not path.exists():
        raise DataError(f"There is no file {path}. Check the name and the folder.")
    size = sum(part.stat().st_size for part in path.iterdir()) if path.is_dir() else path.stat().st_size
    if size == 0:
        raise DataError(f"{path.name} is empty. Export it again.")
    if size > limit:
        raise DataError(f"{path.name} is larger than the limit of {limit // 2**20:,} MB. {_REMEDY}")


def check_archive(path: Path) -> list[str]:
    """Refuse a zip file that would unpack past the limits, and list what it holds."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise DataError(f"{path.name} is damaged or was cut short. Export or copy it again.") from None
    if any(member.flag_bits & 1 for member in members):
        raise DataError(f"{path.name} is protected by a password. Unpack it, and give the file inside.")
    limit = min(MAX_UNPACKED_BYTES, max(path.stat().st_size * MAX_PACKING_RATIO, _ALWAYS_SMALL_BYTES))
    if sum(member.file_size for member in members) > limit:
        raise DataError(f"{path.name} would unpack to more than its limit of {limit // 2**20:,} MB. {_REMEDY}")
    return [member.filename for member in members if not member.filename.startswith("__MACOSX")]


def check_shape(name: str, rows: int, columns: int, most_cells: int = MAX_CELLS) -> None:
    """Refuse a table with too many rows, columns or cells."""
    sizes = {"rows": (rows, MAX_ROWS), "columns": (columns, MAX_COLUMNS), "cells": (rows * columns, most_cells)}
    for what, (size, limit) in sizes.items():
        if size > limit:
            raise DataError(f"{name} has more than the limit of {limit:,} {what}. {_REMEDY}")
