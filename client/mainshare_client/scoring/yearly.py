"""Expected breaks year by year, for the network and its parts."""

import numpy as np
import pandas as pd

from mainshare_models.forecasting.forecast import Forecast
from mainshare_models.history.grouping import sum_by
from mainshare_schemas.columns import Floats, Texts
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.years import to_date

NETWORK = "network"

_MOST_ZONES = 500
_COLUMNS = ["by", "part", "year_from", "expected_breaks", "low", "high"]


def yearly_forecast(forecast: Forecast, zone: Texts | None) -> pd.DataFrame:
    """Give the expected breaks and their 90% interval for each part, in each whole year that the horizon touches.

    The parts are the whole network, each material and each zone. An interval is wider in a later year, whose level is
    less certain, and wider for a part than for a whole network with as many breaks.
    """
    year_count = int(np.ceil(forecast.horizon))
    cumulative_breaks = forecast.expected_by(np.arange(year_count + 1.0))
    expected_by_pipe = np.diff(cumulative_breaks, axis=1)
    start_day = to_date(forecast.as_of)
    first_days = [f"{start_day + pd.DateOffset(years=year):%Y-%m-%d}" for year in range(year_count)]

    rows = []
    for partition, labels in _partitions(forecast, zone).items():
        part_of_pipe, part_names = pd.factorize(labels, sort=True)
        # One row a part, and one column a year.
        expected = np.column_stack([sum_by(part_of_pipe, of_year) for of_year in expected_by_pipe.T])
        observed = sum_by(part_of_pipe, forecast.past_breaks)
        part_variance = _part_variance(expected, observed, forecast.model.card.priors.material)
        for part, name in enumerate(part_names):
            for year, first_day in enumerate(first_days):
                mean = expected[part, year]
                low, high = forecast.interval(mean, since=year, until=year + 1, part_variance=part_variance[part])
                rows.append((partition, name, first_day, round(mean, 2), low, high))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _partitions(forecast: Forecast, zone: Texts | None) -> dict[str, Texts]:
    """Give each way of dividing the network into parts, as the name of each pipe's part."""
    state = forecast.state
    material_names = np.array([material.label for material in MATERIALS], dtype=object)
    partitions = {
        NETWORK: np.full(len(state), "all", dtype=object),
        "material": material_names[state.material],
    }
    if zone is not None and len(set(zone)) <= _MOST_ZONES:
        partitions["zone"] = np.where(zone == "", "none", zone)
    return partitions


def _part_variance(expected: Floats, observed: Floats, prior_shape: float) -> Floats:
    """Give how uncertain each part's break rate is beside the whole network's, as a variance over its squared mean.

        variance = (1 - the part's share of the expected breaks) / (prior shape + the part's observed breaks)

    The denominator is the shape of a gamma multiplier after the gamma-Poisson update, so a part with few breaks of its
    own is less certain. The numerator is our own allowance for the whole being known already: a part that is the whole
    network cannot differ from it.
    """
    share = expected.sum(axis=1) / max(expected.sum(), 1e-12)
    variance: Floats = (1 - share) / (prior_shape + observed)
    # Rounding can leave a share a little over 1.
    return np.maximum(variance, 0)
