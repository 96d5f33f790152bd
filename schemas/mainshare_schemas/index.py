"""The signed index of a hub's repository: which releases exist, and which one each name points at."""

from typing import ClassVar, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from mainshare_schemas.documents import Document, ModelName, Part
from mainshare_schemas.errors import MainshareError, TrustError

# A "target" is The Update Framework's name for a signed file that clients download.
INDEX_TARGET = "index.json"


def card_target(name: str, version: int) -> str:
    """Return the repository path of a release's card."""
    return f"models/{name}/{version}/card.json"


def graph_target(name: str, version: int) -> str:
    """Return the repository path of a release's graph."""
    return f"models/{name}/{version}/model.onnx"


class Listing(Part):
    """The releases of one model.

    Attributes:
        current: The version that a client gets when it pulls the model's name; null if there is none.
        versions: Every version that can be pulled.
        revoked: The reason for which each revoked version was taken back.
    """

    current: PositiveInt | None
    versions: list[PositiveInt]
    revoked: dict[PositiveInt, str] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _current_is_listed(self) -> Self:
        if self.current is not None and self.current not in self.versions:
            raise ValueError("the current version is not among the versions")
        return self


class Index(Document):
    """The releases of every model, by its name. A rollback is a new index in which `current` is an older version."""

    error: ClassVar[type[MainshareError]] = TrustError

    format: Literal["mainshare.index"] = "mainshare.index"
    format_version: Literal[1] = 1
    models: dict[ModelName, Listing] = Field(default_factory=dict)
