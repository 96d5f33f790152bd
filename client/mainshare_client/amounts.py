"""Money as a person types it."""

import re

from mainshare_schemas.defaults import LARGEST_BUDGET
from mainshare_schemas.errors import DataError

_AMOUNT = re.compile(
    r"""
    (?P<number>
        \d{1,3}([,_ ]\d{3})+          # with its thousands set apart, as in 500,000
        | \d+(\.\d+)?(e\+?\d\d?)?     # or plain, as in 1.5 or 5e5
    )
    (?P<suffix>[km]?)
    """,
    re.ASCII | re.VERBOSE,
)
_MULTIPLIER_BY_SUFFIX = {"": 1, "k": 1e3, "m": 1e6}


def parse_amount(text: str) -> float:
    """Read 500000, 500,000, 500k or 1.5m, and raise a `DataError` for anything that is no amount above 0."""
    match = _AMOUNT.fullmatch(text.strip().lower())
    if match:
        number = float(re.sub("[,_ ]", "", match["number"]))
        amount = number * _MULTIPLIER_BY_SUFFIX[match["suffix"]]
        if 0 < amount <= LARGEST_BUDGET:
            return amount
    raise DataError(f'"{text}" is not an amount above 0. Write it like 500000, 500k or 1.5m.')
