"""Deciding whether a file's dates have the day or the month first."""

from typing import NamedTuple

import numpy as np

from mainshare_client.reading.decisions.decision import Decision
from mainshare_client.reading.decisions.findings import Finding
from mainshare_client.reading.decisions.input_files import AnySourceFile
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import quoted
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.date_spellings import LONGEST_DATE_CHARACTERS, YEAR_FIRST, match_three_numbers
from mainshare_client.reading.values.dates import possible_orders
from mainshare_schemas.columns import Integers

_CHOICES = '"dmy" for day first, "mdy" for month first'
# Shorter cells, such as years, cannot hold three numbers and their separators.
_SHORTEST_DATE_CHARACTERS = 5


class _ThreeNumberDates(NamedTuple):
    """A column's dates such as 03/04/21: their positions among its distinct cells, and their numbers as written."""

    positions: Integers
    triples: Integers


def decide_date_order(source: AnySourceFile, column: Column) -> Stage[None]:
    """Settle the order of day and month by a file's main column of dates.

    Usually some row proves it, as 25/03/21 does. Failing that, points between the numbers mean that the day is first,
    and failing that another column may prove it.

    Raises:
        QuestionError: If the rows contradict each other, or if nothing settles it in a file other than the pipes.
    """
    positions, triples = _three_number_dates(column)
    if source.overrides.date_order or len(positions) == 0:
        return
    possible = possible_orders(triples, column.counts[positions])
    if len(possible) == 1:
        yield _proven_order(source, possible[0], column)
        return

    # The order does not matter to a date such as 05/05/21.
    ambiguous = positions[triples[:, 0] != triples[:, 1]]
    if len(ambiguous) == 0:
        return
    if not possible:
        problem = f"some dates in {quoted(column.header)} have the day first and some the month. Mend them if you can."
        raise source.question("date_order", problem, _CHOICES)
    yield _settle_by_other_evidence(source, column, example=column.distinct_texts[ambiguous[0]])


def _settle_by_other_evidence(source: AnySourceFile, column: Column, example: str) -> Decision | Finding:
    match = match_three_numbers(example)
    if match and match["separator"] == ".":
        return source.decision("date_order", "dmy", "dates with points have the day first", reusable=False)

    for other_column in source.sheet.columns:
        triples = _three_number_dates(other_column.sample).triples
        if len(triples) == 0:
            continue
        possible = possible_orders(triples, np.ones(len(triples), dtype=np.int64))
        if len(possible) == 1:
            return _proven_order(source, possible[0], other_column)

    problem = (
        f"{quoted(example)} in {quoted(column.header)} could have the day or the month first, and no row settles it."
    )
    if source.file_kind == "pipes":
        # The year is certain either way, and for a pipe that is nearly all that matters.
        return source.file_finding("date_order_unknown", f"{problem} Only the year of such dates is used.")
    raise source.question("date_order", problem, _CHOICES)


def _proven_order(source: AnySourceFile, order: str, column: Column) -> Decision:
    return source.decision("date_order", order, f"only this order fits {quoted(column.header)}", reusable=False)


def _three_number_dates(column: Column) -> _ThreeNumberDates:
    positions = []
    triples = []
    for position, text in enumerate(column.distinct_texts):
        if not _SHORTEST_DATE_CHARACTERS <= len(text) <= LONGEST_DATE_CHARACTERS or YEAR_FIRST.match(text):
            continue
        if match := match_three_numbers(text):
            positions.append(position)
            triples.append((int(match["first"]), int(match["second"]), int(match["third"])))
    return _ThreeNumberDates(np.array(positions, dtype=np.int64), np.array(triples, dtype=np.int64).reshape(-1, 3))
