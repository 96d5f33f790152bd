"""The hub's own secrets besides its signing keys, and the sealing of contributions at rest."""

import zlib
from pathlib import Path
from typing import Literal, get_args

from cryptography.fernet import Fernet, InvalidToken

from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.errors import SetupError

Secret = Literal["storage.key", "session.key", "metrics.token"]


def create_secrets(home: Path) -> None:
    """Make each secret anew."""
    for name in get_args(Secret):
        write_atomically(home / "keys" / name, Fernet.generate_key(), private=True)


def read_secret(home: Path, name: Secret) -> bytes:
    """Read one secret."""
    try:
        return (home / "keys" / name).read_bytes().strip()
    except FileNotFoundError:
        raise SetupError(f"{home / 'keys' / name} is missing. Take it from a backup.") from None


def seal(home: Path, content: bytes) -> bytes:
    """Compress and encrypt, so that the database or a dump of it gives nothing away without the key."""
    return Fernet(read_secret(home, "storage.key")).encrypt(zlib.compress(content, 1))


def unseal(home: Path, sealed: bytes) -> bytes:
    """Undo `seal`."""
    try:
        return zlib.decompress(Fernet(read_secret(home, "storage.key")).decrypt(sealed))
    except (InvalidToken, ValueError):
        raise SetupError(
            "Stored data cannot be decrypted: keys/storage.key does not belong to this database. Take it from a backup."
        ) from None
