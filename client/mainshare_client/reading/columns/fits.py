"""How well a column's values fit each field."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np

from mainshare_client.reading.columns.headers import PIPE_NAMINGS, ROW_COUNTER, SURE
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.date_spellings import month_number
from mainshare_client.reading.values.dates import read_dates
from mainshare_client.reading.values.diameters import is_nominal, read_sizes
from mainshare_client.reading.values.geometry_cells import geometry_kind
from mainshare_client.reading.values.lengths import LENGTH_UNITS
from mainshare_client.reading.values.materials import MATERIAL_FAMILIES, is_spelled_out, recognise_material
from mainshare_client.reading.values.numbers import is_row_counter, read_numbers
from mainshare_client.reading.values.street_names import is_direction, is_street_type, reads_like_a_street
from mainshare_client.reading.values.units import unit_in_header
from mainshare_schemas.columns import Flags, Floats
from mainshare_schemas.materials import Material

_PLACEHOLDER = re.compile(r"|-?[0.,/ :-]+|-[19]+([.,]0+)?|9{3,}([.,]0+)?")
_MOST_MATERIALS = 1000
_STREETS_TRIED_FIRST = 40
# A "location" with fewer values than this is a kind of place, such as a verge or a meter.
_LEAST_BARE_NAMES = 12


@dataclass(frozen=True)
class Fit:
    """The `share` of a column's known cells that fit, and a `factor` for all else that speaks for or against it.

    `objection` is what speaks against it. `unmistakable` values need no telling header.
    """

    share: float
    factor: float = 1.0
    objection: str = ""
    unmistakable: bool = False

    @property
    def score(self) -> float:
        """About 1 for a column that is full and fits."""
        return self.share * self.factor


NO_FIT = Fit(0)
Judge = Callable[[Column], Fit]


def _marked(column: Column, fits: Callable[[str], object]) -> Flags:
    marked: Flags = np.array([bool(text and fits(text)) for text in column.distinct_known_texts], dtype=bool)[
        column.codes
    ]
    return marked


def _of_known(column: Column, good: Flags, factor: float = 1.0, objection: str = "") -> Fit:
    """Judge by the cells that are not blank or placeholders, and less by how many those are: gaps are normal."""
    known = good | _marked(column, lambda text: not _PLACEHOLDER.fullmatch(text))
    return Fit(float(good.sum() / max(known.sum(), 1)), factor * (0.5 + 0.5 * float(good.mean())), objection)


def texts_that(fit: Callable[[str], object]) -> Judge:
    """Judge by a test of each cell."""
    return lambda column: _of_known(column, _marked(column, fit))


def numbers_between(low: float, high: float) -> Judge:
    """Judge by a range."""

    def judge(column: Column) -> Fit:
        values = read_numbers(column).values
        return _of_known(column, (values >= low) & (values <= high))

    return judge


def lengths(column: Column) -> Fit:
    """Lengths vary, and a column that states its unit is worth more than one that does not."""
    values = read_numbers(column).values
    good = (values > 0) & (values < 1e6)
    if not good.any():
        return NO_FIT
    if np.median(values[good]) < 0.003:
        return Fit(float(good.mean()), 0.2, "it seems to be in degrees")
    has_unit = unit_in_header(column.parsed_header, LENGTH_UNITS) is not None
    if not has_unit and not column.header_matches("length, long"):
        return NO_FIT
    # A column that is mostly zero is an abandoned one.
    share, factor = (
        float(good.sum() / column.is_filled.sum()),
        float(column.is_filled.mean()) * (1.2 if has_unit else 1),
    )
    if good.sum() <= 2 or np.ptp(values[good]) > 0:
        return Fit(share, factor, unmistakable=column.header_matches("only measure"))
    plainly = column.header_matches("only length, only length drawn, only long, only measure") or good.sum() < 20
    return Fit(share, 0.4 * factor, "" if plainly else "it holds the same length in every row")


def diameters(column: Column) -> Fit:
    """Diameters are mostly nominal sizes, in a column of their own or within a code."""
    values = read_sizes(column).values
    good = (values >= 0.01) & (values <= 5000)
    if not good.any():
        numbers = np.isfinite(read_numbers(column).values).any() and (values > 5000).any()
        return Fit(0, objection="it looks like a key into another table" if numbers else "")
    sizes, named = values[good], PIPE_NAMINGS["diameter"].score(column.parsed_header)
    nominal = {unit: float(is_nominal(sizes, unit).mean()) for unit in ("mm", "in", "cm", "m")}
    coded = np.isnan(read_numbers(column).values[good]).mean() > 0.5
    if not coded and _is_a_key(sizes, max(nominal["mm"], nominal["in"]), column.header_matches("code")):
        return Fit(0, objection="it looks like a key into another table")
    fit = _of_known(column, good, 1 if max(nominal.values()) > 0.5 else 0.85)
    if named:
        return Fit(fit.share, fit.factor, unmistakable=coded and nominal["mm"] + nominal["in"] > 0.8)
    plain_sizes = nominal["mm"] > 0.9 and np.median(sizes) >= 50 and len(np.unique(sizes)) >= 3
    in_codes = coded and fit.share > 0.6 and max(nominal["mm"], nominal["in"]) > 0.6
    return (
        Fit(fit.share, fit.factor, unmistakable=in_codes) if in_codes or (plain_sizes and fit.share > 0.9) else NO_FIT
    )


def _is_a_key(values: Floats, nominal: float, called_a_code: bool) -> bool:
    """Keys are whole numbers in a run, which sizes are not."""
    distinct = np.unique(values)
    if (distinct % 1 > 0).any():
        return False
    if called_a_code and (nominal < 0.9 or distinct[0] <= 2):
        return True
    in_a_run = len(distinct) >= 4 and np.mean(np.diff(distinct) == 1) >= 0.7
    return bool(in_a_run and (np.isin(distinct, (5, 7, 9, 11, 13)).sum() >= 2 or distinct[0] > 12))


def dates(column: Column) -> Fit:
    """Dates or years of the last three centuries."""
    return _dated(column)[0]


def _dated(column: Column) -> tuple[Fit, Floats]:
    found = read_dates(column)
    good = (found.years >= 1700) & (found.years <= date.today().year + 1)
    # Small bare numbers may be ages or days of the month; only a telling header makes them years.
    if not column.header_matches("laid !age, year !age"):
        good &= ~(found.century_assumed & found.year_only)
    if not column.header_matches("laid, gone, date, time, year, anode"):
        # Any whole number could be a day in Excel's count.
        good &= found.year_only | np.isnan(read_numbers(column).values)
    return _of_known(column, good, 1 - 0.02 * float(found.year_only.mean())), found.years[good]


def years_laid(column: Column) -> Fit:
    """Years laid are spread over time, since no network was built in a day."""
    fit, years = _dated(column)
    named = PIPE_NAMINGS["installed"].score(column.parsed_header)
    if not named:
        spread = len(years) >= 10 and np.ptp(years) >= 15 and years.min() >= 1800 and not is_row_counter(column)
        return fit if spread and fit.share > 0.9 else NO_FIT
    if len(years) > 2 and np.ptp(years) == 0:
        small = len(years) < 20 and named == SURE
        return Fit(fit.share, fit.factor * 0.2, "" if small else "it holds the same date in every row")
    return fit


def break_dates(column: Column) -> Fit:
    """Dates with at least a month."""
    found = read_dates(column)
    good = (found.years >= 1900) & ~found.year_only
    if not column.header_matches("date, time, on"):
        good &= np.isnan(read_numbers(column).values)
    fit = _of_known(column, good)
    if good.sum() >= 10 and np.ptp(found.years[good]) == 0:
        return Fit(fit.share, fit.factor * 0.2, "it holds the same date in every row")
    if (found.month_only & found.century_assumed)[good].sum() > good.sum() / 2:
        return Fit(fit.share, fit.factor, "its dates have a month and two digits, which could be a day or a year")
    return Fit(fit.share, fit.factor, unmistakable=column.header_matches("date, time, on, day, break, repaired"))


def years(column: Column) -> Fit:
    """Years of breaks or of weather."""
    return _of_known(column, read_dates(column).years >= 1900)


def materials(column: Column) -> Fit:
    """The exact material is worth more than its family, and a word more than a code."""
    if len(column.distinct) > _MOST_MATERIALS:
        return NO_FIT
    named = PIPE_NAMINGS["material"].score(column.parsed_header) > 1
    # Without a telling header, letters for a coating count only beside codes that have none.
    coated = (
        named
        or _of_known(column, _marked(column, lambda text: recognise_material(text, allow_coating=False))).share > 0.25
    )
    meant = {text: recognise_material(text, allow_coating=coated) for text in column.distinct_known_texts if text}
    meant = {text: m for text, m in meant.items() if m not in (None, Material.UNKNOWN, Material.OTHER)}
    fit = _of_known(column, _marked(column, meant.__contains__))
    vague = _marked(column, lambda text: meant.get(text) in MATERIAL_FAMILIES).mean()
    factor = fit.factor * (1 - 0.4 * vague + 0.2 * _marked(column, is_spelled_out).mean())
    if named:
        # Codes that are not known are still the materials, unless another column has better.
        objection = "it gives only each material's family" if vague > 0.5 and column.header_matches("family") else ""
        return (
            Fit(max(fit.share, 0.35), max(factor, 0.4), objection, unmistakable=True)
            if column.is_filled.any()
            else NO_FIT
        )
    # Lone letters and such short words are as likely to be flags or kinds of break.
    wordy = _marked(column, lambda text: len(text) > 1).sum() > column.is_filled.sum() / 2
    kinds = len(set(meant.values()))
    enough = fit.share > 0.7 and wordy and (kinds > 1 or column.header_matches("kind, catalogue, pipe"))
    if kinds > 2 and fit.share > 0.8 and wordy:
        # Such values speak as clearly as a header would.
        return Fit(fit.share, 2.2 * factor, unmistakable=True)
    return Fit(fit.share, factor) if enough else NO_FIT


def ids(column: Column) -> Fit:
    """Ids differ from row to row. A row counter does too, and is the last resort."""
    distinct = np.count_nonzero(column.distinct_known_texts != "") / len(column.cells)
    if column.header_matches(ROW_COUNTER) or (column.header == "_id" and is_row_counter(column)):
        return Fit(distinct, 0.4 / max(PIPE_NAMINGS["pipe_id"].score(column.parsed_header), 1))
    return Fit(distinct, distinct) if distinct > 0.3 else NO_FIT


def streets(column: Column) -> Fit:
    """Names of streets, or addresses. Without a telling header they must have words such as Road or rue."""
    named = column.header_matches("street, address, location, name, cross")
    # Reading every cell as an address is slow, and a few rows tell most columns from one of streets.
    known = column.known_texts[column.known_texts != ""]
    tried = known[:: len(known) // _STREETS_TRIED_FIRST + 1]
    if not named and 4 * sum(map(reads_like_a_street, tried)) <= len(tried):
        return NO_FIT
    like = _of_known(column, _marked(column, reads_like_a_street))
    if not named:
        return like if like.share > 0.6 else NO_FIT
    worded = _of_known(column, _marked(column, lambda text: re.search(r"[^\W\d]{3}", text) and not geometry_kind(text)))
    weak = not column.header_matches("street, address") and like.share < 0.2
    if weak and len(column.distinct) < _LEAST_BARE_NAMES and not _marked(column, re.compile(r"\d ").search).any():
        return NO_FIT
    return Fit(worded.share, worded.factor * (0.35 if weak else 0.7 + 0.3 * like.share))


def pipe_streets(column: Column) -> Fit:
    """A street's name, or failing that the key of a road segment."""
    keyed = Fit(1, 0.3 * filled(column).score) if column.header_matches("street") else NO_FIT
    return max(streets(column), keyed, key=lambda fit: fit.score)


def months(column: Column) -> Fit:
    """Numbers or names of months."""
    return max(numbers_between(1, 12)(column), texts_that(month_number)(column), key=lambda fit: fit.score)


def geometry(column: Column) -> Fit:
    """Geometry as text."""
    first = [text for text in column.distinct[:50] if isinstance(text, str) and len(text) > 9]
    return texts_that(geometry_kind)(column) if any(geometry_kind(text.strip()) for text in first) else NO_FIT


def houses_of_breaks(column: Column) -> Fit:
    """In a log, a column that is just called "No" may number the rows."""
    counts_up = len(column.cells) > 2 and np.mean(np.diff(read_numbers(column).values) == 1) > 0.5
    return NO_FIT if counts_up and not column.header_matches("house, street, address") else house_numbers(column)


filled = texts_that(bool)
house_numbers = texts_that(re.compile(r"#?\d{1,5}(\W.{0,6}|[^\W\d]{0,3})").fullmatch)
street_types, directions = texts_that(is_street_type), texts_that(is_direction)
