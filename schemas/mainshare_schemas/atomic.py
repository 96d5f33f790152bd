"""The promise behind every stored format: a file is replaced whole or not at all."""

import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mainshare_schemas.errors import SetupError

# On Windows, a virus scanner or an indexer holds a new file for a moment. These add up to five seconds.
_WAITS_SECONDS = (0.05, 0.1, 0.2, 0.4, 0.75, 1.5, 2)


@contextmanager
def replacing(path: Path, *, private: bool = False) -> Iterator[Path]:
    """Yield a draft path, and move what the caller wrote there onto `path`. A private file is its owner's alone.

    The draft has the final name, in a scratch folder beside it, because some writers take the format
    from the file name, or leave files of their own.
    """
    scratch = path.parent / f".draft-{secrets.token_hex(6)}"
    draft = scratch / path.name
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # On Windows, 0o700 sets an access list that stays with the file; any other mode inherits the folder's.
        scratch.mkdir(0o700 if private else 0o777)
        try:
            yield draft
            if private:
                draft.chmod(0o600)
            _patiently(lambda: _sync_file(draft))
            _patiently(lambda: draft.replace(path))
        finally:
            with suppress(OSError):
                _patiently(lambda: shutil.rmtree(scratch))
        _sync_folder(path.parent)
    except OSError as error:
        raise SetupError(
            f"Cannot write {path}: {error.strerror or error}. Check that the folder is writable, "
            "that the disk has room and that no other program has the file open."
        ) from error


def write_atomically(path: Path, content: bytes, *, private: bool = False) -> None:
    """Replace `path` with `content`."""
    with replacing(path, private=private) as draft:
        draft.write_bytes(content)


def _patiently(step: Callable[[], object]) -> None:
    for wait in _WAITS_SECONDS:
        with suppress(PermissionError):
            step()
            return
        time.sleep(wait)
    step()


def _sync_file(path: Path) -> None:
    with path.open("r+b") as written:
        os.fsync(written.fileno())


def _sync_folder(folder: Path) -> None:
    # A rename survives a power cut only once its folder is flushed. Windows cannot open a folder.
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
