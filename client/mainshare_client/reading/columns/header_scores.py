"""How well a header names each field, by the patterns in `vocabulary/headers.toml`."""

from collections.abc import Sequence
from dataclasses import dataclass

from mainshare_client.reading.decisions.findings import FileKind
from mainshare_client.reading.raw.header_parsing import ParsedHeader, parse_header
from mainshare_client.reading.vocabulary.word_lists import load_vocabulary

# The scores of a header for a field. One that does not name the field scores 0.
SURE = 3.0
LIKELY = 2.0
POSSIBLE = 1.0

# The patterns of a header such as OBJECTID or FID, whose column only numbers the rows.
ROW_COUNTER = "only counter, only counter id"

_LONGEST_HEADER_CHARACTERS = 80


@dataclass(frozen=True)
class HeaderPatterns:
    """The patterns by which a header names one field, from sure to possible, and those that rule the field out."""

    sure: str = ""
    likely: str = ""
    possible: str = ""
    never: str = ""

    def score(self, header: ParsedHeader) -> float:
        """Give `SURE`, `LIKELY`, `POSSIBLE` or 0."""
        if header.matches(self.never):
            return 0
        if header.matches(self.sure):
            return SURE
        if header.matches(self.likely):
            return LIKELY
        return POSSIBLE if header.matches(self.possible) else 0


def _patterns_by_field(file_kind: FileKind) -> dict[str, HeaderPatterns]:
    return {field: HeaderPatterns(**patterns) for field, patterns in load_vocabulary("headers")[file_kind].items()}


PIPE_HEADER_PATTERNS = _patterns_by_field("pipes")
BREAK_HEADER_PATTERNS = _patterns_by_field("breaks")
_DATE_HEADER_PATTERNS = {field: BREAK_HEADER_PATTERNS[field] for field in ("date", "year", "month", "day")}
# By the kind of file, and then by field.
HEADER_PATTERNS = {
    "pipes": PIPE_HEADER_PATTERNS,
    "breaks": BREAK_HEADER_PATTERNS,
    "streets": _patterns_by_field("streets"),
    "weather": _DATE_HEADER_PATTERNS | _patterns_by_field("weather"),
}

# The fields by which each kind of table is recognised, and how much each counts.
_TYPICAL_FIELD_WEIGHTS = {
    "pipes": {"length": 2, "installed": 1, "material": 1, "diameter": 1},
    "breaks": {"date": 3, "year": 1, "pipe_id": 1, "x": 1, "street": 1},
    "streets": {"street": 2, "left_from": 2, "house_number": 2},
    "weather": {"temperature": 2, "rain": 2},
}
_LIKELY_FOR_ANY_FIELD = ", ".join(
    f"{patterns.sure}, {patterns.likely}" for by_field in HEADER_PATTERNS.values() for patterns in by_field.values()
)


def is_known_header(text: str) -> bool:
    """Tell whether a cell reads like the header of some field."""
    if len(text) > _LONGEST_HEADER_CHARACTERS or text[:1].isdigit():
        return False
    return parse_header(text).matches(_LIKELY_FOR_ANY_FIELD)


def table_score(file_kind: FileKind, headers: Sequence[str]) -> float:
    """Say how much some headers look like those of one kind of table: the sum of the weights of its fields there."""
    parsed_headers = [parse_header(header) for header in headers]
    return sum(
        weight
        for field, weight in _TYPICAL_FIELD_WEIGHTS.get(file_kind, {}).items()
        if any(HEADER_PATTERNS[file_kind][field].score(header) >= LIKELY for header in parsed_headers)
    )
