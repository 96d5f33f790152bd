"""The words of an address in one spelling each, and a street's name apart from its type and direction."""

import re
from collections.abc import Sequence
from functools import lru_cache
from string import ascii_lowercase
from typing import NamedTuple

from mainshare_client.reading.raw.normalising import plain_words
from mainshare_client.reading.vocabulary.word_lists import load_vocabulary, split_terms

COMMA, AND = ",", "and"

_LISTS = load_vocabulary("streets")
_BEFORE, DIRECTIONS = frozenset(_LISTS["before"]), frozenset(_LISTS["directions"])
TYPES = _BEFORE | frozenset(_LISTS["after"])
LAST_WORDS = TYPES | DIRECTIONS
JOINERS, ASIDES, _PARTICLES = (frozenset(split_terms(_LISTS[name])) for name in ("joiners", "asides", "particles"))
_SPELLINGS = {
    **{word: f"{number}th" for number, word in enumerate(split_terms(_LISTS["ordinals"]), start=1)},
    **{
        spelling: word
        for table in ("same_names", "directions", "after", "before")
        for word, spellings in _LISTS[table].items()
        for spelling in split_terms(spellings)
    },
}
_LONGEST = 160
_MARKS = re.compile(r"([,;()]| - )|([&@+/])")
_ORDINAL = re.compile(r"(\d+)(st|nd|rd|th|er|re|ere|eme|o)")
_HOUSE = re.compile(r"\d+[a-z]?")
_ENDINGS = tuple(split_terms(_LISTS["endings"]))
_ENDING = re.compile(rf"(\w{{3,}}?)({'|'.join(_ENDINGS)})")
# An umlaut is typed with an e or without.
_UMLAUT = re.compile(r"(?<=[aou])e")


class StreetName(NamedTuple):
    """A street: its name in one word, and its type and direction where it has them."""

    name: str
    type: str
    direction: str


def address_words(text: str) -> list[str]:
    """Split an address into words in their usual spelling, with `COMMA` and `AND` for its punctuation."""
    if text.isascii() and text.replace(" ", "").isalnum():
        return [usual for word in text[:_LONGEST].lower().split() for usual in _usual(word)]
    marked = re.sub(r"(?i)\bc/", "calle ", text[:_LONGEST]).replace("'s", "s").replace("\u2019s", "s")
    words: list[str] = []
    pieces = _MARKS.split(marked)
    for piece, comma, joiner in zip(pieces[::3], [*pieces[1::3], None], [*pieces[2::3], None], strict=True):
        words += [usual for word in plain_words(piece).split() for usual in _usual(word)]
        words += [COMMA] if comma else [AND] if joiner else []
    return words


@lru_cache(maxsize=2**18)
def _usual(word: str) -> tuple[str, ...]:
    if word in _SPELLINGS or word in TYPES or _HOUSE.fullmatch(word):
        return (_SPELLINGS.get(word, word),)
    if ordinal := _ORDINAL.fullmatch(word):
        return (f"{int(ordinal[1])}th",)
    if not word.isalpha() and len(parts := re.findall(r"\d+|\D+", word)) > 1:
        return tuple(usual for part in parts for usual in _usual(part))
    compound = _ENDING.fullmatch(word) if word.endswith(_ENDINGS) else None
    return (compound[1], *_usual(compound[2])) if compound else (word,)


def is_house_number(word: str) -> bool:
    """Tell whether a word is a number such as 125 or 12a, and not an ordinal."""
    return word[0].isdigit() and len(word) <= 6 and not word.endswith("th") and word.isascii()


def house_digits(word: str) -> str:
    """Give a house number without its letter."""
    return word.rstrip(ascii_lowercase)


def street_name(words: Sequence[str], *, typed: bool = True) -> StreetName:
    """Take the type and the direction off a street's words. `typed` is false for a name that only looks like a type."""
    words, street_type, direction = list(words), "", ""
    while len(words) > 1 and words[-1] in DIRECTIONS and len(direction) < len("north"):
        direction = words.pop() + direction
    if typed and len(words) > 1 and words[-1] in TYPES:
        street_type = words.pop()
    if len(words) > 1 and words[0] in DIRECTIONS and not direction:
        direction = words.pop(0)
    if typed and len(words) > 1 and words[0] in _BEFORE and not street_type:
        street_type = words.pop(0)
    words = [word for word in words if word not in _PARTICLES] or words
    name = "".join(word.removesuffix("th") if word[0].isdigit() else word for word in words)
    return StreetName(_UMLAUT.sub("", name), street_type, direction)


def reads_like_a_street(text: str) -> bool:
    """Tell whether a text has a street's type, and something more."""
    if len(text) < 6:
        return False
    words = address_words(text)
    lone_letters = not any(len(word) > 1 for word in plain_words(text).split() if _usual(word)[-1] in TYPES)
    return len(words) > 1 and not lone_letters and not (words[0] == "street" and TYPES.isdisjoint(words[1:]))


def is_street_type(text: str) -> bool:
    """Tell whether a cell is just a type, such as Ave."""
    return " ".join(address_words(text)) in TYPES


def is_direction(text: str) -> bool:
    """Tell whether a cell is just a direction, such as NW."""
    return "".join(address_words(text)) in DIRECTIONS
