"""The size within a catalogue code or a label, such as `PEHD110-PN16` or `8" CI`."""

import re

from mainshare_client.reading.values.materials import recognise
from mainshare_client.reading.vocabulary.word_lists import load_vocabulary, split_terms

_NUMBER = r"\d+(?:[.,]\d+)?"
_WITH_UNIT = re.compile(
    rf"""(?:(?<![a-z])dn|[ø⌀φ])[\s_-]*(?P<nominal>\d+)
    |(?P<measured>(?:(?:\d+\s)?\d+/\d+|{_NUMBER})\s*(?:mm|inch|in\b|"|\u201d))""",
    re.VERBOSE,
)
_GRADE = re.compile(
    rf"""(?<![a-z])(?:(?:{"|".join(split_terms(load_vocabulary("materials")["grades"]))})[\s_.-]*{_NUMBER}
    |(?:pe|hdpe|poly[eé]thyl[eè]ne)\s?(?:80|100)(?!\d)|c[\s-]?90[059]|ss\s?3\d\d)
    |{_NUMBER}\s*(?:bar|atm|psi|m\b)""",
    re.VERBOSE,
)
_WITH_WALL = re.compile(rf"\s*{_NUMBER}\s*[x\u00d7/]\s*{_NUMBER}\s*(mm)?\s*")


def size_in_code(text: str) -> str:
    """Give the part of a text that is a pipe's size, or ""."""
    lower = text[:80].lower()
    if _WITH_WALL.fullmatch(lower):
        return re.split(r"[x\u00d7/]", lower)[0].strip()
    if stated := _WITH_UNIT.search(lower):
        return stated["measured"] or f"{stated['nominal']} mm"
    bare = re.search(_NUMBER, _GRADE.sub(" ", lower))
    return bare[0] if bare and recognise(text) else ""
