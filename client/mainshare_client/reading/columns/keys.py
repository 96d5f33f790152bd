"""Finding the pair of columns that joins two tables, by how far their values overlap beyond chance.

A *key* names the rows of one table, as a pipe's id does. A *reference* is a column of the other table that holds such
names. Overlap alone proves little where the keys are a dense run of numbers, since any small number is then among
them; so the overlap that luck would give is estimated, and taken off.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from mainshare_client.reading.columns.header_scores import ROW_COUNTER
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.numbers import is_row_counter
from mainshare_models.history.grouping import join_on_keys
from mainshare_schemas.columns import Flags, Floats, Integers, Texts

_LEAST_UNIQUE_SHARE = 0.8
_LEAST_OVERLAP = 0.2
# So few values may overlap by luck, whatever they are.
_FEW_VALUES = 5
# Below this overlap, a likely reference is tried again with both columns' ids normalised.
_GOOD_OVERLAP = 0.9
# What a match gains if the reference's header says that it is one, and if the two headers are the same.
_NAMED_BONUS = 0.3
_SAME_HEADER_BONUS = 0.2
_CONCLUSIVE_SCORE = 1.1

# The density of the keys round a number is judged from this many of them on either side.
_NEIGHBOURS = 5
# A float holds this many digits exactly.
_MOST_DIGITS = 15

# A whole number as a spreadsheet may show it: with grouped thousands, or with zeros for decimals.
_FORMATTED_INTEGER = re.compile(r"\d{1,3}(?:[, .'\xa0\u202f]\d{3})+|\d+[.,]0+")
# Zeros for decimals. Exactly three are taken for a group of thousands.
_ZERO_DECIMALS = re.compile(r"[.,](0{1,2}|0{4,})$")


@dataclass(frozen=True)
class KeyMatch:
    """A pair of columns that may join two tables.

    Attributes:
        key: The column that names one table's rows.
        reference: The other table's column that holds those names.
        share: The share of the reference's distinct values, in its sample, that are found in the key.
        score: That share beyond chance, plus what the headers add.
    """

    key: Column
    reference: Column
    share: float
    score: float


class MatchingRows(NamedTuple):
    """Every pair of a row of a reference and a row of a key that have one value.

    Attributes:
        reference_rows: The reference's row in each pair.
        key_rows: The key's row in each pair.
        respelled: For every row of the reference, whether it matches only once the ids are normalised.
    """

    reference_rows: Integers
    key_rows: Integers
    respelled: Flags


def find_key_matches(
    keys: Iterable[Column], references: list[Column], is_named: Callable[[Column], bool]
) -> list[KeyMatch]:
    """Give the pairs of a key and a reference whose values overlap, the best first.

    Args:
        keys: The columns that may be the key, the likeliest first.
        references: The columns of the other table that may refer to it.
        is_named: Tells whether a column's header says that it is such a reference.
    """
    references = [column for column in references if is_named(column) or not _numbers_own_rows(column)]
    matches: list[KeyMatch] = []
    for key in keys:
        # Long columns are slow to compare, so the first key that fits well settles the matter.
        if not any(match.score > _CONCLUSIVE_SCORE for match in matches):
            matches += _matches_of_key(key, references, is_named)
    return sorted(matches, key=lambda match: -match.score)


def is_unique(column: Column) -> bool:
    """Tell whether nearly every row has a value of its own."""
    sample = column.sample
    distinct_in_sample = int(np.count_nonzero(sample.distinct_texts != ""))
    if distinct_in_sample <= _LEAST_UNIQUE_SHARE * len(sample.cells):
        return False
    # In a long file, a sample of a column that repeats its values can still look distinct.
    return len(column.distinct) > _LEAST_UNIQUE_SHARE * len(column.cells)


def matching_rows(key: Column, reference: Column) -> MatchingRows:
    """Join two columns by their texts. An id that is not found as it is written is tried again, normalised."""
    key_codes, key_texts = key.text_index
    # The position in `key_texts` of each of the reference's distinct cells, or -1.
    positions = key_texts.get_indexer(pd.Index(reference.distinct_texts, dtype=object))
    is_blank = reference.distinct_known_texts == ""
    not_found = (positions < 0) & ~is_blank
    if not_found.any():
        position_by_id = pd.Series(np.arange(len(key_texts)), index=normalise_ids(key_texts.to_numpy()))
        # Keys that become the same when normalised cannot be told apart, so none of them is matched.
        unambiguous = position_by_id[~position_by_id.index.duplicated(keep=False)]
        positions[not_found] = unambiguous.reindex(normalise_ids(reference.distinct_texts[not_found]), fill_value=-1)
    positions[is_blank] = -1

    reference_rows, key_rows = join_on_keys(positions[reference.codes], key_codes)
    respelled = not_found & (positions >= 0)
    return MatchingRows(reference_rows, key_rows, respelled[reference.codes])


def normalise_ids(texts: Texts) -> "pd.Index[str]":
    """Give each id without what a spreadsheet may have done to it."""
    return pd.Index(list(map(_normalise_id, texts)), dtype=object)


def _normalise_id(text: str) -> str:
    """Undo what spreadsheets do to ids: case, braces, leading zeros, grouping and a trailing ".0"."""
    if _FORMATTED_INTEGER.fullmatch(text):
        text = re.sub(r"\D", "", _ZERO_DECIMALS.sub("", text))
    return text.casefold().strip("{}'").lstrip("0") or text


def _numbers_own_rows(column: Column) -> bool:
    return column.header_matches(ROW_COUNTER) or is_row_counter(column)


def _matches_of_key(key: Column, references: list[Column], is_named: Callable[[Column], bool]) -> Iterator[KeyMatch]:
    key_texts = key.text_index.texts
    sampled_key_numbers = np.sort(_as_numbers(key.sample.distinct_texts))
    # Normalising every key is slow, so it waits until a reference needs it.
    normalised_keys = None
    for reference in references:
        sampled_texts = reference.sample.distinct_known_texts
        texts = pd.unique(sampled_texts[sampled_texts != ""])
        if len(texts) == 0:
            continue
        named = is_named(reference)
        same_header = reference.header_words == key.header_words

        share = float(np.mean(key_texts.get_indexer(pd.Index(texts, dtype=object)) >= 0))
        if share < _GOOD_OVERLAP and (named or same_header):
            if normalised_keys is None:
                normalised_keys = set(map(_normalise_id, key.distinct_texts))
            share = float(np.mean([_normalise_id(text) in normalised_keys for text in texts]))

        # Two tables' own ids may share a header, but only a reference repeats its values.
        has_repeats = len(texts) < reference.sample.is_filled.sum()
        is_vouched_for = named or (same_header and has_repeats)
        chance = 0.0 if is_vouched_for else _chance_overlap(sampled_key_numbers, len(key_texts), texts)
        score = share - chance
        if named:
            is_match = share > 0
            score += _NAMED_BONUS
        else:
            # The more that luck would explain, the more is asked beyond it.
            is_match = score >= _LEAST_OVERLAP + chance and (len(texts) > _FEW_VALUES or same_header)
        if same_header:
            score += _SAME_HEADER_BONUS
        if is_match:
            yield KeyMatch(key, reference, share, score)


def _as_numbers(texts: Texts) -> Floats:
    """Give the value of each text that is a whole number, and NaN for the others."""
    return np.array([float(text) if text.isdecimal() and len(text) <= _MOST_DIGITS else np.nan for text in texts])


def _chance_overlap(sampled_key_numbers: Floats, key_count: int, texts: Texts) -> float:
    """Estimate the share of some texts that would be among the keys by luck.

    A whole number's chance is the density of the keys round it: if 3 in 10 of the numbers nearby are keys, it is 0.3.
    That is a nearest-neighbour estimate, from the sample. Any other text has no chance.

    Args:
        sampled_key_numbers: A sorted sample of the keys, with NaN for those that are no whole numbers.
        key_count: How many keys there are in all.
        texts: The distinct values of the reference.
    """
    numbers = _as_numbers(texts)
    keys = sampled_key_numbers[np.isfinite(sampled_key_numbers)]
    if len(keys) < 3 or np.isnan(numbers).all():
        return 0.0
    positions = np.searchsorted(keys, numbers)
    below = np.clip(positions - _NEIGHBOURS, 0, len(keys) - 1)
    above = np.clip(positions + _NEIGHBOURS, 0, len(keys) - 1)
    keys_between = (above - below) * key_count / len(sampled_key_numbers)
    density = keys_between / np.maximum(keys[above] - keys[below], 1)
    is_within_range = (numbers >= keys[0]) & (numbers <= keys[-1])
    return float(np.mean(np.where(is_within_range, np.minimum(density, 1), 0)))
