"""Money as a person types it."""

import re

from mainshare_schemas.defaults import LARGEST_BUDGET
from mainshare_schemas.errors import DataError


def parse_amount(text: str) -> float:
    """Read 500000, 500,000, 500k or 1.5m."""
    match = re.fullmatch(r"(\d{1,3}(?:[,_ ]\d{3})+|\d+(?:\.\d+)?(?:e\+?\d\d?)?)([km]?)", text.strip().lower(), re.ASCII)
    amount = float(re.sub("[,_ ]", "", match[1])) * {"": 1, "k": 1e3, "m": 1e6}[match[2]] if match else 0
    if not 0 < amount <= LARGEST_BUDGET:
        raise DataError(f'"{text}" is not an amount above 0. Write it like 500000, 500k or 1.5m.')
    return amount
