"""Monthly weather as the yearly covariates of I-WARP (Kleiner and Rajani 2010): freezing index and rain deficits."""

import numpy as np

from mainshare_models.history.grouping import sum_by
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.network import Series

# The names of the weather's series.
TEMPERATURE = "temperature_c"
RAIN = "rain_mm"
FREEZING_INDEX = "freezing_index"
RAIN_DEFICIT = "rain_deficit"
SNAPSHOT_RAIN_DEFICIT = "snapshot_rain_deficit"
BY_MONTH = (TEMPERATURE, RAIN)
BY_YEAR = (FREEZING_INDEX, RAIN_DEFICIT, SNAPSHOT_RAIN_DEFICIT)

DAYS_A_MONTH = 365.25 / 12
# How much water the soil holds when it is full, and so the largest deficit.
_SOIL_CAPACITY_MM = 150.0
_MOST_FREEZING_INDEX = 20_000


def yearly_indices(
    month: Integers, temperature_c: Floats, frost_degree_days: Floats, rain_mm: Floats | None
) -> dict[str, Floats]:
    """Give each month the weather indices of its calendar year.

    The freezing index is the year's sum of degree-days below 0 C. The rain deficit is how far the soil is from being
    full of water, in mm. The cumulative deficit is its mean over the year. The snapshot is its value just before the
    year's coldest month, when frost locks it in.

    Args:
        month: Consecutive months that make whole years, counted from January of year 0.
        temperature_c: Each month's mean temperature, or NaN.
        frost_degree_days: Each month's degree-days below 0 C, or NaN.
        rain_mm: Each month's rain, or NaN. Without it there are no deficits.

    Returns:
        Each index by name, with one value a month. It is NaN throughout a year that lacks a month.
    """
    year = month // 12 - month[0] // 12
    by_year = {FREEZING_INDEX: sum_by(year, frost_degree_days)}
    if rain_mm is not None:
        by_year |= _rain_deficits(year, month, temperature_c, rain_mm)
    return {name: values[year] for name, values in by_year.items()}


def _rain_deficits(year: Integers, month: Integers, temperature_c: Floats, rain_mm: Floats) -> dict[str, Floats]:
    """Give each year's two deficits, from a bucket of soil water that starts full. `year` counts from 0."""
    net_loss_mm = np.where(np.isfinite(temperature_c), _evapotranspiration_mm(temperature_c, month) - rain_mm, np.nan)
    deficit_mm = np.zeros(len(month) + 1)
    for step, loss_mm in enumerate(np.nan_to_num(net_loss_mm)):
        deficit_mm[step + 1] = min(max(deficit_mm[step] + loss_mm, 0), _SOIL_CAPACITY_MM)
    before_month_mm = deficit_mm[:-1]
    after_month_mm = deficit_mm[1:]

    month_count = np.bincount(year)
    first_of_year = np.cumsum(month_count) - month_count
    coldest_month = np.lexsort((temperature_c, year))[first_of_year]
    is_complete = np.isfinite(sum_by(year, net_loss_mm))
    return {
        RAIN_DEFICIT: np.where(is_complete, sum_by(year, after_month_mm) / month_count, np.nan),
        SNAPSHOT_RAIN_DEFICIT: np.where(is_complete, before_month_mm[coldest_month], np.nan),
    }


def _evapotranspiration_mm(temperature_c: Floats, month: Integers) -> Floats:
    """Give each month's potential evapotranspiration by Thornthwaite's formula, for days of twelve hours.

        evapotranspiration = 16 (10 T / I)^a

    T is the month's mean temperature, or 0 if it is below that. The heat index I is the sum of (T / 5)^1.514 over the
    twelve months of a normal year, and the exponent a is a cubic in I.
    """
    is_known = np.isfinite(temperature_c)
    warmth_c = np.where(is_known, np.maximum(temperature_c, 0), 0)
    month_of_year = month % 12
    years_known = np.bincount(month_of_year, is_known, 12)
    normal_warmth_c = np.bincount(month_of_year, warmth_c, 12) / np.maximum(years_known, 1)

    heat_index = max(float(((normal_warmth_c / 5) ** 1.514).sum()), 1)
    exponent = 6.75e-7 * heat_index**3 - 7.71e-5 * heat_index**2 + 1.792e-2 * heat_index + 0.49239
    evapotranspiration: Floats = 16 * (10 * warmth_c / heat_index) ** exponent
    return evapotranspiration


def usual_freezing_index(series: Series | None) -> float | None:
    """Give the mean freezing index to the nearest hundred: enough to tell climates apart, but not places."""
    values = series.values.get(FREEZING_INDEX) if series else None
    if values is None or np.isnan(values).all():
        return None
    return float(np.clip(np.nanmean(values).round(-2), 0, _MOST_FREEZING_INDEX))
