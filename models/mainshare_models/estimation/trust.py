"""Robust pooling: a member, or one material of a member, loses its say as it strays from all the others."""

from collections.abc import Sequence

import numpy as np

from mainshare_models.disclosure.evidence import Evidence
from mainshare_models.disclosure.grid_totals import grid_totals_of
from mainshare_models.judging.peers import LEAST_TO_COMPARE, compare
from mainshare_schemas.columns import Floats
from mainshare_schemas.materials import MATERIALS

# A material has all its say up to the first of these times the usual rate, or that fraction of it, and none from the
# second. The member's own level is allowed for.
_MATERIAL_TIMES = (1.5, 3.0)
_ERRORS = 1.0
# The same for a member's level, in spreads of the log of the members' levels.
_LEVEL_SPREADS = (1.5, 3.5)
_LEAST_SPREAD = 0.2
_SPREAD_OF_A_MEDIAN_DISTANCE = 1.4826
# An outlier still says a little, in case that nobody else has such pipes.
_LEAST_TRUST = 0.01


def trust_by_material(members: Sequence[Evidence]) -> Floats:
    """Give a weight up to 1 for each member's each material. A high rate buys no more say than the usual one."""
    if len(members) < LEAST_TO_COMPARE:
        return np.ones((len(members), len(MATERIALS)))
    peers = compare([grid_totals_of(member) for member in members])
    apart = np.abs(np.log(peers.pattern.clear_ratio(_ERRORS)))
    level = peers.counts.summed().clear_ratio(_ERRORS)
    trust: Floats = np.interp(apart, np.log(_MATERIAL_TIMES), (1, _LEAST_TRUST)) / np.maximum(level, 1)[:, None]
    return trust


def usual_level(levels: Floats, say: Floats) -> float:
    """Give the mean of the members' levels, with the outer ones drawn in, and those far from the rest left out."""
    if len(levels) >= LEAST_TO_COMPARE:
        middle = np.median(np.log(levels))
        apart = np.log(levels) - middle
        spread = max(_SPREAD_OF_A_MEDIAN_DISTANCE * float(np.median(np.abs(apart))), _LEAST_SPREAD)
        say = say * np.interp(np.abs(apart) / spread, _LEVEL_SPREADS, (1, 0))
        levels = np.exp(middle + np.clip(apart, -spread, spread))
    return float(np.average(levels, weights=say))
