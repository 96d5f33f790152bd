"""The repository as one zip file, for a utility without a connection."""

import zipfile
from datetime import datetime
from pathlib import Path

from mainshare_hub.home.hub import Hub
from mainshare_hub.signing.repository import current_targets, sign_while_locked, target_path
from mainshare_hub.signing.roots import current_root, metadata_folder
from mainshare_schemas.atomic import replacing
from mainshare_schemas.errors import SetupError


def write_bundle(hub: Hub, path: Path) -> datetime:
    """Sign afresh, pack every published release, and return the time until which the bundle can be used."""
    with hub.lock("repository"), replacing(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        sign_while_locked(hub, force=True)
        targets = current_targets(hub.home)
        if targets is None:
            raise SetupError("The repository has not been signed. Run `mainshare-hub publish`.")

        metadata = metadata_folder(hub.home)
        files = [
            # A client follows the roots one by one from the first, so it needs them all.
            *metadata.glob("*.root.json"),
            *metadata.glob(f"{targets.version}.*.json"),
            metadata / "timestamp.json",
            *(target_path(hub.home, target) for target in targets.targets.values()),
        ]
        for file in files:
            archive.write(file, file.relative_to(metadata.parent).as_posix())
    return min(targets.expires, current_root(hub.home).expires)
