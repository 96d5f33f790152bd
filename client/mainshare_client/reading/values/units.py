"""Units of length, and those that a header names."""

from collections.abc import Collection

from mainshare_client.reading.raw.header_parsing import ParsedHeader
from mainshare_client.reading.raw.normalising import UNIT_OF_WORD

METRES = {"mm": 0.001, "cm": 0.01, "m": 1.0, "km": 1000.0, "in": 0.0254, "ft": 0.3048, "mi": 1609.344}

_QUANTITIES = frozenset({"length", "long", "diameter", "width", "nominal", "precipitation", "rain"})


def unit_in_header(heading: ParsedHeader, units: Collection[str]) -> str | None:
    """Give the unit that a header names after its quantity. A prefix, as in `M_LENGTH`, may mean anything."""
    start = next((place for place, ideas in enumerate(heading.ideas_by_word) if ideas & _QUANTITIES), 0)
    return _last_unit(heading.words[start:], units)


def unit_anywhere(heading: ParsedHeader, units: Collection[str]) -> str | None:
    """Give any word of a header that could be one of the units."""
    return _last_unit(heading.words, units)


def _last_unit(words: tuple[str, ...], units: Collection[str]) -> str | None:
    return next((UNIT_OF_WORD[word] for word in reversed(words) if UNIT_OF_WORD.get(word) in units), None)
