"""When breaks were reliably recorded. A few stray dates before or after do not extend the records."""

from datetime import date, timedelta

import numpy as np

from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.years import to_date, to_year

_YEARS_COMPARED = 5
# Recording is taken to be incomplete at under this share of the rate next to it.
_STEP = 0.15
# Evidence is in units of log-likelihood: 6 is about 1 chance in 400.
_EVIDENCE = 6.0
_EVIDENCE_FOR_PART_YEAR = 4.0
_GAP_SHARE = 0.1
_BREAKS_A_YEAR_TO_SEE_A_GAP = 10


def reliable_years(years: Floats) -> tuple[int, int]:
    """Give the first and last calendar year of reliable records."""
    first = int(years.min())
    counts = np.bincount(years.astype(np.int64) - first)
    start = _after_the_last_step_up(counts)
    end = len(counts) - _after_the_last_step_up(counts[start:][::-1], least_after=3)
    return first + start, first + end - 1


def _after_the_last_step_up(counts: Integers, least_after: int = 1) -> int:
    """Give the position of the year at which a trickle of breaks turns into a steady record, or 0."""
    best, best_evidence = 0, _EVIDENCE
    for split in range(1, len(counts) - least_after + 1):
        before, after = counts[:split], counts[split : split + _YEARS_COMPARED]
        # A first or last year that is only partly covered is not a trickle.
        if split == 1 or max(before[-_YEARS_COMPARED:].mean(), before.mean()) >= _STEP * np.median(after):
            continue
        evidence = _evidence_of_change(before, after)
        if evidence > best_evidence and after[0] > 0:
            best, best_evidence = split, evidence
    return best


def _evidence_of_change(before: Integers, after: Integers) -> float:
    def fit(counts: Integers) -> float:
        return float(counts.sum() * np.log(max(counts.mean(), 1e-9)))

    return fit(before) + fit(after) - fit(np.concatenate([before, after]))


def start_of_records(years: Floats, first_year: int, *, whole_years: bool) -> date:
    """Give 1 January, or the first of a later month if too long passed without a break."""
    years = years[years >= first_year]
    first = to_date(float(years.min()))
    late = _breaks_a_year(years) * (years.min() - first_year) > _EVIDENCE_FOR_PART_YEAR
    return first.replace(day=1) if late and not whole_years else date(first_year, 1, 1)


def end_of_records(years: Floats, last_year: int, *, whole_years: bool) -> date:
    """Give the last day of a year or a month, and never the day of a break: the window is shared in summaries."""
    years = years[years < last_year + 1]
    last = to_date(float(years.max()))
    early = _breaks_a_year(years) * (last_year + 1 - years.max()) > _EVIDENCE_FOR_PART_YEAR
    if whole_years or not (early or last_year == date.today().year):
        return min(date(last_year, 12, 31), date.today())
    return min((last.replace(day=28) + timedelta(days=4)).replace(day=1) - timedelta(days=1), date.today())


def _breaks_a_year(years: Floats) -> float:
    # Half the mean rate, because a quiet summer is not the end of the records.
    return float(len(years) / max(float(np.ptp(years)), 1) / 2)


def recording_gaps(years: Floats, first: date, last: date) -> list[int]:
    """List the inner years in which a utility that always has breaks recorded next to none."""
    inside = years[(years >= to_year(first)) & (years < last.year + 1)]
    counts = np.bincount(inside.astype(np.int64) - first.year, minlength=last.year - first.year + 1)
    gaps = []
    for year in range(1, len(counts) - 1):
        sides = (counts[:year][::-1], counts[year + 1 :])
        usual = min(np.median(side[side > counts[year]][:3]) if (side > counts[year]).any() else 0 for side in sides)
        if usual >= _BREAKS_A_YEAR_TO_SEE_A_GAP and counts[year] <= _GAP_SHARE * usual - 1:
            gaps.append(first.year + year)
    return gaps
