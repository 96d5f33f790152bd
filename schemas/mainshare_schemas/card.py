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
    """What the model's ONNX graph takes.

    Attributes:
        materials: The materials that the model knows. The graph's `material` input is a position in this list.
        ranges: The range of each numeric input in training, by the input's name.
        covariates: The names of any further inputs, such as pressure or frost.
        series: Those of the covariates that vary by time alone. A forecast holds them at their usual values.
        uses_history: Whether a pipe's past breaks are an input.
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
    """The data that a model was trained on. A hub rounds the totals, so that they give away no member's figures.

    Attributes:
        members: The number of utilities.
        first_year: The first calendar year of their records.
        until: The first day that the records do not cover. The model has seen no break on or after it.
        seed: The seed of the training's random draws.
        public_networks: The number of pipes and the km of each network that is open data. By these a client can tell
            that the model was trained on its own network.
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
    """How far real break rates stray from the model's, at each level of adaptation.

    Each value is the shape of a gamma prior, with mean 1, on a multiplier of the model's rate. The prior's variance is
    1 / shape. The shape is also the number of expected breaks at which local evidence weighs as much as the model.

    Attributes:
        utility: The shape for a whole network.
        material: The shape for one material within a network.
        vintage: The shape for the pipes of one material that were laid in one decade.
        neighbourhood: The shape for pipes that lie near each other.
        pipe: The shape for a single pipe.
        year: The shape for one calendar year, as against the others.
    """

    utility: float = Field(default=3.0, gt=0)
    material: float = Field(default=5.0, gt=0)
    vintage: float = Field(default=15.0, gt=0)
    neighbourhood: float = Field(default=5.0, gt=0)
    pipe: float = Field(default=1.0, gt=0)
    year: float = Field(default=20.0, gt=0)


class Profile(Part):
    """A coarse picture of the networks behind a model, by which a utility can find one like its own.

    Attributes:
        material_shares: Each common material's share of the km-years.
        rates_by_material: The breaks per 100 km and year of each of those, unless its count is mostly noise.
        freezing_index: The degree-days below 0 C in a usual year, if any network gave them.
    """

    material_shares: dict[Material, float]
    mean_install_year: int
    breaks_per_100_km_year: float
    rates_by_material: dict[Material, float]
    freezing_index: float | None = None


class FitTable(Part):
    """One table about how the model was fitted, such as its coefficients, its tests or the importance of its inputs."""

    title: str
    columns: list[str]
    rows: list[list[str | int | float | None]]


class HoldOut(Part):
    """A result on data that the model had not seen: the `value` of a `measure`, and the `method` of holding out."""

    method: str
    measure: str
    value: float


class RateRatio(Part):
    """How many times the base model's break rate the members have, with its 90% interval."""

    ratio: float = Field(gt=0)
    low: float = Field(gt=0)
    high: float = Field(gt=0)

    @property
    def reading(self) -> str:
        """What the interval shows, in words. One that holds 1 shows nothing."""
        if self.low > 1:
            return "more breaks"
        if self.high < 1:
            return "fewer breaks"
        return "cannot tell"

    @property
    def figures(self) -> tuple[str, str, str]:
        """The ratio and the two ends, each written with the two figures that a hub gives."""
        ratio, low, high = (
            f"{value:#.2g}" if value < 10 else f"{value:,.0f}" for value in (self.ratio, self.low, self.high)
        )
        return ratio, low, high


class GainOverBase(Part):
    """How a model did beside its base on the hub's members, each judged by a twin that was trained without it.

    Attributes:
        area: Its capture area less the base's, over all those members together.
        standard_error: The standard error of that difference.
        total_factor: The typical factor by which its total for a member is out, before any adaptation.
        base_total_factor: The same for the base.
    """

    area: float
    standard_error: float = Field(ge=0)
    total_factor: float = Field(ge=1)
    base_total_factor: float = Field(ge=1)


class Base(Part):
    """The model on which a hub's model is built, and what the members have added to it.

    Attributes:
        name: The base model's name, such as "starter".
        graph_sha256: The digest of its graph.
        training: The data that it was trained on. The card's own `training` is that of the members alone.
        overall: The members' break rate over the base's, on all their mains.
        by_material: The same for each material that the members have.
        gain: How the model did beside the base. It is null if no member could judge that.
    """

    name: ModelName
    graph_sha256: Sha256
    training: Training
    overall: RateRatio
    by_material: dict[Material, RateRatio]
    gain: GainOverBase | None = None


class ModelCard(Document):
    """The description that travels with every model's graph.

    Attributes:
        family: The kind of model, such as `boosted`.
        graph_sha256: The digest of the ONNX graph, which ties the card to it.
        limits: Sentences on where the model should not be trusted.
        credit: The attribution of the data that it was trained on.
        base: The model that it corrects, if it is built on one. Older clients pass over this field.
    """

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
    base: Base | None = None

    @property
    def label(self) -> str:
        """The name by which a user asks for exactly this model."""
        return f"{self.name}@{self.version}"
