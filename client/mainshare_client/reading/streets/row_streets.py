"""The street that each row of a file of streets or of pipes is in. These are the streets that are known to exist."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from mainshare_client.reading.raw.sheet import Column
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


@dataclass(frozen=True)
class RowStreets:
    """The streets of a file's rows.

    Attributes:
        index: The distinct streets, which it numbers.
        street: The number of each row's street, or -1.
        house_number: Any house number in each row's text, or NaN.
        spelling: For each street, the first text that names it.
    """

    index: StreetIndex
    street: Integers
    house_number: Floats
    spelling: Texts

    @classmethod
    def of(cls, column: Column) -> Self:
        """Read a column of names, of addresses, or of descriptions such as "Oak St from Elm to Ash"."""
        texts = column.distinct_known_texts
        names, house_numbers = zip(*map(_name_and_house_number, texts), strict=True)
        distinct_names = dict.fromkeys(name for name in names if name)
        street_of_name = {name: street for street, name in enumerate(distinct_names)}
        street_of_text = np.array([street_of_name[name] if name else -1 for name in names], dtype=np.int64)
        streets, first_text = np.unique(street_of_text, return_index=True)
        return cls(
            index=StreetIndex(distinct_names),
            street=street_of_text[column.codes],
            house_number=np.array(house_numbers)[column.codes],
            spelling=texts[first_text[streets >= 0]],
        )


def _name_and_house_number(text: str) -> tuple[StreetName | None, float]:
    """Give the first street in a text, or None, and the house number before it, or NaN."""
    words = _words_of_first_street(address_words(text))
    house_number = np.nan
    starts_with_number = len(words) > 2 and is_house_number(words[0])
    # In "10 Ave SW" the number is the name.
    if starts_with_number and not TYPES_AND_DIRECTIONS.issuperset(words[1:]):
        house_number = float(house_digits(words.pop(0)))
    if all(word.isdigit() for word in words):
        return None, house_number
    return parse_street_name(words), house_number


def _words_of_first_street(words: list[str]) -> list[str]:
    """Cut off what follows the street, as in "Oak St, Oakham", "Oak St at Elm" and "Oak St from Elm to Ash"."""
    for position in range(1, len(words)):
        word = words[position]
        starts_cross_street = word in JOINERS and words[position - 1] in STREET_TYPES
        starts_extent = position > 1 and word in ("from", "between")
        if word == COMMA or starts_cross_street or starts_extent:
            return words[:position]
    return words


def street_keys(names: Texts) -> Integers:
    """Number some names of streets, so that "Oak Street West" and "OAK ST W" agree. A text that names none gets -1."""
    name_of_row, distinct_names = pd.factorize(names)
    key_of_street: dict[StreetName, int] = {}
    keys = []
    for name in distinct_names:
        words = address_words(name)
        keys.append(key_of_street.setdefault(parse_street_name(words), len(key_of_street)) if words else -1)
    return np.array(keys, dtype=np.int64)[name_of_row]
