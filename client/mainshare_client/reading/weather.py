"""A weather file, daily or monthly, and any series of the user's own, as one value a month."""

import numpy as np

from mainshare_client.reading.breaks.events import dates_of
from mainshare_client.reading.columns.detection import Columns, detect_columns
from mainshare_client.reading.decisions.findings import Notes
from mainshare_client.reading.decisions.mapping import WeatherSettings
from mainshare_client.reading.decisions.source import FROM_MAPPING, Source
from mainshare_client.reading.formats.opening import Table, open_source
from mainshare_client.reading.values.numbers import read_numbers
from mainshare_client.reading.values.sizes import unit_in_header
from mainshare_models.history import weather
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.network import Series

_LEAST_DAYS_A_MONTH = 20
_HOTTEST_MEDIAN_C = 33
_DRIEST_MONTH_MM = 8
_POSSIBLE_C, _POSSIBLE_RAIN_MM = (-70, 60), (0, 5000)


def read_weather(table: Table, settings: WeatherSettings, notes: Notes) -> Series:
    """Read temperature, rain and the mapping's series, and derive the yearly indices."""
    source = open_source(table, "weather", settings, notes)
    columns = detect_columns(source, settings.columns)
    if not ({"temperature", "rain"} & columns.keys() or {"lowest", "highest"} <= columns.keys() or settings.series):
        source.ask(("columns", "temperature"), "no column holds temperature or rain.", f"one of {source.headers}")
    dates = dates_of(source, columns)
    source.drop("missing_weather_date", ~((dates.years >= 1700) & (dates.years < 2299)), "no readable date.")
    if not source.used.any():
        source.ask(("columns", "date"), "no row has a readable date.", f"one of {source.headers}")
    notes.facts["weather"]["used"] = int(source.used.sum())
    month = dates.days[source.used].astype("datetime64[M]").astype(np.int64) + 12 * 1970
    months = np.arange(month.min() // 12 * 12, month.max() // 12 * 12 + 12)
    daily = len(month) > 2 * len(np.unique(month)) and len(np.unique(dates.days[source.used])) > 2 * len(
        np.unique(month)
    )

    def monthly(values: Floats) -> Floats:
        means = _means(month - months[0], values[source.used], len(months), _LEAST_DAYS_A_MONTH if daily else 1)
        # A value that is given for a year holds in all of its months.
        return np.repeat(means[::12], 12) if dates.year_only[source.used].all() else means

    values = {}
    for name, header in settings.series.items():
        source.decide(("series", name), header, FROM_MAPPING)
        values[name] = monthly(read_numbers(source.column(header), source).values.clip(-1e12, 1e12))
    if "rain" in columns:
        values[weather.RAIN] = _rain_mm(
            source, columns, settings, monthly(_rain(source, columns)) * (weather.DAYS_A_MONTH if daily else 1)
        )
    if (degrees := _temperature_c(source, columns, settings)) is not None:
        values[weather.TEMPERATURE] = monthly(degrees)
        frost = monthly(np.maximum(-degrees, 0)) * weather.DAYS_A_MONTH
        values |= weather.yearly_indices(months, values[weather.TEMPERATURE], frost, values.get(weather.RAIN))
    return Series(month=months, values=values)


def _means(group: Integers, values: Floats, groups: int, least: int) -> Floats:
    known = np.isfinite(values)
    counts = np.bincount(group[known], minlength=groups)
    return np.bincount(group[known], values[known], groups) / np.where(counts >= least, counts, np.nan)


def _within(values: Floats, bounds: tuple[float, float]) -> Floats:
    """Blank the stand-ins for a missing reading, such as -9999."""
    return np.where((values >= bounds[0]) & (values <= bounds[1]), values, np.nan)


def _rain(source: Source, columns: Columns) -> Floats:
    column = columns["rain"]
    # Weather services write T for a trace.
    return np.where(column.texts == "T", 0, _within(read_numbers(column, source).values, _POSSIBLE_RAIN_MM))


def _rain_mm(source: Source, columns: Columns, settings: WeatherSettings, by_month: Floats) -> Floats:
    dry = np.isfinite(by_month).any() and np.nanmean(by_month) < _DRIEST_MONTH_MM
    unit = settings.rain_unit or unit_in_header(columns["rain"], ("mm", "in")) or ("in" if dry else "mm")
    source.decide("rain_unit", unit, "from the header and the monthly totals")
    return by_month * (25.4 if unit == "in" else 1)


def _temperature_c(source: Source, columns: Columns, settings: WeatherSettings) -> Floats | None:
    fields = ["temperature"] if "temperature" in columns else ["lowest", "highest"]
    if not set(fields) <= columns.keys():
        return None
    degrees = np.mean([_within(read_numbers(columns[field], source).values, (-95, 140)) for field in fields], axis=0)
    if np.isnan(degrees).all():
        return None
    fahrenheit = np.nanmedian(degrees) > _HOTTEST_MEDIAN_C or columns[fields[0]].words.split()[-1:] in (
        ["f"],
        ["fahrenheit"],
    )
    unit = settings.temperature_unit or ("F" if fahrenheit else "C")
    source.decide("temperature_unit", unit, f"the median is {np.nanmedian(degrees):.0f}")
    return _within((degrees - 32) / 1.8 if unit == "F" else degrees, _POSSIBLE_C)
