"""Files that utilities have and that are no tables: naming the format, and saying what to export instead."""

import codecs
import re

from mainshare_client.reading.vocabulary.word_lists import load_vocabulary
from mainshare_schemas.errors import DataError


def refuse_unsupported_format(name: str, start: bytes) -> None:
    """Refuse a file whose first bytes are those of a format in `vocabulary/files.toml`: known, and not read."""
    # Latin-1 gives one character for each byte, so that one kind of pattern serves binary formats too.
    text = start.decode("utf-16", "replace") if start.startswith(codecs.BOM_UTF16_LE) else start.decode("latin-1")
    for file_format in load_vocabulary("files")["foreign"]:
        if re.search(file_format["start"], text):
            raise DataError(f"{name} is {file_format['name']}, which Mainshare does not read. {file_format['advice']}")
