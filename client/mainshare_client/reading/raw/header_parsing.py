"""What a header says: its words, split where they are run together, and the ideas that each stands for.

`vocabulary/headers.toml` lists the terms for each *idea* in many languages: "yr", "annee" and "jahr" all stand for
the idea `year`. A term that ends in `*` is a *stem*, which any ending may follow.

The rest of the reader asks about a header with *patterns* of ideas, and so never deals with a language:

    "length drawn"     both ideas are there
    "length !drawn"    the first is there, and the second is not
    "only length"      nothing else is there but fillers, units and words for a pipe
    "age, length"      either pattern fits
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from mainshare_client.reading.raw.normalising import UNIT_OF_WORD, header_words
from mainshare_client.reading.vocabulary.word_lists import compile_terms, load_vocabulary, split_terms

# Limits in characters, which bound the work of splitting.
_LONGEST_HEADER = 80
_LONGEST_WORD = 30
_LONGEST_ENDING = 8

# The idea of every word for a unit, such as "mm" or "feet".
_MEASURE = "measure"
# The ideas that a pattern with "only" lets pass.
_BACKGROUND_IDEAS = frozenset({"filler", "pipe", _MEASURE})

# Terms this short turn up in any long word, so they count only if the rest of the word is known too.
_SHORT_TERM_LETTERS = 3
# These short terms count all the same, at the start or at the end of a word.
_SHORT_PREFIXES = ("yr", "dt")
_SHORT_SUFFIXES = frozenset({"id", "nr", "dt", "yr", "mm", "ft", "km"})

# How a split is scored; the figures are our own. Each letter of a known term scores 1, and each word has a cost, so
# that few long terms beat many short ones.
_KNOWN_WORD_COST = 1.2
_UNKNOWN_WORD_COST = 0.1
_SCORE_PER_LETTER_OF_AN_ENDING = 0.3

# "m2" as one token, else a run of digits or a run of letters.
_TOKEN = re.compile(r"m2|\d+|[^\W\d]+")


def _ideas_by_term() -> dict[str, frozenset[str]]:
    """Give the ideas of every term. A phrase is listed without its spaces, and a stem with its `*`."""
    ideas = defaultdict(set, {word: {_MEASURE} for word in UNIT_OF_WORD if word.isalpha()})
    for idea, word_list in _WORD_LIST_BY_IDEA.items():
        for term in split_terms(word_list):
            ideas[term.replace(" ", "")].add(idea)
    return {term: frozenset(term_ideas) for term, term_ideas in ideas.items()}


_WORD_LIST_BY_IDEA = load_vocabulary("headers")["ideas"]
_IDEAS_BY_TERM = _ideas_by_term()
_PHRASES = compile_terms(*(term for term in split_terms(*_WORD_LIST_BY_IDEA.values()) if " " in term))


class _Pattern(NamedTuple):
    required: set[str]
    forbidden: set[str]
    nothing_else: bool


@dataclass(frozen=True)
class ParsedHeader:
    """A header's words, and the ideas of each. A word that is not known has none."""

    words: tuple[str, ...]
    ideas_by_word: tuple[frozenset[str], ...]

    @cached_property
    def ideas(self) -> frozenset[str]:
        """The ideas of all the words."""
        return frozenset().union(*self.ideas_by_word)

    def matches(self, patterns: str) -> bool:
        """Tell whether the header fits any of some patterns, such as "only length, length drawn"."""
        return any(
            required <= self.ideas
            and self.ideas.isdisjoint(forbidden)
            and (not nothing_else or self._has_nothing_but(required))
            for required, forbidden, nothing_else in _parse_patterns(patterns)
        )

    def _has_nothing_but(self, ideas: set[str]) -> bool:
        allowed = ideas | _BACKGROUND_IDEAS
        return all(word_ideas & allowed for word_ideas in self.ideas_by_word)


@lru_cache(maxsize=256)
def _parse_patterns(patterns: str) -> list[_Pattern]:
    parsed = []
    for pattern in split_terms(patterns):
        words = set(pattern.split())
        required = {word for word in words if word != "only" and not word.startswith("!")}
        forbidden = {word.removeprefix("!") for word in words if word.startswith("!")}
        parsed.append(_Pattern(required, forbidden, nothing_else="only" in words))
    return parsed


@lru_cache(maxsize=4096)
def parse_header(header: str) -> ParsedHeader:
    """Split a header into words and look up their ideas: `ANFINPOSE` is "an", "fin" and "pose"."""
    text = header_words(header[:_LONGEST_HEADER])
    # A known phrase is run together, so that it is looked up as one term.
    text = _PHRASES.sub(lambda phrase: phrase[0].replace(" ", ""), text)
    words = tuple(word for token in _TOKEN.findall(text) for word in _split_token(token))
    return ParsedHeader(words, tuple(map(_ideas_of_word, words)))


def _ideas_of_word(word: str) -> frozenset[str]:
    """Give the ideas of a word as a term in full, and those of the longest stem with which it starts."""
    ideas = _IDEAS_BY_TERM.get(word, frozenset())
    if stem_lengths := _stem_lengths(word):
        longest_stem = word[: max(stem_lengths)]
        ideas |= _IDEAS_BY_TERM[f"{longest_stem}*"]
    return ideas | {"filler"} if word.isdigit() else ideas


def _stem_lengths(word: str) -> list[int]:
    """Give the lengths of the stems with which a word starts."""
    return [length for length in range(2, len(word) + 1) if f"{word[:length]}*" in _IDEAS_BY_TERM]


class _Split(NamedTuple):
    """One way to cut letters into words. The score comes first, so that the greatest split is the best."""

    score: float
    words: tuple[str, ...]


def _split_token(token: str) -> tuple[str, ...]:
    """Cut a token into the words that were run together in it: wholly into known ones, or else as far as possible."""
    if token in _IDEAS_BY_TERM or len(token) > _LONGEST_WORD or not token.isalpha():
        return (token,)

    all_known = _best_split(token, allow_unknown=False, allow_short=True)
    # Many a word can be spelled from terms of one or two letters, so a split into nothing else is chance.
    if all_known and max(map(len, all_known.words)) >= _SHORT_TERM_LETTERS:
        return all_known.words
    for prefix in _SHORT_PREFIXES:
        if token.startswith(prefix):
            return prefix, *_split_token(token.removeprefix(prefix))
    partly_known = _best_split(token, allow_unknown=True, allow_short=False)
    return partly_known.words if partly_known else (token,)


@lru_cache(maxsize=16384)
def _best_split(letters: str, *, allow_unknown: bool, allow_short: bool) -> _Split | None:
    """Cover the letters with as much known text as possible, in as few words as possible.

    This is word segmentation by dynamic programming: each possible first word is tried with the best split of the
    rest, which the cache remembers.

    Args:
        letters: What is still to be split.
        allow_unknown: Whether a word may be one that is not known.
        allow_short: Whether the first word may be a short term.

    Returns:
        The best split, or None if there is none.
    """
    if not letters:
        return _Split(0, ())
    candidates = []
    for length, score, is_exact in _first_words(letters, allow_unknown=allow_unknown, allow_short=allow_short):
        short_may_follow = is_exact and length > 1 and not allow_unknown
        if rest := _best_split(letters[length:], allow_unknown=allow_unknown, allow_short=short_may_follow):
            candidates.append(_Split(score + rest.score, (letters[:length], *rest.words)))
    return max(candidates, default=None)


def _first_words(letters: str, *, allow_unknown: bool, allow_short: bool) -> Iterator[tuple[int, float, bool]]:
    """Give the length and score of each word with which the letters may start, and whether it is exactly a term."""
    stem_lengths = [length for length in _stem_lengths(letters) if length > _SHORT_TERM_LETTERS or allow_short]
    for length in range(1, len(letters) + 1):
        word = letters[:length]
        stem_length = max((stem for stem in stem_lengths if stem <= length <= stem + _LONGEST_ENDING), default=0)
        is_suffix = word in _SHORT_SUFFIXES and length == len(letters)
        may_count = length > _SHORT_TERM_LETTERS or allow_short or is_suffix

        if (word in _IDEAS_BY_TERM and may_count) or stem_length == length:
            yield length, length - _KNOWN_WORD_COST, True
        elif stem_length:
            ending_score = _SCORE_PER_LETTER_OF_AN_ENDING * (length - stem_length)
            yield length, stem_length + ending_score - _KNOWN_WORD_COST, False
        elif allow_unknown:
            yield length, -_UNKNOWN_WORD_COST, False
