"""How well a column's values fit as dates: of a pipe's laying, of a break, or of the weather."""

from dataclasses import replace
from datetime import date

import numpy as np

from mainshare_client.reading.columns.header_scores import PIPE_HEADER_PATTERNS, SURE
from mainshare_client.reading.columns.value_fit import NO_FIT, Fit, better_fit, fit_of_rows, fit_of_texts, range_judge
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.date_spellings import FIRST_YEAR, month_number
from mainshare_client.reading.values.dates import read_dates
from mainshare_client.reading.values.numbers import is_row_counter, read_numbers
from mainshare_schemas.columns import Flags, Floats

_FIRST_YEAR_OF_RECORDS = 1900
# Just enough for a column of whole dates to win against one of the same years.
_YEAR_ONLY_PENALTY = 0.02
_CONSTANT_DATE_FACTOR = 0.2
_SAME_DATE = "it holds the same date in every row"
# In fewer rows than these, one date throughout is no cause for an objection.
_PIPES_TO_EXPECT_VARIETY = 20
_EVENTS_TO_EXPECT_VARIETY = 10

# Without a header to say so, dates are those of installation only if they look like a network's growth.
_LEAST_DATES_OF_GROWTH = 10
_LEAST_YEARS_OF_GROWTH = 15
_FIRST_YEAR_OF_GROWTH = 1800
_LEAST_DATE_SHARE_IF_UNNAMED = 0.9


def judge_dates(column: Column) -> Fit:
    """Judge a column as dates or years of the last three centuries."""
    fit, _ = _fit_and_years(column)
    return fit


def _fit_and_years(column: Column) -> tuple[Fit, Floats]:
    """Give a column's fit as dates, and the decimal years of the rows that fit."""
    dates = read_dates(column)
    years = dates.years
    fitting = (years >= FIRST_YEAR) & (years <= date.today().year + 1)
    if not column.header_matches("laid !age, year !age"):
        # Small bare numbers may be ages or days of the month; only the header can make them years.
        fitting &= ~(dates.century_assumed & dates.year_only)
    if not column.header_matches("laid, gone, date, time, year, anode"):
        # Any whole number could be a day in Excel's count.
        fitting &= dates.year_only | _is_not_a_number(column)
    factor = 1 - _YEAR_ONLY_PENALTY * float(dates.year_only.mean())
    return fit_of_rows(column, fitting, factor), years[fitting]


def _is_not_a_number(column: Column) -> Flags:
    return np.isnan(read_numbers(column).values)


def judge_install_dates(column: Column) -> Fit:
    """Dates of installation are spread over time, since no network was built in a day."""
    fit, years = _fit_and_years(column)
    header_score = PIPE_HEADER_PATTERNS["installed"].score(column.parsed_header)
    if not header_score:
        are_clearly_dates = fit.share > _LEAST_DATE_SHARE_IF_UNNAMED and not is_row_counter(column)
        return fit if _span_a_networks_growth(years) and are_clearly_dates else NO_FIT
    if len(years) > 2 and np.ptp(years) == 0:
        # A few pipes may well have been laid together.
        is_excused = len(years) < _PIPES_TO_EXPECT_VARIETY and header_score == SURE
        return Fit(fit.share, fit.factor * _CONSTANT_DATE_FACTOR, "" if is_excused else _SAME_DATE)
    return fit


def _span_a_networks_growth(years: Floats) -> bool:
    if len(years) < _LEAST_DATES_OF_GROWTH:
        return False
    return bool(np.ptp(years) >= _LEAST_YEARS_OF_GROWTH and years.min() >= _FIRST_YEAR_OF_GROWTH)


def judge_event_dates(column: Column) -> Fit:
    """Dates of breaks or of weather have at least a month, and are not all the same."""
    dates = read_dates(column)
    fitting = (dates.years >= _FIRST_YEAR_OF_RECORDS) & ~dates.year_only
    if not column.header_matches("date, time, on"):
        # Any whole number could be a day in Excel's count.
        fitting &= _is_not_a_number(column)
    fit = fit_of_rows(column, fitting)

    if fitting.sum() >= _EVENTS_TO_EXPECT_VARIETY and np.ptp(dates.years[fitting]) == 0:
        return Fit(fit.share, fit.factor * _CONSTANT_DATE_FACTOR, _SAME_DATE)
    month_and_two_digits = dates.month_only & dates.century_assumed & fitting
    if month_and_two_digits.sum() > fitting.sum() / 2:
        return replace(fit, objection="its dates have a month and two digits, which could be a day or a year")
    return replace(fit, unmistakable=column.header_matches("date, time, on, day, break, repaired"))


def judge_years(column: Column) -> Fit:
    """Judge a column as the years of breaks or of weather."""
    return fit_of_rows(column, read_dates(column).years >= _FIRST_YEAR_OF_RECORDS)


def judge_months(column: Column) -> Fit:
    """Months are numbers or names."""
    as_numbers = range_judge(1, 12)(column)
    as_names = fit_of_texts(column, month_number)
    return better_fit(as_numbers, as_names)
