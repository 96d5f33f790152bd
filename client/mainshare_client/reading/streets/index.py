"""The streets of a network, found by a name however it is abbreviated or mistyped."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mainshare_client.reading.values.street_names import StreetName, parse_street_name

# A name must be this long to be known with one slip in it, or with two.
_LETTERS_FOR_SLIPS = (4, 10)
_LONG = 7
_Signature = tuple[str, str, str, str]


class Match(NamedTuple):
    """The streets that some words may name, and whether the words had to be bent to fit."""

    streets: tuple[int, ...]
    respelled: bool


class _Spellings(NamedTuple):
    name_of: dict[str, str]
    by_signature: dict[_Signature, list[str]]


class StreetIndex:
    """Streets, numbered in the order in which they were given."""

    def __init__(self, names: Iterable[StreetName]) -> None:
        self._names = list(names)
        self._by_name: dict[str, list[int]] = defaultdict(list)
        for number, street in enumerate(self._names):
            self._by_name[street.name].append(number)
        self._spelled: dict[bool, _Spellings] = {}
        self._slips: dict[StreetName, Match | None] = {}

    def __len__(self) -> int:
        return len(self._names)

    def find(self, words: Sequence[str]) -> Match | None:
        """Give the streets of that name. A type or direction that is left out allows any."""
        if match := self._narrowed(typed := parse_street_name(words)):
            return match
        return self._narrowed(parse_street_name(words, split_type=False)) if typed.type else None

    def find_mistyped(self, words: Sequence[str]) -> Match | None:
        """Give the streets of the one name that is a slip or two away."""
        typed = parse_street_name(words)
        if typed not in self._slips:
            name = self._nearest(typed.name, has_type=bool(typed.type))
            match = self._narrowed(typed._replace(name=name)) if name else None
            # A name that is bent must not have the wrong type as well.
            self._slips[typed] = Match(match.streets, respelled=True) if match and not match.respelled else None
        return self._slips[typed]

    def _narrowed(self, typed: StreetName) -> Match | None:
        named = self._by_name.get(typed.name)
        if not named:
            return None
        if exact := [number for number in named if self._names[number] == typed]:
            return Match(tuple(exact), respelled=False)
        of_type = named
        if typed.type:
            untyped = [n for n in named if not self._names[n].type]
            of_type = [n for n in named if self._names[n].type == typed.type] or untyped
        fitting = [n for n in of_type if not typed.direction or self._names[n].direction in ("", typed.direction)]
        return Match(tuple(fitting or of_type or named), respelled=not fitting)

    def _nearest(self, name: str, *, has_type: bool) -> str | None:
        from rapidfuzz import process
        from rapidfuzz.distance import OSA

        # A mistyped type stays in the name.
        name_of, alike = self._spellings(with_types=not has_type)
        slips = sum(len(name) >= letters for letters in _LETTERS_FOR_SLIPS)
        found = {
            (distance, name_of[spelling])
            for key in _signatures(name)
            for spelling, distance, _ in process.extract(
                name, alike.get(key, []), scorer=OSA.distance, score_cutoff=slips, limit=None
            )
            # In a short name another letter makes another name, as Park and Pork; a swap or a missing letter does not.
            if len(name) > 4 or len(spelling) > len(name) or sorted(spelling) == sorted(name)
        }
        nearest = [street for distance, street in found if distance == min(found)[0]]
        return nearest[0] if len(nearest) == 1 else None

    def _spellings(self, *, with_types: bool) -> _Spellings:
        if with_types not in self._spelled:
            name_of = {street.name + street.type * with_types: street.name for street in self._names}
            name_of |= {name: name for name in self._by_name}
            alike = defaultdict(list)
            for spelling in name_of:
                for key in _signatures(spelling, slack=2):
                    alike[key].append(spelling)
            self._spelled[with_types] = _Spellings(name_of, alike)
        return self._spelled[with_types]


def _signatures(name: str, slack: int = 0) -> list[_Signature]:
    """Give what a slip leaves alone: the first letter, any digits, and in a long name one end or the other.

    `slack` files a name among the short ones too, since it may be typed with letters missing.
    """
    kept = name[:1], "" if name.isalpha() else re.sub(r"\D", "", name)
    long, short = [(*kept, name[:3], ""), (*kept, "", name[-3:])], [(*kept, "", "")]
    if slack:
        return long + (short if len(name) < _LONG + slack else [])
    return long if len(name) >= _LONG else short
