"""How often a new pipe would break in each old one's place."""

from dataclasses import replace

import numpy as np

from mainshare_client.scoring.scores import Scores
from mainshare_client.settings.settings_file import Settings
from mainshare_models.forecasting.counts import mean_counts
from mainshare_models.forecasting.forecast import Forecast
from mainshare_models.history.grouping import TINY
from mainshare_schemas.columns import Floats
from mainshare_schemas.materials import Material

# Some models take a pipe's length. A new one is asked about at this length, whatever the rows that it replaces.
_LENGTH_ASKED_M = 100.0
# Materials improve, so a pipe tells half as much about a new one as one that was laid this much later.
_HALF_WEIGHT_YEARS = 10.0
_LEAST_BREAKS_TO_WARN = 5


def breaks_if_renewed(forecast: Forecast, material: Material) -> Floats:
    """Give the first year's breaks of a new pipe of each one's size and length.

        breaks = the model's for a new pipe x the utility's level x the ground's multiplier x the material's

    The last two are learned from the utility's own breaks: those around the pipe, and those of the new material.
    """
    old = forecast.state
    zeros = np.zeros(len(old))
    new = replace(
        old.without_breaks(),
        material=np.full(len(old), material.code),
        length_m=zeros + _LENGTH_ASKED_M,
        install_year=zeros + forecast.as_of,
        age_years=zeros,
        years_observed=zeros,
    )
    one_year = np.ones(1)
    level = forecast.level_over(one_year)[0]
    multiplier = level * forecast.adaptation.relative_rate_of_ground * material_multiplier(forecast, material)
    breaks = mean_counts(forecast.model.graph, new, one_year, multiplier)[:, 0]
    return np.asarray(breaks * old.length_m / _LENGTH_ASKED_M)


def material_multiplier(forecast: Forecast, material: Material) -> float:
    """Give how many times the model's rate the utility's own pipes of a material have, or 1 if it has none.

    Adaptation spreads that evidence over several groupings, such as the material, its decades and its sizes. So this is
    the mean of their product over those pipes, weighted by length, and towards the newest.
    """
    state = forecast.state
    of_material = state.material == material.code
    if not of_material.any():
        return 1.0
    age_years = state.age_years[of_material]
    weight = state.length_m[of_material] * 0.5 ** ((age_years - age_years.min()) / _HALF_WEIGHT_YEARS)
    multiplier = forecast.adaptation.relative_rate_of_make[of_material]
    return float(weight @ multiplier / max(weight.sum(), TINY))


def new_material_cautions(scores: Scores, settings: Settings) -> list[str]:
    """Warn if the utility's own pipes of the new material break more often than the rest of its network."""
    material = settings.new_material
    state = scores.forecast.state
    of_material = state.material == material.code
    if scores.forecast.past_breaks[of_material].sum() < _LEAST_BREAKS_TO_WARN:
        return []
    breaks = scores.forecast.expected_breaks
    own_rate = breaks[of_material].sum() / state.length_m[of_material].sum()
    if own_rate < breaks.sum() / state.length_m.sum() or of_material.all():
        return []
    return [
        f"Your {material.label} breaks more often than your other mains, and new pipes are taken to be of "
        f"{material.label} too, so renewal avoids less. If you would lay something else, set new_material in "
        "the settings."
    ]
