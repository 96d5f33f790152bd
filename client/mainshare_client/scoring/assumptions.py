"""Plain words on what had to be assumed about each pipe."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from mainshare_client.reading import Assumed
from mainshare_models.forecasting.forecast import Forecast
from mainshare_schemas.columns import Flags, Integers, Texts
from mainshare_schemas.materials import MATERIALS, Material

_FILLED_IN = {
    Assumed.YEAR_FROM_NEIGHBOURS: "year laid estimated from the pipes that it joins",
    Assumed.YEAR_FROM_COHORT: "year laid estimated from like pipes",
    Assumed.DIAMETER: "diameter estimated from like pipes",
    Assumed.LENGTH: "length estimated from other pipes",
    Assumed.LINED: "lined, but scored as its host pipe",
    Assumed.BREAKS_BEFORE_LINING: "its breaks from before the lining are not counted",
    Assumed.REMNANT: "a remnant of a main that was relaid, whose earlier breaks are not counted",
}
_INPUT_NAMES = {"diameter_mm": "diameter", "length_m": "length", "install_year": "year laid", "age_years": "age"}


class _Assumption(NamedTuple):
    phrase: str
    applies: Flags


def describe_assumptions(forecast: Forecast, assumed: Integers) -> Texts:
    """Say for each pipe what the reader filled in, and what lies outside the model's experience; "" if nothing does.

    `assumed` holds each pipe's flags of `Assumed`.
    """
    assumptions = [
        *(_Assumption(phrase, (assumed & flag.value) > 0) for flag, phrase in _FILLED_IN.items()),
        *_about_materials(forecast),
        *_outside_the_ranges(forecast),
    ]
    # Each assumption is one bit of a number, so that the text of each combination is written only once.
    combination = np.zeros(len(forecast.state), dtype=np.int64)
    for bit, assumption in enumerate(assumptions):
        combination |= assumption.applies.astype(np.int64) << bit
    text_of_pipe, distinct_combinations = pd.factorize(combination)

    texts = []
    for bits in distinct_combinations.tolist():
        phrases = [assumption.phrase for bit, assumption in enumerate(assumptions) if bits & (1 << bit)]
        texts.append("; ".join(phrases))
    return np.array(texts, dtype=object)[text_of_pipe]


def _about_materials(forecast: Forecast) -> Iterator[_Assumption]:
    """Give an assumption for each material that is unknown, or that the model scores as another."""
    codes = forecast.state.material
    for code in np.unique(codes):
        material = MATERIALS[code]
        stand_in = material.stand_in(forecast.model.card.inputs.materials)
        if stand_in is not material:
            phrase = f"the model has too little {material.label}, so scored as {stand_in.label}"
            yield _Assumption(phrase, codes == code)
        elif material is Material.UNKNOWN:
            yield _Assumption("material unknown, so scored as the usual mix for its year", codes == code)


def _outside_the_ranges(forecast: Forecast) -> Iterator[_Assumption]:
    """Give an assumption for each input, which applies to pipes beyond the range that the model was trained on."""
    for name, plain_name in _INPUT_NAMES.items():
        if trained_range := forecast.model.card.inputs.ranges.get(name):
            values = getattr(forecast.state, name)
            is_outside = (values < trained_range.low) | (values > trained_range.high)
            yield _Assumption(f"{plain_name} outside the model's range", is_outside)
