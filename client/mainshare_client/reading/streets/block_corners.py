"""Where the blocks of a file of streets meet, so that a plan can keep neighbours together, and name its ends."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from mainshare_client.reading.decisions.input_files import AnyDecidedFile
from mainshare_client.reading.streets.blocks import Blocks
from mainshare_client.reading.streets.joining import look_up_streets
from mainshare_client.reading.values.numbers import read_numbers
from mainshare_models.history.grouping import number_groups
from mainshare_schemas.columns import Floats, Integers

# A table of centre lines may give each one's two ends, under headers such as "STARTX", "from_y" or "X2".
_END_WORDS = ("start|from|begin|1", "end|to|2")
# Ends that agree to these decimals are one point. That is a metre or a foot on a grid, and about as much in degrees.
_DECIMALS_ON_A_GRID = 0
_DECIMALS_IN_DEGREES = 5
_MOST_DEGREES = 180


def block_corners(blocks: Blocks, file: AnyDecidedFile) -> pd.DataFrame:
    """Give the table of `Details.block_corners`.

    A corner is known by the two streets that meet there. That misses blocks which face each other across a third
    street, so the blocks' end points are corners too if the file has them. Their `cross_street` is "".
    """
    corners = blocks.get_corners()
    is_known = (blocks.streets.street[corners.block] >= 0) & (corners.cross_street >= 0)
    block = corners.block[is_known]
    cross_street = corners.cross_street[is_known]
    own_street = blocks.streets.street[block]
    # A file names a block's own street where it cuts that with no other in sight. Lines meet their own everywhere.
    is_own = cross_street == own_street
    is_kept = ~is_own | ("from_street" in file.columns)
    by_name = pd.DataFrame(
        {
            "block": block,
            "corner": number_groups(np.minimum(own_street, cross_street), np.maximum(own_street, cross_street)),
            "cross_street": np.where(is_own, "", blocks.streets.spelling[cross_street]),
        }
    )[is_kept]

    end_block, end_point = _end_points(file)
    by_place = pd.DataFrame({"block": end_block, "corner": len(block) + end_point, "cross_street": ""})
    return pd.concat([by_name, by_place, *_ends_at_no_street(blocks, file)], ignore_index=True).drop_duplicates()


def _ends_at_no_street(blocks: Blocks, file: AnyDecidedFile) -> Iterator[pd.DataFrame]:
    """Give the ends that the file calls something else, such as "cul-de-sac". They join a block to no other."""
    for field in ("from_street", "to_street"):
        if column := file.columns.get(field):
            is_no_street = (look_up_streets(column, blocks.streets.index) < 0) & (column.known_texts != "")
            names = column.known_texts[is_no_street]
            yield pd.DataFrame({"block": np.flatnonzero(is_no_street), "corner": -1, "cross_street": names})


def _end_points(file: AnyDecidedFile) -> tuple[Integers, Integers]:
    """Give the block and a number for the point of each end whose coordinates the file has."""
    ends = [[_coordinate(file, words, axis) for axis in "xy"] for words in _END_WORDS]
    x, y = np.concatenate(ends, axis=1)
    block = np.tile(np.arange(len(file.sheet)), len(ends))
    is_located = np.isfinite(x + y) & ((x != 0) | (y != 0))
    decimals = _DECIMALS_IN_DEGREES if np.abs(x[is_located]).max(initial=0) <= _MOST_DEGREES else _DECIMALS_ON_A_GRID
    # As a complex number, a point is one value to sort by.
    _, point = np.unique((x.round(decimals) + 1j * y.round(decimals))[is_located], return_inverse=True)
    return block[is_located], point


def _coordinate(file: AnyDecidedFile, end_words: str, axis: str) -> Floats:
    pattern = re.compile(f"({end_words}){axis}|{axis}({end_words})")
    for column in file.sheet.columns:
        if pattern.fullmatch(column.header_words.replace(" ", "")):
            return read_numbers(column, file.settings.decimal).values
    return np.full(len(file.sheet), np.nan)
