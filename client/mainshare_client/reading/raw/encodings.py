"""Finding a text file's encoding."""

import codecs
import re
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

# UTF-32 comes before UTF-16, since its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK_BYTES = 2**20
_BYTES_SEARCHED_FOR_ZEROS = 2000
_MOST_FRAGMENTS_COMPARED = 5000
# What Windows, DOS and old Macintosh programs write in western Europe and the Americas.
_WESTERN_CODE_PAGES = ("cp1252", "cp850", "mac-roman")
# The characters beyond ASCII that are to be expected in a western file.
_USUAL_CHARACTERS = frozenset("àáâãäåæçèéêëìíîïñòóôõöøùúûüßÄÅÆÇÉÑÖØÜ°½¼¾²³€\xa0\u2013\u2019\u201d")
_REPLACEMENT_CHARACTER = "\ufffd"
# Bytes beyond ASCII, with the letter before them if there is one.
_NON_ASCII_FRAGMENT = re.compile(rb"[A-Za-z]?[\x80-\xff]+")
# Four or more bytes beyond ASCII in a row.
_NON_ASCII_RUN = re.compile(rb"[\x80-\xff]{4,}")


class EncodingGuess(NamedTuple):
    """An encoding by its name in Python, and the evidence for it."""

    encoding: str
    reason: str


def guess_encoding(path: Path) -> EncodingGuess:
    """Guess a file's encoding.

    The surest evidence is tried first: a byte-order mark, then the zero bytes of UTF-16, then whether the whole file
    is valid UTF-8. Failing those, the code page is chosen from the first block that is not UTF-8.
    """
    with path.open("rb") as file:
        block = file.read(_BLOCK_BYTES)
        for mark, encoding in _BYTE_ORDER_MARKS:
            if block.startswith(mark):
                return EncodingGuess(encoding, "from its byte-order mark")
        if utf16 := _unmarked_utf16(block[:_BYTES_SEARCHED_FOR_ZEROS]):
            return EncodingGuess(utf16, "every other byte is zero")

        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while block:
                decoder.decode(block)
                block = file.read(_BLOCK_BYTES)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            reason = "it is not UTF-8, and its letters look right in this code page"
            return EncodingGuess(_guess_code_page(block), reason)
    return EncodingGuess("utf-8", "the whole file is valid UTF-8")


def _unmarked_utf16(start: bytes) -> str | None:
    """Recognise UTF-16 without a byte-order mark: each ASCII character has a zero byte, always on the same side."""
    even_zeros = start[0::2].count(0)
    odd_zeros = start[1::2].count(0)
    half_of_a_side = len(start) / 4
    one_side_is_mostly_zeros = max(even_zeros, odd_zeros) > half_of_a_side
    other_side_has_few = min(even_zeros, odd_zeros) * 10 < half_of_a_side
    if not (one_side_is_mostly_zeros and other_side_has_few):
        return None
    return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"


def _guess_code_page(block: bytes) -> str:
    """Choose the western code page in which the text looks least odd, unless it is in another script."""
    fragments = b" ".join(_NON_ASCII_FRAGMENT.findall(block)[:_MOST_FRAGMENTS_COMPARED])
    if _is_mostly_utf8(fragments):
        # In this page the accents of a UTF-8 file with a stray byte are garbled in a way that `normalising` undoes.
        western = "cp1252"
    else:
        western = min(_WESTERN_CODE_PAGES, key=lambda page: _count_oddities(fragments.decode(page, "replace")))

    # Western words have an accent here and there; other scripts come in runs.
    bytes_in_runs = sum(map(len, _NON_ASCII_RUN.findall(block)))
    non_ascii_bytes = sum(byte > 127 for byte in block)
    if bytes_in_runs <= non_ascii_bytes / 2:
        return western

    from charset_normalizer import from_bytes

    # The block may end in the middle of a character.
    whole_lines = block[: block.rfind(b"\n") + 1] or block
    match = from_bytes(whole_lines).best()
    return match.encoding if match else western


def _count_oddities(text: str) -> int:
    """Count the signs of a wrong code page: a capital straight after a small letter, or an unusual character."""
    capitals_within_words = sum(before.islower() and letter.isupper() for before, letter in pairwise(text))
    unusual = sum(letter not in _USUAL_CHARACTERS for letter in text if not letter.isascii())
    return capitals_within_words + unusual


def _is_mostly_utf8(fragments: bytes) -> bool:
    """Tell whether most characters beyond ASCII are valid UTF-8, and Windows-1252 would lose none of the bytes."""
    characters = [character for character in fragments.decode("utf-8", "replace") if not character.isascii()]
    mostly_valid = 2 * characters.count(_REPLACEMENT_CHARACTER) < len(characters)
    return mostly_valid and _REPLACEMENT_CHARACTER not in fragments.decode("cp1252", "replace")
