"""Where the hub has written or read root keys, so that it can warn while any is still within the machine's reach."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import ClassVar, Literal

from pydantic import Field
from securesystemslib.signer import CryptoSigner

from mainshare_hub.signing.keys import root_folder
from mainshare_hub.signing.roots import current_root
from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.documents import Document
from mainshare_schemas.errors import MainshareError, SetupError

_PLACES_FILE = "root-key-places.json"


class RootKeyPlaces(Document):
    """The file `root-key-places.json` in the hub's home. It gives the key id for each path, and holds no key."""

    error: ClassVar[type[MainshareError]] = SetupError

    format: Literal["mainshare.root-key-places"] = "mainshare.root-key-places"
    format_version: Literal[1] = 1
    key_ids: dict[str, str] = Field(default_factory=dict)


def remember_root_keys(home: Path, keys_by_file: Mapping[Path, CryptoSigner]) -> None:
    """Note the files in which the hub has just written or read root keys."""
    places = _read_places(home)
    for path, key in keys_by_file.items():
        places[str(path.absolute())] = key.public_key.keyid
    write_atomically(home / _PLACES_FILE, RootKeyPlaces(key_ids=places).to_bytes())


def folders_with_root_keys(home: Path) -> list[Path]:
    """List the folders that still hold a root key: the one in the home, and any where a current key was seen."""
    current_ids = current_root(home).roles["root"].keyids
    files = [Path(path) for path, keyid in _read_places(home).items() if keyid in current_ids]
    files.extend(root_folder(home).absolute().glob("*.pem"))
    # Unlike `Path.exists`, this raises no error for a folder that the hub may not enter.
    return sorted({file.parent for file in files if os.path.exists(file)})  # noqa: PTH110


def _read_places(home: Path) -> dict[str, str]:
    try:
        return RootKeyPlaces.from_bytes((home / _PLACES_FILE).read_bytes(), _PLACES_FILE).key_ids
    except (OSError, SetupError):
        return {}
