"""The tables of the settings file that join things to the pipes: factors of consequence, classes, valves and works."""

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
_MOST_TABLES_OF_WORKS = 20


def _check_rising(steps: list[float]) -> list[float]:
    if any(later < earlier for earlier, later in pairwise(steps)):
        raise ValueError("the four numbers must rise")
    return steps


_FourNumbers = Field(min_length=4, max_length=4)


class Factor(Join):
    """One reason why a break matters, which scores each pipe from 1 to 5.

    Attributes:
        weight: Its weight in the mean of all the factors.
        measure: A figure that Mainshare works out for each pipe, in place of a column or a layer.
        steps: Four rising numbers. A value scores 1, and 1 more for each that it reaches.
        scores: The score of each listed value of the column. Any other value scores 1.
        within_m: The distance within which a layer's feature scores 5, or the four for 5, 4, 3 and 2.
    """

    weight: float = Field(default=1, gt=0, le=1e6)
    measure: Measure | None = None
    steps: Annotated[list[float], _FourNumbers, AfterValidator(_check_rising)] | None = None
    scores: dict[str, Annotated[int, Field(ge=1, le=5)]] = Field(default={})
    within_m: DistanceM | Annotated[list[DistanceM], _FourNumbers, AfterValidator(_check_rising)] | None = None

    @model_validator(mode="after")
    def _can_be_scored(self) -> Self:
        has_measure = bool(self.measure)
        has_column_or_layer = bool(self.layer or self.column)
        if has_measure == has_column_or_layer:
            raise ValueError("give a measure, or else a column, a layer or both")
        joins_by_key = self.key is not None
        joins_by_place = self.within_m is not None
        if self.layer and joins_by_key == joins_by_place:
            raise ValueError("a layer needs either within_m, the distance at which it counts, or a key")
        scores_are_misplaced = self.scores and (self.steps or not self.column)
        steps_are_misplaced = self.steps and not (self.column or self.measure)
        if scores_are_misplaced or steps_are_misplaced:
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
        is_column_of_the_pipes = self.column and not (self.node or self.pipe)
        if not (self.layer or is_column_of_the_pipes):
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


class Works(Join):
    """A table or layer of other works, with one row for each. Its `column` gives their year.

    Attributes:
        street: The header of the streets' names, if the works are to be placed by those.
        within_m: How near to a main drawn works must be.
        saving: The share of the price of work on a main that is saved in the year of the works.
        barred_years: For how many years after them nobody may dig there.
    """

    layer: str = Field(min_length=1)
    street: str | None = None
    within_m: float = Field(default=15, gt=0, le=1000)
    saving: float = Field(default=0.25, ge=0, le=0.9)
    barred_years: int = Field(default=5, ge=0, le=100)


class JoinTables(SettingsTable):
    """The tables [consequence], [classes], [network] and [works]. They name files from the settings file's folder."""

    consequence: dict[CovariateName, Factor] = Field(default={}, max_length=_MOST_FACTORS)
    classes: dict[CovariateName, ClassLayer] = Field(default={}, max_length=MOST_CLASS_COLUMNS)
    network: NetworkLayers = NetworkLayers()
    works: dict[CovariateName, Works] = Field(default={}, max_length=_MOST_TABLES_OF_WORKS)
    _folder: Path = PrivateAttr(default=Path())

    @model_validator(mode="after")
    def _customers_are_known(self) -> Self:
        measures = [factor.measure for factor in self.consequence.values()]
        if "customers_cut_off" in measures and not self.network.customers:
            raise ValueError("the measure customers_cut_off needs [network.customers]")
        return self

    @property
    def joins(self) -> dict[str, Join]:
        """Every table that brings something to the pipes, by its name in the file."""
        tables: dict[str, Mapping[str, Join | None]] = {
            "consequence": self.consequence,
            "classes": self.classes,
            "network": dict(self.network),
            "works": self.works,
        }
        return {f"{table}.{name}": join for table, joins in tables.items() for name, join in joins.items() if join}

    def stored_at(self, path: Path) -> Self:
        """Give these settings as if they had been read from a file, so that they name other files from its folder."""
        settings = self.model_copy()
        settings._folder = path.absolute().parent
        return settings

    @property
    def folder(self) -> Path:
        """The folder from which the settings name their files."""
        return self._folder

    def file(self, name: str) -> Path:
        """Give the path of a file that the settings name."""
        return self._folder / name
