"""Estimates for what a pipe's row lacks, from the pipes that it joins or else from its cohort."""

import numpy as np
import pandas as pd

from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.materials import MATERIALS, Material

USUAL_DIAMETER_MM = 150.0
USUAL_LENGTH_M = 50.0

_USUAL_YEAR = {
    Material.LEAD: 1930,
    Material.CAST_IRON: 1950,
    Material.GALVANISED_STEEL: 1955,
    Material.ASBESTOS_CEMENT: 1965,
    Material.DUCTILE_IRON: 1985,
    Material.PVC: 1995,
    Material.POLYETHYLENE: 2005,
}
_USUAL_YEARS = np.array([_USUAL_YEAR.get(material, 1975) for material in MATERIALS], dtype=np.float64)
_LEAST_COHORT = 5
_STEPS_ALONG_PIPES = 3


def from_cohort(values: Floats, cohorts: list[list[Integers | Floats]], fallback: float | Floats) -> Floats:
    """Fill gaps with the median of the first cohort that has enough known values."""
    filled, known = values.copy(), pd.Series(values)
    for keys in cohorts:
        if np.isnan(filled).any():
            groups = known.groupby(keys)
            filled = np.where(
                np.isnan(filled) & (groups.transform("count") >= _LEAST_COHORT), groups.transform("median"), filled
            )
    return np.where(np.isnan(filled), fallback, filled)


def overall_median(values: Floats, usual: float) -> float:
    """Give the median of what is known, or a usual value if nothing is."""
    return float(np.nanmedian(values)) if np.isfinite(values).any() else usual


def years_from_neighbours(laid: Floats, material: Integers, nodes: Integers) -> Floats:
    """Spread known years along joined pipes of the same material, which were mostly laid together."""
    laid = laid.copy()
    joint = np.unique(nodes * len(MATERIALS) + material[:, None], return_inverse=True)[1].reshape(nodes.shape)
    for _ in range(_STEPS_ALONG_PIPES):
        known = np.isfinite(laid)[:, None] & (nodes >= 0)
        years = np.broadcast_to(laid[:, None], nodes.shape)[known]
        total, count = (np.bincount(joint[known], w, joint.max() + 1)[joint].sum(axis=1) for w in (years, None))
        fill = np.isnan(laid) & (count > 0)
        laid[fill] = np.floor(total[fill] / count[fill])
    return laid


def years_from_cohort(laid: Floats, known: Floats, material: Integers, diameter_mm: Floats) -> Floats:
    """Fill what is still missing from the known years of pipes of the same material and size."""
    usual = np.where(material == Material.UNKNOWN.code, overall_median(known, _USUAL_YEARS[-1]), _USUAL_YEARS[material])
    return np.where(np.isnan(laid), np.floor(from_cohort(known, [[material, diameter_mm], [material]], usual)), laid)
