"""Reading an address against the streets that exist: "125 Lancaster St W", "Hauptstr. 5" or "Oak at Elm"."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mainshare_client.reading.decisions.input_files import Columns
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.streets.index import Match, StreetIndex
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

_MOST_WORDS, _MOST_WORDS_IN_A_NAME = 24, 8
_BETWEEN = ASIDES | JOINERS | {COMMA}
_POSTCODE_DIGITS = 5


class Address(NamedTuple):
    """The streets that an address may be in, its house number, and each cross street that it names."""

    streets: tuple[int, ...]
    number: int | None
    crossing: tuple[tuple[int, ...], ...]
    respelled: bool


class _Span(NamedTuple):
    start: int
    end: int
    match: Match


def whole_addresses(columns: Columns, *, numbered: bool = True) -> Column:
    """Join the columns of an address into one text a row."""
    street = columns["street"]
    forms = {"house_number": "{} ", "street": "{}", "street_type": " {}", "direction": " {}", "cross_street": " at {}"}
    parts = [field for field in forms if field in columns and (numbered or field != "house_number")]
    texts = np.full(len(street.cells), "", dtype=object)
    for field in parts:
        column = columns[field]
        # A type or a direction may have a column of its own and stand in the street's name too.
        if field not in ("street_type", "direction") or not _repeats(street.sample, column.sample):
            spelled = [forms[field].format(text) if text else "" for text in column.distinct_known_texts]
            texts += np.array(spelled, dtype=object)[column.codes]
    return Column(street.header, np.where(street.known_texts == "", "", texts))


def _repeats(street: Column, part: Column) -> bool:
    both = (
        pd.DataFrame({"street": street.known_texts, "part": part.known_texts}).query("part != ''").head(200).to_numpy()
    )
    return 2 * sum(set(address_words(own)) <= set(address_words(name)) for name, own in both) > len(both)


def read_address(text: str, index: StreetIndex) -> Address | None:
    """Find the known streets in a text. The one with a house number is where it is, or else the first."""
    words = address_words(text)[:_MOST_WORDS]
    spans = _spans(words, index.find, [])
    if not spans or (len(spans) < 3 and not JOINERS.isdisjoint(words)):
        spans = _spans(words, index.find_mistyped, spans)
    spans = [span for span in sorted(spans) if _is_meant(words, span, spans)]
    if not spans:
        return None
    numbers = {span: _house_number(words, span, spans) for span in spans}
    main = next((span for span in spans if numbers[span] is not None), spans[0])
    crossing = [span for span in spans if span is not main and _joined(words, main, span)]
    respelled = any(span.match.respelled for span in (main, *crossing))
    return Address(main.match.streets, numbers[main], tuple(span.match.streets for span in crossing), respelled)


def _spans(words: list[str], find: Callable[[Sequence[str]], Match | None], found: list[_Span]) -> list[_Span]:
    """Add the runs of words that name a street, the longest first, where they overlap none that is found."""
    is_edge = [word in _BETWEEN or is_house_number(word) for word in words]
    starts = [n for n in range(len(words)) if n == 0 or is_edge[n - 1]]
    ends = [
        n for n in range(1, len(words) + 1) if n == len(words) or is_edge[n] or words[n - 1] in TYPES_AND_DIRECTIONS
    ]
    runs = [(start, end) for start in starts for end in ends if 0 < end - start <= _MOST_WORDS_IN_A_NAME]
    spans = list(found)
    for start, end in sorted(runs, key=lambda run: run[0] - run[1]):
        run = words[start:end]
        free = all(end <= span.start or span.end <= start for span in spans) and COMMA not in run
        if free and not all(is_edge[n] or words[n] in DIRECTIONS for n in range(start, end)) and (match := find(run)):
            spans.append(_Span(start, end, match))
    return spans


def _is_meant(words: list[str], span: _Span, spans: list[_Span]) -> bool:
    """After words that are not understood, a name without a type is as likely to be the town."""
    known = {n for other in spans for n in range(other.start, other.end)}
    strange = [word for n, word in enumerate(words[: span.start]) if n not in known and _is_plain(word)]
    return not strange or not STREET_TYPES.isdisjoint(words[span.start : span.end])


def _is_plain(word: str) -> bool:
    return word not in _BETWEEN and word not in DIRECTIONS and not is_house_number(word)


def _house_number(words: list[str], span: _Span, spans: list[_Span]) -> int | None:
    """Give the number next before a street, or else next after it."""
    taken = {n for other in spans for n in range(other.start, other.end)}
    for places in (range(span.start - 1, -1, -1), range(span.end, len(words))):
        for place in places:
            word = words[place]
            if place not in taken and is_house_number(word):
                digits = house_digits(word)
                postcode = place > span.end and len(digits) >= _POSTCODE_DIGITS
                if not postcode and int(digits) > 0:
                    return int(digits)
            if place in taken or not (word in ASIDES or word in (COMMA, "of")):
                break
    return None


def _joined(words: list[str], one: _Span, other: _Span) -> bool:
    first, second = sorted((one, other))
    return not JOINERS.isdisjoint(words[first.end : second.start])
