"""A weather file, daily or monthly, and any series of the user's own, as one value a month."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mainshare_client.reading.breaks.deciding import decide_dates
from mainshare_client.reading.breaks.events import dates_of
from mainshare_client.reading.columns.detection import decide_columns
from mainshare_client.reading.decisions.input_files import Columns, DecidedFile, SourceFile
from mainshare_client.reading.decisions.mapping import WeatherSettings
from mainshare_client.reading.decisions.notes import Facts, Stage, decisions_of
from mainshare_client.reading.formats.opening import Table, open_source
from mainshare_client.reading.pipes.covariates import LARGEST_COVARIATE
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.dates import Dates
from mainshare_client.reading.values.numbers import decide_decimal, read_numbers
from mainshare_client.reading.values.units import unit_in_header
from mainshare_models.history import weather
from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.network import Series

_MEASURED_FIELDS = ("temperature", "lowest", "highest", "rain")
# The dates that are accepted, all of whose months a `Series` can hold.
_FIRST_YEAR = 1700
_END_YEAR = 2299
# A file is daily if it has more dates than this for each of its months.
_DAILY_ABOVE_DATES_A_MONTH = 2
_LEAST_DAYS_A_MONTH = 20

# Where nothing states the unit, a higher median is in Fahrenheit, and a lower mean monthly total is in inches.
_HOTTEST_MEDIAN_C = 33
_DRIEST_MEAN_MONTH_MM = 8
_MM_PER_INCH = 25.4

# Values outside these ranges stand for a missing reading, as -9999 does.
_POSSIBLE_C_OR_F = (-95, 140)
_POSSIBLE_C = (-70, 60)
_POSSIBLE_RAIN_MM = (0, 5000)


@dataclass(frozen=True)
class _Calendar:
    """How the rows of a weather file fall into months.

    Attributes:
        months: Every month of the years that the file covers, counted from January of year 0.
        used: Which rows have a date.
        month_positions: For each of those rows, the position of its month in `months`.
        is_daily: Whether a row is a day.
        is_yearly: Whether a row is a year.
    """

    months: Integers
    used: Flags
    month_positions: Integers
    is_daily: bool
    is_yearly: bool

    @classmethod
    def of(cls, dates: Dates, used: Flags) -> Self:
        days = dates.days[used]
        # NumPy counts months from January 1970.
        month_of_row = days.astype("datetime64[M]").astype(np.int64) + 12 * 1970
        first_year = month_of_row.min() // 12
        last_year = month_of_row.max() // 12
        months = np.arange(12 * first_year, 12 * (last_year + 1))
        is_daily = len(np.unique(days)) > _DAILY_ABOVE_DATES_A_MONTH * len(np.unique(month_of_row))
        is_yearly = bool(dates.year_only[used].all())
        return cls(months, used, month_of_row - months[0], is_daily, is_yearly)

    def monthly_means(self, row_values: Floats) -> Floats:
        """Average one value a row over each month. A month with too few values is NaN."""
        values = row_values[self.used]
        is_known = np.isfinite(values)
        positions = self.month_positions[is_known]
        totals = np.bincount(positions, weights=values[is_known], minlength=len(self.months))
        counts = np.bincount(positions, minlength=len(self.months))
        least_count = _LEAST_DAYS_A_MONTH if self.is_daily else 1
        means = totals / np.where(counts >= least_count, counts, np.nan)
        if self.is_yearly:
            # A year alone is dated in January, and its value holds in all of its months.
            return np.repeat(means[::12], 12)
        return means


def read_weather(table: Table, overrides: WeatherSettings) -> Stage[Series]:
    """Read temperature, rain and the mapping's series, and derive the yearly indices."""
    source = yield from open_source([table], "weather", overrides)
    decisions = yield from decisions_of(_decide(source))
    file = source.with_decisions(decisions)
    calendar = yield from _read_calendar(file)

    series = {}
    for name, header in overrides.series.items():
        values = read_numbers(file.column(header), file.settings.decimal).values
        series[name] = calendar.monthly_means(values.clip(-LARGEST_COVARIATE, LARGEST_COVARIATE))
    if "rain" in file.columns:
        series[weather.RAIN] = yield from _read_monthly_rain_mm(file, calendar)

    temperature_c = yield from _read_temperatures_c(file)
    if temperature_c is not None:
        monthly_c = calendar.monthly_means(temperature_c)
        degrees_of_frost = np.maximum(-temperature_c, 0)
        frost_degree_days = calendar.monthly_means(degrees_of_frost) * weather.DAYS_A_MONTH
        series[weather.TEMPERATURE] = monthly_c
        series |= weather.yearly_indices(calendar.months, monthly_c, frost_degree_days, series.get(weather.RAIN))
    return Series(month=calendar.months, values=series)


def _decide(source: SourceFile[WeatherSettings]) -> Stage[None]:
    """Choose the columns, and how their dates and numbers are written."""
    columns = yield from decide_columns(source)
    series_headers = source.overrides.series.values()
    if not (_temperature_columns(columns) or "rain" in columns or series_headers):
        problem = "no column holds temperature or rain."
        raise source.question(("columns", "temperature"), problem, f"one of {source.quoted_headers}")
    yield from decide_dates(source, columns)

    numeric_columns = [columns[field] for field in _MEASURED_FIELDS if field in columns]
    numeric_columns += [source.column(header) for header in series_headers]
    yield from decide_decimal(source, numeric_columns)


def _temperature_columns(columns: Columns) -> list[Column]:
    """List the columns whose mean is the temperature: its own, or else the lowest and the highest, or none."""
    if "temperature" in columns:
        return [columns["temperature"]]
    if "lowest" in columns and "highest" in columns:
        return [columns["lowest"], columns["highest"]]
    return []


def _read_calendar(file: DecidedFile[WeatherSettings]) -> Stage[_Calendar]:
    """Read the dates, and leave out the rows that have none."""
    dates = dates_of(file)
    years = dates.years
    is_dated = (years >= _FIRST_YEAR) & (years < _END_YEAR)
    all_rows = np.ones(len(file.sheet), dtype=bool)
    used = yield from file.drop_rows(all_rows, "missing_weather_date", ~is_dated, "no readable date.")
    if not used.any():
        raise file.question(("columns", "date"), "no row has a readable date.", f"one of {file.quoted_headers}")
    yield Facts("weather", {"used": int(used.sum())})
    return _Calendar.of(dates, used)


def _read_monthly_rain_mm(file: DecidedFile[WeatherSettings], calendar: _Calendar) -> Stage[Floats]:
    """Give each month's total of rain, and decide the unit in which it was written."""
    column = file.columns["rain"]
    rain = _blank_outside(read_numbers(column, file.settings.decimal).values, _POSSIBLE_RAIN_MM)
    # Weather services write T for a trace.
    rain = np.where(column.texts == "T", 0, rain)
    monthly_rain = calendar.monthly_means(rain)
    if calendar.is_daily:
        monthly_rain = monthly_rain * weather.DAYS_A_MONTH

    unit = file.overrides.rain_unit or unit_in_header(column.parsed_header, ("mm", "in"))
    if not unit:
        too_dry_for_mm = np.isfinite(monthly_rain).any() and np.nanmean(monthly_rain) < _DRIEST_MEAN_MONTH_MM
        unit = "in" if too_dry_for_mm else "mm"
    yield file.decision("rain_unit", unit, "from the header and the monthly totals")
    return monthly_rain * _MM_PER_INCH if unit == "in" else monthly_rain


def _read_temperatures_c(file: DecidedFile[WeatherSettings]) -> Stage[Floats | None]:
    """Give each row's mean temperature, or None if no row has one, and decide the unit in which it was written."""
    columns = _temperature_columns(file.columns)
    if not columns:
        return None
    readings = [read_numbers(column, file.settings.decimal).values for column in columns]
    degrees = np.mean([_blank_outside(values, _POSSIBLE_C_OR_F) for values in readings], axis=0)
    if np.isnan(degrees).all():
        return None

    median = np.nanmedian(degrees)
    _, _, last_header_word = columns[0].header_words.rpartition(" ")
    is_fahrenheit = median > _HOTTEST_MEDIAN_C or last_header_word in ("f", "fahrenheit")
    unit = file.settings.temperature_unit or ("F" if is_fahrenheit else "C")
    yield file.decision("temperature_unit", unit, f"the median is {median:.0f}")
    temperature_c = (degrees - 32) / 1.8 if unit == "F" else degrees
    return _blank_outside(temperature_c, _POSSIBLE_C)


def _blank_outside(values: Floats, bounds: tuple[float, float]) -> Floats:
    lowest, highest = bounds
    return np.where((values >= lowest) & (values <= highest), values, np.nan)
