"""Counting the features of a GeoJSON file that GDAL passes over without a word."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from mainshare_client.reading.raw.sheet import Sheet

_BLOCK_BYTES = 2**22


def with_lost_features(path: Path, sheet: Sheet) -> Sheet:
    """Set aside the features that have no row, and number the rows as the file does."""
    # Parsing takes many times the file's size in memory, so it is done only if the counts disagree.
    if _count(path, b'"geometry"') == len(sheet) == _count(path, b'"Feature"'):
        return sheet
    try:
        features = json.loads(path.read_bytes())["features"]
        read = np.array([isinstance(feature, dict) and feature.get("type") == "Feature" for feature in features])
    except (ValueError, KeyError, TypeError, RecursionError):
        return sheet
    if len(read) <= len(sheet):
        return sheet
    if read.sum() != len(sheet):
        read = np.arange(len(read)) < len(sheet)
    return replace(sheet, rows=np.flatnonzero(read) + 1, set_aside={"malformed_feature": np.flatnonzero(~read) + 1})


def _count(path: Path, word: bytes) -> int:
    count, tail = 0, b""
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            count += (tail + block).count(word)
            tail = block[1 - len(word) :]
    return count
