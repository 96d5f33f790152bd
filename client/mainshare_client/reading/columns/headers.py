"""How well a header names each field."""

from collections.abc import Sequence
from dataclasses import dataclass

from mainshare_client.reading.decisions.findings import FileKind
from mainshare_client.reading.raw.header_parsing import ParsedHeader, parse_header
from mainshare_client.reading.vocabulary.word_lists import load_vocabulary

SURE, LIKELY, POSSIBLE = 3.0, 2.0, 1.0
ROW_COUNTER = "only counter, only counter id"


@dataclass(frozen=True)
class Naming:
    """Rules on a header, from sure to possible, and those that rule the field out."""

    sure: str = ""
    likely: str = ""
    possible: str = ""
    never: str = ""

    def score(self, heading: ParsedHeader) -> float:
        """Give 3, 2, 1 or 0."""
        if heading.matches(self.never):
            return 0
        levels = ((self.sure, SURE), (self.likely, LIKELY), (self.possible, POSSIBLE))
        return next((score for rules, score in levels if heading.matches(rules)), 0)


def _namings(side: FileKind) -> dict[str, Naming]:
    return {field: Naming(**rules) for field, rules in load_vocabulary("headers")[side].items()}


PIPE_NAMINGS, BREAK_NAMINGS = _namings("pipes"), _namings("breaks")
NAMINGS = {
    "pipes": PIPE_NAMINGS,
    "breaks": BREAK_NAMINGS,
    "streets": _namings("streets"),
    "weather": {field: BREAK_NAMINGS[field] for field in ("date", "year", "month", "day")} | _namings("weather"),
}

_TELLING = {
    "pipes": {"length": 2, "installed": 1, "material": 1, "diameter": 1},
    "breaks": {"date": 3, "year": 1, "pipe_id": 1, "x": 1, "street": 1},
    "streets": {"street": 2, "left_from": 2, "house_number": 2},
    "weather": {"temperature": 2, "rain": 2},
}
_ANY_LIKELY = ", ".join(f"{n.sure}, {n.likely}" for side in _TELLING for n in NAMINGS[side].values())


def is_known_header(text: str) -> bool:
    """Tell whether a cell reads like the header of some field."""
    return len(text) <= 80 and not text[:1].isdigit() and parse_header(text).matches(_ANY_LIKELY)


def table_score(side: FileKind, headers: Sequence[str]) -> float:
    """Say how much a row of headers looks like this side's table."""
    headings = [parse_header(header) for header in headers]
    return sum(
        weight
        for field, weight in _TELLING.get(side, {}).items()
        if any(NAMINGS[side][field].score(heading) >= LIKELY for heading in headings)
    )
