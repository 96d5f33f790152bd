"""When breaks were reliably recorded. A few isolated dates before or after do not extend the records.

Breaks are taken to come as a Poisson process. Throughout, `years` holds the dates of the breaks as decimal years.
"""

from calendar import monthrange
from datetime import date

import numpy as np

from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.years import to_date, to_year

_YEARS_COMPARED = 5
# Recording is taken to be incomplete at under this share of the rate next to it.
_INCOMPLETE_RATE_SHARE = 0.15
_LEAST_STEADY_YEARS_BEFORE_AN_END = 3
# Evidence is in units of log-likelihood: 6 is about 1 chance in 400.
_EVIDENCE_FOR_A_STEP = 6.0
_EVIDENCE_FOR_PART_YEAR = 4.0
# A floor under a rate that may be 0, so that it has a logarithm.
_TINY_RATE = 1e-9

# A year is a gap if it has at least one break fewer than this share of the usual count.
_GAP_SHARE = 0.1
_BREAKS_A_YEAR_TO_SEE_A_GAP = 10
_YEARS_COMPARED_WITH_A_GAP = 3


def reliable_years(years: Floats) -> tuple[int, int]:
    """Give the first and last calendar year of reliable records."""
    earliest_year = int(years.min())
    counts = np.bincount(years.astype(np.int64) - earliest_year)
    latest_year = earliest_year + len(counts) - 1
    sparse_at_start = _sparse_years_at_start(counts, least_steady_years=1)
    # The end of the records is found as their start is, with time running backwards.
    counts_backwards = counts[sparse_at_start:][::-1]
    sparse_at_end = _sparse_years_at_start(counts_backwards, least_steady_years=_LEAST_STEADY_YEARS_BEFORE_AN_END)
    return earliest_year + sparse_at_start, latest_year - sparse_at_end


def _sparse_years_at_start(counts: Integers, *, least_steady_years: int) -> int:
    """Count the years before a trickle of breaks turns into a steady record; 0 if there is no such step.

    This is a search for a change point. Of the years at which the rate steps up steeply, the one with the most evidence
    of a change is taken.

    Args:
        counts: The breaks in each calendar year.
        least_steady_years: How many years must be left after the step.
    """
    best_split = 0
    best_evidence = _EVIDENCE_FOR_A_STEP
    # The search starts at 2, because a first or last year that is only partly covered is not a trickle.
    for split in range(2, len(counts) - least_steady_years + 1):
        before = counts[:split]
        after = counts[split : split + _YEARS_COMPARED]
        rate_before = max(before[-_YEARS_COMPARED:].mean(), before.mean())
        if rate_before >= _INCOMPLETE_RATE_SHARE * np.median(after):
            continue
        evidence = _evidence_of_change(before, after)
        if evidence > best_evidence and after[0] > 0:
            best_split = split
            best_evidence = evidence
    return best_split


def _evidence_of_change(before: Integers, after: Integers) -> float:
    """Give the log of the likelihood ratio of two Poisson rates, one for each run of years, to one rate for both."""
    with_two_rates = _log_likelihood(before) + _log_likelihood(after)
    with_one_rate = _log_likelihood(np.concatenate([before, after]))
    return with_two_rates - with_one_rate


def _log_likelihood(counts: Integers) -> float:
    """Give the Poisson log-likelihood of counts at their mean rate, without the terms that cancel in a ratio."""
    return float(counts.sum() * np.log(max(counts.mean(), _TINY_RATE)))


def start_of_records(years: Floats, first_year: int, *, whole_years: bool) -> date:
    """Give 1 January of `first_year`, or the first of a later month if too long passed without a break.

    With `whole_years` the dates say nothing of months, so it is always 1 January.
    """
    years = years[years >= first_year]
    first_break = float(years.min())
    starts_late = _is_too_long_without_breaks(first_break - first_year, years)
    if starts_late and not whole_years:
        return to_date(first_break).replace(day=1)
    return date(first_year, 1, 1)


def end_of_records(years: Floats, last_year: int, *, whole_years: bool) -> date:
    """Give 31 December of `last_year`, or the end of an earlier month if the breaks stop early; today at the latest.

    It is never the day of a break, because the window is shared in summaries. With `whole_years` the dates say nothing
    of months, so it is never an earlier month.
    """
    today = date.today()
    years = years[years < last_year + 1]
    last_break = float(years.max())
    ends_early = _is_too_long_without_breaks(last_year + 1 - last_break, years)
    is_part_year = ends_early or last_year == today.year
    if is_part_year and not whole_years:
        return min(_end_of_month(to_date(last_break)), today)
    return min(date(last_year, 12, 31), today)


def _end_of_month(day: date) -> date:
    _, days_in_month = monthrange(day.year, day.month)
    return day.replace(day=days_in_month)


def _is_too_long_without_breaks(quiet_years: float, years: Floats) -> bool:
    """Tell whether a stretch without breaks is too long for chance: its probability is exp(-rate * time)."""
    span_years = max(float(np.ptp(years)), 1)
    # Half the mean rate, because a quiet summer is not the end of the records.
    breaks_a_year = len(years) / span_years / 2
    return breaks_a_year * quiet_years > _EVIDENCE_FOR_PART_YEAR


def recording_gaps(years: Floats, first_day: date, last_day: date) -> list[int]:
    """List the inner years in which a utility that always has breaks recorded next to none."""
    inside = years[(years >= to_year(first_day)) & (years < last_day.year + 1)]
    year_count = last_day.year - first_day.year + 1
    counts = np.bincount(inside.astype(np.int64) - first_day.year, minlength=year_count)
    gaps = []
    for position in range(1, len(counts) - 1):
        count = counts[position]
        usual_before = _usual_count(counts[:position][::-1], above=count)
        usual_after = _usual_count(counts[position + 1 :], above=count)
        usual = min(usual_before, usual_after)
        if usual >= _BREAKS_A_YEAR_TO_SEE_A_GAP and count <= _GAP_SHARE * usual - 1:
            gaps.append(first_day.year + position)
    return gaps


def _usual_count(counts_nearest_first: Integers, *, above: int) -> float:
    """Give the median of the nearest few counts that are `above` a year's own, or 0 if none is.

    The others are passed over, since they may be part of the same gap.
    """
    higher = counts_nearest_first[counts_nearest_first > above]
    if len(higher) == 0:
        return 0
    return float(np.median(higher[:_YEARS_COMPARED_WITH_A_GAP]))
