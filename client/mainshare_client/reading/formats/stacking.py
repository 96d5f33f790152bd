"""Several files or sheets of breaks as one table, although their headers differ. Each of them is a *part*."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mainshare_client.reading.columns.header_scores import BREAK_HEADER_PATTERNS
from mainshare_client.reading.raw.limits import check_shape
from mainshare_client.reading.raw.normalising import plain_words
from mainshare_client.reading.raw.sheet import Column, Sheet
from mainshare_schemas.errors import DataError

# The fields that every log has in some form. Two columns are never taken for one on the strength of any other.
_ALIGNED_FIELDS = ("date", "year", "pipe_id", "street", "house_number", "material", "diameter", "x", "y")

# The columns that become one, by the position of their part. Some parts may have none.
_Group = dict[int, Column]


def stack_sheets(sheets_by_label: Mapping[str, Sheet]) -> Sheet:
    """Put tables of breaks end to end. Columns go together if their headers are alike, or name the same field."""
    parts = list(sheets_by_label.values())
    row_counts = [len(part) for part in parts]
    groups: list[_Group] = []
    for position, part in enumerate(parts):
        groups = _add_part(groups, position, part.columns)
    check_shape("The log of breaks", sum(row_counts), len(groups))

    coordinate_systems = {part.crs for part in parts if part.geometry is not None}
    if len(coordinate_systems) > 1:
        raise DataError(f"{', '.join(sheets_by_label)} are in different coordinate systems. Export them all in one.")
    geometry = None
    if coordinate_systems:
        geometry = _concatenate([part.geometry for part in parts], row_counts, blank=None)

    columns = []
    for group in groups:
        cells_by_part = [group[position].cells if position in group else None for position in range(len(parts))]
        columns.append(Column(_first_column(group).header, _concatenate(cells_by_part, row_counts, blank="")))
    return Sheet(
        columns,
        np.concatenate([part.rows for part in parts]),
        separator=next((part.separator for part in parts if part.separator), None),
        geometry=geometry,
        crs=next(iter(coordinate_systems), None),
        parts=np.repeat(np.array(list(sheets_by_label), dtype=object), row_counts),
    )


def _concatenate(
    cells_by_part: Sequence[NDArray[Any] | None], row_counts: list[int], blank: str | None
) -> NDArray[Any]:
    """Join the parts' cells as objects, since their types may differ. A part that has none is filled with `blank`."""
    pieces = []
    for cells, row_count in zip(cells_by_part, row_counts, strict=True):
        if cells is None:
            pieces.append(np.full(row_count, blank, dtype=object))
        elif cells.dtype.kind == "M":
            # Dates in nanoseconds would become whole numbers.
            pieces.append(cells.astype("datetime64[s]").astype(object))
        else:
            pieces.append(cells.astype(object))
    return np.concatenate(pieces)


def _add_part(groups: list[_Group], part_position: int, columns: list[Column]) -> list[_Group]:
    """Give the groups of the earlier parts with one more part's columns. A column that fits none starts its own."""
    earlier_columns = [_first_column(group) for group in groups]
    counterparts = _match_columns(earlier_columns, columns)
    extended = [
        group | {part_position: counterparts[earlier]} if earlier in counterparts else group
        for group, earlier in zip(groups, earlier_columns, strict=True)
    ]
    return extended + [{part_position: column} for column in columns if column not in counterparts.values()]


def _match_columns(earlier_columns: list[Column], columns: list[Column]) -> dict[Column, Column]:
    """Give each earlier column's counterpart among `columns`: first by header, and then by the field that it names."""
    counterparts = {}
    unmatched_by_header = {_header_key(earlier): earlier for earlier in earlier_columns}
    for column in columns:
        if earlier := unmatched_by_header.pop(_header_key(column), None):
            counterparts[earlier] = column

    for field in _ALIGNED_FIELDS:
        earlier = _best_named_column(earlier_columns, field)
        later = _best_named_column(columns, field)
        if earlier and later and earlier not in counterparts and later not in counterparts.values():
            counterparts[earlier] = later
    return counterparts


def _header_key(column: Column) -> str:
    return plain_words(column.header).replace(" ", "")


def _first_column(group: _Group) -> Column:
    return next(iter(group.values()))


def _best_named_column(columns: list[Column], field: str) -> Column | None:
    scores = {column: BREAK_HEADER_PATTERNS[field].score(column.parsed_header) for column in columns}
    return max((column for column in columns if scores[column]), key=scores.__getitem__, default=None)
