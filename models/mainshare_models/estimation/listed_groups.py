"""Reading the groups of pipes that a user lists in the option `groups`, such as `cast_iron:0-150,any::1990-`.

A group is MATERIALS:DIAMETERS:YEARS. Materials are joined by `+`, or are `any`. A range includes both of its ends, and
either end, or the whole range, may be left out.
"""

import re
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from mainshare_schemas.columns import Flags, Floats
from mainshare_schemas.errors import ModelError
from mainshare_schemas.materials import Material

# The option is true for automatic groups, or lists the user's own.
GroupsOption = Annotated[bool | Annotated[str, Field(max_length=2000)], Field(union_mode="left_to_right")]

# A value that equals an edge falls in the class below it. The edge of a year is therefore put this much early, so that
# a pipe laid at the very start of the year falls above it.
YEAR_EDGE_MARGIN = 1e-6

_GROUP_PATTERN = re.compile(
    r"""
    (?P<materials> [a-z_+]+ )
    (?: : (?: (?P<smallest_mm> \d{1,5} )? - (?P<largest_mm> \d{1,5} )? )? )?
    (?: : (?: (?P<first_year> \d{1,5} )? - (?P<last_year> \d{1,5} )? )? )?
    """,
    re.ASCII | re.VERBOSE,
)
_EXAMPLE = "groups=cast_iron:0-150,cast_iron:151-,pvc+polyethylene::1990-2009"


class Span(NamedTuple):
    """The edges of a range of diameters or years. An open end is infinite."""

    low: float
    high: float

    def covers_classes(self, edges: Floats) -> Flags:
        """Mark which of the classes that the `edges` make lie in this span. Its own finite ends must be among them."""
        class_starts = np.append(-np.inf, edges)
        return (class_starts >= self.low) & (class_starts < self.high)


@dataclass(frozen=True)
class ListedGroup:
    """One group, with the `text` that it was read from. Its `materials` are positions in the model's list."""

    text: str
    materials: list[int]
    diameter_mm: Span
    install_year: Span


def parse_groups(option: str, materials: list[Material]) -> list[ListedGroup]:
    """Read groups that are parted by commas or semicolons. Case and spaces are ignored.

    Raises:
        ModelError: A group is malformed, or names a material that is not among `materials`.
    """
    texts = re.split("[,;]", option.lower().replace(" ", ""))
    return [_parse_group(text, materials) for text in texts]


def class_edges(spans: list[Span]) -> Floats:
    """Give the distinct finite ends of the spans, in order."""
    return np.unique([end for span in spans for end in span if np.isfinite(end)])


def _parse_group(text: str, materials: list[Material]) -> ListedGroup:
    match = _GROUP_PATTERN.fullmatch(text)
    if not match:
        raise ModelError(
            f'"{text[:60]}" is no group. Give materials, then diameters in mm, then years laid, as in {_EXAMPLE}'
        )

    known = [material.value for material in materials]
    names = known if match["materials"] == "any" else match["materials"].split("+")
    for name in names:
        if name not in known:
            raise ModelError(f'These pipes have too little "{name}" for a group. Choose from: any, {", ".join(known)}.')

    smallest_mm = float(match["smallest_mm"] or -np.inf)
    largest_mm = float(match["largest_mm"] or np.inf)
    first_year = float(match["first_year"] or -np.inf)
    last_year = float(match["last_year"] or np.inf)
    return ListedGroup(
        text=text,
        materials=[known.index(name) for name in names],
        # A diameter counts as its nearest whole millimetre.
        diameter_mm=Span(smallest_mm - 0.5, largest_mm + 0.5),
        install_year=Span(first_year - YEAR_EDGE_MARGIN, last_year + 1 - YEAR_EDGE_MARGIN),
    )
