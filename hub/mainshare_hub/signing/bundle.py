"""The repository as one zip file, for a utility without a connection."""

import zipfile
from datetime import datetime
from pathlib import Path

from mainshare_hub.home.hub import Hub
from mainshare_hub.signing.repository import current_targets, sign_while_locked, stored_at
from mainshare_hub.signing.roots import current_root, metadata_folder
from mainshare_schemas.atomic import replacing
from mainshare_schemas.errors import SetupError


def write_bundle(hub: Hub, path: Path) -> datetime:
    """Sign afresh, pack every published release, and give the time until which the bundle can be used."""
    with hub.lock("repository"), replacing(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        sign_while_locked(hub, force=True)
        targets, folder = current_targets(hub.home), metadata_folder(hub.home)
        if targets is None:
            raise SetupError("The repository has not been signed. Run `mainshare-hub publish`.")
        metadata = [*folder.glob("*.root.json"), *folder.glob(f"{targets.version}.*.json"), folder / "timestamp.json"]
        for file in (*metadata, *(stored_at(hub.home, target) for target in targets.targets.values())):
            archive.write(file, file.relative_to(folder.parent).as_posix())
    return min(targets.expires, current_root(hub.home).expires)
