"""Monthly weather as the covariates of the papers: freezing index and rain deficits."""

import numpy as np

from mainshare_models.history.grouping import sum_by
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.network import Series

TEMPERATURE, RAIN = "temperature_c", "rain_mm"
FREEZING_INDEX = "freezing_index"
RAIN_DEFICIT = "rain_deficit"
SNAPSHOT_RAIN_DEFICIT = "snapshot_rain_deficit"
BY_MONTH = (TEMPERATURE, RAIN)
BY_YEAR = (FREEZING_INDEX, RAIN_DEFICIT, SNAPSHOT_RAIN_DEFICIT)

DAYS_A_MONTH = 365.25 / 12
_SOIL_WATER_MM = 150.0


def evaporation_mm(temperature_c: Floats, month: Integers) -> Floats:
    """Give each month's potential evapotranspiration by Thornthwaite's formula, for days of twelve hours."""
    known = np.isfinite(temperature_c)
    warm = np.where(known, np.maximum(temperature_c, 0), 0)
    normals = np.bincount(month % 12, warm, 12) / np.maximum(np.bincount(month % 12, known, 12), 1)
    heat = max(float(((normals / 5) ** 1.514).sum()), 1)
    power = 6.75e-7 * heat**3 - 7.71e-5 * heat**2 + 1.792e-2 * heat + 0.49239
    evaporation: Floats = 16 * (10 * warm / heat) ** power
    return evaporation


def yearly_indices(
    month: Integers, temperature_c: Floats, frost_degree_days: Floats, rain_mm: Floats | None
) -> dict[str, Floats]:
    """Give each month the indices of its calendar year. `month` counts from January of year 0, over whole years.

    The rain deficit is what the soil lacks of being full, in mm. The cumulative one is its mean over the
    year; the snapshot is its value before the year's coldest month, when frost locks it in.
    """
    year = month // 12 - month[0] // 12
    months = np.bincount(year)
    indices = {FREEZING_INDEX: sum_by(year, frost_degree_days)}
    if rain_mm is not None:
        losses = evaporation_mm(temperature_c, month) - rain_mm + 0 * temperature_c
        deficit = np.zeros(len(month) + 1)
        for step, loss in enumerate(np.nan_to_num(losses)):
            deficit[step + 1] = min(max(deficit[step] + loss, 0), _SOIL_WATER_MM)
        coldest = np.lexsort((temperature_c, year))[np.cumsum(months) - months]
        # A year with a month missing has no index.
        whole = 0 * np.bincount(year, losses)
        indices |= {
            RAIN_DEFICIT: np.bincount(year, deficit[1:]) / months + whole,
            SNAPSHOT_RAIN_DEFICIT: deficit[coldest] + whole,
        }
    return {name: values[year] for name, values in indices.items()}


def usual_freezing_index(series: Series | None) -> float | None:
    """Give the mean freezing index to the nearest hundred: enough to tell climates apart, but not places."""
    values = series.values.get(FREEZING_INDEX) if series else None
    if values is None or np.isnan(values).all():
        return None
    return float(np.clip(np.nanmean(values).round(-2), 0, 20_000))
