"""Plain numbers and percentages as they are typed into a form."""

from mainshare_client.reading import quoted
from mainshare_schemas.errors import DataError


def parse_number(text: str) -> float:
    """Read a number such as 1.5, and raise a `DataError` for anything else."""
    try:
        return float(text)
    except ValueError:
        raise DataError(f"{quoted(text)} is not a number. Write it like 1.5.") from None


def parse_percentage(text: str) -> float:
    """Read 1.5 as the share 0.015. The rounding keeps the error of that division out of the settings file."""
    return round(parse_number(text) / 100, 8)
