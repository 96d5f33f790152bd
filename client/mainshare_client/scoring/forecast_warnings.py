"""Reasons to doubt a forecast: what its inputs lack, and records that are far from what the model expects."""

from datetime import date

import numpy as np

from mainshare_models.forecasting.forecast import Forecast
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.network import Network
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Message, Remedy
from mainshare_schemas.years import to_date, to_year

# If the records ended longer ago than this, a user may be surprised that the forecast starts there.
_OLD_RECORDS_YEARS = 2

# Published break rates differ between regions by about this factor either way.
_FAR_FACTOR = 3.0
_FAR_FACTOR_OF_A_MATERIAL = 5.0
_LEAST_BREAKS_TO_NAME_A_MATERIAL = 10

_CHECK_THE_RECORDS = (
    "The forecast follows your records, so check that they hold every main break and nothing else, and that the "
    "lengths are in the right unit."
)


def warnings_about_inputs(network: Network, forecast: Forecast, *, start_was_chosen: bool) -> list[str]:
    """Warn of a start in the past, of pipes that are not scored, and of records or covariates that are missing."""
    warnings: list[str] = []
    start_day = to_date(forecast.as_of)

    years_since_start = to_year(date.today()) - forecast.as_of
    if not start_was_chosen and years_since_start > _OLD_RECORDS_YEARS:
        where = (
            "at the newest change to your pipes" if forecast.as_of > network.window.end else "where your records end"
        )
        problem = f"The forecast starts on {start_day}, {where}."
        warnings.append(Message(problem, Remedy(Action.START_FORECAST_LATER)))

    if laid_later := np.count_nonzero(network.pipes.install_year > forecast.as_of):
        warnings.append(f"Pipes laid after {start_day} are not scored: {laid_later:,} of them.")

    if network.until(forecast.as_of).km_years.sum() == 0:
        warnings.append("There are no break records to adapt to, so trust the ranking more than the totals.")

    inputs = forecast.model.card.inputs
    available = (*forecast.state.covariates, *inputs.series)
    if missing := [name for name in inputs.covariates if name not in available]:
        warnings.append(f"The model can use {', '.join(missing)}, which these data lack; usual values are assumed.")
    return warnings


def far_from_the_model(forecast: Forecast) -> list[str]:
    """Warn if the whole network, or else some of its materials, break far more or less than the model expected.

    A wrong unit of length, or a log that holds service breaks or only some years, looks just like that.
    """
    if _is_far(forecast.level, _FAR_FACTOR):
        times = _format_ratio(forecast.level)
        problem = f"These mains break at {times} times the rate that the model expects of such pipes."
    elif materials := _far_materials(forecast):
        problem = f"Some materials break far from the rate that the model expects: {', '.join(materials)}."
    else:
        return []
    return [f"{problem} {_CHECK_THE_RECORDS}"]


def _far_materials(forecast: Forecast) -> list[str]:
    """Name each material whose adapted forecast is far from the model's own, such as "PVC at 7 times"."""
    material = forecast.state.material
    unadapted_by_pipe = forecast.expected_breaks / np.maximum(forecast.multiplier, 1e-300)
    adapted = np.bincount(material, forecast.expected_breaks)
    unadapted = np.bincount(material, unadapted_by_pipe)

    # Many breaks where few were expected are evidence, and so are few where many were.
    observed = np.bincount(material, forecast.past_breaks)
    has_evidence = np.maximum(observed, unadapted) >= _LEAST_BREAKS_TO_NAME_A_MATERIAL

    phrases = []
    for code in np.flatnonzero(has_evidence & (unadapted > 0)):
        ratio = adapted[code] / unadapted[code]
        if _is_far(ratio, _FAR_FACTOR_OF_A_MATERIAL):
            phrases.append(f"{MATERIALS[code].label} at {_format_ratio(ratio)} times")
    return phrases


def _is_far(ratio: float, factor: float) -> bool:
    return not 1 / factor <= ratio <= factor


def _format_ratio(ratio: float) -> str:
    return f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.2g}"
