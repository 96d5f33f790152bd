"""Reading an address against the streets that exist: "125 Lancaster St W", "Hauptstr. 5" or "Oak at Elm"."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mainshare_client.reading.decisions.input_files import Columns
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.streets.index import StreetIndex, StreetMatch
from mainshare_client.reading.values.street_names import (
    ASIDES,
    COMMA,
    DIRECTIONS,
    JOINERS,
    STREET_TYPES,
    TYPES_AND_DIRECTIONS,
    address_words,
    house_digits,
    is_house_number,
)

_MOST_WORDS = 24
_MOST_WORDS_IN_A_NAME = 8
# An address names at most three streets, as in "Oak between Elm and Ash".
_STREETS_IN_A_FULL_ADDRESS = 3
_SEPARATORS = ASIDES | JOINERS | {COMMA}
_POSTCODE_DIGITS = 5

# How each column is written into a whole address, in order.
_FORMAT_OF_FIELD = {
    "house_number": "{} ",
    "street": "{}",
    "street_type": " {}",
    "direction": " {}",
    "cross_street": " at {}",
}
_ROWS_TO_JUDGE_A_COLUMN = 200


class Address(NamedTuple):
    """An address in terms of the known streets, which go by their numbers in a `StreetIndex`.

    Attributes:
        streets: The streets that it may be in. "Albert" may be Albert Ave or Albert Crt.
        house_number: Its house number, if it has one.
        cross_streets: For each cross street that it names, the streets that that may be.
        respelled: Whether any of those is spelled otherwise in the address.
    """

    streets: tuple[int, ...]
    house_number: int | None
    cross_streets: tuple[tuple[int, ...], ...]
    respelled: bool


class _Span(NamedTuple):
    """The words of an address from `start` up to but not including `end`, and the streets that they name."""

    start: int
    end: int
    match: StreetMatch


def whole_addresses(columns: Columns, *, with_house_number: bool = True) -> Column:
    """Join the columns of an address into one text a row. A row without a street has no address."""
    street = columns["street"]
    texts = np.full(len(street.cells), "", dtype=object)
    for field, text_format in _FORMAT_OF_FIELD.items():
        if field not in columns or (field == "house_number" and not with_house_number):
            continue
        column = columns[field]
        # A type or a direction may have a column of its own and stand in the street's name too.
        if field in ("street_type", "direction") and _is_mostly_in_the_name(column.sample, street.sample):
            continue
        formatted = [text_format.format(text) if text else "" for text in column.distinct_known_texts]
        texts += np.array(formatted, dtype=object)[column.codes]
    return Column(street.header, np.where(street.known_texts == "", "", texts))


def _is_mostly_in_the_name(part: Column, street: Column) -> bool:
    """Tell whether most of the filled cells of `part` only repeat words of their row's street."""
    table = pd.DataFrame({"street": street.known_texts, "part": part.known_texts})
    rows = table.query("part != ''").head(_ROWS_TO_JUDGE_A_COLUMN).to_numpy()
    repeat_count = sum(set(address_words(text)) <= set(address_words(name)) for name, text in rows)
    return repeat_count > len(rows) / 2


def read_address(text: str, index: StreetIndex) -> Address | None:
    """Find the known streets in a text, or give None if it has none.

    The address is in the first street that has a house number, or else in the first of all. Any street that is joined
    to that one, by a word such as "at", is a cross street.
    """
    words = address_words(text)[:_MOST_WORDS]
    spans = _add_spans(words, index.find, [])
    may_name_more = len(spans) < _STREETS_IN_A_FULL_ADDRESS and not JOINERS.isdisjoint(words)
    if not spans or may_name_more:
        spans = _add_spans(words, index.find_mistyped, spans)
    spans = [span for span in sorted(spans) if not _may_be_the_town(words, span, spans)]
    if not spans:
        return None

    house_numbers = {span: _house_number(words, span, spans) for span in spans}
    numbered_spans = [span for span in spans if house_numbers[span] is not None]
    own_span = numbered_spans[0] if numbered_spans else spans[0]
    cross_spans = [span for span in spans if span is not own_span and _are_joined(words, own_span, span)]
    cross_streets = tuple(span.match.streets for span in cross_spans)
    respelled = any(span.match.respelled for span in (own_span, *cross_spans))
    return Address(own_span.match.streets, house_numbers[own_span], cross_streets, respelled)


def _add_spans(
    words: list[str], find_street: Callable[[Sequence[str]], StreetMatch | None], earlier_spans: list[_Span]
) -> list[_Span]:
    """Add to the earlier spans the runs of words that name a street, the longest first, where they overlap none."""
    is_boundary = [word in _SEPARATORS or is_house_number(word) for word in words]
    spans = list(earlier_spans)
    for start, end in _possible_names(words, is_boundary):
        run = words[start:end]
        overlaps = any(start < span.end and span.start < end for span in spans)
        if overlaps or COMMA in run:
            continue
        has_no_name = all(is_boundary[position] or words[position] in DIRECTIONS for position in range(start, end))
        if has_no_name:
            continue
        if match := find_street(run):
            spans.append(_Span(start, end, match))
    return spans


def _possible_names(words: list[str], is_boundary: list[bool]) -> list[tuple[int, int]]:
    """Give the start and end of each run of words that could be a street's name, the longest first.

    A name starts the text or follows a boundary. It ends the text, comes before a boundary, or ends in a type or a
    direction.
    """
    word_count = len(words)
    starts = [start for start in range(word_count) if start == 0 or is_boundary[start - 1]]
    ends = [
        end
        for end in range(1, word_count + 1)
        if end == word_count or is_boundary[end] or words[end - 1] in TYPES_AND_DIRECTIONS
    ]
    runs = [(start, end) for start in starts for end in ends if 0 < end - start <= _MOST_WORDS_IN_A_NAME]
    return sorted(runs, key=lambda run: run[1] - run[0], reverse=True)


def _positions_in(spans: list[_Span]) -> set[int]:
    return {position for span in spans for position in range(span.start, span.end)}


def _may_be_the_town(words: list[str], span: _Span, spans: list[_Span]) -> bool:
    """Tell whether a name has no type and follows words that are not understood: it is as likely to be the town."""
    in_a_street = _positions_in(spans)
    follows_unknown_words = any(
        position not in in_a_street and _could_be_a_name(words[position]) for position in range(span.start)
    )
    return follows_unknown_words and STREET_TYPES.isdisjoint(words[span.start : span.end])


def _could_be_a_name(word: str) -> bool:
    return word not in _SEPARATORS and word not in DIRECTIONS and not is_house_number(word)


def _house_number(words: list[str], span: _Span, spans: list[_Span]) -> int | None:
    """Give the number next before a street, or else next after it. Only asides, commas and "of" may come between."""
    in_a_street = _positions_in(spans)
    backwards = range(span.start - 1, -1, -1)
    forwards = range(span.end, len(words))
    for positions in (backwards, forwards):
        for position in positions:
            if position in in_a_street:
                break
            word = words[position]
            if is_house_number(word):
                digits = house_digits(word)
                is_postcode = position > span.end and len(digits) >= _POSTCODE_DIGITS
                if not is_postcode and int(digits) > 0:
                    return int(digits)
            if word not in ASIDES and word not in (COMMA, "of"):
                break
    return None


def _are_joined(words: list[str], one: _Span, other: _Span) -> bool:
    """Tell whether a word such as "at" or "and" stands between two streets."""
    first, second = sorted((one, other))
    return not JOINERS.isdisjoint(words[first.end : second.start])
