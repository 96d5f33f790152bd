"""The pipes' ids, and the rows that share one: copies of one pipe, or different pipes under the same id."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from mainshare_client.reading.decisions.input_files import DecidedFile
from mainshare_client.reading.decisions.mapping import PipeSettings
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.sheet import Column
from mainshare_schemas.columns import Flags, Floats, Integers, Texts

if TYPE_CHECKING:
    from mainshare_client.reading.places.lines import Lines


class PipeIds(NamedTuple):
    """Which pipe each row of the file is.

    Attributes:
        pipe_id: The row's id. A row that has none is named after its number.
        copy_of: The first row with the same id and contents, which is usually the row itself.
        used: Whether the row is in use, now that the copies are left out.
    """

    pipe_id: Texts
    copy_of: Integers
    used: Flags


def read_ids(
    file: DecidedFile[PipeSettings], used: Flags, attributes: list[Floats | Integers], lines: "Lines | None"
) -> Stage[PipeIds]:
    """Give every row an id, leave out the copies, and report different pipes that share an id.

    A row is a copy if its id, all its `attributes` and its line are those of an earlier row.
    """
    row_count = len(used)
    column = file.columns.get("pipe_id")
    pipe_id = column.known_texts if column else np.full(row_count, "", dtype=object)
    is_blank = pipe_id == ""
    copy_of = np.arange(row_count)

    if column:
        rows = _rows_sharing_an_id(column, used & ~is_blank)
        if len(rows):
            copy_of[rows] = _first_equal_rows(rows, [pipe_id, *attributes], lines)
            is_copy = copy_of != np.arange(row_count)
            used = yield from file.drop_rows(used, "duplicate_row", is_copy, "copies of an earlier row.")

            kept_rows = rows[used[rows]]
            shares_id = np.zeros(row_count, dtype=bool)
            shares_id[kept_rows] = pd.Index(pipe_id[kept_rows], dtype=object).duplicated(keep=False)
            message = f"different pipes that share an id, such as {column.example(shares_id)}; each is scored."
            yield from file.flag_rows(used, "duplicate_id", shares_id, message)

    message = 'no id, so the pipe is named after its row, as in "row 12".'
    yield from file.flag_rows(used, "missing_id", is_blank, message)
    pipe_id[is_blank] = [f"row {row}" for row in file.sheet.rows[is_blank]]
    return PipeIds(pipe_id, copy_of, used)


def _rows_sharing_an_id(id_column: Column, is_candidate: Flags) -> Integers:
    """List the marked rows whose id is also that of another marked row."""
    rows = np.flatnonzero(is_candidate)
    id_codes = id_column.text_index.codes[rows]
    rows_per_id = np.bincount(id_codes)
    sharing_rows: Integers = rows[rows_per_id[id_codes] > 1]
    return sharing_rows


def _first_equal_rows(rows: Integers, attributes: list[Texts | Floats | Integers], lines: "Lines | None") -> Integers:
    """For each of `rows`, give the first of them that has the same attributes and the same line."""
    compared: list[Any] = [values[rows] for values in attributes]
    if lines:
        compared.append([line and line.wkb for line in lines.drawn[rows]])
    table = pd.DataFrame(dict(enumerate(compared)))
    group_of_row = table.groupby(list(table), dropna=False, sort=False).ngroup().to_numpy()
    _, first_of_group = np.unique(group_of_row, return_index=True)
    first_rows: Integers = rows[first_of_group[group_of_row]]
    return first_rows
