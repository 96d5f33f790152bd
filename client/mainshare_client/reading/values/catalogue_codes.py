"""The size within a catalogue code or a label, such as `PEHD110-PN16` or `8" CI`."""

import re

from mainshare_client.reading.values.materials import recognise_material
from mainshare_client.reading.vocabulary.word_lists import load_vocabulary, split_terms

_LONGEST_CODE_CHARACTERS = 80
_NUMBER = r"\d+(?:[.,]\d+)?"
_GRADE_WORDS = "|".join(split_terms(load_vocabulary("materials")["grades"]))

# A diameter and the thickness of the wall, as in 110 x 6.6.
_DIAMETER_BY_WALL = re.compile(rf"\s*(?P<diameter>{_NUMBER})\s*[x\u00d7/]\s*{_NUMBER}\s*(mm)?\s*")
_MARKED_SIZE = re.compile(
    rf"""
    (?:(?<![a-z])dn|[ø⌀φ])[\s_-]*(?P<nominal_mm>\d+)    # DN 150, or the sign for a diameter
    |
    (?P<with_unit>
        (?:(?:\d+\s)?\d+/\d+|{_NUMBER})                 # 1 1/2 or 150
        \s*(?:mm|inch|in\b|"|\u201d)
    )
    """,
    re.VERBOSE,
)
# The numbers in a code that are no size.
_GRADE = re.compile(
    rf"""
    (?<![a-z])(?:
        (?:{_GRADE_WORDS})[\s_.-]*{_NUMBER}                       # a class, such as PN16
        |(?:pe|hdpe|poly[eé]thyl[eè]ne)\s?(?:80|100)(?!\d)        # a grade of polyethylene
        |c[\s-]?90[059]                                           # an AWWA standard for PVC
        |ss\s?3\d\d                                               # a grade of stainless steel
    )
    |{_NUMBER}\s*(?:bar|atm|psi|m\b)                              # a pressure, or a length
    """,
    re.VERBOSE,
)


def size_in_code(text: str) -> str:
    """Give the part of a text that is a pipe's size, or "".

    A number that is marked as a size comes first. Otherwise it is the first number that is no grade, but only in a
    text that names a material.
    """
    lower = text[:_LONGEST_CODE_CHARACTERS].lower()
    if with_wall := _DIAMETER_BY_WALL.fullmatch(lower):
        return with_wall["diameter"]
    if marked := _MARKED_SIZE.search(lower):
        return marked["with_unit"] or f"{marked['nominal_mm']} mm"
    number = re.search(_NUMBER, _GRADE.sub(" ", lower))
    return number[0] if number and recognise_material(text) else ""
