"""Files that utilities have and that are no tables: naming the format, and saying what to export instead."""

import re

from mainshare_client.reading.vocabulary.word_lists import load_vocabulary
from mainshare_schemas.errors import DataError


def refuse_foreign(name: str, start: bytes) -> None:
    """Refuse a file that starts like a format that is known and not read."""
    text = start.decode("utf-16", "replace") if start.startswith(b"\xff\xfe") else start.decode("latin-1")
    for foreign in load_vocabulary("files")["foreign"]:
        if re.search(foreign["start"], text):
            raise DataError(f"{name} is {foreign['name']}, which Mainshare does not read. {foreign['advice']}")
