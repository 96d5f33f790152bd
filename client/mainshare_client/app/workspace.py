"""A utility's set-up as it is remembered: copies of its files, its mapping, its costs and a few choices."""

import re
import secrets
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import IO, Annotated, Any, ClassVar, Literal

from pydantic import Field, StringConstraints, ValidationError

from mainshare_client.reading import Decisions, Files, decisions_in, mapping_text, read_mapping
from mainshare_client.settings.settings_file import Settings, read_settings
from mainshare_schemas.atomic import replacing, write_atomically
from mainshare_schemas.defaults import DEFAULT_PLAN_YEARS, DEFAULT_TITLE, LARGEST_BUDGET, MOST_PLAN_YEARS
from mainshare_schemas.documents import Document, Part, explain
from mainshare_schemas.errors import DataError, MainshareError, SetupError

Side = Literal["pipes", "breaks", "streets"]
Uploads = Sequence[tuple[str, IO[bytes]]]

_BESIDE_A_SHAPEFILE = (".shx", ".dbf", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qmd", ".xml")
_RESERVED_BY_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)
_LONGEST_STEM = 60
_MOST_FILES = 200

_FileName = Annotated[str, StringConstraints(pattern=r"^[^/\\.][^/\\]*$")]


class Stored(Part):
    """The tables of one side, in a folder of their own with whatever came beside them."""

    folder: _FileName
    tables: list[_FileName] = Field(min_length=1)
    added: date


class Setup(Document):
    """The file `setup.json`. Units that are not set follow the files, and the rest the commands' defaults."""

    error: ClassVar[type[MainshareError]] = SetupError

    format: Literal["mainshare.app-setup"] = "mainshare.app-setup"
    format_version: Literal[1] = 1
    files: dict[Side, Stored] = Field(default_factory=dict)
    title: str = Field(default=DEFAULT_TITLE, min_length=1, max_length=200)
    units: Literal["metric", "us"] | None = None
    model: str | None = None
    as_of: date | None = Field(default=None, ge=date(1900, 1, 1))
    budget: float | None = Field(default=None, gt=0, le=LARGEST_BUDGET)
    years: int = Field(default=DEFAULT_PLAN_YEARS, ge=1, le=MOST_PLAN_YEARS)


@dataclass(frozen=True)
class Workspace:
    """One folder. Its mapping and its costs are the files that the commands take."""

    folder: Path

    @property
    def setup(self) -> Setup:
        """The set-up as it stands on the disk."""
        path = self.folder / "setup.json"
        return Setup.from_bytes(path.read_bytes(), f"{path}, which you may delete,") if path.exists() else Setup()

    @property
    def mapping(self) -> Path:
        """The user's choices about reading, if there are any."""
        return self.folder / "mapping.toml"

    @property
    def costs(self) -> Path:
        """The plan's settings, if there are any."""
        return self.folder / "plan.toml"

    @property
    def settings(self) -> Settings:
        """What that file says, or the placeholders."""
        return read_settings(self.costs if self.costs.exists() else None)

    @property
    def choices(self) -> Decisions:
        """What the user has said about reading."""
        return Decisions.of(decisions_in(read_mapping(self.mapping)) if self.mapping.exists() else ())

    @property
    def files(self) -> Files:
        """What to read."""
        paths = {
            side: [self.folder / "files" / stored.folder / name for name in stored.tables]
            for side, stored in self.setup.files.items()
        }
        pipes, streets = (paths[side][0] if side in paths else None for side in ("pipes", "streets"))
        mapping = self.mapping if self.mapping.exists() else None
        return Files(pipes, paths.get("breaks"), mapping, streets=streets)

    def change(self, **changes: Any) -> None:
        """Change the set-up, and delete the files that it no longer names."""
        try:
            setup = Setup.model_validate(self.setup.model_dump() | changes)
        except ValidationError as error:
            raise DataError(explain(error, "That choice")) from None
        write_atomically(self.folder / "setup.json", setup.to_bytes())
        for folder in self.folder.glob("files/*") if "files" in changes else ():
            if folder.name not in {stored.folder for stored in setup.files.values()}:
                shutil.rmtree(folder, ignore_errors=True)

    def choose(self, choices: Decisions) -> None:
        """Store the user's choices, if they make a mapping."""
        write_atomically(self.mapping, mapping_text(decisions_in(choices.told())).encode())

    def take(self, uploads: Mapping[Side, Uploads]) -> None:
        """Put new files in the place of some sides' old ones: all of them, or none."""
        names = {side: names_of(given) for side, given in uploads.items()}
        new = {
            side: Stored(folder=secrets.token_hex(4), tables=_tables_among(side, names[side]), added=date.today())
            for side in uploads
        }
        for side, stored in new.items():
            copy_into(self.folder / "files" / stored.folder, uploads[side])
        self.change(files=self.setup.files | new, as_of=None if new else self.setup.as_of)

    def forget(self) -> None:
        """Delete all of it."""
        if self.folder.exists():
            shutil.rmtree(self.folder)


def copy_into(folder: Path, uploads: Uploads) -> None:
    """Keep files that the user gave."""
    for name, content in uploads:
        with replacing(folder / safe_name(name)) as draft, draft.open("wb") as copy:
            shutil.copyfileobj(content, copy)


def safe_name(name: str) -> str:
    """Keep a name that the user will know, and that every system takes as one plain file."""
    path = Path(re.sub(r"[^\w .,()&+-]", "_", re.split(r"[/\\]", name)[-1]).strip(" .") or "file")
    name = path.stem[:_LONGEST_STEM] + path.suffix[:10].lower()
    return f"_{name}" if _RESERVED_BY_WINDOWS.fullmatch(name) else name


def names_of(uploads: Uploads) -> list[str]:
    """Give the names under which some files would be kept side by side."""
    names = [safe_name(name) for name, _ in uploads]
    if len(names) > _MOST_FILES or len({name.casefold() for name in names}) < len(names):
        raise DataError(f"Give at most {_MOST_FILES} files at a time, each with a name of its own.")
    return names


def _tables_among(side: Side, names: list[str]) -> list[str]:
    has_a_shapefile = any(name.endswith(".shp") for name in names)
    tables = [name for name in names if not (has_a_shapefile and name.endswith(_BESIDE_A_SHAPEFILE))]
    if len(tables) > 1 and side != "breaks":
        raise DataError(f"Give one table of {side}, or all the files of one shapefile. Zip a geodatabase first.")
    return tables
