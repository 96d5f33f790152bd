"""The settings file in a workspace, with copies of the layers and the logo that it names."""

import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import ValidationError

from mainshare_client.app.workspace import Uploads, Workspace, copy_into, names_of, safe_name
from mainshare_client.reporting.logo import logo_address
from mainshare_client.settings.settings_file import Settings, read_settings
from mainshare_client.utility import read_utility
from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.documents import explain
from mainshare_schemas.errors import DataError

_COPIES = "named"


def change_settings(workspace: Workspace, changes: Mapping[str, Any]) -> None:
    """Store some changes, if they make valid settings."""
    _store(workspace, checked(workspace, changes))


def checked(workspace: Workspace, changes: Mapping[str, Any]) -> Settings:
    """Give the settings as they would be. Only what differs from the defaults of a layer is passed on."""
    try:
        values = {**workspace.settings.model_dump(exclude_defaults=True), **changes, "format_version": 2}
        return Settings.model_validate(values).beside(workspace.costs)
    except ValidationError as error:
        raise DataError(explain(error, "That choice")) from None


def take_logo(workspace: Workspace, logo: Uploads) -> None:
    """Keep a logo, if it is one."""
    with _copied(workspace, logo) as folder:
        settings = checked(workspace, {"logo": _copy_of(logo[0][0], folder)})
        logo_address(settings)
        _store(workspace, settings)


def take_settings(workspace: Workspace, uploads: Uploads) -> None:
    """Put a settings file, and the files that it names, in the place of the old ones, if all of them can be used."""
    tomls = [name for name in names_of(uploads) if name.endswith(".toml")]
    if len(tomls) != 1:
        raise DataError("Choose one .toml file together with the files that it names.")
    with _copied(workspace, uploads) as folder:
        values = read_settings(folder / tomls[0]).model_dump(exclude_defaults=True)
        joins = [join for table in ("consequence", "classes", "network") for join in values.get(table, {}).values()]
        for table, key in [(values, "logo"), *((join, "layer") for join in joins)]:
            if table.get(key):
                table[key] = _copy_of(table[key], folder)
        settings = Settings.model_validate(values).beside(workspace.costs)
        logo_address(settings)
        read_utility(workspace.files, settings)
        _store(workspace, settings)


@contextmanager
def _copied(workspace: Workspace, uploads: Uploads) -> Iterator[Path]:
    """Copy files into a folder of their own, which stays only if the stored settings come to name it."""
    folder = workspace.folder / _COPIES / secrets.token_hex(4)
    try:
        copy_into(folder, uploads)
        yield folder
    finally:
        _clear_copies(workspace)


def _copy_of(name: str, folder: Path) -> str:
    """Name a file's copy, whichever folder the settings had it in."""
    copies = {path.name.casefold(): path.name for path in folder.iterdir()}
    if (copy := copies.get(safe_name(name).casefold())) is None:
        raise DataError(f"The settings name {name}. Choose that file together with them; zip a geodatabase first.")
    return f"{_COPIES}/{folder.name}/{copy}"


def _store(workspace: Workspace, settings: Settings) -> None:
    costs = {f"{mm:g}": cost for mm, cost in settings.cost_per_m.items()}
    values = settings.model_dump(mode="json", exclude_defaults=True) | {"cost_per_m": costs}
    write_atomically(workspace.costs, tomlkit.dumps(values).encode())
    _clear_copies(workspace)


def _clear_copies(workspace: Workspace) -> None:
    named = {path.parent.name for path in workspace.settings.named_files}
    for folder in workspace.folder.glob(f"{_COPIES}/*"):
        if folder.name not in named:
            shutil.rmtree(folder, ignore_errors=True)
