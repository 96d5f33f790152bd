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
_RETRY_WAITS_SECONDS = (0.05, 0.1, 0.2, 0.4, 0.75, 1.5, 2)


@contextmanager
def replacing(path: Path, *, private: bool = False) -> Iterator[Path]:
    """Yield the path of a draft, and when the block ends, move what the caller wrote there onto `path`.

    If the block raises, `path` stays as it was. The draft has the final name, in a scratch folder beside it, because
    some writers take the format from the file name, or leave files of their own.

    Args:
        path: The file to write or replace. Its folder is made if need be.
        private: Whether only the file's owner may read it.

    Raises:
        SetupError: The file cannot be written. Any `OSError` from the block is reported in this way too.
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
            _retry_while_in_use(lambda: _sync_file(draft))
            _retry_while_in_use(lambda: draft.replace(path))
        finally:
            with suppress(OSError):
                _retry_while_in_use(lambda: shutil.rmtree(scratch))
        _sync_folder(path.parent)
    except OSError as error:
        raise SetupError(
            f"Cannot write {path}: {error.strerror or error}. Check that the folder is writable, "
            "that the disk has room and that no other program has the file open."
        ) from error


def write_atomically(path: Path, content: bytes, *, private: bool = False) -> None:
    """Write `content` to `path`, whole or not at all. See `replacing` for `private` and for the errors."""
    with replacing(path, private=private) as draft:
        draft.write_bytes(content)


def _retry_while_in_use(operation: Callable[[], object]) -> None:
    """Run a file operation, and repeat it after ever longer waits while it is refused. The last refusal is raised."""
    for wait_seconds in _RETRY_WAITS_SECONDS:
        with suppress(PermissionError):
            operation()
            return
        time.sleep(wait_seconds)
    operation()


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
