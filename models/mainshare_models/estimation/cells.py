"""The members' cohort cells as one table, and what a model expects of such cells."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mainshare_models.artifacts.runtime import encode
from mainshare_models.disclosure.evidence import Cohorts, Evidence
from mainshare_models.export.fitted import Fitted
from mainshare_models.history.state import typical_pipes
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.contribution import MeanPipes
from mainshare_schemas.materials import MATERIALS, Material

# Below this exposure a material's own rate is mostly noise, and its kin's is the better guess.
_LEAST_KM_YEARS = 50.0
_MOST_ABOVE_NEXT = 1.25


def pooled_cells(members: Sequence[Evidence]) -> tuple[Cohorts, Integers]:
    """Give all cohort cells, and the member that each came from."""
    tables = [member.cohorts for member in members]
    return Cohorts.joined(tables), np.repeat(np.arange(len(tables)), [len(table) for table in tables])


def clarity(expected: Floats, noise: Floats) -> Floats:
    """Give the share of the variance of a noisy count that is chance, which is the weight that it deserves."""
    return expected / (expected + noise)


def known_materials(material: Integers, km_years: Floats) -> list[Material]:
    """List the materials with enough exposure to be modelled in their own right, then `unknown`."""
    exposure = np.bincount(material, km_years, len(MATERIALS))
    enough = exposure >= min(_LEAST_KM_YEARS, exposure.max())
    return [m for m in MATERIALS if enough[m.code] and m is not Material.UNKNOWN] + [Material.UNKNOWN]


def cell_rates(fitted: Fitted, cells: MeanPipes) -> Floats:
    """Give the breaks per km and year that a model expects of each cell's mean pipe."""
    state = encode(typical_pipes(cells), fitted.materials, fitted.covariates)
    year_about_mean_age = replace(state, age_years=np.maximum(state.age_years - 0.5, 0))
    hazard = fitted.cumulative_hazard(year_about_mean_age, np.array([1.0]))[:, 0]
    return np.maximum(hazard, 1e-12) / (cells.length_m / 1000)


def tempered(levels: Floats) -> Floats:
    """Draw the highest of three or more members' levels in to the next, so that no one member sets a spread."""
    return np.minimum(levels, np.sort(levels)[-2] * _MOST_ABOVE_NEXT) if len(levels) >= 3 else levels
