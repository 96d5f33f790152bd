"""The streets of a network, found by a name however it is abbreviated or mistyped."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mainshare_client.reading.values.street_names import StreetName, parse_street_name

# A typo is a letter that is wrong, missing or extra, or two that are swapped. A name must be this long to be
# recognised with one in it, or with two.
_LETTERS_FOR_ONE_TYPO = 4
_LETTERS_FOR_TWO_TYPOS = 10
_MOST_TYPOS = 2
# In a name no longer than this, another letter makes another name, as Park and Pork.
_SHORT_NAME_LETTERS = 4
# A name of at least this many letters is taken to have the first or the last few of them right.
_LONG_NAME_LETTERS = 7
_END_LETTERS = 3


class StreetMatch(NamedTuple):
    """What some words name.

    Attributes:
        streets: The numbers of the streets that they may be.
        respelled: Whether the words had a typo, or another type or direction than those streets.
    """

    streets: tuple[int, ...]
    respelled: bool


class _Signature(NamedTuple):
    """What a typo is taken to leave alone. Only spellings that share a signature are compared with each other."""

    first_letter: str
    digits: str
    start: str = ""
    end: str = ""


class _Spellings(NamedTuple):
    """The spellings that a mistyped name is compared with: the name that each stands for, and each signature's own."""

    name_of_spelling: dict[str, str]
    by_signature: dict[_Signature, list[str]]


class StreetIndex:
    """Streets, numbered in the order in which they were given."""

    def __init__(self, streets: Iterable[StreetName]) -> None:
        self._streets = list(streets)
        self._numbers_by_name: dict[str, list[int]] = defaultdict(list)
        for number, street in enumerate(self._streets):
            self._numbers_by_name[street.name].append(number)
        self._spellings_cache: dict[bool, _Spellings] = {}
        self._mistyped_cache: dict[StreetName, StreetMatch | None] = {}

    def __len__(self) -> int:
        return len(self._streets)

    def find(self, words: Sequence[str]) -> StreetMatch | None:
        """Give the streets of that name. A type or direction that is left out allows any."""
        written = parse_street_name(words)
        match = self._match(written)
        if match is None and written.type:
            # What looked like a type may be part of the name.
            return self._match(parse_street_name(words, split_type=False))
        return match

    def find_mistyped(self, words: Sequence[str]) -> StreetMatch | None:
        """Give the streets of the one name that is a typo or two away."""
        written = parse_street_name(words)
        if written not in self._mistyped_cache:
            self._mistyped_cache[written] = self._match_mistyped(written)
        return self._mistyped_cache[written]

    def _match_mistyped(self, written: StreetName) -> StreetMatch | None:
        name = self._nearest_name(written.name, has_type=bool(written.type))
        if not name:
            return None
        match = self._match(written._replace(name=name))
        # A name with a typo must not have the wrong type as well.
        if match is None or match.respelled:
            return None
        return StreetMatch(match.streets, respelled=True)

    def _match(self, written: StreetName) -> StreetMatch | None:
        """Give the streets of exactly that name, narrowed down by type and then by direction while any is left."""
        streets = self._streets
        same_name = self._numbers_by_name.get(written.name)
        if not same_name:
            return None
        if exact := [number for number in same_name if streets[number] == written]:
            return StreetMatch(tuple(exact), respelled=False)

        fits_type = same_name
        if written.type:
            same_type = [number for number in same_name if streets[number].type == written.type]
            without_type = [number for number in same_name if not streets[number].type]
            fits_type = same_type or without_type
        fits_both = fits_type
        if written.direction:
            fits_both = [number for number in fits_type if streets[number].direction in ("", written.direction)]
        return StreetMatch(tuple(fits_both or fits_type or same_name), respelled=not fits_both)

    def _nearest_name(self, written: str, *, has_type: bool) -> str | None:
        """Give the known name that is the fewest typos away, or None if none is near enough or several tie.

        Typos are counted by the optimal string alignment distance, an edit distance in which a swap is one edit.
        """
        from rapidfuzz import process
        from rapidfuzz.distance import OSA

        # A mistyped type stays in the name.
        spellings = self._spellings(with_types=not has_type)
        allowed_typos = _allowed_typos(written)
        names_by_typos: dict[float, set[str]] = defaultdict(set)
        for signature in _signatures_to_search(written):
            similar = spellings.by_signature.get(signature, [])
            near = process.extract(written, similar, scorer=OSA.distance, score_cutoff=allowed_typos, limit=None)
            for spelling, typo_count, _ in near:
                if _could_be_typo(written, spelling):
                    names_by_typos[typo_count].add(spellings.name_of_spelling[spelling])
        if not names_by_typos:
            return None
        nearest = names_by_typos[min(names_by_typos)]
        return nearest.pop() if len(nearest) == 1 else None

    def _spellings(self, *, with_types: bool) -> _Spellings:
        """Give every street's name, and if asked also its name and type run together."""
        if with_types not in self._spellings_cache:
            name_of_spelling = {}
            if with_types:
                name_of_spelling = {street.name + street.type: street.name for street in self._streets}
            name_of_spelling |= {name: name for name in self._numbers_by_name}
            by_signature = defaultdict(list)
            for spelling in name_of_spelling:
                for signature in _signatures_to_file_under(spelling):
                    by_signature[signature].append(spelling)
            self._spellings_cache[with_types] = _Spellings(name_of_spelling, by_signature)
        return self._spellings_cache[with_types]


def _allowed_typos(name: str) -> int:
    if len(name) >= _LETTERS_FOR_TWO_TYPOS:
        return _MOST_TYPOS
    return 1 if len(name) >= _LETTERS_FOR_ONE_TYPO else 0


def _could_be_typo(written: str, spelling: str) -> bool:
    """Tell whether a near miss is a typo. In a short name only a missing letter or a swap is."""
    if len(written) > _SHORT_NAME_LETTERS:
        return True
    lacks_a_letter = len(written) < len(spelling)
    return lacks_a_letter or sorted(written) == sorted(spelling)


def _signatures_to_search(written: str) -> list[_Signature]:
    """Give the signatures under which the right spelling of a mistyped name may be filed."""
    if len(written) >= _LONG_NAME_LETTERS:
        return _long_signatures(written)
    return [_short_signature(written)]


def _signatures_to_file_under(spelling: str) -> list[_Signature]:
    """Give a known spelling's signatures. It has a short name's too, if missing letters could make it one."""
    signatures = _long_signatures(spelling)
    if len(spelling) - _MOST_TYPOS < _LONG_NAME_LETTERS:
        signatures.append(_short_signature(spelling))
    return signatures


def _short_signature(name: str) -> _Signature:
    digits = "" if name.isalpha() else re.sub(r"\D", "", name)
    return _Signature(name[:1], digits)


def _long_signatures(name: str) -> list[_Signature]:
    first_letter, digits, _, _ = _short_signature(name)
    return [
        _Signature(first_letter, digits, start=name[:_END_LETTERS]),
        _Signature(first_letter, digits, end=name[-_END_LETTERS:]),
    ]
