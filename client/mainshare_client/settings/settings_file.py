"""The settings file: costs, aims and assumptions. Whatever a user's file leaves out comes from `placeholders.toml`."""

import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from mainshare_client.reading import SettingsTable, read_toml
from mainshare_client.settings.joins import JoinTables
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.defaults import HIGHEST_TARGET_RATE
from mainshare_schemas.materials import Material
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Message, Remedy

FORMAT_VERSION = 3

_Positive = Annotated[float, Field(gt=0, le=1e12)]
_Growth = Annotated[float, Field(ge=0, le=0.15)]
# In these tables a user may give some keys, and keep the placeholders of the rest. Any other table is replaced whole.
_MERGED_TABLES = ("ageing", "service_life", "lining")
# Unless the user gives a sum, setting up costs as much as this length of a main of this size. It is our own round
# assumption, and is stated so because a sum would be wrong in every currency but one.
_SETUP_AS_LENGTH_M = 40
_SETUP_AS_DIAMETER_MM = 150
# Money is rounded so finely that a metre of the cheapest main costs at least this many steps.
_LEAST_STEPS_IN_A_METRE = 100
_LARGEST_WHOLE_AMOUNT = 1e16
_LARGEST_SIZE_IN_INCHES = 60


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


class Lining(SettingsTable):
    """Lining a main in place of renewing it. `placeholders.toml` explains each field. With no cost, it is off."""

    cost_per_m: dict[_Positive, _Positive] = Field(default={})
    life_years: int = Field(ge=5, le=200)
    effect: float = Field(gt=0, le=1)
    materials: list[Material]
    smallest_mm: float = Field(ge=0)
    largest_mm: _Positive

    @field_validator("cost_per_m", mode="before")
    @classmethod
    def _one_cost_is_for_all_sizes(cls, cost: object) -> object:
        return {_SETUP_AS_DIAMETER_MM: cost} if isinstance(cost, int | float) else cost

    @model_validator(mode="after")
    def _sizes_are_in_order(self) -> Self:
        if self.smallest_mm > self.largest_mm:
            raise ValueError("smallest_mm is above largest_mm")
        return self

    def price(self, material: Integers, diameter_mm: Floats, length_m: Floats) -> Floats:
        """Give the price of lining each pipe, which is infinite where lining is off or is not allowed."""
        if not self.cost_per_m:
            return np.full(len(length_m), np.inf)
        is_allowed = np.isin(material, [allowed.code for allowed in self.materials])
        is_allowed &= (diameter_mm >= self.smallest_mm) & (diameter_mm <= self.largest_mm)
        return np.where(is_allowed, _price_per_m(self.cost_per_m, diameter_mm) * length_m, np.inf)


def _price_per_m(cost_per_m: dict[float, float], diameter_mm: Floats) -> Floats:
    """Interpolate between the listed diameters. Beyond them the price stays level."""
    listed_diameters_mm = sorted(cost_per_m)
    listed_costs = [cost_per_m[listed] for listed in listed_diameters_mm]
    return np.asarray(np.interp(diameter_mm, listed_diameters_mm, listed_costs))


class Settings(JoinTables):
    """A whole settings file. `placeholders.toml` explains each field.

    Version 1 has only the costs and rules of a plan. Version 2 lacks the cost of setting up, saving up, forced years,
    lining and other works.
    """

    format_version: Literal[1, 2, 3]
    placeholders: bool
    currency: str = Field(max_length=12)
    utility: str = Field(max_length=200)
    logo: str
    objective: Literal["breaks", "cost", "risk"]
    repair_cost: _Positive
    discount_rate: float = Field(ge=0, le=0.5)
    benefit_years: int = Field(ge=1, le=50)
    least_project_m: float = Field(ge=0, le=10_000)
    setup_cost: float | None = Field(default=None, ge=0, le=1e12)
    save_up: bool
    new_material: Material
    force_in: list[str]
    force_out: list[str]
    force_year: dict[str, Annotated[int, Field(ge=1900, le=2999)]]
    target_rate: float | None = Field(default=None, gt=0, le=HIGHEST_TARGET_RATE)
    cost_per_m: dict[_Positive, _Positive] = Field(min_length=1)
    lining: Lining
    ageing: Ageing
    service_life: dict[Material, Annotated[int, Field(ge=10, le=500)]]

    @model_validator(mode="before")
    @classmethod
    def _fill_in_placeholders(cls, given: dict[str, Any]) -> dict[str, Any]:
        defaults = tomllib.loads(placeholder_text())
        defaults["placeholders"] = "cost_per_m" not in given
        values = defaults | given
        for name in _MERGED_TABLES:
            if isinstance(given.get(name), dict):
                values[name] = defaults[name] | given[name]
        return values

    def renewal_price(self, diameter_mm: Floats, length_m: Floats) -> Floats:
        """Give the price of renewing each pipe, without setting up."""
        return _price_per_m(self.cost_per_m, diameter_mm) * length_m

    @property
    def project_setup_cost(self) -> float:
        """The fixed cost of a project, or of a stage of one."""
        if self.setup_cost is not None:
            return self.setup_cost
        return float(self.renewal_price(np.array([_SETUP_AS_DIAMETER_MM]), np.array([_SETUP_AS_LENGTH_M]))[0])

    def rounded(self, amounts: ArrayLike, *, down: bool = False) -> Floats | Integers:
        """Round money for a table: to whole units, or finer if they are so large that a metre costs only a few."""
        decimals = max(int(np.ceil(np.log10(_LEAST_STEPS_IN_A_METRE / min(self.cost_per_m.values())))), 0)
        steps = np.asarray(amounts, dtype=np.float64) * 10.0**decimals
        # The small addition keeps a sum that is whole but for its last bits from losing a step.
        whole_steps = np.floor(steps + 1e-6) if down else np.round(steps)
        fits_an_integer = decimals == 0 and np.abs(whole_steps).max(initial=0) < _LARGEST_WHOLE_AMOUNT
        return np.asarray(whole_steps, dtype=np.int64) if fits_an_integer else np.asarray(whole_steps / 10.0**decimals)

    def money(self, amount: float) -> str:
        """Write an amount in the currency. A sign such as $ touches the number, and a code such as CHF does not."""
        is_a_code = self.currency[-1:].isalpha()
        gap = "\N{NO-BREAK SPACE}" if is_a_code else ""
        return f"{self.currency}{gap}{amount:,.0f}"

    @property
    def named_files(self) -> list[Path]:
        """The paths of the logo and the layers."""
        names = [self.logo, *(join.layer for join in self.joins.values())]
        return [self.file(name) for name in names if name]

    @property
    def cautions(self) -> list[str]:
        """The warnings that must stand beside any result in money."""
        cautions: list[str] = []
        if self.placeholders:
            cautions.append(Message("The costs are placeholders, not yours.", Remedy(Action.GIVE_OWN_COSTS)))
        for costs in (self.cost_per_m, self.lining.cost_per_m):
            if costs and max(costs) <= _LARGEST_SIZE_IN_INCHES:
                cautions.append(
                    f"The costs are given for sizes up to {max(costs):g} mm, so every larger main gets that one price. "
                    "If those are inches, give millimetres and costs per metre."
                )
        if self.repair_cost < min(self.cost_per_m.values()):
            cautions.append(
                f"A repair is taken to cost {self.repair_cost:g}, which is less than one metre of main. Check it."
            )
        return cautions


SettingsChoice = str | Path | Settings | None


def read_settings(choice: SettingsChoice) -> Settings:
    """Read a settings file, or give the placeholders if there is none. Settings that are read already pass through."""
    if isinstance(choice, Settings):
        return choice
    if not choice:
        return Settings.model_validate({})
    path = Path(choice)
    return read_toml(path, Settings, Remedy(Action.SEE_SETTINGS)).stored_at(path)
