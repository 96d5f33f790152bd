"""The mapping file, in which a user overrides anything that the reader would otherwise guess.

docs/mapping-file.md explains each setting. One that is None or absent is left to the reader.
"""

from datetime import date
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from mainshare_client.reading.decisions.toml_file import read_toml
from mainshare_schemas.columns import CovariateName
from mainshare_schemas.materials import Material
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy

MOST_CLASS_COLUMNS = 8

DateOrder = Literal["dmy", "mdy", "ymd"]
DiameterUnit = Literal["mm", "in", "cm", "m"]
LengthUnit = Literal["m", "ft", "km", "mi"]
# What a row is taken to be, going by its value in a column of status, kind or owner.
Role = Literal["keep", "exclude", "retired", "service", "private", "not_main", "not_built", "cancelled"]
# The fields that a column can hold, in each kind of file.
PipeField = Literal[
    "pipe_id", "link", "material", "diameter", "length", "installed", "age", "retired", "lined", "lined_date",
    "protected", "street", "zone", "consequence", "from_node", "to_node", "wkt", "second_date", "street_key",
]  # fmt: skip
BreakField = Literal[
    "pipe_id", "date", "second_date", "year", "month", "day", "material", "diameter", "x", "y", "wkt",
    "street", "house_number", "street_type", "direction", "cross_street",
]  # fmt: skip
StreetField = Literal[
    "key", "street", "house_number", "street_type", "direction", "left_from", "left_to", "right_from", "right_to",
    "from_street", "to_street", "x", "y", "wkt",
]  # fmt: skip
WeatherField = Literal["date", "year", "month", "day", "temperature", "lowest", "highest", "rain"]

# A coordinate reference system. A bare number is taken as an EPSG code.
Crs = Annotated[str, BeforeValidator(lambda code: f"EPSG:{code}" if isinstance(code, int) else code)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class FileSettings(_Section):
    """Settings that any file may have."""

    sheet: str | Annotated[list[str], Field(min_length=1)] | None = None
    encoding: str | None = None
    separator: str | None = Field(default=None, min_length=1, max_length=1)
    header_row: int | None = Field(default=None, ge=1)
    decimal: Literal[".", ","] | None = None
    date_order: DateOrder | None = None
    crs: Crs | None = None
    materials: dict[str, Material] = {}
    rows: dict[str, dict[str, Role]] = {}

    def headers_by_field(self) -> dict[str, str]:
        """Give the header that is set for each field; "" means that the field is not used."""
        return dict(getattr(self, "columns", {}))


class PipeSettings(FileSettings):
    """The `[pipes]` section. A column set to "" is not used."""

    columns: dict[PipeField, str] = {}
    diameter_unit: DiameterUnit | None = None
    length_unit: LengthUnit | None = None
    services_up_to_mm: float | None = Field(default=None, ge=0, le=200)
    age_year: int | None = Field(default=None, ge=1900, le=2200)
    covariates: dict[CovariateName, str] = Field(default={}, max_length=32)
    classes: dict[CovariateName, str] = Field(default={}, max_length=MOST_CLASS_COLUMNS)


class BreakSettings(FileSettings):
    """The `[breaks]` section."""

    columns: dict[BreakField, str] = {}
    diameter_unit: DiameterUnit | None = None
    max_distance_m: float | None = Field(default=None, gt=0, le=500)
    least_match_rate: float | None = Field(default=None, ge=0, le=1)
    records_from: date | None = None
    records_to: date | None = None
    gaps: list[int] | None = None
    count_unlinked: bool | None = None


class StreetSettings(FileSettings):
    """The `[streets]` section."""

    columns: dict[StreetField, str] = {}


class WeatherSettings(FileSettings):
    """The `[weather]` section. `series` names further columns of that file, by day, month or year."""

    columns: dict[WeatherField, str] = {}
    temperature_unit: Literal["C", "F"] | None = None
    rain_unit: Literal["mm", "in"] | None = None
    series: dict[CovariateName, str] = Field(default={}, max_length=8)


class Mapping(_Section):
    """A whole mapping file. Every setting is optional."""

    format_version: Literal[1] = 1
    pipes: PipeSettings = PipeSettings()
    breaks: BreakSettings = BreakSettings()
    streets: StreetSettings = StreetSettings()
    weather: WeatherSettings = WeatherSettings()


def read_mapping(path: Path) -> Mapping:
    """Read and check a mapping file."""
    return read_toml(path, Mapping, Remedy(Action.SEE_MAPPING_SETTINGS))
