"""Estimates for what a pipe's row lacks, from the pipes that it joins or else from its cohort.

A cohort is the pipes that have the same material, or the same material and diameter.
"""

import numpy as np
import pandas as pd

from mainshare_models.history.grouping import median_by_length
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.materials import MATERIALS, Material

# The last resorts, for when too few pipes of the file have a value.
_USUAL_DIAMETER_MM = 150.0
USUAL_LENGTH_M = 50.0
_USUAL_YEAR_OF_MATERIAL = {
    Material.LEAD: 1930,
    Material.CAST_IRON: 1950,
    Material.GALVANISED_STEEL: 1955,
    Material.ASBESTOS_CEMENT: 1965,
    Material.DUCTILE_IRON: 1985,
    Material.PVC: 1995,
    Material.POLYETHYLENE: 2005,
}
_USUAL_YEAR_OF_OTHERS = 1975.0
_USUAL_YEAR_BY_CODE = np.array(
    [_USUAL_YEAR_OF_MATERIAL.get(material, _USUAL_YEAR_OF_OTHERS) for material in MATERIALS], dtype=np.float64
)

_LEAST_KNOWN_IN_COHORT = 5
# How many pipes away from a known year an estimate may be.
_MOST_STEPS_ALONG_PIPES = 3


def fill_with_usual_values(
    material: Integers, diameter_mm: Floats, length_m: Floats, install_year: Floats
) -> tuple[Floats, Floats, Floats]:
    """Fill the gaps in the last three with fixed values, which no other pipe can affect."""
    return (
        np.nan_to_num(diameter_mm, nan=_USUAL_DIAMETER_MM),
        np.nan_to_num(length_m, nan=USUAL_LENGTH_M),
        np.where(np.isnan(install_year), _USUAL_YEAR_BY_CODE[material], install_year),
    )


def fill_diameters(diameter_mm: Floats, material: Integers, length_m: Floats) -> Floats:
    """Fill each missing diameter with the median of its material, or failing that of all pipes.

    The medians go by length, since a diameter sets a price, which must not depend on how the lines are cut.
    """
    is_known = np.isfinite(diameter_mm)
    if not is_known.any():
        return np.full(len(diameter_mm), _USUAL_DIAMETER_MM)
    filled = diameter_mm.copy()
    for code in np.unique(material[~is_known]):
        of_material = material == code
        has_large_cohort = np.count_nonzero(is_known & of_material) >= _LEAST_KNOWN_IN_COHORT
        cohort = is_known & of_material if has_large_cohort else is_known
        filled[~is_known & of_material] = median_by_length(diameter_mm[cohort], length_m[cohort])
    return filled


def fill_lengths(length_m: Floats) -> Floats:
    """Fill each missing length with the median of all pipes."""
    return np.where(np.isnan(length_m), _median_or(length_m, USUAL_LENGTH_M), length_m)


def years_from_neighbours(known_year: Floats, material: Integers, nodes: Integers) -> Floats:
    """Spread known years of installation along joined pipes of the same material, which were mostly laid together.

    At each step, a pipe with no year takes the mean year of the pipes of its material that meet its ends. A pipe that
    is too many steps from any known year stays NaN.
    """
    # A joint is a node together with a material, so that only pipes of one material meet at it.
    joint_ids, joint_of_end = np.unique(nodes * len(MATERIALS) + material[:, None], return_inverse=True)
    joint_of_end = joint_of_end.reshape(nodes.shape)
    joint_count = len(joint_ids)

    install_year = known_year.copy()
    for _ in range(_MOST_STEPS_ALONG_PIPES):
        is_dated_end = np.isfinite(install_year)[:, None] & (nodes >= 0)
        dated_joints = joint_of_end[is_dated_end]
        end_years = np.broadcast_to(install_year[:, None], nodes.shape)[is_dated_end]
        year_sum_at_joint = np.bincount(dated_joints, weights=end_years, minlength=joint_count)
        dated_ends_at_joint = np.bincount(dated_joints, minlength=joint_count)

        neighbour_year_sum = year_sum_at_joint[joint_of_end].sum(axis=1)
        neighbour_count = dated_ends_at_joint[joint_of_end].sum(axis=1)
        can_fill = np.isnan(install_year) & (neighbour_count > 0)
        install_year[can_fill] = np.floor(neighbour_year_sum[can_fill] / neighbour_count[can_fill])
    return install_year


def years_from_cohort(known_year: Floats, material: Integers, diameter_mm: Floats) -> Floats:
    """Give every pipe a whole year of installation: its own if that is known, and else the median of its cohort.

    Where the cohort is too small, the year is a usual one for the material, or the median of all pipes if the
    material is unknown.
    """
    overall_year = _median_or(known_year, _USUAL_YEAR_OF_OTHERS)
    usual_year = np.where(material == Material.UNKNOWN.code, overall_year, _USUAL_YEAR_BY_CODE[material])
    return np.floor(_fill_from_cohorts(known_year, [[material, diameter_mm], [material]], usual_year))


def _fill_from_cohorts(values: Floats, groupings: list[list[Integers | Floats]], fallback: float | Floats) -> Floats:
    """Fill each gap with the median of the first cohort that has enough known values.

    Args:
        values: One value for each pipe, NaN where it is missing.
        groupings: The ways to form cohorts, the narrowest first. Each lists the attributes that a cohort shares.
        fallback: What fills the gaps that remain.
    """
    known_values = pd.Series(values)
    filled = values
    for attributes in groupings:
        is_missing = np.isnan(filled)
        if is_missing.any():
            cohorts = known_values.groupby(attributes)
            has_large_cohort = cohorts.transform("count") >= _LEAST_KNOWN_IN_COHORT
            filled = np.where(is_missing & has_large_cohort, cohorts.transform("median"), filled)
    return np.where(np.isnan(filled), fallback, filled)


def _median_or(values: Floats, default: float) -> float:
    """Give the median of the values that are known, or `default` if none is."""
    return float(np.nanmedian(values)) if np.isfinite(values).any() else default
