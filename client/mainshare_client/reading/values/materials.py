"""The material that one cell names, by a word, a trade name or a code, under any lining or coating.

`vocabulary/materials.toml` holds the words and codes. Coverings are struck out first, so that "cement lined ductile
iron" is not concrete. What is left is searched for a material's name, and failing that is read as a code.
"""

import re
from functools import lru_cache

import numpy as np

from mainshare_client.reading.raw.normalising import is_unknown, plain_words
from mainshare_client.reading.vocabulary.word_lists import compile_terms, load_vocabulary, split_terms, terms_pattern
from mainshare_schemas.materials import MATERIALS, Material

# These name a family, and leave open which of its members the pipe is.
MATERIAL_FAMILIES = (Material.IRON, Material.PLASTIC)

_VOCABULARY = load_vocabulary("materials")
_ENTRIES = {Material(name): entry for name, entry in _VOCABULARY["materials"].items()}

# By material code: the smallest and largest size, the usual one, and the first and last year in which it was laid.
SIZE_RANGE_MM = np.array([_ENTRIES[material].get("sizes_mm", [10, 5000]) for material in MATERIALS])
USUAL_SIZE_MM = np.array([_ENTRIES[material].get("usual_mm", 160) for material in MATERIALS])
YEAR_RANGE = np.array([_ENTRIES[material].get("years", [1700, 2200]) for material in MATERIALS])

_LONGEST_CELL_CHARACTERS = 200
_LONGEST_CODE_CHARACTERS = 4
_LETTERS = re.compile(r"[a-z]+")
# What parts the clauses of a description: a comma, a bracket, a plus, or a dash between spaces.
_CLAUSE_BREAK = re.compile(r"[,;()\[\]+]| - ")

_NAMES = {material: compile_terms(entry["words"], entry.get("trade_names", "")) for material, entry in _ENTRIES.items()}
# AWWA's standards C900, C905 and C909, which are all for PVC.
_AWWA_PVC = re.compile(r"\bc ?90[059]\b")
# Any layers and then a word for a covering, as in "cement mortar lined".
_COVERING = re.compile(f"(?:{terms_pattern(_VOCABULARY['layers'])} )*{terms_pattern(_VOCABULARY['coverings'])}")
# The words that a covering follows, and those that an old host pipe follows.
_COVERED_WITH = compile_terms(_VOCABULARY["covered_with"])
_INSIDE = compile_terms(_VOCABULARY["inside"])

_MATERIAL_BY_CODE = {code: material for material, entry in _ENTRIES.items() for code in split_terms(entry["codes"])}
# Letters for a lining or a coating, as in CLDI and MSCL. A code may also have none.
_COATING_PREFIXES = ["", *split_terms(_VOCABULARY["before_a_code"])]
_COATING_SUFFIXES = ["", *split_terms(_VOCABULARY["after_a_code"])]
_CODES_AFTER_ANY_PREFIX = set(split_terms(_VOCABULARY["base_codes"]))
_CODES_THAT_ARE_WORDS = set(split_terms(_VOCABULARY["also_words"]))
_QUALIFIERS = set(split_terms(_VOCABULARY["qualifiers"]))


@lru_cache(maxsize=4096)
def recognise_material(text: str, *, allow_coating: bool = True) -> Material | None:
    """Give the material that a cell names. Codes are read the English way; `material_columns` may overrule that.

    Args:
        text: The cell.
        allow_coating: Whether letters for a coating may come before a code. That is too loose a fit to find a
            column by.

    Returns:
        The material; `Material.UNKNOWN` if the cell says that it is not known; None if the cell is not understood.
    """
    if is_unknown(text):
        return Material.UNKNOWN
    words = _without_coverings(text)
    # In "PE in cast iron" the pipe is the one that was drawn into the old main.
    inner_pipe = _INSIDE.split(words)[0]
    for part in (inner_pipe, words):
        material = _material_by_name(part) or _material_by_code(_LETTERS.findall(part), allow_coating=allow_coating)
        if material:
            return material
    return None


def bare_code(text: str) -> str:
    """Give a cell's letters without its sizes and qualifiers: "fg" for `FG 100 PN10`."""
    tokens = _LETTERS.findall(plain_words(text[:_LONGEST_CELL_CHARACTERS]))
    return "".join(token for token in tokens if token not in _QUALIFIERS)


def is_spelled_out(text: str) -> bool:
    """Tell whether a cell names a material in words, which unlike a code mean one thing everywhere."""
    return len(text) > _LONGEST_CODE_CHARACTERS and _material_by_name(_without_coverings(text)) is not None


def _without_coverings(text: str) -> str:
    """Give a cell's plain words, less those about a lining or a coating."""
    # Clause by clause, so that "concrete, lined" keeps its concrete.
    clauses = _CLAUSE_BREAK.split(text[:_LONGEST_CELL_CHARACTERS])
    words = " ".join(_COVERING.sub(" ", plain_words(clause)) for clause in clauses)
    # The first word is spared, since CON is concrete and not "with".
    first_word, _, rest = words.strip().partition(" ")
    before_covering = _COVERED_WITH.split(rest)[0]
    return f"{first_word} {before_covering}".strip()


def _material_by_name(words: str) -> Material | None:
    # Without their digits, cells that differ only in size are one entry of the cache.
    if material := _first_material_named(" ".join(_LETTERS.findall(words))):
        return material
    return Material.PVC if _AWWA_PVC.search(words) else None


@lru_cache(maxsize=4096)
def _first_material_named(words: str) -> Material | None:
    return next((material for material, names in _NAMES.items() if names.search(words)), None)


def _material_by_code(tokens: list[str], *, allow_coating: bool) -> Material | None:
    """Read all the tokens as one code, as in "C.I.", or else the first, as in "PE 100 RC" and "DN150 FD"."""
    if material := _look_up_code("".join(tokens), allow_coating=allow_coating and len(tokens) == 1):
        return material

    first, *others = [token for token in tokens if token not in _QUALIFIERS] or [""]
    # "St" in "St. Albert" is no steel, and one letter among other words is no code.
    is_part_of_a_name = first in _CODES_THAT_ARE_WORDS and any(len(token) > 2 for token in others)
    is_an_initial = len(first) < 2 and len(others) > 0
    if is_part_of_a_name or is_an_initial:
        return None
    return _look_up_code(first, allow_coating=allow_coating)


@lru_cache(maxsize=4096)
def _look_up_code(token: str, *, allow_coating: bool) -> Material | None:
    """Look a token up as it is, and then with the letters for a coating taken off its ends."""
    if token in _MATERIAL_BY_CODE:
        return _MATERIAL_BY_CODE[token]
    unsuffixed = [token.removesuffix(suffix) for suffix in _COATING_SUFFIXES]
    candidates = unsuffixed
    if allow_coating:
        candidates = [code.removeprefix(prefix) for prefix in _COATING_PREFIXES for code in unsuffixed]
        shortened = [code[letter_count:] for code in unsuffixed for letter_count in (1, 2)]
        candidates += [code for code in shortened if code in _CODES_AFTER_ANY_PREFIX]
    for code in candidates:
        if len(code) > 1 and code in _MATERIAL_BY_CODE:
            return _MATERIAL_BY_CODE[code]
    return None
