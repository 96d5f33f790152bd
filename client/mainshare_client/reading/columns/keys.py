"""Finding the pair of columns that joins two tables, by how far their values overlap beyond chance."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mainshare_client.reading.columns.headers import ROW_COUNTER
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.numbers import is_row_counter
from mainshare_models.history.grouping import pairs
from mainshare_schemas.columns import Flags, Floats, Integers, Texts

_LEAST_OVERLAP, _SETTLED = 0.2, 1.1
_NUMBER = re.compile(r"\d{1,3}(?:[, .'\xa0\u202f]\d{3})+|\d+[.,]0+")


def respell(texts: Texts) -> Texts:
    """Undo what spreadsheets do to ids: case, braces, leading zeros, grouping and a trailing ".0"."""

    def one(text: str) -> str:
        if _NUMBER.fullmatch(text):
            text = re.sub(r"\D", "", re.sub(r"[.,](0{1,2}|0{4,})$", "", text))
        return text.casefold().strip("{}'").lstrip("0") or text

    return np.array([one(text) for text in texts], dtype=object)


@dataclass(frozen=True)
class Join:
    """A `key` that names one table's rows, and a `reference` to it, of whose values a `share` is found there."""

    key: Column
    reference: Column
    share: float
    score: float


def joins(keys: Iterable[Column], references: list[Column], is_named: Callable[[Column], bool]) -> list[Join]:
    """Give the pairs that overlap, the best first. `is_named` tells a reference whose header says that it is one."""
    found: list[Join] = []
    references = [column for column in references if is_named(column) or not counts_rows(column)]
    for key in keys:
        # Long columns are slow to compare, so the first key that fits well settles the matter.
        if not any(join.score > _SETTLED for join in found):
            found += _overlaps(key, references, is_named)
    return sorted(found, key=lambda join: -join.score)


def is_unique(column: Column) -> bool:
    """Tell whether nearly every row has a value of its own."""
    sample = column.sample
    # In a long file, a sample of a column that repeats its values can still look distinct.
    distinct = int(np.count_nonzero(sample.distinct_texts != ""))
    return distinct > 0.8 * len(sample.cells) and len(column.distinct) > 0.8 * len(column.cells)


def counts_rows(column: Column) -> bool:
    """Tell whether a column only numbers its own table's rows."""
    return column.header_matches(ROW_COUNTER) or is_row_counter(column)


def matching_rows(key: Column, reference: Column) -> tuple[Integers, Integers, Flags]:
    """Give every pair of a row of the reference and a row of the key that have one value.

    Also mark the reference's rows that match only when they are respelled.
    """
    numbered, names = key.text_index
    found = names.get_indexer(pd.Index(reference.distinct_texts, dtype=object))
    blank = reference.distinct_known_texts == ""
    lost = (found < 0) & ~blank
    if lost.any():
        spellings = pd.Series(np.arange(len(names)), index=pd.Index(respell(names.to_numpy()), dtype=object))
        unique = spellings[~spellings.index.duplicated(keep=False)]
        found[lost] = unique.reindex(pd.Index(respell(reference.distinct_texts[lost]), dtype=object), fill_value=-1)
    found[blank] = -1
    return *pairs(found[reference.codes], numbered), (lost & (found >= 0))[reference.codes]


def _overlaps(key: Column, references: list[Column], is_named: Callable[[Column], bool]) -> Iterator[Join]:
    _, exact = key.text_index
    numbers = np.sort(_as_numbers(key.sample.distinct_texts))
    respelled = None
    for reference in references:
        texts = pd.unique(reference.sample.distinct_known_texts[reference.sample.distinct_known_texts != ""])
        if len(texts) == 0:
            continue
        named = is_named(reference)
        alike = reference.header_words == key.header_words
        share = float(np.mean(exact.get_indexer(pd.Index(texts, dtype=object)) >= 0))
        if share < 0.9 and (named or alike):
            respelled = set(respell(key.distinct_texts)) if respelled is None else respelled
            share = float(np.mean([text in respelled for text in respell(texts)]))
        repeats = len(texts) < reference.sample.is_filled.sum()
        chance = 0.0 if named or (alike and repeats) else _chance(numbers, len(exact), texts)
        if share > 0 if named else share - chance >= _LEAST_OVERLAP + chance and (len(texts) > 5 or alike):
            yield Join(key, reference, share, share - chance + 0.3 * named + 0.2 * alike)


def _as_numbers(texts: Texts) -> Floats:
    return np.array([float(text) if text.isdecimal() and len(text) < 16 else np.nan for text in texts])


def _chance(sorted_sample: Floats, keys: int, texts: Texts) -> float:
    """Give the share of whole numbers like these that would be among the keys by luck."""
    numbers = _as_numbers(texts)
    known = sorted_sample[np.isfinite(sorted_sample)]
    if len(known) < 3 or np.isnan(numbers).all():
        return 0.0
    low, high = (np.clip(np.searchsorted(known, numbers) + side, 0, len(known) - 1) for side in (-5, 5))
    density = (high - low) * keys / len(sorted_sample) / np.maximum(known[high] - known[low], 1)
    return float(np.mean(np.minimum(density, 1) * ((numbers >= known[0]) & (numbers <= known[-1]))))
