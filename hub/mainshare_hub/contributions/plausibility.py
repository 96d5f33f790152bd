"""Reasons to let a person look at a contribution before it shapes anyone's forecast.

The member reads these concerns too, so they give away no other member's figures. Each check allows for chance and for
the noise of a private summary. The limits are our own choice.
"""

from collections.abc import Sequence
from datetime import date

import numpy as np

from mainshare_hub.contributions.changes import MIN_CELLS, implausible_changes
from mainshare_models.disclosure.evidence import Evidence
from mainshare_models.disclosure.grid_totals import GridTotals, grid_totals_of
from mainshare_models.judging.peers import LEAST_TO_COMPARE, compare_members
from mainshare_schemas.materials import MATERIALS, Material
from mainshare_schemas.years import year_span

# A rate counts as too high or too low only as far as it goes beyond this many standard errors.
_STANDARD_ERRORS = 3
# In breaks per 100 km and year.
_MAX_BREAK_RATE = 150.0
# The factor by which the whole break rate may lie above or below the other members'.
_MAX_FACTOR_FROM_POOL = 8
# The factor between the material that lies most above the pool's rate and the one that lies most below.
_MAX_SPREAD_OF_MATERIALS = 15

_MAX_SPAN_YEARS = 100
# How far a cell's mean year of laying plus its mean age may lie beyond the present year.
_CELL_DATE_TOLERANCE_YEARS = 2
# The factors by which km-years may exceed the length times the span of years.
_EXACT_KM_YEARS_TOLERANCE = 1.01
_PRIVATE_KM_YEARS_TOLERANCE = 1.5

# A mean pipe outside these limits suggests a wrong unit.
_MIN_MEAN_LENGTH_M = 3
_MAX_MEAN_LENGTH_M = 3000
_MIN_MEAN_DIAMETER_MM = 40
_MAX_MEAN_DIAMETER_MM = 1500

# The years in which each material was laid, generously: from the first year, and until before the second.
_ERAS = {
    Material.CAST_IRON: (0, 1985),
    Material.DUCTILE_IRON: (1950, 9999),
    Material.ASBESTOS_CEMENT: (1920, 2000),
    Material.PVC: (1955, 9999),
    Material.POLYETHYLENE: (1955, 9999),
}
_ANY_ERA = (0, 9999)
_MAX_SHARE_OUT_OF_ERA = 0.15


def list_concerns(
    upload: Evidence, others: Sequence[GridTotals], previous: GridTotals | None, new_periods: Sequence[Evidence] = ()
) -> list[str]:
    """List what is implausible in an upload: in itself, beside the other members, and beside its member's past.

    Args:
        upload: The new contribution.
        others: The totals of each other member whose contribution is in use.
        previous: The totals of the same member's contribution in use, if it has one.
        new_periods: If the upload has several periods, each that has not been accepted before. The others would hide a
            fault in it, so it is also checked alone.

    Returns:
        A sentence for each concern. An upload with any concern is quarantined.
    """
    if concerns := _check_all(upload, others, previous, is_one_period=False):
        return concerns
    for period in new_periods:
        if concerns := _check_all(period, others, previous, is_one_period=True):
            return [f"Its period of {year_span(period.first_year, period.last_year)} stands out. {concerns[0]}"]
    return []


def _check_all(
    upload: Evidence, others: Sequence[GridTotals], previous: GridTotals | None, *, is_one_period: bool
) -> list[str]:
    totals = grid_totals_of(upload)
    concerns = _check_breaks(upload) + _check_years(upload)
    if upload.epsilon is None or len(upload.cohorts) >= MIN_CELLS:
        concerns += _check_units(upload) + _check_eras(upload)
    if len(others) >= LEAST_TO_COMPARE:
        concerns += _check_against_pool(totals, others)
    if previous is not None:
        concerns += implausible_changes(totals, previous, is_one_period=is_one_period)
    return concerns


def _check_breaks(upload: Evidence) -> list[str]:
    concerns = []
    rate = 100 * upload.breaks / upload.km_years
    margin_breaks = _STANDARD_ERRORS * np.sqrt(upload.noise)
    rate_margin = 100 * margin_breaks / upload.km_years
    if rate - rate_margin > _MAX_BREAK_RATE:
        concerns.append(f"Its rate of {rate:,.0f} breaks per 100 km and year is above {_MAX_BREAK_RATE:.0f}.")

    if upload.breaks == 0 and upload.epsilon is None:
        concerns.append("It has no breaks.")
    return concerns


def _check_years(upload: Evidence) -> list[str]:
    concerns = []
    cells = upload.cohorts
    latest_cell_date = (cells.install_year + cells.age_years).max()
    if max(upload.last_year, latest_cell_date - _CELL_DATE_TOLERANCE_YEARS) > date.today().year:
        concerns.append("It holds years that have not yet come.")

    span_years = upload.last_year - upload.first_year + 1
    if span_years > _MAX_SPAN_YEARS:
        concerns.append(f"It spans {span_years} years.")

    tolerance = _EXACT_KM_YEARS_TOLERANCE if upload.epsilon is None else _PRIVATE_KM_YEARS_TOLERANCE
    max_km_years = (upload.length_km + upload.length_margin_km) * span_years * tolerance
    if upload.km_years > max_km_years:
        concerns.append("It claims more km-years than its length and years allow.")
    return concerns


def _check_units(upload: Evidence) -> list[str]:
    concerns = []
    mean_length_m = 1000 * upload.length_km / upload.pipes
    is_length_usual = _MIN_MEAN_LENGTH_M <= mean_length_m <= _MAX_MEAN_LENGTH_M
    is_length_lost_in_noise = upload.length_km < upload.length_margin_km
    if not (is_length_usual or is_length_lost_in_noise):
        concerns.append(f"Its mean pipe is {mean_length_m:,.1f} m long: check the unit.")

    mean_diameter_mm = np.average(upload.cohorts.diameter_mm, weights=upload.cohorts.km_years)
    if not _MIN_MEAN_DIAMETER_MM <= mean_diameter_mm <= _MAX_MEAN_DIAMETER_MM:
        concerns.append(f"Its mean pipe is {mean_diameter_mm:,.0f} mm across: check the unit.")
    return concerns


def _check_eras(upload: Evidence) -> list[str]:
    """Look for pipes that were laid when their material was not in use, which suggests that codes were mixed up."""
    cells = upload.cohorts
    eras_by_material = np.array([_ERAS.get(material, _ANY_ERA) for material in MATERIALS])
    era_start, era_end = eras_by_material[cells.material].T
    is_out_of_era = (cells.install_year < era_start) | (cells.install_year >= era_end)
    share = cells.km_years[is_out_of_era].sum() / upload.km_years
    if share > _MAX_SHARE_OUT_OF_ERA:
        return [f"{share:.0%} of it was laid when its material was not in use: check the materials' codes."]
    return []


def _check_against_pool(totals: GridTotals, others: Sequence[GridTotals]) -> list[str]:
    """Compare the upload's breaks with those that the usual member would have on the same pipes."""
    concerns = []
    peers = compare_members([*others, totals])
    own_row = len(others)

    overall_ratio = peers.counts.over_all_materials().ratio_beyond_chance(_STANDARD_ERRORS)[own_row]
    if max(overall_ratio, 1 / overall_ratio) > _MAX_FACTOR_FROM_POOL:
        concerns.append(f"Its break rate is more than {_MAX_FACTOR_FROM_POOL} times above or below the other members'.")

    material_ratios = peers.pattern.ratio_beyond_chance(_STANDARD_ERRORS)[own_row]
    if material_ratios.max() / material_ratios.min() > _MAX_SPREAD_OF_MATERIALS:
        oddest = MATERIALS[np.abs(np.log(material_ratios)).argmax()]
        concerns.append(f"Its rates by material are very unlike the other members', above all for {oddest.label}.")
    return concerns
