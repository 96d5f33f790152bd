"""When each pipe was installed, and when it was retired, in decimal years."""

from datetime import date

import numpy as np

from mainshare_client.reading.decisions.input_files import DecidedFile
from mainshare_client.reading.decisions.mapping import PipeSettings
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import quoted
from mainshare_client.reading.values.dates import read_decided_dates
from mainshare_client.reading.values.numbers import read_numbers
from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.materials import Material
from mainshare_schemas.years import to_year

_EARLIEST_YEAR = 1800
_PLASTIC_CODES = [Material.PVC.code, Material.POLYETHYLENE.code, Material.PLASTIC.code, Material.GRP.code]
_FIRST_PLASTIC_YEAR = 1930
_NO_LONGER_LAID_CODES = [
    Material.CAST_IRON.code,
    Material.ASBESTOS_CEMENT.code,
    Material.LEAD.code,
    Material.GALVANISED_STEEL.code,
]

_PLACEHOLDER_AFTER_YEAR = 2200
# A date within a few days of New Year 1900 may be day zero of a spreadsheet or a database.
_DAY_ZERO_TOLERANCE_YEARS = 0.01
# 1900 can also be true. It is a placeholder if its rows number more than a few plus twice those of the years around.
_FEW_ROWS_OF_1900 = 10
_YEARS_AROUND_1900 = (1890, 1915)
_RETIREMENT_PLACEHOLDER_UNTIL_YEAR = 1901

# A guessed column of retirement dates is doubted if it retires a third of the mains, and at least this many.
_LEAST_RETIRED_TO_DOUBT = 5


def stated_install_years(file: DecidedFile[PipeSettings], used: Flags, material: Integers) -> Stage[Floats]:
    """Give the year of installation that each row states, as a date or an age; NaN for none or a placeholder."""
    if "installed" not in file.columns:
        return _years_from_ages(file)

    dates = read_decided_dates(file, file.columns["installed"])
    years = dates.years
    # Two digits could be of either century, and the material often tells.
    is_century_too_late = dates.century_assumed & (years >= 2000) & np.isin(material, _NO_LONGER_LAID_CODES)
    years = np.where(is_century_too_late, years - 100, years)
    could_be_this_century = np.floor(years) % 100 <= date.today().year % 100
    message = "a two-digit year laid, read as 19xx for old materials and as 20xx for the rest."
    yield from file.flag_rows(used, "century_assumed", dates.century_assumed & could_be_this_century, message)

    years = _without_placeholders(years)
    if fallback_column := file.columns.get("second_date"):
        fallback_years = _without_placeholders(read_decided_dates(file, fallback_column).years)
        years = np.where(np.isnan(years), fallback_years, years)
    return years


def _years_from_ages(file: DecidedFile[PipeSettings]) -> Floats:
    age_year = file.settings.age_year
    if "age" not in file.columns or not age_year:
        return np.full(len(file.sheet), np.nan)
    ages = read_numbers(file.columns["age"], file.settings.decimal).values
    return np.where(ages >= 0, np.floor(age_year - ages), np.nan)


def _without_placeholders(years: Floats) -> Floats:
    """Blank the dates that stand for "unknown": those far in the past or future, and day zero of a spreadsheet."""
    is_out_of_range = (years <= _EARLIEST_YEAR) | (years > _PLACEHOLDER_AFTER_YEAR)
    is_near_day_zero = may_be_day_zero(years)
    is_end_of_1899 = is_near_day_zero & (years < 1900)
    is_placeholder = is_out_of_range | is_end_of_1899

    after_year, before_year = _YEARS_AROUND_1900
    is_around_1900 = (years > after_year) & (years < before_year) & ~is_near_day_zero
    if is_near_day_zero.sum() > _FEW_ROWS_OF_1900 + 2 * is_around_1900.sum():
        is_placeholder |= is_near_day_zero
    return np.where(is_placeholder, np.nan, years)


def may_be_day_zero(years: Floats) -> Flags:
    """Mark the dates about New Year 1900, which are true or placeholders according to how many rows have them."""
    is_near: Flags = np.abs(years - 1900) < _DAY_ZERO_TOLERANCE_YEARS
    return is_near


def possible_install_years(
    file: DecidedFile[PipeSettings], used: Flags, stated_year: Floats, material: Integers
) -> Stage[Floats]:
    """Keep the stated years of installation that can be true, and report those that are impossible or missing."""
    column = file.columns.get("installed") or file.columns.get("age")
    if column is None:
        return stated_year

    today = date.today()
    # A pipe entered this year may carry a date a little ahead; anything later is a slip.
    is_impossible = (stated_year < _EARLIEST_YEAR) | (stated_year >= today.year + 1)
    is_impossible |= np.isin(material, _PLASTIC_CODES) & (stated_year < _FIRST_PLASTIC_YEAR)
    has_no_year = np.isnan(stated_year)
    # A cell such as "0" or "00/00/0000" is as good as blank.
    states_something = column.rows_where(lambda text: text.strip("0.,/-: "))
    is_impossible |= has_no_year & states_something

    message = (
        "a date laid that is unreadable, a placeholder or impossible for the material, such as "
        f"{column.example(is_impossible & used)}; an estimate is used."
    )
    yield from file.flag_rows(used, "impossible_install_date", is_impossible, message)
    message = "no installation date; an estimate from like pipes is used."
    yield from file.flag_rows(used, "missing_install_date", has_no_year & ~is_impossible, message)
    return np.where(is_impossible, np.nan, np.minimum(stated_year, to_year(today)))


def retire_years(file: DecidedFile[PipeSettings], install_year: Floats) -> Floats:
    """Give each row's date of retirement, NaN where it has none. It is never before the `install_year`."""
    if "retired" not in file.columns:
        return np.full(len(install_year), np.nan)
    retire_year = read_decided_dates(file, file.columns["retired"]).years
    # A date in the future is a plan, and one before the pipe was laid is a placeholder.
    has_happened = retire_year <= to_year(date.today())
    is_placeholder = (retire_year <= _RETIREMENT_PLACEHOLDER_UNTIL_YEAR) | (retire_year < np.floor(install_year))
    return np.where(has_happened & ~is_placeholder, np.fmax(retire_year, install_year), np.nan)


def flag_retired(file: DecidedFile[PipeSettings], used: Flags, retire_year: Floats) -> Stage[None]:
    """Report the retired pipes, and doubt a guessed column that retires a great many."""
    is_retired = np.isfinite(retire_year)
    message = "retired pipes, which count towards the history and are not scored."
    yield from file.flag_rows(used, "retired_pipe", is_retired, message)

    retired_count = is_retired[used].sum()
    main_count = used.sum()
    retires_many = retired_count >= max(main_count / 3, _LEAST_RETIRED_TO_DOUBT)
    if retires_many and "retired" not in file.overrides.columns:
        header = quoted(file.columns["retired"].header)
        message = f"{header} retires {retired_count / main_count:.0%} of the mains."
        yield file.decision_finding("poor_fit", ("columns", "retired"), message)
