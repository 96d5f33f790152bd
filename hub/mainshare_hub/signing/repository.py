"""Bringing the repository's files into line with the database, which is the record of what is released.

Every file but `timestamp.json` has a version or a digest in its name, and that one is replaced last. A
crash at any step therefore leaves the previous repository whole, and the next run finishes the job.
"""

import hashlib
import time
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

from securesystemslib.signer import Signer
from sqlalchemy import select
from tuf.api.metadata import Metadata, MetaFile, Snapshot, TargetFile, Targets, Timestamp

from mainshare_hub.home.hub import Hub
from mainshare_hub.signing.keys import load_keys, online_folder
from mainshare_hub.signing.roots import SERIALIZER, current_root, days_from_now, metadata_folder
from mainshare_hub.store.tables import Release
from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.errors import SetupError
from mainshare_schemas.index import INDEX_TARGET, Index, Listing, card_target, graph_target

# Signatures are renewed once a third of their life has passed.
_LIFE_LEFT = 2 / 3
_VERSIONS_KEPT = 10


def sign(hub: Hub, *, force: bool = False, least_version: int = 1) -> bool:
    """Sign again if a release has changed or the signatures are ageing, and tell whether that was so."""
    with hub.lock("repository"):
        return sign_while_locked(hub, force=force, least_version=least_version)


def sign_while_locked(hub: Hub, *, force: bool = False, least_version: int = 1) -> bool:
    """Do the work of `sign`, for a caller that holds the repository's lock."""
    days, previous = hub.settings.signature_days, current_targets(hub.home)
    files = _write_targets(hub)
    if not force and previous and previous.targets == files and previous.expires > days_from_now(days * _LIFE_LEFT):
        return False
    signers = list(load_keys([online_folder(hub.home)]).values())
    if not {signer.public_key.keyid for signer in signers} & set(current_root(hub.home).roles["targets"].keyids):
        raise SetupError(
            "The online signing key is missing. Take it from a backup, or run `mainshare-hub keys rotate-online`."
        )
    # Clients refuse a version lower than one they have seen. Versions follow the clock, so that a hub
    # restored from a backup still counts upwards.
    version = max(_clock(), previous.version + 1 if previous else least_version)
    expires = days_from_now(days)
    folder = metadata_folder(hub.home)
    targets = _write(folder / f"{version}.targets.json", Targets(version, None, expires, files), signers)
    snapshot = _write(
        folder / f"{version}.snapshot.json", Snapshot(version, None, expires, {"targets.json": targets}), signers
    )
    _write(folder / "timestamp.json", Timestamp(version, None, expires, snapshot), signers)
    _prune(hub.home, version, files.values())
    return True


def version_after_restoring(backed_up: int) -> int:
    """Give the least version for a hub whose backup held some version, and that may have signed since."""
    if backed_up < _clock():
        return 1
    # The clock has been set back, so versions were counted up by one. The leap grows by the second, so that a second
    # restore of the same backup passes the first.
    return backed_up + _clock() // 1000


def _clock() -> int:
    return time.time_ns() // 10**6


def current_targets(home: Path) -> Targets | None:
    """Read the list of files that clients now see; None before the first signing."""
    timestamp = metadata_folder(home) / "timestamp.json"
    if not timestamp.exists():
        return None
    version = Metadata[Timestamp].from_file(str(timestamp)).signed.version
    return Metadata[Targets].from_file(str(timestamp.with_name(f"{version}.targets.json"))).signed


def signatures_expire(home: Path) -> datetime | None:
    """Give the time after which clients will refuse the repository."""
    targets = current_targets(home)
    return None if targets is None else min(targets.expires, current_root(home).expires)


def stored_at(home: Path, target: TargetFile) -> Path:
    """Give the place of a target, under the name by which tuf asks for it."""
    return home / "repository" / "targets" / target.get_prefixed_paths()[0]


def _write_targets(hub: Hub) -> dict[str, TargetFile]:
    files: dict[str, TargetFile] = {}

    def add(path: str, content: bytes) -> None:
        files[path] = TargetFile.from_data(path, content, ["sha256"])
        if not stored_at(hub.home, files[path]).exists():
            write_atomically(stored_at(hub.home, files[path]), content)

    listed: dict[str, list[Release]] = {}
    with hub.transaction() as session:
        for release in session.scalars(
            select(Release).where(Release.status.in_(("published", "revoked"))).order_by(Release.id)
        ):
            name = release.model.name
            listed.setdefault(name, []).append(release)
            if release.status == "published":
                add(card_target(name, release.version), release.card_json.encode())
                path = graph_target(name, release.version)
                # A graph can be large, so one that is already in place is not fetched again.
                files[path] = TargetFile(release.graph_bytes, {"sha256": release.card.graph_sha256}, path)
                if not stored_at(hub.home, files[path]).exists():
                    add(path, release.graph)
    add(INDEX_TARGET, Index(models={name: _listing(releases) for name, releases in sorted(listed.items())}).to_bytes())
    return files


def _listing(releases: list[Release]) -> Listing:
    return Listing(
        current=releases[0].model.current_version,
        versions=[release.version for release in releases if release.status == "published"],
        revoked={release.version: release.reason for release in releases if release.status == "revoked"},
    )


def _write(path: Path, signed: Targets | Snapshot | Timestamp, signers: Iterable[Signer]) -> MetaFile:
    metadata = Metadata(signed)  # type: ignore[type-var]
    for signer in signers:
        metadata.sign(signer, append=True)
    content = metadata.to_bytes(SERIALIZER)
    write_atomically(path, content)
    return MetaFile(signed.version, len(content), {"sha256": hashlib.sha256(content).hexdigest()})


def _prune(home: Path, signed: int, files: Iterable[TargetFile]) -> None:
    """Delete revoked models at once. Recent metadata and indexes stay, for clients in the middle of a pull."""
    targets = home / "repository" / "targets"
    wanted = {stored_at(home, target) for target in files}
    stale = [path for path in targets.glob("models/*/*/*") if path.is_file() and path not in wanted]
    # By version and never by a file's time, which a clock that is set back would put out of order.
    folder = metadata_folder(home)
    versions = {
        path: int(path.name.partition(".")[0])
        for role in ("targets", "snapshot")
        for path in folder.glob(f"[0-9]*.{role}.json")
    }
    kept = sorted({version for version in versions.values() if version <= signed})[-_VERSIONS_KEPT:]
    stale += [path for path, version in versions.items() if version not in kept]
    listed = [folder / f"{version}.targets.json" for version in kept]
    indexes = {
        stored_at(home, Metadata[Targets].from_file(str(path)).signed.targets[INDEX_TARGET])
        for path in listed
        if path.exists()
    }
    stale += [path for path in targets.glob(f"*.{INDEX_TARGET}") if path not in indexes]
    for path in stale:
        path.unlink()
