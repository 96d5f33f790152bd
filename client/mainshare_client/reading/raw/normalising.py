"""Normal forms of headers and cells, for matching them whatever their case, accents and punctuation.

There are three, from the mildest to the strongest:

- `clean_cell` trims a cell and blanks the spellings of nothing. Every cell goes through it.
- `comparison_key` also evens out case and spacing, for comparing one of the user's values with another.
- `plain_words` also drops accents and punctuation, for looking text up in the word lists.
"""

import re
import unicodedata
from contextlib import suppress
from typing import Any

from mainshare_client.reading.vocabulary.word_lists import load_vocabulary, split_terms

_CELL_WORDS = load_vocabulary("cells")
# The unit for which each spelling stands: "ft" for "feet".
UNIT_OF_WORD: dict[str, str] = {
    word: unit for unit, words in _CELL_WORDS["units"].items() for word in split_terms(words)
}
YES_WORDS = frozenset(split_terms(_CELL_WORDS["yes"]))
NO_WORDS = frozenset(split_terms(_CELL_WORDS["no"]))

_NULL_TEXTS = frozenset(_CELL_WORDS["nulls"])
_UNKNOWN_WORDS = frozenset(split_terms(_CELL_WORDS["unknown"]))
# Longer cells are not looked up, which saves time. A word for "unknown" may have some punctuation round it.
_LONGEST_NULL = 13
_LONGEST_UNKNOWN = max(map(len, _UNKNOWN_WORDS)) + 4
_LONGEST_QUOTATION = 60

# Letters that Unicode does not split into a plain letter and an accent. A letter lost in decoding is taken for an e.
_PLAIN_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ß": "ss", "ð": "d", "þ": "th", "\ufffd": "e"})
# The byte-order mark, the zero-width space, the two marks of direction, and DOS's end of file.
_INVISIBLE_CHARACTERS = "\ufeff\u200b\u200e\u200f\x1a"
# The place between a small letter and a capital, as in InstallDate.
_CASE_CHANGE = re.compile(r"(?<=[a-z])(?=[A-Z])")
# Anything but letters and digits.
_PUNCTUATION = re.compile(r"[\W_]+")
# The sign for a diameter at the start of a header, unless it is the first letter of a word.
_DIAMETER_SIGN = re.compile(r"^[Øø⌀](?!\w)")


def plain_words(text: str) -> str:
    """Give lower-case words without accents, with one space between them: "beton arme" for "Béton-Armé"."""
    if text.isascii():
        return _PUNCTUATION.sub(" ", text.lower()).strip()
    lower = _repair_accents(text).lower().translate(_PLAIN_LETTERS)
    decomposed = unicodedata.normalize("NFKD", lower)
    unaccented = "".join(character for character in decomposed if not unicodedata.combining(character))
    return _PUNCTUATION.sub(" ", unaccented).strip()


def comparison_key(text: str) -> str:
    """Give a value as it is compared: whatever its case, its spacing and the way in which its accents were saved."""
    composed = unicodedata.normalize("NFKC", _repair_accents(text))
    return " ".join(composed.casefold().split())


def _repair_accents(text: str) -> str:
    """Undo the reading of UTF-8 as Windows-1252, which one stray byte in a file brings about."""
    # Each accented letter then starts with an A with a tilde.
    if "\u00c3" in text:
        with suppress(UnicodeError):
            return text.encode("cp1252").decode("utf-8")
    return text


def header_words(header: str) -> str:
    """Give a header's plain words, parted also where its case changes: "install date" for `InstallDate`."""
    spelled_out = _DIAMETER_SIGN.sub("diameter", header)
    return plain_words(_CASE_CHANGE.sub(" ", spelled_out))


def clean_cell(text: str) -> str:
    """Trim a cell, and give "" for the many spellings of nothing, such as NULL."""
    text = text.strip().strip(_INVISIBLE_CHARACTERS)
    if text[:2] == '="' and text[-1] == '"':
        # Some exports write ="007" to make a spreadsheet keep the leading zeros.
        text = text[2:-1]
    if len(text) <= _LONGEST_NULL and text.lower() in _NULL_TEXTS:
        return ""
    return text


def are_all_clean(cells: list[Any]) -> bool:
    """Tell whether many cells are all text that `clean_cell` would not change, without a call to it for each."""
    try:
        joined = "".join(cells)
    except TypeError:
        return False
    if any(mark in joined for mark in (*_INVISIBLE_CHARACTERS, '="')):
        return False
    if cells != list(map(str.strip, cells)):
        return False
    null_texts = _NULL_TEXTS.intersection(map(str.lower, cells))
    return null_texts <= {""}


def is_unknown(text: str) -> bool:
    """Tell whether a cell says in words that its value is not known."""
    return len(text) <= _LONGEST_UNKNOWN and not text[-1:].isdigit() and plain_words(text) in _UNKNOWN_WORDS


def quoted(text: str) -> str:
    """Put a user's text in a message: in quotes, on one line and of bounded length."""
    shown = "".join(character if character.isprintable() else " " for character in text[:_LONGEST_QUOTATION])
    ellipsis = "..." if len(text) > _LONGEST_QUOTATION else ""
    return f'"{shown}{ellipsis}"'
