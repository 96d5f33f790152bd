"""Ed25519 keys as PEM files, each named by its key id."""

from collections.abc import Iterable
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.serialization import load_pem_private_key
from securesystemslib.signer import CryptoSigner

from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.errors import SetupError

_SHORT_ID_LENGTH = 16


def online_folder(home: Path) -> Path:
    """Return the folder of the key that signs every release. During a rotation it holds two keys."""
    return home / "keys" / "online"


def root_folder(home: Path) -> Path:
    """Return the folder in which `init` leaves the root keys, to be taken offline."""
    return home / "root-keys"


def short_id(keyid: str) -> str:
    """Return the start of a key's id, which names its file and is shown to the administrator."""
    return keyid[:_SHORT_ID_LENGTH]


def key_file(folder: Path, signer: CryptoSigner) -> Path:
    """Return the path under which `generate_key` stores a key in a folder."""
    return folder / f"{short_id(signer.public_key.keyid)}.pem"


def generate_key(folder: Path) -> CryptoSigner:
    """Generate a key, and store it in a folder as a file that only its owner can read."""
    signer = CryptoSigner.generate_ed25519()
    write_atomically(key_file(folder, signer), signer.private_bytes, private=True)
    return signer


def load_keys(files_or_folders: Iterable[Path]) -> dict[Path, CryptoSigner]:
    """Load the given key files, and every key in the given folders. Returns the keys by their files."""
    key_files: list[Path] = []
    for path in files_or_folders:
        if path.is_dir():
            key_files.extend(sorted(path.glob("*.pem")))
        else:
            key_files.append(path)
    return {path: _read_key_file(path) for path in key_files}


def _read_key_file(path: Path) -> CryptoSigner:
    try:
        key = load_pem_private_key(path.read_bytes(), password=None)
    except (OSError, ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, Ed25519PrivateKey):
        raise SetupError(f"{path} is missing, or is not a key that the hub wrote. Check the path.")
    return CryptoSigner(key)
