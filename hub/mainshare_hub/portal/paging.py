"""Long lists, a page at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from flask import request
from sqlalchemy import Select

from mainshare_hub.context import current_hub

ROWS_A_PAGE = 50
_MAX_PAGE_NUMBER = 1_000_000

# Flask's converter for a row's id in a path. A larger number cannot be an id, and the database would refuse it.
ID_CONVERTER = "int(max=2147483647)"


@dataclass(frozen=True)
class Page:
    """The rows of one page, its `number` counted from 1, and whether another page follows."""

    rows: Sequence[Any]
    number: int
    has_more: bool


def paginate(query: Select[Any]) -> Page:
    """Run an ordered query for the page that the request's `page` parameter asks for, by default the first."""
    requested = request.args.get("page", 1, type=int)
    number = min(max(requested, 1), _MAX_PAGE_NUMBER)
    rows_before = (number - 1) * ROWS_A_PAGE
    with current_hub().transaction() as session:
        # One row more than the page holds shows whether another page follows.
        rows = session.scalars(query.offset(rows_before).limit(ROWS_A_PAGE + 1)).all()
    return Page(rows[:ROWS_A_PAGE], number, has_more=len(rows) > ROWS_A_PAGE)
