"""Expected breaks year by year, for the network and its parts."""

import numpy as np
import pandas as pd

from mainshare_models.forecasting.forecast import Forecast
from mainshare_schemas.columns import Texts
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.years import to_date

NETWORK = "network"

_MOST_ZONES = 500


def yearly_forecast(forecast: Forecast, zone: Texts | None) -> pd.DataFrame:
    """Give one row for each part and each whole year that the horizon touches."""
    years, state = int(np.ceil(forecast.horizon)), forecast.state
    expected = np.diff(forecast.expected_by(np.arange(years + 1.0)), axis=1)
    partitions = {
        NETWORK: np.full(len(state), "all", dtype=object),
        "material": np.array([m.words for m in MATERIALS], dtype=object)[state.material],
    }
    if zone is not None and len(set(zone)) <= _MOST_ZONES:
        partitions["zone"] = np.where(zone == "", "none", zone)
    starts = [f"{to_date(forecast.as_of) + pd.DateOffset(years=year):%Y-%m-%d}" for year in range(years)]
    rows = []
    for by, labels in partitions.items():
        part, names = pd.factorize(labels, sort=True)
        means = np.column_stack([np.bincount(part, column) for column in expected.T])
        # A part with few breaks of its own may differ from the whole more than its records show.
        doubts = (1 - means.sum(axis=1) / max(means.sum(), 1e-12)) / (
            forecast.model.card.priors.material + np.bincount(part, forecast.past_breaks)
        )
        for name, by_year, doubt in zip(names, means, doubts, strict=True):
            for year, (start, mean) in enumerate(zip(starts, by_year, strict=True)):
                rows.append((by, name, start, round(mean, 2), *forecast.interval(mean, year, year + 1, max(doubt, 0))))
    return pd.DataFrame(rows, columns=["by", "part", "year_from", "expected_breaks", "low", "high"])
