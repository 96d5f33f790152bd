"""What the utility knows of its pipes beyond the `Network`, and what had to be assumed about them."""

from dataclasses import dataclass, field, replace
from enum import IntFlag, auto
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from mainshare_client.reading.decisions.input_files import Columns, DecidedFile
from mainshare_client.reading.decisions.mapping import PipeSettings
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import NO_WORDS, plain_words, quoted
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.dates import read_decided_dates
from mainshare_client.reading.values.numbers import read_numbers
from mainshare_schemas.columns import Flags, Floats, Integers, Texts
from mainshare_schemas.errors import DataError
from mainshare_schemas.network import NOT_RETIRED, PROTECTED
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy

if TYPE_CHECKING:
    from mainshare_client.reading.places.lines import Lines

_MOST_CLASSES = 12
_MOST_COVARIATES = 60
_NOT_LINED = NO_WORDS | {"", "u", "unlined", "not lined"}


class Assumed(IntFlag):
    """What was filled in for a pipe, or is true of it and unknown to the model."""

    YEAR_FROM_NEIGHBOURS = auto()
    YEAR_FROM_COHORT = auto()
    DIAMETER = auto()
    LENGTH = auto()
    LINED = auto()


@dataclass(frozen=True)
class Details:
    """One row for each pipe of the network. `nodes` numbers each pipe's two ends, -1 if unknown.

    `street` may be the number of a road segment, while `street_name` is a name or "". `factors` are the columns that
    the settings' factors of consequence add to the scores.
    """

    assumed: Integers
    street: Texts | None
    zone: Texts | None
    consequence: Floats | None
    nodes: Integers | None
    lines: "Lines | None"
    street_name: Texts | None = None
    factors: dict[str, Floats] = field(default_factory=dict)

    def take(self, rows: Flags) -> Self:
        """Give the marked pipes."""
        columns: dict[str, Any] = {name: v[rows] for name, v in vars(self).items() if isinstance(v, np.ndarray)}
        factors = {name: values[rows] for name, values in self.factors.items()}
        return replace(self, **columns, factors=factors, lines=self.lines and self.lines.take(rows))


def read_nodes(columns: Columns, lines: "Lines | None") -> Integers | None:
    """Number the pipes' ends, from node ids or else from geometry."""
    if "from_node" in columns and "to_node" in columns:
        names = np.column_stack([columns["from_node"].known_texts, columns["to_node"].known_texts])
        return np.where(names == "", -1, pd.factorize(names.ravel())[0].reshape(-1, 2))
    return lines.end_nodes() if lines else None


def joined_pipes(nodes: Integers) -> dict[str, Floats]:
    """Count the other pipes at each end, as covariates. Which end is drawn first means nothing, so they are sorted."""
    joined = np.where(nodes >= 0, np.bincount(nodes.ravel() + 1)[nodes + 1] - 1, np.nan)
    return {"pipes_joined_fewest": joined.min(axis=1), "pipes_joined_most": joined.max(axis=1)}


def read_lined(file: DecidedFile[PipeSettings], used: Flags) -> Stage[Flags]:
    """Mark the pipes that the file says are lined."""
    if "lined" not in file.columns:
        return np.zeros(len(used), dtype=bool)
    column = file.columns["lined"]
    lined: Flags = np.array([plain_words(text) not in _NOT_LINED for text in column.distinct_known_texts])[column.codes]
    message = "lined pipes, which are scored as their host pipe, with its age and breaks."
    yield from file.flag_rows(used, "lined_pipe", lined, message)
    return lined


def read_consequence(file: DecidedFile[PipeSettings], used: Flags) -> Stage[Floats | None]:
    """Give the utility's own measure of how much a break matters, if the mapping names one."""
    if "consequence" not in file.columns:
        return None
    column = file.columns["consequence"]
    values = read_numbers(column, file.settings.decimal).values
    usable = values >= 0
    if not (usable & used).any():
        raise DataError(
            f"{file.name}: the consequence column {quoted(column.header)} holds no numbers.",
            remedy=Remedy(Action.NAME_ANOTHER_COLUMN),
        )
    message = "the consequence is blank or negative; the median is used."
    yield from file.flag_rows(used, "missing_consequence", ~usable, message)
    return np.where(usable, values, np.median(values[usable & used]))


def read_covariates(file: DecidedFile[PipeSettings]) -> dict[str, Floats]:
    """Give the extra columns that the mapping names; one of classes becomes a column of 0 and 1 for each class."""
    covariates, settings = {}, file.settings
    if protected := file.columns.get("protected"):
        covariates[PROTECTED] = np.nan_to_num(read_decided_dates(file, protected).years, nan=NOT_RETIRED)
    for name, header in settings.covariates.items():
        column = file.column(header)
        values = read_numbers(column, settings.decimal).values
        if np.isfinite(values).sum() >= 0.8 * np.count_nonzero(column.known_texts != ""):
            covariates[name] = np.where(np.abs(values) <= 1e12, values, np.nan)
        else:
            covariates |= _indicators(name, column, file.name)
    if len(covariates) > _MOST_COVARIATES:
        raise DataError(
            f"The covariates make {len(covariates)} columns, and the limit is {_MOST_COVARIATES}.",
            remedy=Remedy(Action.NAME_FEWER_COVARIATES),
        )
    return covariates


def _indicators(name: str, column: Column, file_name: str) -> dict[str, Floats]:
    words = np.array(
        [plain_words(text).encode("ascii", "ignore").decode().replace(" ", "_") for text in column.distinct_texts],
        dtype=object,
    )
    classes = sorted(set(words) - {""})
    if len(classes) > _MOST_CLASSES:
        raise DataError(
            f"{file_name}: the covariate {quoted(column.header)} has {len(classes)} classes, and the limit is "
            f"{_MOST_CLASSES}. Group them, or name the column under [pipes.classes] instead."
        )
    return {f"{name}_{value}"[:40]: np.where(words == "", np.nan, words == value)[column.codes] for value in classes}
