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
from mainshare_hub.signing.roots import SERIALIZER, current_root, days_from_now, metadata_folder, version_in_name
from mainshare_hub.store.tables import Release
from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.errors import SetupError
from mainshare_schemas.index import INDEX_TARGET, Index, Listing, card_target, graph_target

# Signatures are renewed once a third of their life has passed.
_RENEW_AT_LIFE_LEFT = 2 / 3
# Recent metadata and indexes stay, for clients that are in the middle of a pull.
_VERSIONS_KEPT = 10


def sign(hub: Hub, *, force: bool = False, min_version: int = 1) -> bool:
    """Sign the repository again if a release has changed or the signatures are ageing.

    Args:
        hub: The hub whose repository is signed.
        force: Whether to sign even if nothing calls for it.
        min_version: The lowest version to give the metadata if the repository has none yet, as after a restore.

    Returns:
        Whether the repository was signed.

    Raises:
        SetupError: The online key is missing.
    """
    with hub.lock("repository"):
        return sign_while_locked(hub, force=force, min_version=min_version)


def sign_while_locked(hub: Hub, *, force: bool = False, min_version: int = 1) -> bool:
    """Do the work of `sign`, for a caller that holds the repository's lock."""
    lifetime_days = hub.settings.signature_days
    previous = current_targets(hub.home)
    files = _write_target_files(hub)
    if not force and previous is not None:
        is_unchanged = previous.targets == files
        is_fresh = previous.expires > days_from_now(lifetime_days * _RENEW_AT_LIFE_LEFT)
        if is_unchanged and is_fresh:
            return False

    signers = _online_signers(hub.home)
    # Clients refuse a version lower than one they have seen. Versions follow the clock, so that a hub
    # restored from a backup still counts upwards.
    lowest_allowed = previous.version + 1 if previous else min_version
    version = max(_clock_ms(), lowest_allowed)
    expires = days_from_now(lifetime_days)

    # Each file holds the digest of the one before it.
    folder = metadata_folder(hub.home)
    targets = Targets(version=version, expires=expires, targets=files)
    targets_file = _write_metadata(folder / f"{version}.targets.json", targets, signers)
    snapshot = Snapshot(version=version, expires=expires, meta={"targets.json": targets_file})
    snapshot_file = _write_metadata(folder / f"{version}.snapshot.json", snapshot, signers)
    timestamp = Timestamp(version=version, expires=expires, snapshot_meta=snapshot_file)
    _write_metadata(folder / "timestamp.json", timestamp, signers)

    _delete_stale_files(hub.home, version, files.values())
    return True


def version_after_restoring(version_in_backup: int) -> int:
    """Return the lowest safe version of the metadata for a restored hub, which may have signed since its backup."""
    if version_in_backup < _clock_ms():
        # The clock alone gives a version that is high enough.
        return 1
    # The clock has been set back, so versions were counted up by one. The leap grows by the second, so that a second
    # restore of the same backup passes the first.
    clock_seconds = _clock_ms() // 1000
    return version_in_backup + clock_seconds


def current_targets(home: Path) -> Targets | None:
    """Read the signed list of the files that clients now see; None before the first signing."""
    timestamp_path = metadata_folder(home) / "timestamp.json"
    if not timestamp_path.exists():
        return None
    version = Metadata[Timestamp].from_file(str(timestamp_path)).signed.version
    return _read_targets(metadata_folder(home) / f"{version}.targets.json")


def signatures_expire(home: Path) -> datetime | None:
    """Return the time after which clients will refuse the repository; None before the first signing."""
    targets = current_targets(home)
    if targets is None:
        return None
    return min(targets.expires, current_root(home).expires)


def target_path(home: Path, target: TargetFile) -> Path:
    """Return where a downloadable file is stored. Its name starts with its digest, which is how tuf asks for it."""
    return home / "repository" / "targets" / target.get_prefixed_paths()[0]


def _clock_ms() -> int:
    return time.time_ns() // 10**6


def _read_targets(path: Path) -> Targets:
    return Metadata[Targets].from_file(str(path)).signed


def _online_signers(home: Path) -> list[Signer]:
    """Load the online keys, of which the current root must trust at least one."""
    signers: list[Signer] = list(load_keys([online_folder(home)]).values())
    trusted_ids = current_root(home).roles["targets"].keyids
    if not any(signer.public_key.keyid in trusted_ids for signer in signers):
        raise SetupError(
            "The online signing key is missing. Take it from a backup, or run `mainshare-hub keys rotate-online`."
        )
    return signers


def _write_target_files(hub: Hub) -> dict[str, TargetFile]:
    """Write the card and the graph of each published release, and the index. Returns them by their target names."""
    files = []
    releases_by_model: dict[str, list[Release]] = {}
    query = select(Release).where(Release.status.in_(("published", "revoked"))).order_by(Release.id)
    with hub.transaction() as session:
        for release in session.scalars(query):
            name = release.model.name
            releases_by_model.setdefault(name, []).append(release)
            if release.status == "published":
                files.append(_store_file(hub.home, card_target(name, release.version), release.card_json.encode()))
                files.append(_store_graph(hub.home, release))

    listings = {name: _listing(releases) for name, releases in sorted(releases_by_model.items())}
    files.append(_store_file(hub.home, INDEX_TARGET, Index(models=listings).to_bytes()))
    return {file.path: file for file in files}


def _store_file(home: Path, target_name: str, content: bytes) -> TargetFile:
    """Write a downloadable file unless it is already in place, and return its size and digest."""
    target = TargetFile.from_data(target_name, content, ["sha256"])
    path = target_path(home, target)
    if not path.exists():
        write_atomically(path, content)
    return target


def _store_graph(home: Path, release: Release) -> TargetFile:
    """Store a release's graph. It can be large, so it is fetched from the database only if its file is missing."""
    target_name = graph_target(release.model.name, release.version)
    target = TargetFile(release.graph_bytes, {"sha256": release.card.graph_sha256}, target_name)
    if target_path(home, target).exists():
        return target
    return _store_file(home, target_name, release.graph)


def _listing(releases: list[Release]) -> Listing:
    """Build the index's entry for one model, from its published and revoked releases."""
    return Listing(
        current=releases[0].model.current_version,
        versions=[release.version for release in releases if release.status == "published"],
        revoked={release.version: release.reason for release in releases if release.status == "revoked"},
    )


def _write_metadata(path: Path, payload: Targets | Snapshot | Timestamp, signers: Iterable[Signer]) -> MetaFile:
    """Sign and write one metadata file, and return the version, size and digest by which the next refers to it."""
    metadata = Metadata(payload)  # type: ignore[type-var]
    for signer in signers:
        metadata.sign(signer, append=True)
    content = metadata.to_bytes(SERIALIZER)
    write_atomically(path, content)
    return MetaFile(payload.version, len(content), {"sha256": hashlib.sha256(content).hexdigest()})


def _delete_stale_files(home: Path, current_version: int, current_files: Iterable[TargetFile]) -> None:
    """Delete the files of revoked models at once, and metadata and indexes when they are no longer recent."""
    targets_folder = home / "repository" / "targets"
    current_paths = {target_path(home, target) for target in current_files}
    stale_models = [
        path for path in targets_folder.glob("models/*/*/*") if path.is_file() and path not in current_paths
    ]

    # Age goes by version and never by a file's time, which a clock that is set back would put out of order.
    folder = metadata_folder(home)
    metadata_paths = [*folder.glob("[0-9]*.targets.json"), *folder.glob("[0-9]*.snapshot.json")]
    versions = {version_in_name(path) for path in metadata_paths}
    kept_versions = sorted(version for version in versions if version <= current_version)[-_VERSIONS_KEPT:]
    stale_metadata = [path for path in metadata_paths if version_in_name(path) not in kept_versions]

    kept_indexes = set()
    for version in kept_versions:
        path = folder / f"{version}.targets.json"
        if path.exists():
            kept_indexes.add(target_path(home, _read_targets(path).targets[INDEX_TARGET]))
    stale_indexes = [path for path in targets_folder.glob(f"*.{INDEX_TARGET}") if path not in kept_indexes]

    for path in stale_models + stale_metadata + stale_indexes:
        path.unlink()
