"""Time inside Mainshare is a decimal year: 2019.0 is the start of 1 January 2019."""

from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

# NumPy counts years from this one.
_NUMPY_EPOCH_YEAR = 1970


def days_to_decimal_years(days: NDArray[np.datetime64]) -> NDArray[np.float64]:
    """Return the start of each day as a decimal year. A missing date, NaT, becomes NaN."""
    days = days.astype("datetime64[D]")
    year = days.astype("datetime64[Y]")
    year_start = year.astype("datetime64[D]")
    next_year_start = (year + np.timedelta64(1, "Y")).astype("datetime64[D]")
    share_of_year = (days - year_start) / (next_year_start - year_start)
    years: NDArray[np.float64] = _NUMPY_EPOCH_YEAR + year.astype(np.float64) + share_of_year
    return years


def to_year(day: date) -> float:
    """Return the start of a day as a decimal year."""
    return float(days_to_decimal_years(np.array([day], dtype="datetime64[D]"))[0])


def to_date(year: float) -> date:
    """Return the day in which a decimal year falls."""
    year_start = date(int(year), 1, 1)
    days_in_year = (date(year_start.year + 1, 1, 1) - year_start).days
    days_passed = (year - year_start.year) * days_in_year
    # The small margin keeps the start of a day from rounding down into the day before.
    return year_start + timedelta(days=int(days_passed + 1e-6))


def year_span(first_year: int, last_year: int) -> str:
    """Put some whole years into words, such as "2019 to 2023", or "2024" for one."""
    return str(first_year) if first_year == last_year else f"{first_year} to {last_year}"
