"""Plain words on a forecast total: what it covers, and what the records show beside it."""

import numpy as np

from mainshare_models.forecasting.forecast import Forecast
from mainshare_models.history.ownership import owned_breaks
from mainshare_schemas.network import Network, UnlinkedReason

WHAT_THE_TOTAL_COVERS = (
    "The total is for breaks of the mains now in service in the pipes file, if none is renewed and other upkeep goes "
    "on as before. It includes breaks that the log would not link to their pipe."
)


def describe_recent_breaks(network: Network, forecast: Forecast) -> str:
    """Say how many main breaks the last years of the records had, over as many years as the forecast covers.

    The sentence accounts for those that the forecast does not cover, so that the two totals can be compared.
    """
    before_the_start = network.until(forecast.as_of)
    if before_the_start.km_years.sum() == 0:
        return "There are no break records to adapt to, so the order of the pipes is more certain than the total."
    recent = before_the_start.since(before_the_start.window.end - forecast.horizon)

    # A shared break counts by the part of it that falls on pipes which are still in service.
    part_in_service = owned_breaks(recent).mean(forecast.in_service.astype(np.float64))
    on_these_mains = round(part_in_service.sum())
    on_retired_pipes = len(recent.break_dates) - on_these_mains
    why_unlinked = recent.unlinked.why
    counts = {
        "on these mains": on_these_mains,
        "with no pipe named": np.count_nonzero(why_unlinked == UnlinkedReason.UNNAMED),
        "on pipes since replaced": on_retired_pipes + np.count_nonzero(why_unlinked == UnlinkedReason.REPLACED),
        "on pipes that the file lacks": np.count_nonzero(
            np.isin(why_unlinked, [UnlinkedReason.NOT_FOUND, UnlinkedReason.ELSEWHERE])
        ),
    }
    total = sum(counts.values())

    years = round(recent.window.years, 1)
    span = "year" if years == 1 else f"{years:g} years"
    noun = "break" if total == 1 else "breaks"
    sentence = f"For comparison, the last {span} of the records had {total:,} main {noun}"
    if total == on_these_mains:
        return f"{sentence}."
    breakdown = ", ".join(f"{count:,} {where}" for where, count in counts.items() if count)
    return f"{sentence}: {breakdown}."
