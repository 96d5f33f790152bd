"""The hub's secrets besides its signing keys, and the encryption ("sealing") of what it stores."""

import zlib
from pathlib import Path
from typing import Literal, get_args

from cryptography.fernet import Fernet, InvalidToken

from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.errors import SetupError

# The key that seals stored data, the key that signs the portal's cookies, and the token that reads the metrics.
SecretName = Literal["storage.key", "session.key", "metrics.token"]


def create_secrets(home: Path) -> None:
    """Generate each secret, and write it to a file that only the hub's user can read."""
    for name in get_args(SecretName):
        write_atomically(home / "keys" / name, Fernet.generate_key(), private=True)


def read_secret(home: Path, name: SecretName) -> bytes:
    """Read a secret from the hub's `keys` folder, and raise `SetupError` if its file is missing."""
    path = home / "keys" / name
    try:
        return path.read_bytes().strip()
    except FileNotFoundError:
        raise SetupError(f"{path} is missing. Take it from a backup.") from None


def seal(home: Path, content: bytes) -> bytes:
    """Compress and encrypt, so that the database or a dump of it gives nothing away without the key."""
    return _cipher(home).encrypt(zlib.compress(content, zlib.Z_BEST_SPEED))


def unseal(home: Path, sealed: bytes) -> bytes:
    """Decrypt and decompress what `seal` returned, and raise `SetupError` if the key does not fit."""
    try:
        return zlib.decompress(_cipher(home).decrypt(sealed))
    except (InvalidToken, ValueError):
        raise SetupError(
            "Stored data cannot be decrypted: keys/storage.key does not belong to this database. Take it from a backup."
        ) from None


def _cipher(home: Path) -> Fernet:
    return Fernet(read_secret(home, "storage.key"))
