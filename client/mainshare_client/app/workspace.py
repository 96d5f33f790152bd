"""A utility's set-up as it is remembered: copies of its files, its mapping, its costs and a few choices."""

import secrets
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, StringConstraints, ValidationError

from mainshare_client.app.uploads import Upload, copy_into, distinct_safe_names
from mainshare_client.reading import Decisions, Files, decisions_in, mapping_text, read_mapping
from mainshare_client.settings.settings_file import Settings, read_settings
from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.defaults import DEFAULT_PLAN_YEARS, DEFAULT_TITLE, LARGEST_BUDGET, MOST_PLAN_YEARS
from mainshare_schemas.documents import Document, Part, describe_validation_error
from mainshare_schemas.errors import DataError, MainshareError, SetupError

UploadKind = Literal["pipes", "breaks", "streets"]

_PARTS_OF_A_SHAPEFILE = (".shx", ".dbf", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qmd", ".xml")

# One name with no folder in it, so that a damaged set-up cannot point outside the workspace.
_FileName = Annotated[str, StringConstraints(pattern=r"^[^/\\.][^/\\]*$")]


class StoredFiles(Part):
    """The copies of the pipes, the breaks or the streets. Their `folder` also holds the other parts of a shapefile."""

    folder: _FileName
    tables: list[_FileName] = Field(min_length=1)
    added: date


class Setup(Document):
    """The file `setup.json`. Units that are not set follow the files, and the rest the commands' defaults."""

    error: ClassVar[type[MainshareError]] = SetupError

    format: Literal["mainshare.app-setup"] = "mainshare.app-setup"
    format_version: Literal[1] = 1
    files: dict[UploadKind, StoredFiles] = Field(default_factory=dict)
    title: str = Field(default=DEFAULT_TITLE, min_length=1, max_length=200)
    units: Literal["metric", "us"] | None = None
    model: str | None = None
    as_of: date | None = Field(default=None, ge=date(1900, 1, 1))
    budget: float | None = Field(default=None, gt=0, le=LARGEST_BUDGET)
    years: int = Field(default=DEFAULT_PLAN_YEARS, ge=1, le=MOST_PLAN_YEARS)


@dataclass(frozen=True)
class Workspace:
    """The folder that holds one utility's set-up. Its mapping file and its settings file suit the commands too."""

    folder: Path

    @property
    def setup(self) -> Setup:
        """The set-up as it stands on the disk."""
        path = self.folder / "setup.json"
        if not path.exists():
            return Setup()
        return Setup.from_bytes(path.read_bytes(), f"{path}, which you may delete,")

    @property
    def mapping_file(self) -> Path:
        """Where the user's choices about reading are kept. It does not exist until there are some."""
        return self.folder / "mapping.toml"

    @property
    def settings_file(self) -> Path:
        """Where the settings are kept. It does not exist until the user changes one."""
        return self.folder / "plan.toml"

    @property
    def settings(self) -> Settings:
        """The user's settings, or else the placeholders."""
        return read_settings(self.settings_file if self.settings_file.exists() else None)

    @property
    def choices(self) -> Decisions:
        """The decisions about reading that the user has made."""
        if not self.mapping_file.exists():
            return Decisions()
        return Decisions.of(decisions_in(read_mapping(self.mapping_file)))

    @property
    def files(self) -> Files:
        """The copies of the user's files, for the reader."""
        paths = {
            file_kind: [self.folder / "files" / stored.folder / name for name in stored.tables]
            for file_kind, stored in self.setup.files.items()
        }
        return Files(
            pipes=paths["pipes"][0] if "pipes" in paths else None,
            breaks=paths.get("breaks"),
            mapping=self.mapping_file if self.mapping_file.exists() else None,
            streets=paths["streets"][0] if "streets" in paths else None,
        )

    def change(self, **changes: Any) -> None:
        """Change some fields of the set-up, and delete any copies of files that it no longer names."""
        try:
            setup = Setup.model_validate(self.setup.model_dump() | changes)
        except ValidationError as error:
            raise DataError(describe_validation_error(error, "That choice")) from None
        write_atomically(self.folder / "setup.json", setup.to_bytes())
        if "files" in changes:
            self._delete_unused_copies(setup)

    def save_choices(self, choices: Decisions) -> None:
        """Store the user's decisions about reading, if they make a valid mapping."""
        mapping = choices.overrides()
        write_atomically(self.mapping_file, mapping_text(decisions_in(mapping)).encode())

    def replace_files(self, uploads: Mapping[UploadKind, Sequence[Upload]]) -> None:
        """Put new files in the place of the old pipes, breaks or streets: all of them, or none if one is refused.

        The copies go into new folders, and count only once the set-up names them.
        """
        new_files = {
            file_kind: StoredFiles(
                folder=secrets.token_hex(4), tables=_table_names(file_kind, uploads_of_kind), added=date.today()
            )
            for file_kind, uploads_of_kind in uploads.items()
        }
        for file_kind, stored in new_files.items():
            copy_into(self.folder / "files" / stored.folder, uploads[file_kind])
        # A start date that was chosen for the old files would hide the new records.
        as_of = None if new_files else self.setup.as_of
        self.change(files=self.setup.files | new_files, as_of=as_of)

    def forget(self) -> None:
        """Delete the folder, with every copy and choice in it."""
        if self.folder.exists():
            shutil.rmtree(self.folder)

    def _delete_unused_copies(self, setup: Setup) -> None:
        folders_in_use = {stored.folder for stored in setup.files.values()}
        for folder in self.folder.glob("files/*"):
            if folder.name not in folders_in_use:
                shutil.rmtree(folder, ignore_errors=True)


def _table_names(file_kind: UploadKind, uploads: Sequence[Upload]) -> list[str]:
    """Name the files that are tables, rather than the other parts of a shapefile. Only breaks may have several."""
    tables = distinct_safe_names(uploads)
    if any(name.endswith(".shp") for name in tables):
        tables = [name for name in tables if not name.endswith(_PARTS_OF_A_SHAPEFILE)]
    if len(tables) > 1 and file_kind != "breaks":
        raise DataError(f"Give one table of {file_kind}, or all the files of one shapefile. Zip a geodatabase first.")
    return tables
