"""Units of length, and those that a header names."""

from collections.abc import Collection

from mainshare_client.reading.raw.header_parsing import ParsedHeader
from mainshare_client.reading.raw.normalising import UNIT_OF_WORD

METRES_PER_UNIT = {"mm": 0.001, "cm": 0.01, "m": 1.0, "km": 1000.0, "in": 0.0254, "ft": 0.3048, "mi": 1609.344}

# The ideas of a header that a unit may follow.
_QUANTITY_IDEAS = frozenset({"length", "long", "diameter", "width", "nominal", "precipitation", "rain"})


def unit_in_header(header: ParsedHeader, units: Collection[str]) -> str | None:
    """Give the one of `units` that a header names after its quantity. A prefix, as in `M_LENGTH`, may mean anything."""
    for position, ideas in enumerate(header.ideas_by_word):
        if ideas & _QUANTITY_IDEAS:
            return _last_unit(header.words[position:], units)
    return _last_unit(header.words, units)


def unit_anywhere_in_header(header: ParsedHeader, units: Collection[str]) -> str | None:
    """Give the one of `units` for which some word of a header could stand, wherever that word is."""
    return _last_unit(header.words, units)


def _last_unit(words: tuple[str, ...], units: Collection[str]) -> str | None:
    for word in reversed(words):
        if UNIT_OF_WORD.get(word) in units:
            return UNIT_OF_WORD[word]
    return None
