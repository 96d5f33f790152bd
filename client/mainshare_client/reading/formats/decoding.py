"""Reading a utility's file in the encoding that the mapping names, or that it seems to have."""

import codecs
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mainshare_client.reading.decisions.source import Context
from mainshare_client.reading.raw.encodings import guess_encoding


@contextmanager
def decoding(path: Path, context: Context) -> Iterator[str]:
    """Yield the mapping's encoding or a guess, and ask for another if the file cannot be read in it."""
    encoding, reason = guess_encoding(path)
    encoding = context.settings.encoding or encoding
    context.decide("encoding", encoding, reason, lasting=False)
    try:
        yield encoding
    except (UnicodeError, LookupError):
        context.ask("encoding", f"it cannot be read as {encoding} text.", '"utf-8", "cp1252" or another encoding')


@contextmanager
def as_utf8(path: Path, context: Context) -> Iterator[Path]:
    """Yield the file if it is UTF-8, and otherwise a temporary copy that is."""
    with decoding(path, context) as encoding, tempfile.TemporaryDirectory() as folder:
        if codecs.lookup(encoding).name.startswith("utf-8"):
            yield path
            return
        copy = Path(folder, path.name)
        with path.open(encoding=encoding) as original, copy.open("w", encoding="utf-8") as recoded:
            shutil.copyfileobj(original, recoded)
        yield copy
