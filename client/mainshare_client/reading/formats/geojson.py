"""Counting the features of a GeoJSON file that GDAL passes over without a word."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from mainshare_client.reading.raw.sheet import Sheet

_BLOCK_BYTES = 2**22


def account_for_skipped_features(path: Path, sheet: Sheet) -> Sheet:
    """Give the sheet with the file's features that have no row set aside, and its rows numbered as in the file."""
    # Parsing takes many times the file's size in memory, so it is done only if the counts disagree.
    if _count_occurrences(path, b'"geometry"') == len(sheet) == _count_occurrences(path, b'"Feature"'):
        return sheet
    try:
        features = json.loads(path.read_bytes())["features"]
        was_read = np.array([isinstance(feature, dict) and feature.get("type") == "Feature" for feature in features])
    except (ValueError, KeyError, TypeError, RecursionError):
        return sheet
    if len(was_read) <= len(sheet):
        return sheet

    if was_read.sum() != len(sheet):
        # The types do not explain which were skipped, so the last ones are counted.
        was_read = np.arange(len(was_read)) < len(sheet)
    numbers = np.arange(1, len(was_read) + 1)
    return replace(sheet, rows=numbers[was_read], set_aside={"malformed_feature": numbers[~was_read]})


def _count_occurrences(path: Path, word: bytes) -> int:
    count = 0
    overlap = b""
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            count += (overlap + block).count(word)
            # Enough to find a word that spans two blocks, and too little to count one twice.
            overlap = block[-(len(word) - 1) :]
    return count
