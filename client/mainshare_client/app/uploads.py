"""Files that the user has given through the browser, and safe names for their copies."""

import re
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, NamedTuple

from werkzeug.datastructures import FileStorage

from mainshare_schemas.atomic import replacing
from mainshare_schemas.errors import DataError

_FOLDER_SEPARATOR = re.compile(r"[/\\]")
_UNSAFE_CHARACTER = re.compile(r"[^\w .,()&+-]")
# Windows takes these for devices, whatever their extension.
_RESERVED_BY_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)
_LONGEST_STEM = 60
_LONGEST_SUFFIX = 10
_MOST_FILES = 200


class Upload(NamedTuple):
    """One file, with the name that the browser gave, which cannot be trusted."""

    name: str
    content: IO[bytes]


def uploads_in(files: Iterable[FileStorage]) -> list[Upload]:
    """Give the files of a form's field. A field that was left empty sends one file with no name."""
    return [Upload(file.filename, file.stream) for file in files if file.filename]


def copy_into(folder: Path, uploads: Sequence[Upload]) -> None:
    """Save files in a folder, each under its safe name."""
    for upload in uploads:
        with replacing(folder / safe_name(upload.name)) as draft, draft.open("wb") as copy:
            shutil.copyfileobj(upload.content, copy)


def safe_name(name: str) -> str:
    """Give a name that the user will recognise, and that every system takes for one plain file."""
    without_folders = _FOLDER_SEPARATOR.split(name)[-1]
    cleaned = _UNSAFE_CHARACTER.sub("_", without_folders).strip(" .")
    path = Path(cleaned or "file")
    shortened = path.stem[:_LONGEST_STEM] + path.suffix[:_LONGEST_SUFFIX].lower()
    return f"_{shortened}" if _RESERVED_BY_WINDOWS.fullmatch(shortened) else shortened


def distinct_safe_names(uploads: Sequence[Upload]) -> list[str]:
    """Give the names under which some files would be kept in one folder, and refuse if two would be the same."""
    names = [safe_name(upload.name) for upload in uploads]
    # Windows does not tell upper case from lower.
    distinct_names = {name.casefold() for name in names}
    if len(names) > _MOST_FILES or len(distinct_names) < len(names):
        raise DataError(f"Give at most {_MOST_FILES} files at a time, each with a name of its own.")
    return names
