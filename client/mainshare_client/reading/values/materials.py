"""The material that one cell names, by a word, a trade name or a code, under any lining or coating."""

import re
from functools import lru_cache

import numpy as np

from mainshare_client.reading.raw.normalising import is_unknown, plain_words
from mainshare_client.reading.vocabulary.word_lists import compile_terms, load_vocabulary, split_terms, terms_pattern
from mainshare_schemas.materials import MATERIALS, Material

# These name a family, and leave open which of its members the pipe is.
VAGUE = (Material.IRON, Material.PLASTIC)

_LONGEST = 200
_WORDS = load_vocabulary("materials")
_LISTED = {Material(name): listed for name, listed in _WORDS["materials"].items()}
_PHRASES = {
    material: compile_terms(listed["words"], listed.get("trade_names", "")) for material, listed in _LISTED.items()
}
_BY_CODE = {code: material for material, listed in _LISTED.items() for code in split_terms(listed["codes"])}
_COVERING = re.compile(f"(?:{terms_pattern(_WORDS['layers'])} )*{terms_pattern(_WORDS['coverings'])}")
_COVERED_WITH, _INSIDE = compile_terms(_WORDS["covered_with"]), compile_terms(_WORDS["inside"])
_BEFORE, _AFTER = (["", *split_terms(_WORDS[name])] for name in ("before_a_code", "after_a_code"))
_BASE_CODES, _ALSO_WORDS, _QUALIFIERS = (
    set(split_terms(_WORDS[name])) for name in ("base_codes", "also_words", "qualifiers")
)
_BY_MATERIAL = [_LISTED[material] for material in MATERIALS]
# By material code: the smallest and largest size, the usual one, and the first and last year in which it was laid.
SIZES_MM = np.array([listed.get("sizes_mm", [10, 5000]) for listed in _BY_MATERIAL])
USUAL_MM = np.array([listed.get("usual_mm", 160) for listed in _BY_MATERIAL])
YEARS_MADE = np.array([listed.get("years", [1700, 2200]) for listed in _BY_MATERIAL])
_AWWA_PVC = re.compile(r"\bc ?90[059]\b")


@lru_cache(maxsize=4096)
def recognise(text: str, *, coated: bool = True) -> Material | None:
    """Give the material that a cell names. Codes are read the English way; a dialect may overrule that.

    `coated` allows letters for a coating before a code, which is too loose a fit to find a column by.
    """
    if is_unknown(text):
        return Material.UNKNOWN
    words = _without_coverings(text)
    for part in (_INSIDE.split(words)[0], words):
        if material := _by_phrase(part) or _by_code(re.findall(r"[a-z]+", part), coated=coated):
            return material
    return None


def bare_code(text: str) -> str:
    """Give a cell's letters without its sizes and qualifiers: "fg" for `FG 100 PN10`."""
    return "".join(token for token in re.findall(r"[a-z]+", plain_words(text[:_LONGEST])) if token not in _QUALIFIERS)


def is_spelled_out(text: str) -> bool:
    """Tell whether a cell names a material in words, which unlike a code mean one thing everywhere."""
    return len(text) > 4 and _by_phrase(_without_coverings(text)) is not None


def _without_coverings(text: str) -> str:
    clauses = re.split(r"[,;()\[\]+]| - ", text[:_LONGEST])
    words = " ".join(_COVERING.sub(" ", plain_words(clause)) for clause in clauses)
    first, _, rest = words.strip().partition(" ")
    # The first word is spared, since CON is concrete and not "with".
    return f"{first} {_COVERED_WITH.split(rest)[0]}".strip()


def _by_phrase(words: str) -> Material | None:
    return _named(" ".join(re.findall(r"[a-z]+", words))) or (Material.PVC if _AWWA_PVC.search(words) else None)


@lru_cache(maxsize=4096)
def _named(letters: str) -> Material | None:
    return next((material for material, phrases in _PHRASES.items() if phrases.search(letters)), None)


def _by_code(tokens: list[str], *, coated: bool) -> Material | None:
    """Take "C.I." as one code, and the first word of "PE 100 RC" or "DN150 FD"."""
    first, *others = [token for token in tokens if token not in _QUALIFIERS] or [""]
    is_a_word = first in _ALSO_WORDS and any(len(token) > 2 for token in others)
    whole = _code("".join(tokens), coated=coated and len(tokens) == 1)
    return whole or (None if is_a_word or (len(first) < 2 and others) else _code(first, coated=coated))


@lru_cache(maxsize=4096)
def _code(token: str, *, coated: bool) -> Material | None:
    if token in _BY_CODE:
        return _BY_CODE[token]
    bare = [token.removesuffix(after) for after in _AFTER]
    codes = [code.removeprefix(before) for before in (_BEFORE if coated else [""]) for code in bare]
    if coated:
        codes += [code[letters:] for code in bare for letters in (1, 2) if code[letters:] in _BASE_CODES]
    return next((_BY_CODE[code] for code in codes if len(code) > 1 and code in _BY_CODE), None)
