"""The settings file: costs, rules and assumptions. Whatever a user's file leaves out comes from `placeholders.toml`."""

import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from mainshare_client.reading import read_toml
from mainshare_client.settings.joins import JoinTables
from mainshare_schemas.columns import Floats
from mainshare_schemas.defaults import HIGHEST_TARGET_RATE
from mainshare_schemas.materials import Material
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Message, Remedy

_Positive = Annotated[float, Field(gt=0, le=1e12)]
_Growth = Annotated[float, Field(ge=0, le=0.15)]
_FILLED_LINE_BY_LINE = ("ageing", "service_life")


def placeholder_text() -> str:
    """Give the commented default file."""
    return files(__package__).joinpath("placeholders.toml").read_text("utf-8")


class Ageing(BaseModel):
    """By how much a break rate grows in a year: 0.02 is 2%."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    slow: _Growth
    usual: _Growth
    fast: _Growth

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.slow <= self.usual <= self.fast:
            raise ValueError(f"slow, usual and fast must rise, and are {self.slow:g}, {self.usual:g} and {self.fast:g}")
        return self


class Settings(JoinTables):
    """`placeholders.toml` explains each field. Version 1 has only the costs and the rules of a plan."""

    format_version: Literal[1, 2]
    placeholders: bool
    currency: str = Field(max_length=12)
    utility: str = Field(max_length=200)
    logo: str
    objective: Literal["breaks", "cost", "risk"]
    repair_cost: _Positive
    discount_rate: float = Field(ge=0, le=0.5)
    benefit_years: int = Field(ge=1, le=50)
    least_project_m: float = Field(ge=0, le=10_000)
    new_material: Material
    force_in: list[str]
    force_out: list[str]
    target_rate: float | None = Field(default=None, gt=0, le=HIGHEST_TARGET_RATE)
    cost_per_m: dict[_Positive, _Positive] = Field(min_length=1)
    ageing: Ageing
    service_life: dict[Material, Annotated[int, Field(ge=10, le=500)]]

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, given: dict[str, Any]) -> dict[str, Any]:
        usual = tomllib.loads(placeholder_text())
        tables = {name: usual[name] | given[name] for name in _FILLED_LINE_BY_LINE if isinstance(given.get(name), dict)}
        return usual | {"placeholders": "cost_per_m" not in given} | given | tables

    def renewal_cost(self, diameter_mm: Floats, length_m: Floats) -> Floats:
        """Give the cost of renewing each pipe, in whole units of money so that sums are exact."""
        sizes, costs = zip(*sorted(self.cost_per_m.items()), strict=True)
        cost: Floats = np.ceil(np.interp(diameter_mm, sizes, costs) * length_m)
        return cost

    def break_cost(self, consequence: Floats) -> Floats:
        """Give the cost of one break of each pipe: the repair cost, times its consequence over the usual one."""
        usual = float(np.median(consequence[consequence > 0])) if consequence.any() else 1
        return self.repair_cost * consequence / usual

    def money(self, amount: float) -> str:
        """Write an amount in the currency: a sign touches the number, and a code does not."""
        return f"{self.currency}{chr(0xA0) * self.currency[-1:].isalpha()}{amount:,.0f}"

    @property
    def named_files(self) -> list[Path]:
        """The logo and the layers."""
        return [self.file(name) for name in (self.logo, *(join.layer for join in self.joins.values())) if name]

    @property
    def cautions(self) -> list[str]:
        """What must be said beside any result in money."""
        return (
            [Message("The costs are placeholders, not yours.", Remedy(Action.GIVE_OWN_COSTS))]
            if self.placeholders
            else []
        )


SettingsChoice = str | Path | Settings | None


def read_settings(choice: SettingsChoice) -> Settings:
    """Read a user's settings, or give the placeholders."""
    if isinstance(choice, Settings):
        return choice
    remedy = Remedy(Action.SEE_SETTINGS)
    return read_toml(Path(choice), Settings, remedy).beside(Path(choice)) if choice else Settings.model_validate({})
