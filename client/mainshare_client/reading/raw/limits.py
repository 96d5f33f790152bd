"""The largest input that the reader takes: about five times a network of two million pipes."""

import zipfile
from pathlib import Path

from mainshare_schemas.errors import DataError

MAX_FILE_BYTES = 4 * 2**30
MAX_UNPACKED_BYTES = 8 * 2**30
MAX_ROWS = 10_000_000
MAX_COLUMNS = 1000
MAX_CELLS = 500_000_000
# For one sheet of a workbook, which is held in memory as a whole rectangle.
MAX_SHEET_CELLS = 60_000_000
MAX_SETTINGS_BYTES = 4 * 2**20
# Padded dBASE tables shrink to a few hundredths of their size; only a made-up file shrinks further.
MAX_PACKING_RATIO = 500
# An archive may always unpack to this much, however small it is.
_ALWAYS_ALLOWED_BYTES = 64 * 2**20
# The bit of a zip member's flags that marks it as encrypted.
_ENCRYPTED_FLAG = 1

_REMEDY = "Export only the water mains and the columns that Mainshare needs."


def check_file(path: Path, limit_bytes: int = MAX_FILE_BYTES) -> None:
    """Refuse a file that is missing, empty or too large. A folder, such as a geodatabase, counts as its files."""
    if not path.exists():
        raise DataError(f"There is no file {path}. Check the name and the folder.")
    files = path.iterdir() if path.is_dir() else [path]
    size_bytes = sum(file.stat().st_size for file in files)
    if size_bytes == 0:
        raise DataError(f"{path.name} is empty. Export it again.")
    if size_bytes > limit_bytes:
        raise DataError(f"{path.name} is larger than the limit of {limit_bytes // 2**20:,} MB. {_REMEDY}")


def check_archive(path: Path) -> list[str]:
    """Refuse a zip file that would unpack past the limits, and list what it holds."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise DataError(f"{path.name} is damaged or was cut short. Export or copy it again.") from None
    if any(member.flag_bits & _ENCRYPTED_FLAG for member in members):
        raise DataError(f"{path.name} is protected by a password. Unpack it, and give the file inside.")

    plausible_bytes = max(path.stat().st_size * MAX_PACKING_RATIO, _ALWAYS_ALLOWED_BYTES)
    limit_bytes = min(MAX_UNPACKED_BYTES, plausible_bytes)
    if sum(member.file_size for member in members) > limit_bytes:
        raise DataError(f"{path.name} would unpack to more than its limit of {limit_bytes // 2**20:,} MB. {_REMEDY}")
    # macOS adds a folder of this name, whose files are named like the real ones and hold no data.
    return [member.filename for member in members if not member.filename.startswith("__MACOSX")]


def check_shape(name: str, rows: int, columns: int, max_cells: int = MAX_CELLS) -> None:
    """Refuse a table with too many rows, columns or cells."""
    sizes = {"rows": (rows, MAX_ROWS), "columns": (columns, MAX_COLUMNS), "cells": (rows * columns, max_cells)}
    for what, (size, limit) in sizes.items():
        if size > limit:
            raise DataError(f"{name} has more than the limit of {limit:,} {what}. {_REMEDY}")
