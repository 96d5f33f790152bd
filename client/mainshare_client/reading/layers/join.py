"""How the settings file says where a layer is, and how it is joined to the pipes."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from mainshare_client.reading.decisions.mapping import Crs

DistanceM = Annotated[float, Field(ge=0, le=10_000)]

_OF_A_LAYER = ("key", "only", "within_m", "sheet", "crs", "encoding", "decimal")


class SettingsTable(BaseModel):
    """One table of the settings file. A key that it does not know is refused."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )


class Join(SettingsTable):
    """Where values come from: a `column` of the pipes file, or a `layer`, which is matched by `key` or else by place.

    `key` names a column that both files have, or the layer's and then the pipes'. `only` keeps the layer's rows that
    have one of some values.
    """

    layer: str | None = Field(default=None, min_length=1)
    column: str | None = None
    key: str | tuple[str, str] | None = None
    only: dict[str, list[str]] = {}
    sheet: str | None = None
    crs: Crs | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None

    @model_validator(mode="after")
    def _has_its_layer(self) -> Self:
        if self.layer is None and (given := [name for name in _OF_A_LAYER if getattr(self, name, None)]):
            raise ValueError(f"{given[0]} belongs to a layer, so name one")
        return self


class ClassLayer(Join):
    """A layer whose `column` sorts the pipes, each by the feature that is nearest to its middle."""

    layer: str = Field(min_length=1)
    column: str
    within_m: DistanceM = 25
