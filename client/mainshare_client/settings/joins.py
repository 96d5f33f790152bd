"""The tables of the settings file that join things to the pipes: factors of consequence, classes and valves."""

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, PrivateAttr, model_validator

from mainshare_client.reading import MOST_CLASS_COLUMNS, ClassLayer, DistanceM, Join, SettingsTable
from mainshare_schemas.columns import CovariateName

Measure = Literal["diameter_mm", "length_cut_off_m", "customers_cut_off"]

# A pipe scores 1, and 1 more from each step.
USUAL_STEPS: dict[Measure, list[float]] = {
    "diameter_mm": [160, 260, 410, 610],
    "length_cut_off_m": [250, 500, 1000, 5000],
    "customers_cut_off": [10, 50, 200, 1000],
}
_MOST_FACTORS = 20


def _rising(steps: list[float]) -> list[float]:
    if any(later < earlier for earlier, later in pairwise(steps)):
        raise ValueError("the four numbers must rise")
    return steps


_Four = Field(min_length=4, max_length=4)


class Factor(Join):
    """One reason why a break matters, which scores each pipe from 1 to 5."""

    weight: float = Field(default=1, gt=0, le=1e6)
    measure: Measure | None = None
    steps: Annotated[list[float], _Four, AfterValidator(_rising)] | None = None
    scores: dict[str, Annotated[int, Field(ge=1, le=5)]] = Field(default={})
    within_m: DistanceM | Annotated[list[DistanceM], _Four, AfterValidator(_rising)] | None = None

    @model_validator(mode="after")
    def _can_be_scored(self) -> Self:
        if bool(self.measure) == bool(self.layer or self.column):
            raise ValueError("give a measure, or else a column, a layer or both")
        if self.layer and (self.key is None) == (self.within_m is None):
            raise ValueError("a layer needs either within_m, the distance at which it counts, or a key")
        if (self.scores and (self.steps or not self.column)) or (self.steps and not (self.column or self.measure)):
            raise ValueError("a column takes steps or scores, and a measure takes steps")
        return self


class Fixtures(Join):
    """Valves, sources or customers. Each row is placed by its `node`, its `pipe` or both, or else by its geometry."""

    node: str | None = None
    pipe: str | None = None
    within_m: DistanceM | None = None

    @model_validator(mode="after")
    def _can_be_placed(self) -> Self:
        if self.key:
            raise ValueError("name the column of pipe ids as pipe, not as key")
        if not self.layer and (self.node or self.pipe or not self.column):
            raise ValueError("name a layer")
        return self


class NetworkLayers(SettingsTable):
    """What decides who loses water when a pipe is shut off. The customers' `column` counts them."""

    valves: Fixtures | None = None
    sources: Fixtures | None = None
    customers: Fixtures | None = None

    @model_validator(mode="after")
    def _only_customers_are_counted(self) -> Self:
        if any(fixtures and fixtures.column for fixtures in (self.valves, self.sources)):
            raise ValueError("valves and sources need a layer, and take no column")
        return self


class JoinTables(SettingsTable):
    """The three tables. Files are named from the settings file's folder."""

    consequence: dict[CovariateName, Factor] = Field(default={}, max_length=_MOST_FACTORS)
    classes: dict[CovariateName, ClassLayer] = Field(default={}, max_length=MOST_CLASS_COLUMNS)
    network: NetworkLayers = NetworkLayers()
    _folder: Path = PrivateAttr(default=Path())

    @model_validator(mode="after")
    def _customers_are_known(self) -> Self:
        if not self.network.customers and any(f.measure == "customers_cut_off" for f in self.consequence.values()):
            raise ValueError("the measure customers_cut_off needs [network.customers]")
        return self

    @property
    def joins(self) -> dict[str, Join]:
        """Every table that brings something to the pipes, by its name in the file."""
        tables: dict[str, Mapping[str, Join | None]] = {
            "consequence": self.consequence,
            "classes": self.classes,
            "network": dict(self.network),
        }
        return {f"{table}.{name}": join for table, named in tables.items() for name, join in named.items() if join}

    def beside(self, path: Path) -> Self:
        """Give these settings as those of a file."""
        placed = self.model_copy()
        placed._folder = path.absolute().parent
        return placed

    @property
    def folder(self) -> Path:
        """The folder from which the settings name their files."""
        return self._folder

    def file(self, name: str) -> Path:
        """Give the path of a file that the settings name."""
        return self._folder / name
