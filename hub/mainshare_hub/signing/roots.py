"""Root metadata: the statement, signed by the offline keys, of which keys clients should trust."""

import hashlib
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path

from securesystemslib.signer import Signer
from tuf.api.metadata import Metadata, Root
from tuf.api.serialization.json import JSONSerializer

from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.errors import SetupError

ROOT_DAYS = 3 * 365
ONLINE_ROLES = ("targets", "snapshot", "timestamp")

# Without white space, every byte of a metadata file is under its signature or part of it.
SERIALIZER = JSONSerializer(compact=True)


def metadata_folder(home: Path) -> Path:
    """Return the folder of the repository's signed metadata."""
    return home / "repository" / "metadata"


def root_fingerprint(home: Path) -> str:
    """Return the SHA-256 of the first root, from which clients follow every rotation."""
    return hashlib.sha256((metadata_folder(home) / "1.root.json").read_bytes()).hexdigest()


def version_in_name(path: Path) -> int:
    """Return the version with which a metadata file's name starts, such as 2 for `2.root.json`."""
    version, _, _ = path.name.partition(".")
    return int(version)


def current_root(home: Path) -> Root:
    """Read the newest root."""
    folder = metadata_folder(home)
    newest = max(folder.glob("*.root.json"), key=version_in_name, default=None)
    if newest is None:
        raise SetupError(f"{folder} has no root metadata. Restore a backup.")
    return Metadata[Root].from_file(str(newest)).signed


def days_from_now(days: float) -> datetime:
    """Return the time so many days ahead, in UTC and in whole seconds, as metadata holds an expiry."""
    return (datetime.now(UTC) + timedelta(days=days)).replace(microsecond=0)


def assign_keys(root: Root, roles: Iterable[str], signers: Sequence[Signer], threshold: int = 1) -> None:
    """Make these the only keys of each role, and require `threshold` of them to sign."""
    for role in roles:
        for keyid in list(root.roles[role].keyids):
            root.revoke_key(keyid, role)
        for signer in signers:
            root.add_key(signer.public_key, role)
        root.roles[role].threshold = threshold


def write_root(home: Path, root: Root, signers: Iterable[Signer]) -> None:
    """Sign a root with a fresh expiry, and publish it."""
    root.expires = days_from_now(ROOT_DAYS)
    metadata = Metadata(root)
    distinct_signers = {signer.public_key.keyid: signer for signer in signers}
    for signer in distinct_signers.values():
        metadata.sign(signer, append=True)
    # Clients refuse a root that too few of its own keys have signed, so such a root must not be written.
    root.verify_delegate("root", metadata.signed_bytes, metadata.signatures)
    write_atomically(metadata_folder(home) / f"{root.version}.root.json", metadata.to_bytes(SERIALIZER))
