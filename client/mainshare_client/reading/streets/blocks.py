"""Streets as blocks, each with its house numbers, its corners and its mains; and the blocks that an address means."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.streets.addresses import Address
from mainshare_client.reading.streets.index import StreetIndex
from mainshare_client.reading.values.street_names import (
    COMMA,
    JOINERS,
    STREET_TYPES,
    TYPES_AND_DIRECTIONS,
    StreetName,
    address_words,
    house_digits,
    is_house_number,
    parse_street_name,
)
from mainshare_schemas.columns import Floats, Integers, Texts

# A number this far from every range says nothing of where in the street it is.
_FARTHEST_NUMBER = 200
_OTHER_SIDE = 0.5
# At a corner, the street that is named first is the likelier.
_SECOND_STREET = 0.5


@dataclass(frozen=True)
class Named:
    """Rows by their streets: each row's street or -1, any house number in its text, and each street's own spelling."""

    index: StreetIndex
    street: Integers
    number: Floats
    spelling: Texts

    @classmethod
    def of(cls, column: Column) -> Self:
        """Read a column of names, of addresses, or of descriptions such as "Oak St from Elm to Ash"."""
        names, numbers = zip(*map(_name_and_number, column.distinct_known_texts), strict=True)
        order = {name: number for number, name in enumerate(dict.fromkeys(filter(None, names)))}
        street = np.array([order[name] if name else -1 for name in names], dtype=np.int64)
        found, first = np.unique(street, return_index=True)
        spelling = column.distinct_known_texts[first[found >= 0]]
        return cls(StreetIndex(order), street[column.codes], np.array(numbers)[column.codes], spelling)


def _name_and_number(text: str) -> tuple[StreetName | None, float]:
    words, number = address_words(text), np.nan
    ends = [
        n for n, word in enumerate(words) if n and (word == COMMA or (word in JOINERS and words[n - 1] in STREET_TYPES))
    ]
    ends += [n for n, word in enumerate(words) if n > 1 and word in ("from", "between")]
    words = words[: min(ends, default=len(words))]
    # In "10 Ave SW" the number is the name.
    if len(words) > 2 and is_house_number(words[0]) and not TYPES_AND_DIRECTIONS.issuperset(words[1:]):
        number = float(house_digits(words.pop(0)))
    return (parse_street_name(words) if any(not word.isdigit() for word in words) else None), number


@dataclass(frozen=True)
class Mains:
    """Pairs of a block and a row of the pipes file, with the part of that pipe which lies there."""

    block: Integers
    pipe: Integers
    part: Floats


@dataclass(frozen=True)
class Blocks:
    """Segments of streets, address points or single pipes. `low` and `high` hold each side's house numbers.

    `corners` works out the pairs of a block and another street that it meets, which few logs need.
    """

    named: Named
    low: Floats
    high: Floats
    mains: Mains
    corners: Callable[[], tuple[Integers, Integers]]

    def meant_by(self, address: Address) -> tuple[Integers, Floats]:
        """Give the blocks with mains that an address may be in, and a weight for each."""
        along = self._along(address.streets)
        if address.number is not None and len(numbered := self._numbered(along, address.number)):
            return numbered, np.ones(len(numbered))
        if not address.crossing:
            return along, np.ones(len(along))
        at_each = [self._at(address.streets, cross) for cross in address.crossing]
        if len(at_each) > 1:
            between = np.intersect1d(at_each[0], at_each[1])
            ours, theirs = (between if len(between) else along), along[:0]
        else:
            ours, theirs = at_each[0], self._at(address.crossing[0], address.streets)
            if len(ours) + len(theirs) == 0:
                ours, theirs = along, self._along(address.crossing[0])
        return np.concatenate([ours, theirs]), np.repeat([1, _SECOND_STREET], [len(ours), len(theirs)])

    def roads(self, pipes: int) -> Texts:
        """Name the street in which most of each pipe lies."""
        order = np.argsort(self.mains.part, kind="stable")
        street = np.full(pipes, -1)
        street[self.mains.pipe[order]] = self.named.street[self.mains.block[order]]
        roads: Texts = np.append(self.named.spelling, "")[street]
        return roads

    def _along(self, streets: tuple[int, ...]) -> Integers:
        blocks, starts = self._by_street
        if len(streets) == 1:
            return blocks[starts[streets[0]] : starts[streets[0] + 1]]
        return np.concatenate([self._along((street,)) for street in streets])

    def _numbered(self, blocks: Integers, number: int) -> Integers:
        """Give the blocks whose side holds a number, or else those on either side of the gap in which it falls."""
        if len(blocks) == 0 or not self._has_numbers:
            return blocks[:0]
        low, high = self.low[blocks], self.high[blocks]
        other_side = (low % 2 == high % 2) & (low % 2 != number % 2)
        gaps = np.fmin.reduce(np.maximum(np.maximum(low - number, number - high), 0) + _OTHER_SIDE * other_side, axis=1)
        nearest = np.fmin.reduce(gaps)
        reach = nearest if nearest < 1 else 2 * nearest + 2
        return np.compress((gaps <= reach) & (nearest <= _FARTHEST_NUMBER), blocks)

    def _at(self, streets: tuple[int, ...], others: tuple[int, ...]) -> Integers:
        keys, blocks = self._by_corner
        wanted = np.add.outer(np.array(streets) * len(self.named.index), others).ravel()
        spans = zip(np.searchsorted(keys, wanted), np.searchsorted(keys, wanted, side="right"), strict=True)
        return np.unique(np.concatenate([blocks[start:end] for start, end in spans]))

    @cached_property
    def _has_numbers(self) -> bool:
        return bool(np.isfinite(self.low).any())

    @cached_property
    def _served(self) -> Integers:
        """Each block's street, or -1 if it has no main."""
        return np.where(np.bincount(self.mains.block, minlength=len(self.low)) > 0, self.named.street, -1)

    @cached_property
    def _by_street(self) -> tuple[Integers, Integers]:
        order = np.argsort(self._served, kind="stable")
        return order, np.searchsorted(self._served[order], np.arange(len(self.named.index) + 1))

    @cached_property
    def _by_corner(self) -> tuple[Integers, Integers]:
        block, other = self.corners()
        real = (self._served[block] >= 0) & (other >= 0) & (other != self._served[block])
        keys = self._served[block[real]] * len(self.named.index) + other[real]
        order = np.argsort(keys)
        return keys[order], block[real][order]


def corners_at_nodes(block: Integers, node: Integers, street: Integers) -> tuple[Integers, Integers]:
    """Give each block's other streets, from pairs of a block and a node that it touches."""
    at = pd.DataFrame({"block": block, "node": node, "street": street[block]})[node >= 0]
    met = at[["block", "node"]].merge(at[["node", "street"]].drop_duplicates())
    return met["block"].to_numpy(), met["street"].to_numpy()
