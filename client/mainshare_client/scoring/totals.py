"""Plain words on a forecast total: what it covers, what the records show, and when to doubt it."""

import numpy as np

from mainshare_models.forecasting.forecast import Forecast
from mainshare_models.history.ownership import owned_breaks
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.network import Network, Why

# Published rates differ between regions by about this factor either way.
_FAR_TIMES = 3.0
_FAR_TIMES_FOR_A_MATERIAL = 5.0
_LEAST_BREAKS_TO_NAME_A_MATERIAL = 10

COVERS = (
    "The total is for breaks of the mains now in service in the pipes file, if none is renewed and other upkeep goes "
    "on as before. It includes breaks that the log would not link to their pipe."
)


def beside_the_records(network: Network, forecast: Forecast) -> str:
    """Count all the main breaks of the last years of the records, as many years as the forecast has."""
    known = network.until(forecast.as_of)
    if known.km_years.sum() == 0:
        return "There are no break records to adapt to, so the order of the pipes is more certain than the total."
    recent = known.since(known.window.end - forecast.horizon)
    on_these, why = round(owned_breaks(recent).mean(forecast.in_service * 1.0).sum()), recent.unlinked.why
    parts = {
        "on these mains": on_these,
        "with no pipe named": np.count_nonzero(why == Why.UNNAMED),
        "on pipes since replaced": len(recent.break_dates) - on_these + np.count_nonzero(why == Why.REPLACED),
        "on pipes that the file lacks": np.count_nonzero((why == Why.NOT_FOUND) | (why == Why.ELSEWHERE)),
    }
    years, total = round(recent.window.years, 1), sum(parts.values())
    span = "year" if years == 1 else f"{years:g} years"
    counted = f"For comparison, the last {span} of the records had {total:,} main {'break' if total == 1 else 'breaks'}"
    if total == on_these:
        return f"{counted}."
    return f"{counted}: {', '.join(f'{count:,} {words}' for words, count in parts.items() if count)}."


def far_from_the_model(forecast: Forecast) -> list[str]:
    """Warn of a utility, or else of its materials, whose records are far from what the model expected."""
    remedy = (
        "The forecast follows your records, so check that they hold every main break and nothing else, and that the "
        "lengths are in the right unit."
    )
    if _is_far(forecast.level, _FAR_TIMES):
        times = _rounded(forecast.level)
        return [f"These mains break at {times} times the rate that the model expects of such pipes. {remedy}"]
    state, multiplier = forecast.state, np.maximum(forecast.multiplier, 1e-300)
    adapted, alone = (np.bincount(state.material, forecast.expected_breaks / by) for by in (1, multiplier))
    breaks = np.maximum(np.bincount(state.material, forecast.past_breaks), alone)
    far = [
        f"{MATERIALS[code].words} at {_rounded(adapted[code] / alone[code])} times"
        for code in np.flatnonzero((breaks >= _LEAST_BREAKS_TO_NAME_A_MATERIAL) & (alone > 0))
        if _is_far(adapted[code] / alone[code], _FAR_TIMES_FOR_A_MATERIAL)
    ]
    return [f"Some materials break far from the rate that the model expects: {', '.join(far)}. {remedy}"] if far else []


def _is_far(ratio: float, times: float) -> bool:
    return not 1 / times <= ratio <= times


def _rounded(ratio: float) -> str:
    return f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.2g}"
