"""The periods of a utility's records on which a backtest judges the models."""

from datetime import date
from typing import NamedTuple

from mainshare_schemas.defaults import DEFAULT_HORIZON_YEARS, LONGEST_HORIZON_YEARS
from mainshare_schemas.errors import DataError
from mainshare_schemas.network import Window
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy
from mainshare_schemas.years import to_date, to_year

_MOST_PERIODS = 3
_LEAST_YEARS_OF_HISTORY = 2
# A period that falls short of its horizon by less than this, about 18 days, draws no warning.
_SLIGHT_SHORTFALL_YEARS = 0.05


class Period(NamedTuple):
    """The `horizon` years that follow a `split`, which is in decimal years."""

    split: float
    horizon: float


def choose_periods(window: Window, split: date | None, horizon: float | None) -> tuple[list[Period], list[str]]:
    """Give the period that was asked for, or else the last few that the records allow, and any warning about them."""
    if horizon is None:
        horizon = DEFAULT_HORIZON_YEARS if split else _default_horizon(window)
    check_horizon(horizon)
    if split is None:
        return _last_periods(window, horizon), []

    start = to_year(split)
    if not window.start <= start < window.end:
        raise DataError(_describe_window(window), remedy=Remedy(Action.CHOOSE_SPLIT_IN_RECORDS))
    years_covered = min(horizon, window.end - start)
    warnings = []
    if horizon - years_covered > _SLIGHT_SHORTFALL_YEARS:
        shortfall = f"Only {years_covered:.1f} of the {horizon:g} years after the split can be judged."
        warnings.append(f"{_describe_window(window)} {shortfall}")
    return [Period(start, years_covered)], warnings


def check_horizon(horizon: float) -> None:
    """Refuse a horizon that is not a span of years within the limit."""
    if not 0 < horizon <= LONGEST_HORIZON_YEARS:
        raise DataError(f"The horizon must be above 0 and at most {LONGEST_HORIZON_YEARS:.0f} years, not {horizon:g}.")


def _default_horizon(window: Window) -> float:
    """Leave at least half of the records to learn from, and judge whole years if there are two or more."""
    years_of_records = window.end - window.start
    half = years_of_records // 2 if years_of_records >= 2 else years_of_records / 2
    return min(DEFAULT_HORIZON_YEARS, half)


def _last_periods(window: Window, horizon: float) -> list[Period]:
    """Give the last period of the records, after any earlier ones that have enough history before them."""
    splits = [window.end - horizon * periods_back for periods_back in range(_MOST_PERIODS, 0, -1)]
    *earlier_splits, last_split = splits
    if last_split < window.start:
        problem = f"{_describe_window(window)} That is less than the horizon."
        raise DataError(problem, remedy=Remedy(Action.SHORTEN_HORIZON))
    with_history = [split for split in earlier_splits if split >= window.start + _LEAST_YEARS_OF_HISTORY]
    return [Period(split, horizon) for split in (*with_history, last_split)]


def _describe_window(window: Window) -> str:
    return f"The records run from {to_date(window.start)} to {window.last_day}."
