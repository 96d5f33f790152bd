"""How well a column's values fit as streets, or as the other parts of an address."""

import re

import numpy as np

from mainshare_client.reading.columns.value_fit import NO_FIT, Fit, better_fit, fit_of_texts, judge_any_text
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.geometry_cells import geometry_kind
from mainshare_client.reading.values.numbers import read_numbers
from mainshare_client.reading.values.street_names import is_direction, is_street_type, reads_like_a_street

# Under a header that does not suggest streets, this share of a first few cells must read like one, and then of all.
_CELLS_TRIED_FIRST = 40
_LEAST_STREET_SHARE_OF_FIRST_CELLS = 0.25
_LEAST_STREET_SHARE_IF_UNNAMED = 0.6
# Under a vague header, such as "location", this share is enough.
_LEAST_STREET_SHARE_IF_VAGUE = 0.2
# A column of mere words has this factor, and gains the whole bonus if every cell reads like a street.
_WORDS_FACTOR = 0.7
_STREET_WORDS_BONUS = 0.3
# A "location" with fewer values than this is a kind of place, such as a verge or a meter.
_LEAST_BARE_NAMES = 12
_BARE_NAMES_FACTOR = 0.35
_ROAD_KEY_FACTOR = 0.3

_THREE_LETTERS = re.compile(r"[^\W\d]{3}")
_NUMBER_BEFORE_A_WORD = re.compile(r"\d ")
# 125 or #125, and perhaps a short addition, as in 12bis and 12-14.
_HOUSE_NUMBER = re.compile(r"#?\d{1,5}(\W.{0,6}|[^\W\d]{0,3})")


def judge_streets(column: Column) -> Fit:
    """Judge a column as streets or addresses. Unless its header suggests them, it needs words such as Road or rue."""
    if not column.header_matches("street, address, location, name, cross"):
        return _judge_unnamed_streets(column)

    street_share = fit_of_texts(column, reads_like_a_street).share
    as_words = fit_of_texts(column, _has_words)
    if column.header_matches("street, address") or street_share >= _LEAST_STREET_SHARE_IF_VAGUE:
        return Fit(as_words.share, as_words.factor * (_WORDS_FACTOR + _STREET_WORDS_BONUS * street_share))

    # Neither the header nor the values are clear, but they may be streets without their types.
    if len(column.distinct) < _LEAST_BARE_NAMES and not column.rows_where(_NUMBER_BEFORE_A_WORD.search).any():
        return NO_FIT
    return Fit(as_words.share, as_words.factor * _BARE_NAMES_FACTOR)


def _judge_unnamed_streets(column: Column) -> Fit:
    # Reading every cell as an address is slow, and a few rows tell most columns from one of streets.
    texts = column.known_texts[column.known_texts != ""]
    stride = len(texts) // _CELLS_TRIED_FIRST + 1
    tried = texts[::stride]
    if sum(map(reads_like_a_street, tried)) <= _LEAST_STREET_SHARE_OF_FIRST_CELLS * len(tried):
        return NO_FIT
    fit = fit_of_texts(column, reads_like_a_street)
    return fit if fit.share > _LEAST_STREET_SHARE_IF_UNNAMED else NO_FIT


def _has_words(text: str) -> bool:
    return bool(_THREE_LETTERS.search(text)) and not geometry_kind(text)


def judge_pipe_streets(column: Column) -> Fit:
    """A pipe's street is given by its name, or failing that by the key of a road segment."""
    as_keys = NO_FIT
    if column.header_matches("street"):
        as_keys = Fit(1, _ROAD_KEY_FACTOR * judge_any_text(column).score)
    return better_fit(judge_streets(column), as_keys)


def judge_house_numbers(column: Column) -> Fit:
    """House numbers have up to five digits, and perhaps a short addition."""
    return fit_of_texts(column, _HOUSE_NUMBER.fullmatch)


def judge_house_numbers_of_breaks(column: Column) -> Fit:
    """Judge as for any house numbers, except that in a log a column that is just called "No" may number the rows."""
    mostly_counts_up = len(column.cells) > 2 and np.mean(np.diff(read_numbers(column).values) == 1) > 0.5
    if mostly_counts_up and not column.header_matches("house, street, address"):
        return NO_FIT
    return judge_house_numbers(column)


def judge_street_types(column: Column) -> Fit:
    """Judge a column as types alone, such as Ave."""
    return fit_of_texts(column, is_street_type)


def judge_directions(column: Column) -> Fit:
    """Judge a column as directions alone, such as NW."""
    return fit_of_texts(column, is_direction)
