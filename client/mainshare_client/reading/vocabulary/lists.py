"""Loading the word lists.

A list is one text of terms with commas between them, in lower case and without accents. `*` stands for any further
letters of a word, and a phrase also matches when it is run together.
"""

import re
import tomllib
from functools import cache
from importlib.resources import files
from typing import Any


@cache
def vocabulary(name: str) -> dict[str, Any]:
    """Give one of the files beside this module."""
    return tomllib.loads(files(__package__).joinpath(f"{name}.toml").read_text("utf-8"))


def terms(*lists: str) -> list[str]:
    """Split lists into their terms."""
    return [" ".join(term.split()) for listed in lists for term in listed.split(",") if term.strip()]


def any_of(*lists: str) -> str:
    """Give a pattern for any of the terms as whole words, the longest first."""
    longest_first = sorted(terms(*lists), key=len, reverse=True)
    each = (" ?".join(map(re.escape, term.split())).replace(r"\*", "[a-z]*") for term in longest_first)
    return rf"\b(?:{'|'.join(each) or '(?!)'})\b"


def finder(*lists: str) -> re.Pattern[str]:
    """Compile `any_of`, to search plain words."""
    return re.compile(any_of(*lists))
