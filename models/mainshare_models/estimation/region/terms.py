"""The terms of a region's correction to a base model, as columns over the public grid of materials, vintages and sizes.

Each term has a standard deviation, on the log of the rate, that says how far regions are first taken to differ.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.contribution import MeanPipes
from mainshare_schemas.materials import Material
from mainshare_schemas.private_summary import FINE_GRID

_LEVEL_SPREAD = 0.6
_MATERIAL_SPREAD = 0.6
# The base's rate for a material that it has never seen is only that of its kin.
_NEW_MATERIAL_SPREAD = 0.9
_VINTAGE_SPREAD = 0.25
_VINTAGE_BY_MATERIAL_SPREAD = 0.35
# These two are of the power of the diameter.
_SIZE_SPREAD = 0.4
_SIZE_BY_MATERIAL_SPREAD = 0.2
# This is of the power of the base's own rate. At -1, the region's good and bad pipes would all break alike.
_CONTRAST_SPREAD = 0.3
# This is of the power of the base's detail. At -1, none of that would be left.
_DETAIL_SPREAD = 0.4

# The middle of each vintage of the grid.
_USUAL_YEARS_LAID = (1905, 1930, 1945, 1952, 1957, 1962, 1967, 1972, 1977, 1982, 1987, 1995, 2005, 2016)
# The effect of the year laid is a sum of bell curves, which is a Gaussian process in all but name.
_BELL_CENTRES = np.arange(1910, 2021, 12.0)
_BELL_WIDTH_YEARS = 12.0
_REFERENCE_DIAMETER_MM = 150
_USUAL_LENGTH_M = 100.0
# In breaks per km and year. A base may give any rate to a cell that it never saw, so the contrast has bounds.
_REFERENCE_RATE = 0.1
_RATE_BOUNDS = (0.001, 1.0)

# The position of the materials' effects among the terms.
MATERIAL_TERM = 1


@dataclass(frozen=True)
class Terms:
    """The columns of the correction.

    Attributes:
        design: Their values, with the shape (materials, cells of a material, coefficients). A material's cells run by
            vintage and then by size.
        term: The term that each coefficient belongs to.
        prior_variance: Each coefficient's variance before any is learned.
    """

    design: Floats
    term: Integers
    prior_variance: Floats


def usual_pipes(materials: Sequence[Material], year: int) -> MeanPipes:
    """Give the usual pipe of each cell in some year, by material, then vintage, then size."""
    codes = [material.code for material in materials]
    material, year_laid, diameter_mm = np.meshgrid(
        codes, _USUAL_YEARS_LAID, FINE_GRID.usual_diameters_mm, indexing="ij"
    )
    return MeanPipes(
        material=material.ravel(),
        diameter_mm=diameter_mm.ravel(),
        length_m=np.full(material.size, _USUAL_LENGTH_M),
        install_year=year_laid.ravel(),
        age_years=np.maximum(year - year_laid.ravel(), 1),
    )


def region_terms(materials: Sequence[Material], known_to_base: Collection[Material], base_rates: Floats) -> Terms:
    """Lay out the correction for some materials.

    Args:
        materials: The materials of the corrected model.
        known_to_base: Those that the base model has seen.
        base_rates: The base's breaks per km and year on each of `usual_pipes`.
    """
    year_laid, diameter_mm = np.meshgrid(_USUAL_YEARS_LAID, FINE_GRID.usual_diameters_mm, indexing="ij")
    constant = np.ones((year_laid.size, 1))
    size = np.log(diameter_mm / _REFERENCE_DIAMETER_MM).reshape(-1, 1)
    # What makes the base's worst pipes bad, such as frost, may be missing here. One coefficient then flattens its whole
    # pattern, on the evidence of all cells together.
    contrast = np.log(np.clip(base_rates, *_RATE_BOUNDS) / _REFERENCE_RATE).reshape(-1, 1)
    # A bad decade of one material may be an accident of the base's own cities, which smooth curves could not undo.
    detail = _beyond_trends(contrast.reshape(len(materials), -1), np.hstack([constant, size, year_laid.reshape(-1, 1)]))
    bells = np.exp(-(((year_laid.reshape(-1, 1) - _BELL_CENTRES) / _BELL_WIDTH_YEARS) ** 2) / 2)
    # With this scale, the sum of the bells has the variance of one coefficient in every year.
    bells /= np.linalg.norm(bells, axis=1, keepdims=True)

    def common(columns: Floats) -> Floats:
        return np.tile(columns, (len(materials), 1))

    def by_material(columns: Floats) -> Floats:
        return np.kron(np.eye(len(materials)), columns)

    material_spreads = np.array(
        [_MATERIAL_SPREAD if kind in known_to_base else _NEW_MATERIAL_SPREAD for kind in materials]
    )
    columns_and_spreads: list[tuple[Floats, Floats | float]] = [
        (common(constant), _LEVEL_SPREAD),
        (by_material(constant), material_spreads),
        (common(bells), _VINTAGE_SPREAD),
        (by_material(bells), _VINTAGE_BY_MATERIAL_SPREAD),
        (common(size), _SIZE_SPREAD),
        (by_material(size), _SIZE_BY_MATERIAL_SPREAD),
        (contrast, _CONTRAST_SPREAD),
        (detail.reshape(-1, 1), _DETAIL_SPREAD),
    ]
    widths = [columns.shape[1] for columns, _ in columns_and_spreads]
    spreads = [np.broadcast_to(spread, columns.shape[1]) for columns, spread in columns_and_spreads]
    design = np.hstack([columns for columns, _ in columns_and_spreads])
    return Terms(
        design=design.reshape(len(materials), year_laid.size, -1),
        term=np.repeat(np.arange(len(widths)), widths),
        prior_variance=np.concatenate(spreads) ** 2,
    )


def _beyond_trends(log_rates: Floats, trends: Floats) -> Floats:
    """Give what is left of each material's log rates after a least-squares fit of some columns.

    Args:
        log_rates: One row a material, and one column a cell.
        trends: One row a cell, and one column a trend.
    """
    coefficients, *_ = np.linalg.lstsq(trends, log_rates.T, rcond=None)
    residuals: Floats = log_rates - (trends @ coefficients).T
    return residuals
