"""Survival to the next break by material and previous breaks, with the spread between pipes (Daulat et al. 2023)."""

from dataclasses import dataclass

import numpy as np

from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.history.state import PipeState
from mainshare_schemas.columns import Floats
from mainshare_schemas.materials import MATERIALS

YEARS = np.arange(0.0, 51, 2)
QUANTILES = (0.025, 0.125, 0.5, 0.875, 0.975)
PREVIOUS_BREAKS = ("no break yet", "1 break", "2 or more")

_MOST_MATERIALS = 6
_MOST_PIPES = 2000
_LEAST_SHARE = 0.02


@dataclass(frozen=True)
class Band:
    """One cohort's survival at `YEARS`: one row for each of `QUANTILES`, which give 75% and 95% bands.

    After `data_end_years`, its usual pipe is older than any of its material that stands behind the curves.
    """

    material: str
    previous_breaks: str
    survival: list[list[float]]
    data_end_years: float


def survival_bands(
    model: Artifact, state: PipeState, multiplier: Floats, weight: Floats, least_rows: int = 1
) -> list[Band]:
    """Give the bands of the commonest materials. `weight` is the length that each row stands for."""
    shares = np.bincount(state.material, weight) / weight.sum()
    bands = []
    for code in (code for code in np.argsort(-shares)[:_MOST_MATERIALS] if shares[code] >= _LEAST_SHARE):
        of_material = state.material == code
        oldest = np.quantile(state.age_years[of_material], 0.99, weights=weight[of_material], method="inverted_cdf")
        for past, words in enumerate(PREVIOUS_BREAKS):
            rows = np.flatnonzero(of_material & (np.minimum(state.past_breaks, 2) == past))
            if len(rows) >= least_rows:
                rows = rows[:: len(rows) // _MOST_PIPES + 1]
                survival = np.exp(-model.graph.cumulative_hazard(state.take(rows), YEARS) * multiplier[rows, None])
                spread = np.quantile(survival, QUANTILES, axis=0, weights=weight[rows], method="inverted_cdf")
                reach = max(oldest - np.average(state.age_years[rows], weights=weight[rows]), 0)
                bands.append(Band(MATERIALS[code].words, words, spread.round(4).tolist(), round(float(reach), 1)))
    return bands
