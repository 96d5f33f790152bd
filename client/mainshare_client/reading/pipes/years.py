"""When each pipe was laid, and when it was retired."""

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
_PLASTICS = [m.code for m in (Material.PVC, Material.POLYETHYLENE, Material.PLASTIC, Material.GRP)]
_FIRST_PLASTIC_YEAR = 1930
_NO_LONGER_LAID = [
    m.code for m in (Material.CAST_IRON, Material.ASBESTOS_CEMENT, Material.LEAD, Material.GALVANISED_STEEL)
]


def years_as_written(file: DecidedFile[PipeSettings], used: Flags, material: Integers) -> Stage[Floats]:
    """Give the year that each row states, NaN where it has none or a placeholder."""
    columns, settings = file.columns, file.settings
    if "installed" not in columns:
        if "age" not in columns or not settings.age_year:
            return np.full(len(used), np.nan)
        ages = read_numbers(columns["age"], settings.decimal).values
        return np.where(ages >= 0, np.floor(settings.age_year - ages), np.nan)
    dates = read_decided_dates(file, columns["installed"])
    # Two digits could be of either century, and the material often tells.
    earlier = dates.century_assumed & (dates.years >= 2000) & np.isin(material, _NO_LONGER_LAID)
    years = dates.years - 100 * earlier
    unsure = dates.century_assumed & (np.floor(years) % 100 <= date.today().year % 100)
    message = "a two-digit year laid, read as 19xx for old materials and as 20xx for the rest."
    yield from file.flag_rows(used, "century_assumed", unsure, message)
    years = _without_placeholders(years)
    if second := columns.get("second_date"):
        others = _without_placeholders(read_decided_dates(file, second).years)
        years = np.where(np.isnan(years), others, years)
    return years


def years_laid(file: DecidedFile[PipeSettings], used: Flags, written: Floats, material: Integers) -> Stage[Floats]:
    """Give the years that can be true, and report the rest."""
    column, today = file.columns.get("installed") or file.columns.get("age"), date.today()
    if column is None:
        return written
    # A pipe entered this year may carry a date a little ahead; anything later is a slip.
    impossible = (written < _EARLIEST_YEAR) | (written >= today.year + 1)
    impossible |= np.isin(material, _PLASTICS) & (written < _FIRST_PLASTIC_YEAR)
    says_nothing = np.array([not text.strip("0.,/-: ") for text in column.distinct_known_texts], dtype=bool)[
        column.codes
    ]
    impossible |= np.isnan(written) & ~says_nothing
    message = (
        "a date laid that is unreadable, a placeholder or impossible for the material, such as "
        f"{column.example(impossible & used)}; an estimate is used."
    )
    yield from file.flag_rows(used, "impossible_install_date", impossible, message)
    message = "no installation date; an estimate from like pipes is used."
    yield from file.flag_rows(used, "missing_install_date", np.isnan(written) & ~impossible, message)
    return np.where(impossible, np.nan, np.minimum(written, to_year(today)))


def _without_placeholders(years: Floats) -> Floats:
    """Blank day zero of a spreadsheet or a database, where it stands far out from the years around it."""
    marked = (years <= _EARLIEST_YEAR) | (years > 2200) | ((years > 1899.99) & (years < 1900))
    around_1900 = np.abs(years - 1900) < 0.01
    marked |= around_1900 & (around_1900.sum() > 10 + 2 * ((years > 1890) & (years < 1915) & ~around_1900).sum())
    return np.where(marked, np.nan, years)


def years_retired(file: DecidedFile[PipeSettings], laid: Floats) -> Floats:
    """Give each pipe's date of retirement, NaN where it has none."""
    if "retired" not in file.columns:
        return np.full(len(laid), np.nan)
    gone = read_decided_dates(file, file.columns["retired"]).years
    # A date in the future is a plan, and one before the pipe was laid is a placeholder.
    real = (gone <= to_year(date.today())) & (gone > 1901) & ~(gone < np.floor(laid))
    return np.where(real, np.fmax(gone, laid), np.nan)


def flag_retired(file: DecidedFile[PipeSettings], used: Flags, gone: Floats) -> Stage[None]:
    """Report the retired pipes, and doubt a guessed column that retires a great many."""
    retired = np.isfinite(gone)
    message = "retired pipes, which count towards the history and are not scored."
    yield from file.flag_rows(used, "retired_pipe", retired, message)
    if retired[used].sum() >= max(used.sum() / 3, 5) and "retired" not in file.overrides.columns:
        header = quoted(file.columns["retired"].header)
        yield file.decision_finding(
            "poor_fit", ("columns", "retired"), f"{header} retires {retired[used].mean():.0%} of the mains."
        )
