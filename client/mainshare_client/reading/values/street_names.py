"""The words of an address in one spelling each, and a street's name apart from its type and direction.

Two files seldom spell a street alike, so "N. 5th Ave" and "Fifth Avenue North" must come to the same `StreetName`.
`vocabulary/streets.toml` holds the spellings.
"""

import re
from collections.abc import Sequence
from functools import lru_cache
from string import ascii_lowercase
from typing import NamedTuple

from mainshare_client.reading.raw.normalising import plain_words
from mainshare_client.reading.vocabulary.word_lists import load_vocabulary, split_terms

# The words that stand for an address's punctuation.
COMMA = ","
AND = "and"

_VOCABULARY = load_vocabulary("streets")
# Types that may come before the name, as "rue" does.
_LEADING_TYPES = frozenset(_VOCABULARY["before"])
STREET_TYPES = _LEADING_TYPES | frozenset(_VOCABULARY["after"])
DIRECTIONS = frozenset(_VOCABULARY["directions"])
TYPES_AND_DIRECTIONS = STREET_TYPES | DIRECTIONS
# Words that stand between two streets, and words that stand around an address and are no part of it.
JOINERS = frozenset(split_terms(_VOCABULARY["joiners"]))
ASIDES = frozenset(split_terms(_VOCABULARY["asides"]))
# Words that are left out of a name, so that "rue de la Gare" is "rue Gare".
_PARTICLES = frozenset(split_terms(_VOCABULARY["particles"]))


def _standard_spellings() -> dict[str, str]:
    """Give the standard word for each spelling. Every ordinal is its number and "th", even "1th"."""
    ordinals = split_terms(_VOCABULARY["ordinals"])
    standard = {word: f"{number}th" for number, word in enumerate(ordinals, start=1)}
    for table in ("same_names", "directions", "after", "before"):
        for word, spellings in _VOCABULARY[table].items():
            standard |= dict.fromkeys(split_terms(spellings), word)
    return standard


_STANDARD_SPELLINGS = _standard_spellings()
_LONGEST_ADDRESS_CHARACTERS = 160
_SHORTEST_STREET_CHARACTERS = 6
_LONGEST_HOUSE_NUMBER_CHARACTERS = 6

# The first group is punctuation that acts as a comma, and the second is that which joins two streets.
_PUNCTUATION = re.compile(r"([,;()]| - )|([&@+/])")
# The Spanish "C/", whose slash joins nothing.
_CALLE = re.compile(r"\bc/", re.IGNORECASE)
# 2nd, 1er, 3eme or 4o.
_ORDINAL = re.compile(r"(\d+)(st|nd|rd|th|er|re|ere|eme|o)")
# 125 or 12a.
_HOUSE_NUMBER = re.compile(r"\d+[a-z]?")
# A name and a type that are written as one word, as in Hauptstrasse.
_JOINED_TYPES = tuple(split_terms(_VOCABULARY["endings"]))
_NAME_WITH_JOINED_TYPE = re.compile(rf"(?P<name>\w{{3,}}?)(?P<type>{'|'.join(_JOINED_TYPES)})")
# An umlaut is typed with an e or without, so the e of ae, oe and ue is dropped.
_UMLAUT_E = re.compile(r"(?<=[aou])e")


class StreetName(NamedTuple):
    """A street: its name run together as one word, and its type and direction, which are "" where it has none."""

    name: str
    type: str
    direction: str


def address_words(text: str) -> list[str]:
    """Split an address into words in their standard spelling, with `COMMA` and `AND` for its punctuation."""
    # Most addresses have no punctuation or accents, and take this faster way.
    if text.isascii() and text.replace(" ", "").isalnum():
        written_words = text[:_LONGEST_ADDRESS_CHARACTERS].lower().split()
        return [standard for word in written_words for standard in _standardise(word)]

    text = _CALLE.sub("calle ", text[:_LONGEST_ADDRESS_CHARACTERS])
    text = text.replace("'s", "s").replace("\u2019s", "s")
    # Splitting gives a phrase, then the pattern's two groups, and so on. The last phrase has no groups after it.
    pieces = [*_PUNCTUATION.split(text), None, None]
    words: list[str] = []
    for start in range(0, len(pieces), 3):
        phrase, comma, joiner = pieces[start : start + 3]
        words += [standard for word in plain_words(phrase or "").split() for standard in _standardise(word)]
        if comma:
            words.append(COMMA)
        elif joiner:
            words.append(AND)
    return words


@lru_cache(maxsize=2**18)
def _standardise(word: str) -> tuple[str, ...]:
    """Give a word in its standard spelling. It becomes several if they were run together, as in "12main"."""
    if word in _STANDARD_SPELLINGS:
        return (_STANDARD_SPELLINGS[word],)
    if word in STREET_TYPES or _HOUSE_NUMBER.fullmatch(word):
        return (word,)
    if ordinal := _ORDINAL.fullmatch(word):
        return (f"{int(ordinal[1])}th",)
    if not word.isalpha():
        digits_and_letters = re.findall(r"\d+|\D+", word)
        if len(digits_and_letters) > 1:
            return tuple(standard for part in digits_and_letters for standard in _standardise(part))
    compound = _NAME_WITH_JOINED_TYPE.fullmatch(word) if word.endswith(_JOINED_TYPES) else None
    if compound:
        return (compound["name"], *_standardise(compound["type"]))
    return (word,)


def is_house_number(word: str) -> bool:
    """Tell whether a word is a number such as 125 or 12a, and not an ordinal."""
    return (
        word[0].isdigit()
        and len(word) <= _LONGEST_HOUSE_NUMBER_CHARACTERS
        and not word.endswith("th")
        and word.isascii()
    )


def house_digits(word: str) -> str:
    """Give a house number without its letter."""
    return word.rstrip(ascii_lowercase)


def parse_street_name(words: Sequence[str], *, split_type: bool = True) -> StreetName:
    """Take the type and the direction off the ends of a street's words, always leaving one word for the name.

    Args:
        words: The street, from `address_words`.
        split_type: False for a name that only looks as if it has a type.
    """
    words = list(words)
    street_type = ""
    direction = ""
    # A direction may be spelled in parts, as in "N W", but nothing more is added to a whole word.
    while len(words) > 1 and words[-1] in DIRECTIONS and len(direction) < len("north"):
        direction = words.pop() + direction
    if split_type and len(words) > 1 and words[-1] in STREET_TYPES:
        street_type = words.pop()
    if len(words) > 1 and words[0] in DIRECTIONS and not direction:
        direction = words.pop(0)
    if split_type and len(words) > 1 and words[0] in _LEADING_TYPES and not street_type:
        street_type = words.pop(0)

    words = [word for word in words if word not in _PARTICLES] or words
    # "5th Avenue" is also written "5 Avenue".
    name = "".join(word.removesuffix("th") if word[0].isdigit() else word for word in words)
    return StreetName(_UMLAUT_E.sub("", name), street_type, direction)


def reads_like_a_street(text: str) -> bool:
    """Tell whether a text has a street's type, in more than one letter, and something besides."""
    if len(text) < _SHORTEST_STREET_CHARACTERS:
        return False
    words = address_words(text)
    has_a_type = any(len(word) > 1 and _standardise(word)[-1] in STREET_TYPES for word in plain_words(text).split())
    if len(words) < 2 or not has_a_type:
        return False
    # "St" at the start, with no type after it, is a saint.
    is_a_saint = words[0] == "street" and STREET_TYPES.isdisjoint(words[1:])
    return not is_a_saint


def is_street_type(text: str) -> bool:
    """Tell whether a cell is just a type, such as Ave."""
    return " ".join(address_words(text)) in STREET_TYPES


def is_direction(text: str) -> bool:
    """Tell whether a cell is just a direction, such as NW."""
    return "".join(address_words(text)) in DIRECTIONS
