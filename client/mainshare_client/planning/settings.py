"""The costs and rules of a plan. Whatever a user's file leaves out comes from `placeholders.toml`."""

import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from mainshare_client.reading.decisions.settings_file import read_toml
from mainshare_schemas.columns import Floats
from mainshare_schemas.materials import Material

_Positive = Annotated[float, Field(gt=0, le=1e12)]


def placeholder_text() -> str:
    """Give the commented default file."""
    return files(__package__).joinpath("placeholders.toml").read_text("utf-8")


class PlanSettings(BaseModel):
    """`placeholders.toml` explains each field."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    format_version: Literal[1]
    placeholders: bool
    objective: Literal["breaks", "cost"]
    repair_cost: _Positive
    discount_rate: float = Field(ge=0, le=0.5)
    benefit_years: int = Field(ge=1, le=50)
    least_project_m: float = Field(ge=0, le=10_000)
    new_material: Material
    force_in: list[str]
    force_out: list[str]
    cost_per_m: dict[_Positive, _Positive] = Field(min_length=1)

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, given: dict[str, Any]) -> dict[str, Any]:
        return tomllib.loads(placeholder_text()) | {"placeholders": "cost_per_m" not in given} | given

    def renewal_cost(self, diameter_mm: Floats, length_m: Floats) -> Floats:
        """Give the cost of renewing each pipe, in whole units of money so that sums are exact."""
        sizes, costs = zip(*sorted(self.cost_per_m.items()), strict=True)
        cost: Floats = np.ceil(np.interp(diameter_mm, sizes, costs) * length_m)
        return cost


def read_plan_settings(path: str | Path | None) -> PlanSettings:
    """Read a user's settings, or give the placeholders."""
    hint = "`mainshare plan --write-settings FILE` shows the settings."
    return read_toml(Path(path), PlanSettings, hint) if path else PlanSettings.model_validate({})
