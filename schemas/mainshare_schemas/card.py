"""The model card: what a model takes, what stands behind it, how it did and where it stops."""

from datetime import date
from typing import ClassVar, Literal

from pydantic import Field, field_validator

from mainshare_schemas.columns import CovariateName
from mainshare_schemas.documents import Document, ModelName, Part, Sha256
from mainshare_schemas.errors import MainshareError, ModelError
from mainshare_schemas.materials import Material


class Range(Part):
    """The lowest and highest value of an input in training."""

    low: float
    high: float


class Inputs(Part):
    """What the graph takes. Its `material` input is a position in `materials`.

    `series` are those of the covariates that vary by time alone; a forecast holds them at their usual values.
    """

    materials: list[Material]
    ranges: dict[str, Range]
    covariates: list[CovariateName] = Field(default_factory=list)
    series: list[CovariateName] = Field(default_factory=list)
    uses_history: bool

    @field_validator("materials")
    @classmethod
    def _can_take_any_pipe(cls, materials: list[Material]) -> list[Material]:
        if Material.UNKNOWN not in materials:
            raise ValueError("every model must take the material 'unknown'")
        return materials


class Training(Part):
    """The data behind a model. No break on or after `until` was seen.

    `public_networks` gives the pipes and km of each network that is open data, by which a client knows its own.
    """

    members: int
    pipes: int
    length_km: float
    km_years: float
    breaks: int
    first_year: int
    until: date
    seed: int
    public_networks: list[tuple[int, float]] = Field(default_factory=list)


class Priors(Part):
    """How far real rates stray from the model's: the shape of a gamma prior with mean 1, at each level.

    A shape is the number of expected breaks at which local evidence weighs as much as the model.
    """

    utility: float = Field(default=3.0, gt=0)
    material: float = Field(default=5.0, gt=0)
    vintage: float = Field(default=15.0, gt=0)
    neighbourhood: float = Field(default=5.0, gt=0)
    pipe: float = Field(default=1.0, gt=0)
    year: float = Field(default=20.0, gt=0)


class Profile(Part):
    """A coarse picture of the networks behind a model, by which a utility can find one like its own."""

    material_shares: dict[Material, float]
    mean_install_year: int
    breaks_per_100_km_year: float
    rates_by_material: dict[Material, float]
    freezing_index: float | None = None


class FitTable(Part):
    """Part of a family's account of its fit: coefficients, tests, importance or lives."""

    title: str
    columns: list[str]
    rows: list[list[str | int | float | None]]


class HoldOut(Part):
    """A result on data that the model had not seen."""

    method: str
    measure: str
    value: float


class ModelCard(Document):
    """Travels with every graph."""

    error: ClassVar[type[MainshareError]] = ModelError

    format: Literal["mainshare.card"] = "mainshare.card"
    format_version: Literal[1] = 1
    name: ModelName
    version: int = Field(ge=1)
    family: str
    created: date
    graph_sha256: Sha256
    inputs: Inputs
    training: Training
    priors: Priors
    profile: Profile
    fit: list[FitTable] = Field(default_factory=list)
    hold_out: list[HoldOut] = Field(default_factory=list)
    limits: list[str] = Field(default_factory=list)
    credit: str = ""

    @property
    def label(self) -> str:
        """The name by which a user asks for exactly this model."""
        return f"{self.name}@{self.version}"
