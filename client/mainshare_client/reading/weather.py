"""A weather file, daily or monthly, and any series of the user's own, as one value a month."""

import numpy as np

from mainshare_client.reading.breaks.deciding import decide_dates
from mainshare_client.reading.breaks.events import dates_of
from mainshare_client.reading.columns.detection import decide_columns
from mainshare_client.reading.decisions.input_files import DecidedFile, SourceFile
from mainshare_client.reading.decisions.mapping import WeatherSettings
from mainshare_client.reading.decisions.notes import Facts, Stage, decisions_of
from mainshare_client.reading.formats.opening import Table, open_source
from mainshare_client.reading.values.numbers import decide_decimal, read_numbers
from mainshare_client.reading.values.units import unit_in_header
from mainshare_models.history import weather
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.network import Series

_LEAST_DAYS_A_MONTH = 20
_HOTTEST_MEDIAN_C = 33
_DRIEST_MONTH_MM = 8
_POSSIBLE_C, _POSSIBLE_RAIN_MM = (-70, 60), (0, 5000)


def read_weather(table: Table, overrides: WeatherSettings) -> Stage[Series]:
    """Read temperature, rain and the mapping's series, and derive the yearly indices."""
    source = yield from open_source([table], "weather", overrides)
    file = source.with_decisions((yield from decisions_of(_decide(source))))
    dates, everything = dates_of(file), np.ones(len(file.sheet), dtype=bool)
    undated = ~((dates.years >= 1700) & (dates.years < 2299))
    used = yield from file.drop_rows(everything, "missing_weather_date", undated, "no readable date.")
    if not used.any():
        raise file.question(("columns", "date"), "no row has a readable date.", f"one of {file.quoted_headers}")
    yield Facts("weather", {"used": int(used.sum())})
    month = dates.days[used].astype("datetime64[M]").astype(np.int64) + 12 * 1970
    months = np.arange(month.min() // 12 * 12, month.max() // 12 * 12 + 12)
    daily = len(np.unique(dates.days[used])) > 2 * len(np.unique(month))

    def monthly(values: Floats) -> Floats:
        means = _means(month - months[0], values[used], len(months), _LEAST_DAYS_A_MONTH if daily else 1)
        # A value that is given for a year holds in all of its months.
        return np.repeat(means[::12], 12) if dates.year_only[used].all() else means

    values = {
        name: monthly(read_numbers(file.column(header), file.settings.decimal).values.clip(-1e12, 1e12))
        for name, header in overrides.series.items()
    }
    if "rain" in file.columns:
        values[weather.RAIN] = yield from _rain_mm(file, monthly(_rain(file)) * (weather.DAYS_A_MONTH if daily else 1))
    if (degrees := (yield from _temperature_c(file))) is not None:
        values[weather.TEMPERATURE] = monthly(degrees)
        frost = monthly(np.maximum(-degrees, 0)) * weather.DAYS_A_MONTH
        values |= weather.yearly_indices(months, values[weather.TEMPERATURE], frost, values.get(weather.RAIN))
    return Series(month=months, values=values)


def _decide(source: SourceFile[WeatherSettings]) -> Stage[None]:
    columns, series = (yield from decide_columns(source)), source.overrides.series
    if not ({"temperature", "rain"} & columns.keys() or {"lowest", "highest"} <= columns.keys() or series):
        problem = "no column holds temperature or rain."
        raise source.question(("columns", "temperature"), problem, f"one of {source.quoted_headers}")
    yield from decide_dates(source, columns)
    measured = [columns[field] for field in ("temperature", "lowest", "highest", "rain") if field in columns]
    yield from decide_decimal(source, [*measured, *map(source.column, series.values())])


def _means(group: Integers, values: Floats, groups: int, least: int) -> Floats:
    known = np.isfinite(values)
    counts = np.bincount(group[known], minlength=groups)
    return np.bincount(group[known], values[known], groups) / np.where(counts >= least, counts, np.nan)


def _within(values: Floats, bounds: tuple[float, float]) -> Floats:
    """Blank the stand-ins for a missing reading, such as -9999."""
    return np.where((values >= bounds[0]) & (values <= bounds[1]), values, np.nan)


def _rain(file: DecidedFile[WeatherSettings]) -> Floats:
    column = file.columns["rain"]
    # Weather services write T for a trace.
    return np.where(
        column.texts == "T", 0, _within(read_numbers(column, file.settings.decimal).values, _POSSIBLE_RAIN_MM)
    )


def _rain_mm(file: DecidedFile[WeatherSettings], by_month: Floats) -> Stage[Floats]:
    dry = np.isfinite(by_month).any() and np.nanmean(by_month) < _DRIEST_MONTH_MM
    unit = (
        file.overrides.rain_unit
        or unit_in_header(file.columns["rain"].parsed_header, ("mm", "in"))
        or ("in" if dry else "mm")
    )
    yield file.decision("rain_unit", unit, "from the header and the monthly totals")
    return by_month * (25.4 if unit == "in" else 1)


def _temperature_c(file: DecidedFile[WeatherSettings]) -> Stage[Floats | None]:
    columns, settings = file.columns, file.settings
    fields = ["temperature"] if "temperature" in columns else ["lowest", "highest"]
    if not set(fields) <= columns.keys():
        return None
    degrees = np.mean(
        [_within(read_numbers(columns[field], settings.decimal).values, (-95, 140)) for field in fields], axis=0
    )
    if np.isnan(degrees).all():
        return None
    fahrenheit = np.nanmedian(degrees) > _HOTTEST_MEDIAN_C or columns[fields[0]].header_words.split()[-1:] in (
        ["f"],
        ["fahrenheit"],
    )
    unit = settings.temperature_unit or ("F" if fahrenheit else "C")
    yield file.decision("temperature_unit", unit, f"the median is {np.nanmedian(degrees):.0f}")
    return _within((degrees - 32) / 1.8 if unit == "F" else degrees, _POSSIBLE_C)
