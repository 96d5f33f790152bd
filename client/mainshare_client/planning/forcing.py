"""What the user has forced in or out of a plan, or into a year: pipes, projects and streets."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from mainshare_client.planning.projection import NEVER
from mainshare_client.reading import comparison_key, quoted, street_keys
from mainshare_client.scoring.scores import Scores
from mainshare_client.settings.settings_file import Settings
from mainshare_schemas.columns import Flags, Integers
from mainshare_schemas.errors import DataError

_PROJECT_NUMBER = re.compile(r"project\s*(?P<number>[0-9]{1,9})", re.IGNORECASE)
_STREETS_SUGGESTED = 2
_LEAST_LIKENESS = 0.8


class _Scope(IntEnum):
    """What a text names. Where two disagree about a pipe, the higher has its way."""

    STREET = 0
    PROJECT = 1
    PIPE = 2


class Target(NamedTuple):
    """The rows of the pipes that a text names, and whether it names them as a pipe, a project or a street."""

    scope: _Scope
    pipes: Integers


class _Demand(NamedTuple):
    """One entry of the settings. `year` is a calendar year, or None for any."""

    text: str
    is_in: bool
    year: int | None = None


@dataclass(frozen=True)
class Forcing:
    """Every array has one value for each pipe in service.

    Attributes:
        is_in: Whether it must be in the plan.
        is_out: Whether it must not.
        year: The year of the plan that it must have, counted from 0, or `NEVER` for any.
        warnings: What could not be followed.
    """

    is_in: Flags
    is_out: Flags
    year: Integers
    warnings: list[str]


def resolve_forcing(
    scores: Scores, settings: Settings, years: int, planned_pipes: Callable[[Forcing], pd.DataFrame]
) -> Forcing:
    """Find the pipes that the settings force. Each text is a pipe's id, or else a street, or else a project.

    A project is "project 3" or its name, in the plan that results if only pipes and streets are forced. That is the
    plan that the user has seen.

    Args:
        scores: The pipes.
        settings: The settings, with their `force_in`, `force_out` and `force_year`.
        years: How many years the plan has.
        planned_pipes: Makes the table of a plan's pipes. It is called only if a text may name a project.

    Raises:
        DataError: If something is forced both in and out.
    """
    demands, warnings = _demands(settings, range(scores.first_year, scores.first_year + years))
    directory = Directory(scores)
    targets = {demand.text: target for demand in demands if (target := directory.find(demand.text))}
    if unknown := [demand.text for demand in demands if demand.text not in targets]:
        seen = planned_pipes(_apply(demands, targets, scores, []))
        targets |= {text: target for text in unknown if (target := find_project(text, seen))}
        warnings += [
            f"{quoted(text)} was taken to be {seen['name'][targets[text].pipes[0]]}. Numbers change with the files and "
            "the budget, so force its pipes or its street if it is to last."
            for text in dict.fromkeys(unknown)
            if text in targets and _PROJECT_NUMBER.fullmatch(text.strip())
        ]

    for text in dict.fromkeys(demand.text for demand in demands):
        if text not in targets:
            warnings.append(
                f"{quoted(text)} is forced in or out, but is no pipe in service, street or project. The plan goes on "
                f"without it, so correct it or remove it.{directory.suggestion(text)}"
            )
    return _apply(demands, targets, scores, warnings)


class Directory:
    """Looks up the pipes of an id or a street."""

    def __init__(self, scores: Scores) -> None:
        self._scores = scores

    def find(self, text: str) -> Target | None:
        """Give the pipes in service that have an id, or else those in a street, or None."""
        if (row := self._rows_of_id.get(text.strip())) is not None:
            return Target(_Scope.PIPE, np.array([row]))
        details = self._scores.details
        is_there = np.zeros(len(details.assumed), dtype=bool)
        if details.street_name is not None:
            street = street_keys(np.append(details.street_name, text))
            is_there = (street[:-1] == street[-1]) & (street[:-1] >= 0)
        if details.street is not None and text and not is_there.any():
            # That column may hold the numbers of road segments.
            is_there = details.street == text
        return Target(_Scope.STREET, np.flatnonzero(is_there)) if is_there.any() else None

    def suggestion(self, text: str) -> str:
        """Give a sentence on the streets whose names are most like a text, or "" if none is."""
        streets = {comparison_key(name): name for name in self._street_names}
        alike = get_close_matches(comparison_key(text), streets, n=_STREETS_SUGGESTED, cutoff=_LEAST_LIKENESS)
        return f" Did you mean {' or '.join(quoted(streets[key]) for key in alike)}?" if alike else ""

    @cached_property
    def _street_names(self) -> list[str]:
        names = self._scores.details.street_name
        return [] if names is None else sorted(set(names) - {""})

    @cached_property
    def _rows_of_id(self) -> dict[str, int]:
        return {pipe_id: row for row, pipe_id in enumerate(self._scores.pipe_ids)}


def find_project(text: str, planned: pd.DataFrame) -> Target | None:
    """Give the pipes of "project 3", or of the project with a name, from the table of a plan's pipes."""
    if match := _PROJECT_NUMBER.fullmatch(text.strip()):
        is_there = planned["project"] == int(match["number"])
    else:
        is_there = planned["name"].map(comparison_key) == comparison_key(text)
    return Target(_Scope.PROJECT, planned.index[is_there].to_numpy()) if is_there.any() else None


def _demands(settings: Settings, plan_years: range) -> tuple[list[_Demand], list[str]]:
    """List what the settings ask for, with the years last, and warn of any year that the plan does not have."""
    if both := sorted({*settings.force_in, *settings.force_year} & set(settings.force_out)):
        raise DataError(f"{quoted(both[0])} is forced both in and out. Choose one.")
    demands = [_Demand(text, is_in=True) for text in settings.force_in]
    demands += [_Demand(text, is_in=False) for text in settings.force_out]
    warnings = []
    for text, year in settings.force_year.items():
        if year in plan_years:
            demands.append(_Demand(text, is_in=True, year=year))
        elif year > plan_years[-1]:
            demands.append(_Demand(text, is_in=False))
            warnings.append(f"{quoted(text)} is forced into {year}, after this plan's last year, and so is left out.")
        else:
            warnings.append(
                f"{quoted(text)} is forced into {year}, before this plan's first year. The plan goes on without that, "
                "so remove it, and if the work was done, show that in the pipes file."
            )
    return demands, warnings


def _apply(demands: list[_Demand], targets: dict[str, Target], scores: Scores, warnings: list[str]) -> Forcing:
    pipe_count = len(scores.table)
    forcing = Forcing(
        is_in=np.zeros(pipe_count, dtype=bool),
        is_out=np.zeros(pipe_count, dtype=bool),
        year=np.full(pipe_count, NEVER),
        warnings=warnings,
    )
    for demand, pipes in _widest_first(demands, targets):
        forcing.is_in[pipes] = demand.is_in
        forcing.is_out[pipes] = not demand.is_in
        if demand.year is not None:
            forcing.year[pipes] = demand.year - scores.first_year
    forcing.year[forcing.is_out] = NEVER
    return forcing


def _widest_first(demands: list[_Demand], targets: dict[str, Target]) -> Iterator[tuple[_Demand, Integers]]:
    found = [demand for demand in demands if demand.text in targets]
    for demand in sorted(found, key=lambda demand: targets[demand.text].scope):
        yield demand, targets[demand.text].pipes
