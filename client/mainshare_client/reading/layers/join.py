"""How the settings file says where a layer is, and how it is joined to the pipes."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from mainshare_client.reading.decisions.mapping import Crs

DistanceM = Annotated[float, Field(ge=0, le=10_000)]

_SETTINGS_THAT_NEED_A_LAYER = ("key", "only", "within_m", "sheet", "crs", "encoding", "decimal")


class SettingsTable(BaseModel):
    """One table of the settings file. A key that it does not know is refused."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )


class Join(SettingsTable):
    """Where values come from: a `column` of the pipes file, or a `layer`, which is matched by `key` or else by place.

    Attributes:
        layer: The layer's file, named from the folder of the settings file.
        column: The header of the values, in the layer if there is one, and otherwise in the pipes file.
        key: The header of a column that both files have, or the layer's header and then the pipes'.
        only: For some headers of the layer, the values whose rows are kept.
        sheet: The sheet or layer within the file.
        crs: The layer's coordinate system, if it states none and it is not that of the pipes.
        encoding: The encoding of a layer that is a table of text.
        decimal: Its decimal mark.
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
        given = [name for name in _SETTINGS_THAT_NEED_A_LAYER if getattr(self, name, None)]
        if given and self.layer is None:
            raise ValueError(f"{given[0]} belongs to a layer, so name one")
        return self


class ClassLayer(Join):
    """A layer whose `column` sorts the pipes, each by the feature that is nearest to its middle."""

    layer: str = Field(min_length=1)
    column: str
    within_m: DistanceM = 25
