"""What the values of one column say about its rows, taken together."""

from collections.abc import Collection

import numpy as np

from mainshare_client.reading.decisions.findings import FileKind
from mainshare_client.reading.decisions.mapping import Role
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.roles import KeywordMatch, match_keywords

Values = dict[str, Role]

_MOST_VALUES = 60
# Whatever such a column holds, it is about something other than the row's own pipe.
ABOUT_ANOTHER_THING = (
    "node, from, to, street, ground, lining, covering, anode, renewed, inspected, pressure, by, fitting"
)


def has_few_values(column: Column) -> bool:
    """Tell whether a column has few enough values to sort rows by."""
    return len(column.sample.distinct) <= _MOST_VALUES and len(column.distinct) <= 2 * _MOST_VALUES


def senses_in(column: Column, side: FileKind, aspect: str) -> dict[str, KeywordMatch | None]:
    """Read each known value in one respect."""
    return {text: match_keywords(text, side, aspect) for text in column.distinct_known_texts if text}


def share_of(column: Column, texts: Collection[str]) -> float:
    """Give the share of the rows with a known value that hold one of some texts."""
    known = column.counts @ (column.distinct_known_texts != "")
    return float(column.counts @ np.array([text in texts for text in column.distinct_known_texts], dtype=bool)) / max(
        known, 1
    )
