"""What the utility knows of its pipes beyond the `Network`, and what had to be assumed about them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import IntFlag, auto
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from mainshare_client.reading.decisions.input_files import Columns, DecidedFile
from mainshare_client.reading.decisions.mapping import PipeSettings
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import quoted
from mainshare_client.reading.values.numbers import read_numbers
from mainshare_models.history.grouping import median_by_length
from mainshare_schemas.columns import Flags, Floats, Integers, Texts
from mainshare_schemas.errors import DataError
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy

if TYPE_CHECKING:
    from mainshare_client.reading.places.lines import Lines

LOWEST_GRADE = 1.0
HIGHEST_GRADE = 5.0

_LEAST_SHARE_OF_GRADES = 0.9


class Assumed(IntFlag):
    """What was filled in for a pipe, or is true of it and unknown to the model."""

    YEAR_FROM_NEIGHBOURS = auto()
    YEAR_FROM_COHORT = auto()
    DIAMETER = auto()
    LENGTH = auto()
    LINED = auto()
    REHABILITATED = auto()
    BREAKS_BEFORE_LINING = auto()
    REMNANT = auto()


@dataclass(frozen=True)
class Details:
    """What goes with a `Network`. Each array has one row for each of its pipes, or is None if the files lack it.

    Attributes:
        assumed: The pipe's `Assumed` flags.
        street: Its street, which may be the number of a road segment.
        zone: Its zone.
        consequence: The utility's own measure of how much a break of it matters.
        nodes: The numbers of the nodes at its two ends, -1 if unknown.
        lines: Its geometry.
        street_name: The name of its street, or "".
        factors: The columns that the settings' factors of consequence add to the scores, by name.
        lined_year: When it was rehabilitated with a lining, or NaN.
        block: Its block of street, which is a row of the streets file, or -1.
        block_corners: Works out a table of where the blocks meet, since only a plan needs it. A row has a `block`,
            the number of a `corner` of it or -1, and the name of the `cross_street` there or "".
        valve_segment: A number that it shares with the pipes from which no valve parts it.
        works: The other works that the settings name, with a row for each `pipe` under each. It gives their `year`,
            the `saving` on work done then, and the `barred_years` that follow.
    """

    assumed: Integers
    street: Texts | None
    zone: Texts | None
    consequence: Floats | None
    nodes: Integers | None
    lines: "Lines | None"
    street_name: Texts | None = None
    factors: dict[str, Floats] = field(default_factory=dict)
    lined_year: Floats | None = None
    block: Integers | None = None
    block_corners: Callable[[], pd.DataFrame] | None = None
    valve_segment: Integers | None = None
    works: pd.DataFrame | None = None

    def take(self, rows: Flags) -> Self:
        """Give the details of the marked pipes."""
        arrays: dict[str, Any] = {}
        for name, values in vars(self).items():
            if isinstance(values, np.ndarray):
                arrays[name] = values[rows]
        factors = {name: values[rows] for name, values in self.factors.items()}
        lines = self.lines.take(rows) if self.lines else None
        works = self.works
        if works is not None:
            works = works[rows[works["pipe"]]]
            row_among_marked = np.cumsum(rows) - 1
            works = works.assign(pipe=row_among_marked[works["pipe"]])
        return replace(self, **arrays, factors=factors, lines=lines, works=works)


def read_nodes(columns: Columns, lines: "Lines | None") -> Integers | None:
    """Number the ends of each row's pipe, from node ids or else from geometry, so that ends which meet are equal.

    Returns:
        An array of shape (rows, 2), with -1 for an unknown end. None if there are neither node ids nor lines.
    """
    if "from_node" in columns and "to_node" in columns:
        node_ids = np.column_stack([columns["from_node"].known_texts, columns["to_node"].known_texts])
        node_numbers, _ = pd.factorize(node_ids.ravel())
        return np.where(node_ids == "", -1, node_numbers.reshape(-1, 2))
    return lines.end_nodes() if lines else None


def runs_from_one_to_five(values: Floats) -> bool:
    """Tell whether some numbers are grades from 1 to 5. Zeros among them, or a few strays, do not change that."""
    is_grade = (values >= LOWEST_GRADE) & (values <= HIGHEST_GRADE)
    is_zero = values == 0
    # A column of noughts and ones is a flag, whose ones must stand out.
    is_a_flag = is_zero.any() and values.max() <= LOWEST_GRADE
    return bool(not is_a_flag and is_grade.sum() >= _LEAST_SHARE_OF_GRADES * np.count_nonzero(~is_zero))


def read_consequence(file: DecidedFile[PipeSettings], used: Flags, length_m: Floats) -> Stage[Floats | None]:
    """Give the utility's own measure of how much a break matters for each pipe, if the mapping names one.

    `used` marks the rows that are pipes, and `length_m` has one value for each of those.

    Raises:
        DataError: If no row in use has a usable value.
    """
    if "consequence" not in file.columns:
        return None
    column = file.columns["consequence"]
    values = read_numbers(column, file.settings.decimal).values
    is_usable = values >= 0
    if not is_usable[used].any():
        raise DataError(
            f"{file.name}: the consequence column {quoted(column.header)} holds no numbers.",
            remedy=Remedy(Action.NAME_ANOTHER_COLUMN),
        )
    message = "the consequence is blank or negative; the median is used."
    yield from file.flag_rows(used, "missing_consequence", ~is_usable, message)
    if runs_from_one_to_five(values[is_usable & used]):
        is_stray = is_usable & ((values < LOWEST_GRADE) | (values > HIGHEST_GRADE))
        message = f"a consequence such as {column.example(is_stray & used)} among grades from 1 to 5."
        yield from file.flag_rows(used, "stray_consequence", is_stray, message)
        values = np.maximum(values, LOWEST_GRADE)
    median = median_by_length(values[is_usable & used], length_m[is_usable[used]])
    return np.where(is_usable, values, median)[used]
