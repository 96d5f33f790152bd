"""Searching a whole column for keywords that give its rows a role, such as "abandoned", "service" or "private".

A keyword is about one *aspect* of a row: its status, its kind or its owner. `values/roles.py` matches single values.
"""

from collections.abc import Collection

import numpy as np

from mainshare_client.reading.decisions.findings import FileKind
from mainshare_client.reading.decisions.mapping import Role
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.roles import KeywordMatch, match_keywords

RoleByText = dict[str, Role]
MatchByText = dict[str, KeywordMatch]

# The patterns of a header whose column, whatever it holds, is about something other than the row's own pipe.
HEADERS_ABOUT_SOMETHING_ELSE = (
    "node, from, to, street, ground, lining, covering, anode, renewed, inspected, pressure, by, fitting"
)

_MOST_CATEGORIES_IN_SAMPLE = 60
_MOST_CATEGORIES = 120


def is_categorical(column: Column) -> bool:
    """Tell whether a column has few enough values to classify rows by, and so is no free text."""
    return len(column.sample.distinct) <= _MOST_CATEGORIES_IN_SAMPLE and len(column.distinct) <= _MOST_CATEGORIES


def keyword_matches(column: Column, file_kind: FileKind, aspect: str) -> MatchByText:
    """Give what a column's values say in one aspect. Those that hold no keyword of it are left out."""
    matches = {text: match_keywords(text, file_kind, aspect) for text in column.distinct_known_texts if text}
    return {text: match for text, match in matches.items() if match}


def share_of_known_rows(column: Column, texts: Collection[str]) -> float:
    """Give the share of the rows that hold one of some texts, among the rows with a known value."""
    is_listed = np.array([text in texts for text in column.distinct_known_texts], dtype=bool)
    known_rows = column.counts @ (column.distinct_known_texts != "")
    return float(column.counts @ is_listed) / max(known_rows, 1)


def share_of_all_rows(column: Column, texts: Collection[str]) -> float:
    """Give about the share of all rows that hold one of some texts, so that a sparse column counts for little."""
    return float(share_of_known_rows(column, texts) * column.is_filled.mean())
