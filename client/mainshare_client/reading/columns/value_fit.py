"""How well a column's values fit a field: the measure itself, and the judges that any field can use.

A *judge* is a function that takes a column, usually a sample of it, and gives its `Fit` for one field.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.geometry_cells import geometry_kind
from mainshare_client.reading.values.numbers import read_numbers
from mainshare_schemas.columns import Flags

# What is written in place of a value: nothing, zeros (0, 00/00/0000), -1, -999, or 999 and longer.
_PLACEHOLDER = re.compile(r"|-?[0.,/ :-]+|-[19]+([.,]0+)?|9{3,}([.,]0+)?")
_CELLS_TRIED_FOR_GEOMETRY = 50
_SHORTEST_GEOMETRY = len("POINT(1 2)")


@dataclass(frozen=True)
class Fit:
    """How well a column's values fit a field.

    Attributes:
        share: The share of the column's known cells that fit.
        factor: A multiplier for all else that speaks for or against the column, such as how full it is.
        objection: What speaks against the column, as a clause for a message; "" if nothing does.
        unmistakable: Whether the values are so clearly the field's that a weak header is no cause for a warning.
    """

    share: float
    factor: float = 1.0
    objection: str = ""
    unmistakable: bool = False

    @property
    def score(self) -> float:
        """The fit as one number, which is about 1 for a column that is full and fits."""
        return self.share * self.factor


NO_FIT = Fit(0)
Judge = Callable[[Column], Fit]


def fit_of_rows(column: Column, fitting: Flags, factor: float = 1.0) -> Fit:
    """Give the fit of a column in which the marked rows fit.

    Gaps are normal, so blanks and placeholders do not count against the share. They lower only the factor, by at most
    a half.
    """
    known = fitting | column.rows_where(lambda text: not _PLACEHOLDER.fullmatch(text))
    share = float(fitting.sum() / max(known.sum(), 1))
    fullness = 0.5 + 0.5 * float(fitting.mean())
    return Fit(share, factor * fullness)


def fit_of_texts(column: Column, test: Callable[[str], object]) -> Fit:
    """Give the fit of a column in which the cells that pass a test fit."""
    return fit_of_rows(column, column.rows_where(test))


def better_fit(first: Fit, second: Fit) -> Fit:
    """Give the fit with the higher score, or the first if they tie."""
    return second if second.score > first.score else first


def range_judge(low: float, high: float) -> Judge:
    """Make a judge for a field whose values are numbers from `low` to `high`."""

    def judge(column: Column) -> Fit:
        values = read_numbers(column).values
        return fit_of_rows(column, (values >= low) & (values <= high))

    return judge


def judge_any_text(column: Column) -> Fit:
    """Judge a column for a field in which any value will do, so that only how full it is counts."""
    return fit_of_texts(column, bool)


def judge_geometry(column: Column) -> Fit:
    """Judge a column as geometry in text. Its first few cells rule most columns out."""
    first_cells = column.distinct[:_CELLS_TRIED_FOR_GEOMETRY]
    long_texts = [cell for cell in first_cells if isinstance(cell, str) and len(cell) >= _SHORTEST_GEOMETRY]
    if not any(geometry_kind(text.strip()) for text in long_texts):
        return NO_FIT
    return fit_of_texts(column, geometry_kind)
