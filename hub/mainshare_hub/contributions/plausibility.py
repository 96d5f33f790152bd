"""Reasons to let a person look at a contribution before it shapes anyone's forecast.

The member reads these too, so they give away no other member's figures. Each allows for chance and for noise.
"""

from collections.abc import Sequence
from datetime import date

import numpy as np

from mainshare_hub.contributions.changes import LEAST_CELLS, changes
from mainshare_models.disclosure.evidence import Evidence
from mainshare_models.disclosure.grid_totals import GridTotals, grid_totals_of
from mainshare_models.judging.peers import LEAST_TO_COMPARE, compare
from mainshare_schemas.materials import MATERIALS, Material

# In breaks per 100 km and year.
HIGHEST_RATE = 150.0
_ERRORS = 3
_TIMES_THE_POOL = 8
# Between the material that lies most above the pool's rate and the one that lies most below.
_TIMES_APART = 15
_USUAL_LENGTH_M = (3, 3000)
_USUAL_DIAMETER_MM = (40, 1500)
_MOST_YEARS = 100
# The years in which each material was laid, generously.
_ERAS = {
    Material.CAST_IRON: (0, 1985),
    Material.DUCTILE_IRON: (1950, 9999),
    Material.ASBESTOS_CEMENT: (1920, 2000),
    Material.PVC: (1955, 9999),
    Material.POLYETHYLENE: (1955, 9999),
}
_MOST_SHARE_OUT_OF_ERA = 0.15


def concerns(upload: Evidence, others: Sequence[GridTotals], last: GridTotals | None) -> list[str]:
    """List what is implausible: in itself, beside the other members, and beside the member's last accepted upload."""
    totals = grid_totals_of(upload)
    found = _in_its_breaks(upload) + _in_its_years(upload)
    if upload.epsilon is None or len(upload.cohorts) >= LEAST_CELLS:
        found += _in_its_pipes(upload)
    if len(others) >= LEAST_TO_COMPARE:
        found += _beside_the_pool(totals, others)
    return found + (changes(totals, last) if last else [])


def _failed(checks: dict[str, bool]) -> list[str]:
    return [concern for concern, failed in checks.items() if failed]


def _in_its_breaks(upload: Evidence) -> list[str]:
    rate, noise = (100 * count / upload.km_years for count in (upload.breaks, _ERRORS * np.sqrt(upload.noise)))
    below_zero = upload.cohorts.breaks < -4 * _ERRORS * np.sqrt(upload.cohorts.noise)
    return _failed(
        {
            f"Its rate of {rate:,.0f} breaks per 100 km and year is above {HIGHEST_RATE:.0f}.": (
                rate - noise > HIGHEST_RATE
            ),
            "It has no breaks.": upload.breaks == 0 and upload.epsilon is None,
            "Some of its counts lie further below zero than its noise allows.": bool(below_zero.any()),
        }
    )


def _in_its_years(upload: Evidence) -> list[str]:
    cells, span = upload.cohorts, upload.last_year - upload.first_year + 1
    latest = max(upload.last_year, (cells.install_year + cells.age_years).max() - 2)
    most_km_years = (upload.length_km + upload.length_margin_km) * span * (1.01 if upload.epsilon is None else 1.5)
    return _failed(
        {
            "It holds years that have not yet come.": latest > date.today().year,
            f"It spans {span} years.": span > _MOST_YEARS,
            "It claims more km-years than its length and years allow.": upload.km_years > most_km_years,
        }
    )


def _in_its_pipes(upload: Evidence) -> list[str]:
    cells = upload.cohorts
    length_m = 1000 * upload.length_km / upload.pipes
    diameter_mm = np.average(cells.diameter_mm, weights=cells.km_years)
    is_length_usual = _USUAL_LENGTH_M[0] <= length_m <= _USUAL_LENGTH_M[1] or upload.length_km < upload.length_margin_km
    first, last = np.array([_ERAS.get(material, (0, 9999)) for material in MATERIALS])[cells.material].T
    out_of_era = cells.km_years[(cells.install_year < first) | (cells.install_year >= last)].sum() / upload.km_years
    return _failed(
        {
            f"Its mean pipe is {length_m:,.1f} m long: check the unit.": not is_length_usual,
            f"Its mean pipe is {diameter_mm:,.0f} mm across: check the unit.": not (
                _USUAL_DIAMETER_MM[0] <= diameter_mm <= _USUAL_DIAMETER_MM[1]
            ),
            f"{out_of_era:.0%} of it was laid when its material was not in use: check the materials' codes.": (
                out_of_era > _MOST_SHARE_OUT_OF_ERA
            ),
        }
    )


def _beside_the_pool(totals: GridTotals, others: Sequence[GridTotals]) -> list[str]:
    peers = compare([*others, totals])
    level, pattern = peers.counts.summed().clear_ratio(_ERRORS)[-1], peers.pattern.clear_ratio(_ERRORS)[-1]
    odd = MATERIALS[np.abs(np.log(pattern)).argmax()].words
    return _failed(
        {
            f"Its break rate is more than {_TIMES_THE_POOL} times above or below the other members'.": (
                max(level, 1 / level) > _TIMES_THE_POOL
            ),
            f"Its rates by material are very unlike the other members', above all for {odd}.": (
                pattern.max() / pattern.min() > _TIMES_APART
            ),
        }
    )
