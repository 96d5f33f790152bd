"""Numbers, with decimal commas, thousands separators, fractions and units written in the cell.

Most numbers prove their own decimal mark: "12,5" and "1.234.567" both show a decimal comma. Only one such as "1.234"
is ambiguous, and it takes the mark that `decide_decimal` settles for the file.
"""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from mainshare_client.reading.decisions.input_files import AnySourceFile
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import UNIT_OF_WORD, quoted
from mainshare_client.reading.raw.sheet import Column
from mainshare_schemas.columns import Flags, Floats, Texts

_QUANTITY = re.compile(
    r"""
    (?P<prefix>dn|de|od|id|nps|[øφ⌀])?\s*                          # a word or a sign for a diameter
    (?:
        (?:(?P<whole>\d{1,3})[\s-]+)?                               # a fraction, as in 1 1/2
        (?P<numerator>\d{1,2})[/\u2044](?P<denominator>[248]|16)
    |
        (?P<digits>[-+]?(?:\d[\d.,'\u2019 ]*\d|\d\.?|[.,]\d+)       # or digits, with any marks among them
        (?:e[-+]?\d{1,3})?)                                         # and an exponent
    )
    [\s-]*(?P<unit>[a-z]{1,12}\.?|["\u201d\u2033'\u2032\u2019]|'')?  # a unit, as a word or as primes
    """,
    re.VERBOSE | re.ASCII,
)
# One mark before exactly three digits, as in 1.234, which may be a decimal mark or may group thousands.
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# A number with digits after its last mark: 12.5, 1.234,5 or 1,234.5.
_WITH_DECIMALS = re.compile(r"-?(\d+[.,]|\d{1,3}(\.\d{3})+,|\d{1,3}(,\d{3})+\.)\d+")
# A number with grouped thousands, by its decimal mark. Commas may also part pairs of digits, as in India.
_GROUPED = {
    ".": re.compile(r"[-+]?\d{1,3}(,\d{2,3})*,\d{3}(\.\d*)?"),
    ",": re.compile(r"[-+]?\d{1,3}(\.\d{3})+(,\d*)?"),
}
_OTHER_MARK = {".": ",", ",": "."}
# Accountants write (7.5) for a negative number, and some databases 7.5-.
_UNUSUAL_NEGATIVE = re.compile(r"^(?:\(([\d.,]+)\)|([\d.,]+)-)$")
# A fraction that is one character, such as ½.
_FRACTION_CHARACTER = re.compile("[¼-¾⅛-⅞]")
# A space or an apostrophe that groups thousands, as in 1 234 and 1'234.
_THOUSANDS_SPACE = re.compile(r"(?<=\d)['\u2019 ](?=\d{3})")

_LONGEST_NUMBER_CHARACTERS = 40
# A number of this size or more is a placeholder or an error, and no measurement.
_TOO_LARGE = 1e15
_CELLS_SEARCHED_IN_OTHER_COLUMNS = 200


@dataclass(frozen=True)
class Quantities:
    """One number a row, NaN where there is none, and the unit that its cell named ("" for none)."""

    values: Floats
    units: Texts

    @classmethod
    def without_units(cls, values: Floats) -> Self:
        """Wrap numbers whose cells named no unit."""
        return cls(values, np.full(len(values), "", dtype=object))

    def take(self, rows: Flags) -> Self:
        """Give the marked rows."""
        return type(self)(self.values[rows], self.units[rows])


class _ParsedCells(NamedTuple):
    """A column's distinct cells, read as far as is possible without knowing the decimal mark.

    Attributes:
        values: The value of each cell that is a typed number or a fraction; NaN for the others.
        units: The unit that each cell names, or "".
        digits: The digits and marks of the numbers that are still to be converted, by their cells' positions.
    """

    values: Floats
    units: Texts
    digits: dict[int, str]


def read_numbers(column: Column, decimal: str | None = None) -> Quantities:
    """Read a column. `decimal` settles a cell such as "1.234"; without it, the column's other cells do."""
    if column.cells.dtype.kind in "fiu":
        return Quantities.without_units(_blank_too_large(column.cells.astype(np.float64)))
    if not column.holds_objects:
        return Quantities.without_units(np.full(len(column.cells), np.nan))
    if decimal != ",":
        plain_floats = _read_plain_floats(column)
        if plain_floats is not None:
            return Quantities.without_units(plain_floats)

    values, units, digits = _parse_cells(column)
    if not decimal:
        decimal = "," if _proven_marks(digits.values()) == {","} else "."
    for position, text in digits.items():
        values[position] = _to_float(text, decimal)
    return Quantities(_blank_too_large(values)[column.codes], units[column.codes])


def _read_plain_floats(column: Column) -> Floats | None:
    """Let numpy convert a whole column, which is far faster, if its sample proves a decimal point. Else give None."""
    texts = column.sample.distinct_texts
    if "." not in "".join(texts) or _proven_marks(texts) != {"."}:
        return None
    try:
        return _blank_too_large(np.where(column.cells == "", "nan", column.cells).astype(np.float64))
    except (ValueError, TypeError):
        return None


def _blank_too_large(values: Floats) -> Floats:
    return np.where(np.abs(values) < _TOO_LARGE, values, np.nan)


def _parse_cells(column: Column) -> _ParsedCells:
    values = np.full(len(column.distinct), np.nan)
    units = np.full(len(values), "", dtype=object)
    digits: dict[int, str] = {}
    for position, (cell, text) in enumerate(zip(column.distinct, column.distinct_texts, strict=True)):
        if type(cell) in (int, float):
            values[position] = cell
        elif match := _match_quantity(text):
            if match["prefix"] == "dn":
                # A nominal diameter (DN) is in millimetres by definition.
                units[position] = "mm"
            elif match["unit"]:
                units[position] = UNIT_OF_WORD[match["unit"].rstrip(".")]
            if match["numerator"]:
                values[position] = int(match["whole"] or 0) + int(match["numerator"]) / int(match["denominator"])
            else:
                digits[position] = _THOUSANDS_SPACE.sub("", match["digits"])
    return _ParsedCells(values, units, digits)


def _match_quantity(text: str) -> re.Match[str] | None:
    """Match a cell against `_QUANTITY`. A number that is followed by a word other than a unit is no match."""
    if len(text) > _LONGEST_NUMBER_CHARACTERS:
        return None
    if not text.isascii():
        # Without the space, 1½ would be spelled out as 11/2.
        text = unicodedata.normalize("NFKC", _FRACTION_CHARACTER.sub(r" \g<0>", text))
        text = text.replace("\N{MINUS SIGN}", "-").replace("\N{PRIME}\N{PRIME}", '"').strip()
    if text.endswith(("-", ")")):
        text = _UNUSUAL_NEGATIVE.sub(r"-\1\2", text)
    # Spreadsheets mark a number as text with an apostrophe before it.
    match = _QUANTITY.fullmatch(text.lower().removeprefix("'"))
    if match and match["unit"] and match["unit"].rstrip(".") not in UNIT_OF_WORD:
        return None
    return match


def _to_float(digits: str, decimal: str) -> float:
    """Convert one number, with the decimal mark that it proves, or else with `decimal`."""
    decimal = _proven_mark(digits) or decimal
    if _GROUPED[decimal].fullmatch(digits):
        digits = digits.replace(_OTHER_MARK[decimal], "")
    try:
        return float(digits.replace(decimal, "."))
    except ValueError:
        return np.nan


def _proven_mark(digits: str) -> str:
    """Give the decimal mark that one number proves, or "" where it proves none."""
    last_mark_at = max(digits.rfind("."), digits.rfind(","))
    if last_mark_at < 0 or _AMBIGUOUS.fullmatch(digits):
        return ""
    last_mark = digits[last_mark_at]
    # A mark that is repeated groups thousands.
    return last_mark if digits.count(last_mark) == 1 else _OTHER_MARK[last_mark]


def _proven_marks(texts: Iterable[str]) -> set[str]:
    return {_proven_mark(text) for text in texts} - {""}


def decide_decimal(source: AnySourceFile, columns: Iterable[Column]) -> Stage[str | None]:
    """Settle a file's decimal mark by the first of `columns` that has an ambiguous number.

    Returns:
        "." or ",", or None if no number depends on it.

    Raises:
        QuestionError: If it matters and nothing in the file settles it.
    """
    if source.overrides.decimal:
        return source.overrides.decimal
    for column in columns:
        if not column.holds_objects or _proven_marks(column.sample.distinct_texts) == {"."}:
            continue
        digits = _parse_cells(column).digits
        ambiguous = [position for position, text in digits.items() if _AMBIGUOUS.fullmatch(text)]
        if ambiguous:
            mark, reason = _infer_mark(source, column, digits, ambiguous)
            yield source.decision("decimal", mark, reason, reusable=False)
            return mark
    return None


def _infer_mark(source: AnySourceFile, column: Column, digits: dict[int, str], ambiguous: list[int]) -> tuple[str, str]:
    """Give the decimal mark for a column's ambiguous cells, and the reason for it.

    The evidence is tried in this order: the column's other numbers, the kind of file, whether the column is one of
    whole numbers, and the other columns. A column that proves both marks is always a question for the user.
    """
    proven = _proven_marks(digits.values())
    if len(proven) == 1:
        return proven.pop(), f"{quoted(column.header)} shows it"

    example = digits[ambiguous[0]]
    if not proven:
        written_mark = "." if "." in example else ","
        if written_mark == "." and source.sheet.separator in (",", None):
            return ".", "a file like this does not group thousands with a point"

        whole_numbers = [position for position, text in digits.items() if text.isdigit()]
        if column.counts[whole_numbers].sum() > 2 * column.counts[ambiguous].sum():
            return _OTHER_MARK[written_mark], f"{quoted(column.header)} holds whole numbers, so {example} has thousands"

        proven_elsewhere = _proven_marks(
            text
            for other_column in source.sheet.columns
            for text in other_column.sample.distinct_texts[:_CELLS_SEARCHED_IN_OTHER_COLUMNS]
            if _WITH_DECIMALS.fullmatch(text)
        )
        if len(proven_elsewhere) == 1:
            return proven_elsewhere.pop(), "other columns show it"
    raise source.question(
        "decimal",
        f"{quoted(example)} in {quoted(column.header)} could have decimals or thousands, and no row settles it.",
        '"." or ","',
    )


def is_row_counter(column: Column) -> bool:
    """Tell whether a column only numbers its rows: its first numbers always rise, and mostly by one."""
    if len(column.cells) < 3:
        return False
    # A few rows rule out most columns, so those are tried first.
    for row_count in (10, 2000):
        first_rows = column.take(np.arange(min(len(column.cells), row_count)))
        steps = np.diff(read_numbers(first_rows).values)
        if not (steps >= 1).all():
            return False
    return bool(np.median(steps) == 1)
