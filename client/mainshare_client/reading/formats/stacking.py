"""Several files or sheets as one table, although their headers differ."""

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
_ALIGNED = ("date", "year", "pipe_id", "street", "house_number", "material", "diameter", "x", "y")


def stacked(sheets: Mapping[str, Sheet]) -> Sheet:
    """Put tables of breaks end to end. Columns go together if their headers are alike, or name the same field."""
    parts = list(sheets.values())
    groups: list[dict[int, Column]] = []
    for number, sheet in enumerate(parts):
        groups = _aligned(groups, number, sheet.columns)
    check_shape("The log of breaks", sum(map(len, parts)), len(groups))
    systems = {sheet.crs for sheet in parts if sheet.geometry is not None}
    if len(systems) > 1:
        raise DataError(f"{', '.join(sheets)} are in different coordinate systems. Export them all in one.")

    def joined(cells: Sequence[NDArray[Any] | None], blank: str | None) -> NDArray[Any]:
        whole = [
            np.full(len(part), blank, dtype=object) if c is None else c for c, part in zip(cells, parts, strict=True)
        ]
        return np.concatenate([(c.astype("datetime64[s]") if c.dtype.kind == "M" else c).astype(object) for c in whole])

    columns = [
        Column(_first(group).header, joined([group[n].cells if n in group else None for n in range(len(parts))], ""))
        for group in groups
    ]
    return Sheet(
        columns,
        np.concatenate([sheet.rows for sheet in parts]),
        separator=next((sheet.separator for sheet in parts if sheet.separator), None),
        geometry=joined([sheet.geometry for sheet in parts], None) if systems else None,
        crs=next(iter(systems), None),
        parts=np.repeat(np.array(list(sheets), dtype=object), [len(sheet) for sheet in parts]),
    )


def _aligned(groups: list[dict[int, Column]], part: int, columns: list[Column]) -> list[dict[int, Column]]:
    """Add one part's columns to the groups of the parts before it."""
    earlier = [_first(group) for group in groups]
    by_header = {plain_words(column.header).replace(" ", ""): number for number, column in enumerate(earlier)}
    place = {c: by_header.pop(key) for c in columns if (key := plain_words(c.header).replace(" ", "")) in by_header}
    for field in _ALIGNED:
        ours, theirs = _best_named(columns, field), _best_named(earlier, field)
        if ours and theirs and ours not in place and earlier.index(theirs) not in place.values():
            place[ours] = earlier.index(theirs)
    added = {number: {part: column} for column, number in place.items()}
    return [group | added.get(n, {}) for n, group in enumerate(groups)] + [{part: c} for c in columns if c not in place]


def _first(group: dict[int, Column]) -> Column:
    return next(iter(group.values()))


def _best_named(columns: list[Column], field: str) -> Column | None:
    scores = {column: BREAK_HEADER_PATTERNS[field].score(column.parsed_header) for column in columns}
    return max((column for column in columns if scores[column]), key=scores.__getitem__, default=None)
