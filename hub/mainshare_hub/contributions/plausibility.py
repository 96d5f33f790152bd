"""Reasons to let a person look at a contribution before it shapes anyone's forecast."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from mainshare_models.disclosure.evidence import Evidence

# Rates are breaks per 100 km and year.
HIGHEST_RATE = 150.0
_TIMES_THE_POOL = 10
_TIMES_ITS_OWN = 5
_LEAST_POOL = 3
_LEAST_BREAKS_EXPECTED = 20
_USUAL_LENGTH_M = (3, 3000)
_USUAL_DIAMETER_MM = (40, 1500)
_MOST_YEARS = 100


def concerns(summary: Evidence, others_rates: Sequence[float], own_earlier_rate: float | None) -> list[str]:
    """List what is implausible. The member reads these too, so they give away no other member's figures."""
    rate, found = 100 * summary.breaks / summary.km_years, []
    if rate > HIGHEST_RATE:
        found.append(f"Its rate of {rate:,.0f} breaks per 100 km and year is above {HIGHEST_RATE:.0f}.")
    if len(others_rates) >= _LEAST_POOL and _far_from(float(np.median(others_rates)), _TIMES_THE_POOL, summary):
        found.append(f"Its break rate is more than {_TIMES_THE_POOL} times above or below the other members'.")
    if own_earlier_rate and _far_from(own_earlier_rate, _TIMES_ITS_OWN, summary):
        found.append(
            f"Its break rate is more than {_TIMES_ITS_OWN} times above or below that of its last accepted contribution."
        )
    if summary.breaks == 0:
        found.append("It has no breaks.")
    return found + _inconsistencies(summary)


def _far_from(usual_rate: float, times: float, summary: Evidence) -> bool:
    expected = usual_rate * summary.km_years / 100
    too_many = summary.breaks > max(times * expected, _LEAST_BREAKS_EXPECTED)
    return too_many or expected > max(times * summary.breaks, _LEAST_BREAKS_EXPECTED)


def _inconsistencies(summary: Evidence) -> list[str]:
    cells = summary.cohorts
    span = summary.last_year - summary.first_year + 1
    length_m = 1000 * summary.length_km / summary.pipes
    diameter_mm = np.average(cells.diameter_mm, weights=cells.km_years)
    checks = {
        f"Its mean pipe is {length_m:,.1f} m long: check the unit.": not _USUAL_LENGTH_M[0]
        <= length_m
        <= _USUAL_LENGTH_M[1],
        f"Its mean pipe is {diameter_mm:,.0f} mm across: check the unit.": not _USUAL_DIAMETER_MM[0]
        <= diameter_mm
        <= _USUAL_DIAMETER_MM[1],
        "It holds years that have not yet come.": max(
            summary.last_year, (cells.install_year + cells.age_years).max() - 2
        )
        > date.today().year,
        f"It spans {span} years.": span > _MOST_YEARS,
        "It claims more km-years than its length and years allow.": summary.km_years
        > (summary.length_km + 0.1) * span * 1.01,
    }
    return [concern for concern, failed in checks.items() if failed]
