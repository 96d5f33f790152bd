"""The members' cohort cells as one table, and the break rate that a model expects in each.

A cell holds the km-years and breaks of similar pipes, with their mean diameter, length, year laid and age.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.artifacts.runtime import encode_for_model
from mainshare_models.disclosure.evidence import Cohorts, Evidence
from mainshare_models.export.fitted import FittedModel
from mainshare_models.history.state import PipeState, typical_pipes
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.contribution import MeanPipes
from mainshare_schemas.materials import MATERIALS, Material

# Below this exposure a material's own rate is mostly noise, and its kin's is the better guess.
_LEAST_KM_YEARS = 50.0
# The highest member's level counts as at most this many times the next highest.
_MOST_TIMES_NEXT_LEVEL = 1.25
_LEAST_MEMBERS_TO_CAP = 3


def pooled_cells(members: Sequence[Evidence]) -> tuple[Cohorts, Integers]:
    """Give all the members' cohort cells as one table, and the number of the member that each cell came from."""
    tables = [member.cohorts for member in members]
    member_of_cell = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
    return Cohorts.concatenate(tables), member_of_cell


def signal_share(expected: Floats, noise_variance: Floats) -> Floats:
    """Give the weight, from 0 to 1, that a count of breaks deserves after noise was added to it for privacy.

    A Poisson count's variance equals its mean. The weight is that variance as a share of the whole:
    expected / (expected + noise variance).
    """
    return expected / (expected + noise_variance)


def known_materials(material: Integers, km_years: Floats) -> list[Material]:
    """List the materials with enough exposure to be modelled in their own right, and then `unknown`.

    The material with most exposure always has enough.
    """
    km_years_by_material = np.bincount(material, km_years, len(MATERIALS))
    has_enough = km_years_by_material >= min(_LEAST_KM_YEARS, km_years_by_material.max())
    known = [kind for kind in MATERIALS if has_enough[kind.code] and kind is not Material.UNKNOWN]
    return [*known, Material.UNKNOWN]


def cell_rates(fitted: FittedModel, cells: MeanPipes) -> Floats:
    """Give the breaks per km and year that a model expects of each cell's mean pipe, taken as never broken."""
    state = encode_for_model(typical_pipes(cells), fitted.materials, fitted.covariates)
    return _rates_over_a_year(fitted.cumulative_hazard, state)


def published_cell_rates(model: Artifact, cells: MeanPipes) -> Floats:
    """Give the same as `cell_rates`, for a model that has been exported."""
    return _rates_over_a_year(model.graph.cumulative_hazard, typical_pipes(cells))


def _rates_over_a_year(cumulative_hazard: Callable[[PipeState, Floats], Floats], state: PipeState) -> Floats:
    # Starting half a year early centres the year on the cell's mean age.
    half_a_year_younger = replace(state, age_years=np.maximum(state.age_years - 0.5, 0))
    one_year_hazard = cumulative_hazard(half_a_year_younger, np.array([1.0]))[:, 0]
    length_km = state.length_m / 1000
    return np.maximum(one_year_hazard, 1e-12) / length_km


def cap_highest_level(levels: Floats) -> Floats:
    """Cap the highest of three or more members' levels near the next highest, so that no one member sets a spread."""
    if len(levels) < _LEAST_MEMBERS_TO_CAP:
        return levels
    second_highest = np.sort(levels)[-2]
    capped: Floats = np.minimum(levels, second_highest * _MOST_TIMES_NEXT_LEVEL)
    return capped
