"""The settings file in a workspace, with copies of the layers and the logo that it names."""

import secrets
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import ValidationError

from mainshare_client.app.uploads import Upload, copy_into, distinct_safe_names, safe_name
from mainshare_client.app.workspace import Workspace
from mainshare_client.reporting.logo import logo_address
from mainshare_client.settings.settings_file import FORMAT_VERSION, Settings, read_settings
from mainshare_client.utility import read_utility
from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.documents import describe_validation_error
from mainshare_schemas.errors import DataError

# The workspace's folder for copies of the files that the settings name.
_COPIES = "named"
# The tables of the settings in which each entry may name a layer.
_TABLES_WITH_LAYERS = ("consequence", "classes", "network", "works")


def change_settings(workspace: Workspace, changes: Mapping[str, Any]) -> None:
    """Store some changes, if they make valid settings."""
    save_settings(workspace, settings_with(workspace, changes))


def settings_with(workspace: Workspace, changes: Mapping[str, Any]) -> Settings:
    """Give the workspace's settings as they would be after some changes, without storing them."""
    # A default that was written out would look like the user's own choice, which some layers would refuse.
    current = workspace.settings.model_dump(exclude_defaults=True)
    try:
        settings = Settings.model_validate({**current, **changes, "format_version": FORMAT_VERSION})
    except ValidationError as error:
        raise DataError(describe_validation_error(error, "That choice")) from None
    return settings.stored_at(workspace.settings_file)


def save_settings(workspace: Workspace, settings: Settings) -> None:
    """Write the settings file, and delete the copies that it no longer names."""
    values = settings.model_dump(mode="json", exclude_defaults=True)
    # A diameter is written as 150, since a key of 150.0 would look like a nested table.
    values["cost_per_m"] = {f"{diameter_mm:g}": cost for diameter_mm, cost in settings.cost_per_m.items()}
    write_atomically(workspace.settings_file, tomlkit.dumps(values).encode())
    _delete_unused_copies(workspace)


def replace_logo(workspace: Workspace, logo: Upload) -> None:
    """Keep a new logo, if it is a picture that the report can show."""
    with _trial_copies(workspace, [logo]) as folder:
        settings = settings_with(workspace, {"logo": _name_of_copy(logo.name, folder)})
        logo_address(settings)
        save_settings(workspace, settings)


def replace_settings(workspace: Workspace, uploads: Sequence[Upload]) -> None:
    """Put a settings file, and the files that it names, in the place of the old ones, if all of them can be used."""
    toml_names = [name for name in distinct_safe_names(uploads) if name.endswith(".toml")]
    if len(toml_names) != 1:
        raise DataError("Choose one .toml file together with the files that it names.")
    with _trial_copies(workspace, uploads) as folder:
        values = read_settings(folder / toml_names[0]).model_dump(exclude_defaults=True)
        if values.get("logo"):
            values["logo"] = _name_of_copy(values["logo"], folder)
        for table in _TABLES_WITH_LAYERS:
            for join in values.get(table, {}).values():
                if join.get("layer"):
                    join["layer"] = _name_of_copy(join["layer"], folder)
        settings = Settings.model_validate(values).stored_at(workspace.settings_file)

        # Both raise an error for a file that cannot be used, and the old settings then stay.
        logo_address(settings)
        read_utility(workspace.files, settings)
        save_settings(workspace, settings)


def add_works(workspace: Workspace, uploads: Sequence[Upload], terms: Mapping[str, Any]) -> None:
    """Keep a table or layer of other works, if it can be laid on the mains. It replaces one of the same file name."""
    names = distinct_safe_names(uploads)
    # A shapefile comes with others that belong to it.
    layers = [name for name in names if name.lower().endswith(".shp")] or names
    if len(layers) != 1:
        raise DataError("Choose one file of works, or a shapefile with the files that belong to it.")
    (layer,) = layers
    works = workspace.settings.model_dump(exclude_defaults=True).get("works", {})
    same_file = [name for name, table in works.items() if Path(table["layer"]).name == layer]
    free_names = (f"works_{number}" for number in count(1) if f"works_{number}" not in works)
    with _trial_copies(workspace, uploads) as folder:
        works[same_file[0] if same_file else next(free_names)] = {**terms, "layer": _name_of_copy(layer, folder)}
        settings = settings_with(workspace, {"works": works})
        read_utility(workspace.files, settings)
        save_settings(workspace, settings)


@contextmanager
def _trial_copies(workspace: Workspace, uploads: Sequence[Upload]) -> Iterator[Path]:
    """Copy files into a folder of their own, which stays only if the stored settings come to name it."""
    folder = workspace.folder / _COPIES / secrets.token_hex(4)
    try:
        copy_into(folder, uploads)
        yield folder
    finally:
        _delete_unused_copies(workspace)


def _name_of_copy(name: str, folder: Path) -> str:
    """Give the name by which the workspace's settings can find a file's copy, wherever the user had the file."""
    copies = {path.name.casefold(): path.name for path in folder.iterdir()}
    copy = copies.get(safe_name(name).casefold())
    if copy is None:
        raise DataError(f"The settings name {name}. Choose that file together with them; zip a geodatabase first.")
    return f"{_COPIES}/{folder.name}/{copy}"


def _delete_unused_copies(workspace: Workspace) -> None:
    folders_in_use = {path.parent.name for path in workspace.settings.named_files}
    for folder in workspace.folder.glob(f"{_COPIES}/*"):
        if folder.name not in folders_in_use:
            shutil.rmtree(folder, ignore_errors=True)
