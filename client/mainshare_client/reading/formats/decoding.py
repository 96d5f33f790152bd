"""Reading a utility's file in the encoding that the mapping names, or that it seems to have."""

import codecs
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mainshare_client.reading.decisions.input_files import AnyFileContext
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.encodings import guess_encoding


def decide_encoding(path: Path, context: AnyFileContext) -> Stage[str]:
    """Take the encoding that the user has set, or else guess it."""
    guess = guess_encoding(path)
    encoding = context.overrides.encoding or guess.encoding
    yield context.decision("encoding", encoding, guess.reason, reusable=False)
    return encoding


@contextmanager
def ask_if_undecodable(encoding: str, context: AnyFileContext) -> Iterator[None]:
    """Turn a failure to decode the file, or an unknown encoding, into a question for the user."""
    try:
        yield
    except (UnicodeError, LookupError):
        problem = f"it cannot be read as {encoding} text."
        raise context.question("encoding", problem, '"utf-8", "cp1252" or another encoding') from None


@contextmanager
def as_utf8(path: Path, encoding: str, context: AnyFileContext) -> Iterator[Path]:
    """Yield the file if it is UTF-8, and otherwise a temporary copy that is."""
    with ask_if_undecodable(encoding, context), tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        if codecs.lookup(encoding).name.startswith("utf-8"):
            yield path
            return
        copy = Path(folder, path.name)
        with path.open(encoding=encoding) as original, copy.open("w", encoding="utf-8") as recoded:
            shutil.copyfileobj(original, recoded)
        yield copy
