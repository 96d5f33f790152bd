"""Loading the word lists, and turning them into regular expressions.

A list is one text of terms with commas between them, in lower case and without accents, such as
"cast iron, galv*". `*` stands for any further letters of a word, and a phrase also matches when it is run together
("castiron").
"""

import re
import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

# An empty negative lookahead, which fails everywhere.
_MATCHES_NOTHING = "(?!)"


@cache
def load_vocabulary(name: str) -> dict[str, Any]:
    """Read one of the TOML files beside this module, such as "materials". All callers share the result."""
    return tomllib.loads(files(__package__).joinpath(f"{name}.toml").read_text("utf-8"))


def split_terms(*word_lists: str) -> list[str]:
    """Split word lists into their terms, with one space between the words of a phrase."""
    terms = [term for word_list in word_lists for term in word_list.split(",")]
    return [" ".join(term.split()) for term in terms if term.strip()]


def terms_pattern(*word_lists: str) -> str:
    """Give a regular expression that matches any of the lists' terms as whole words."""
    # The first alternative that fits wins, so a phrase must come before its own first word.
    longest_first = sorted(split_terms(*word_lists), key=len, reverse=True)
    alternatives = "|".join(map(_term_pattern, longest_first))
    return rf"\b(?:{alternatives or _MATCHES_NOTHING})\b"


def compile_terms(*word_lists: str) -> re.Pattern[str]:
    """Compile `terms_pattern`. Use the result on text that has been through `plain_words`."""
    return re.compile(terms_pattern(*word_lists))


def _term_pattern(term: str) -> str:
    with_optional_spaces = " ?".join(map(re.escape, term.split()))
    return with_optional_spaces.replace(r"\*", "[a-z]*")
