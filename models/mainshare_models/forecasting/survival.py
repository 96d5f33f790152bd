"""Survival to the next break by material and previous breaks, with the spread between pipes (Daulat et al. 2023)."""

from dataclasses import dataclass

import numpy as np

from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.history.state import PipeState
from mainshare_schemas.columns import Floats
from mainshare_schemas.materials import MATERIALS

SURVIVAL_YEARS = np.arange(0.0, 51, 2)
# The median, with the edges of the middle 75% and 95% of the length on either side of it.
QUANTILES = (0.025, 0.125, 0.5, 0.875, 0.975)
# The position of a label is the number of previous breaks. The last takes all higher numbers too.
PREVIOUS_BREAKS_LABELS = ("no break yet", "1 break", "2 or more")

_MOST_MATERIALS = 6
_LEAST_FRACTION_OF_LENGTH = 0.02
_MOST_PIPES_A_BAND = 2000
# A material's data are taken to end at this quantile of its ages.
_OLDEST_AGE_QUANTILE = 0.99


@dataclass(frozen=True)
class Band:
    """The survival curves of the pipes of one material that have had one number of breaks.

    Attributes:
        material: The material's name.
        previous_breaks: One of `PREVIOUS_BREAKS_LABELS`.
        survival: The chance of no further break, with a row for each of `QUANTILES` and a column for each of
            `SURVIVAL_YEARS`.
        data_end_years: After this many years, the mean pipe of the band is older than nearly all of its material that
            stands behind the curves. From there on they are an extrapolation.
    """

    material: str
    previous_breaks: str
    survival: list[list[float]]
    data_end_years: float


def survival_bands(
    model: Artifact, state: PipeState, multiplier: Floats, weight: Floats, least_rows: int = 1
) -> list[Band]:
    """Give a band for each of the commonest materials and each number of previous breaks.

    Args:
        model: The model whose hazard gives the curves.
        state: The pipes, or the mean pipes of a summary's cells.
        multiplier: A factor on each row's hazard.
        weight: The length, or the exposure, that each row stands for.
        least_rows: A band with fewer rows is left out.
    """
    label_number = np.minimum(state.past_breaks, len(PREVIOUS_BREAKS_LABELS) - 1)
    bands = []
    for material in _commonest_materials(state, weight):
        of_material = state.material == material
        oldest_age = np.quantile(
            state.age_years[of_material], _OLDEST_AGE_QUANTILE, weights=weight[of_material], method="inverted_cdf"
        )
        for number, label in enumerate(PREVIOUS_BREAKS_LABELS):
            rows = np.flatnonzero(of_material & (label_number == number))
            if len(rows) < least_rows:
                continue
            stride = len(rows) // _MOST_PIPES_A_BAND + 1
            rows = rows[::stride]

            hazard = model.graph.cumulative_hazard(state.take(rows), SURVIVAL_YEARS) * multiplier[rows, None]
            quantiles = np.quantile(np.exp(-hazard), QUANTILES, axis=0, weights=weight[rows], method="inverted_cdf")
            mean_age = np.average(state.age_years[rows], weights=weight[rows])
            bands.append(
                Band(
                    material=MATERIALS[material].label,
                    previous_breaks=label,
                    survival=quantiles.round(4).tolist(),
                    data_end_years=round(float(max(oldest_age - mean_age, 0)), 1),
                )
            )
    return bands


def _commonest_materials(state: PipeState, weight: Floats) -> list[int]:
    """Give the codes of the materials that are worth a chart, the commonest first."""
    fraction = np.bincount(state.material, weight) / weight.sum()
    commonest = np.argsort(-fraction)[:_MOST_MATERIALS]
    return [int(material) for material in commonest if fraction[material] >= _LEAST_FRACTION_OF_LENGTH]
