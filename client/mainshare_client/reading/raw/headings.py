"""What a header says: its words, split where they are run together, and the ideas that each stands for."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

from mainshare_client.reading.raw.words import UNIT_OF_WORD, header_words
from mainshare_client.reading.vocabulary.lists import finder, terms, vocabulary

_LONGEST_HEADER, _LONGEST_WORD, _LONGEST_ENDING = 80, 30, 8
_MEASURE = "measure"
_BACKGROUND = frozenset({"filler", "pipe", _MEASURE})
# Terms this short turn up in any long word, so they count only if the rest of the word is known too.
_SHORT = 3
_OPENERS = ("yr", "dt")
_CLOSERS = frozenset({"id", "nr", "dt", "yr", "mm", "ft", "km"})


def _ideas_by_term() -> dict[str, frozenset[str]]:
    ideas = defaultdict(set, {word: {_MEASURE} for word in UNIT_OF_WORD if word.isalpha()})
    for idea, listed in vocabulary("headers")["ideas"].items():
        for term in terms(listed):
            ideas[term.replace(" ", "")].add(idea)
    return {term: frozenset(found) for term, found in ideas.items()}


_IDEAS = _ideas_by_term()
_PHRASES = finder(*(term for term in terms(*vocabulary("headers")["ideas"].values()) if " " in term))


@dataclass(frozen=True)
class Heading:
    """A header's words, and the ideas of each. A word that is not known has none."""

    words: tuple[str, ...]
    meanings: tuple[frozenset[str], ...]

    @cached_property
    def ideas(self) -> frozenset[str]:
        """The ideas of all the words."""
        return frozenset().union(*self.meanings)

    def says(self, rules: str) -> bool:
        """Tell whether it meets any of some rules, whose form `vocabulary/headers.toml` gives."""
        return any(
            wanted <= self.ideas
            and self.ideas.isdisjoint(unwanted)
            and (not only or all(ideas & (wanted | _BACKGROUND) for ideas in self.meanings))
            for only, wanted, unwanted in _parsed(rules)
        )


@lru_cache(maxsize=256)
def _parsed(rules: str) -> list[tuple[bool, set[str], set[str]]]:
    split = [set(rule.split()) for rule in terms(rules)]
    return [
        ("only" in rule, {w for w in rule - {"only"} if w[0] != "!"}, {w[1:] for w in rule if w[0] == "!"})
        for rule in split
    ]


@lru_cache(maxsize=4096)
def heading_of(header: str) -> Heading:
    """Read a header, such as `ANFINPOSE` or `Pipe size (in)`."""
    text = _PHRASES.sub(lambda phrase: phrase[0].replace(" ", ""), header_words(header[:_LONGEST_HEADER]))
    words = tuple(word for token in re.findall(r"m2|\d+|[^\W\d]+", text) for word in _split(token))
    return Heading(words, tuple(_meaning(word) for word in words))


def _meaning(word: str) -> frozenset[str]:
    ideas = _IDEAS.get(word, frozenset()).union(*(_IDEAS[f"{word[:size]}*"] for size in _stems(word)[-1:]))
    return ideas | {"filler"} if word.isdigit() else ideas


def _stems(word: str) -> list[int]:
    """Give the lengths of the stems with which a word starts, shortest first."""
    return [size for size in range(2, len(word) + 1) if f"{word[:size]}*" in _IDEAS]


def _split(token: str) -> tuple[str, ...]:
    if token in _IDEAS or len(token) > _LONGEST_WORD or not token.isalpha():
        return (token,)
    wholly = _best_split(token, False, True)
    if wholly and max(map(len, wholly[1])) < _SHORT:
        wholly = None
    if not wholly and token.startswith(_OPENERS):
        return token[:2], *_split(token[2:])
    return (wholly or _best_split(token, True, False) or (0, (token,)))[1]


@lru_cache(maxsize=16384)
def _best_split(letters: str, gaps: bool, short: bool) -> tuple[float, tuple[str, ...]] | None:
    """Cover the letters with as much known text as possible, in as few words as possible.

    `gaps` allows words that are not known, and `short` says whether the next may be a short one.
    """
    if not letters:
        return 0, ()
    options = []
    for size, worth, exact in _first_words(letters, gaps=gaps, short=short):
        if rest := _best_split(letters[size:], gaps, exact and size > 1 and not gaps):
            options.append((worth + rest[0], (letters[:size], *rest[1])))
    return max(options, default=None)


def _first_words(letters: str, *, gaps: bool, short: bool) -> Iterator[tuple[int, float, bool]]:
    """Give the length and worth of each word with which the letters may start, and whether it is a term in full."""
    stems = [size for size in _stems(letters) if size > _SHORT or short]
    for size in range(1, len(letters) + 1):
        word = letters[:size]
        stem = max((stem for stem in stems if stem <= size <= stem + _LONGEST_ENDING), default=0)
        allowed = size > _SHORT or short or (word in _CLOSERS and size == len(letters))
        if (word in _IDEAS and allowed) or stem == size:
            yield size, size - 1.2, True
        elif stem:
            yield size, stem + 0.3 * (size - stem) - 1.2, False
        elif gaps:
            yield size, -0.1, False
