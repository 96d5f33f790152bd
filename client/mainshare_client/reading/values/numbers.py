"""Numbers, with decimal commas, thousands separators, fractions and units written in the cell."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from mainshare_client.reading.decisions.input_files import AnySourceFile
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import UNIT_OF_WORD, quoted
from mainshare_client.reading.raw.sheet import Column
from mainshare_schemas.columns import Flags, Floats, Texts

_QUANTITY = re.compile(
    r"""(?P<prefix>dn|de|od|id|nps|[øφ⌀])?\s*
    (?:(?:(?P<whole>\d{1,3})[\s-]+)?(?P<top>\d{1,2})[/\u2044](?P<bottom>[248]|16)
      |(?P<digits>[-+]?(?:\d[\d.,'\u2019 ]*\d|\d\.?|[.,]\d+)(?:e[-+]?\d{1,3})?))
    [\s-]*(?P<unit>[a-z]{1,12}\.?|["\u201d\u2033'\u2032\u2019]|'')?""",
    re.VERBOSE | re.ASCII,
)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_FRACTIONAL = re.compile(r"-?(\d+[.,]|\d{1,3}(\.\d{3})+,|\d{1,3}(,\d{3})+\.)\d+")
_GROUPED = {
    ".": re.compile(r"[-+]?\d{1,3}(,\d{2,3})*,\d{3}(\.\d*)?"),
    ",": re.compile(r"[-+]?\d{1,3}(\.\d{3})+(,\d*)?"),
}
# Accountants write (7.5), and some databases 7.5-.
_NEGATIVE = re.compile(r"^(?:\(([\d.,]+)\)|([\d.,]+)-)$")
_VULGAR = re.compile("[¼-¾⅛-⅞]")
_SPACES = re.compile(r"(?<=\d)['\u2019 ](?=\d{3})")


@dataclass(frozen=True)
class Quantities:
    """One number a row, NaN where there is none, and the unit that its cell named ("" for none)."""

    values: Floats
    units: Texts

    @classmethod
    def bare(cls, values: Floats) -> Self:
        """Numbers without units."""
        return cls(values, np.full(len(values), "", dtype=object))

    def take(self, rows: Flags) -> Self:
        """Give the marked rows."""
        return type(self)(self.values[rows], self.units[rows])


def read_numbers(column: Column, decimal: str | None = None) -> Quantities:
    """Read a column. `decimal` settles a cell such as "1.234"; without it, the column's other cells do."""
    if column.cells.dtype.kind in "fiu":
        return Quantities.bare(_finite(column.cells.astype(np.float64)))
    if column.cells.dtype.kind != "O":
        return Quantities.bare(np.full(len(column.cells), np.nan))
    if decimal != "," and (simple := _read_simple(column)) is not None:
        return Quantities.bare(simple)
    values, units, digits = _parts(column)
    mark = decimal or max(_marks_shown(digits.values()), default=".")
    for number, text in digits.items():
        values[number] = _to_float(text, mark)
    return Quantities(_finite(values)[column.codes], units[column.codes])


def decide_decimal(source: AnySourceFile, columns: Iterable[Column]) -> Stage[str | None]:
    """Settle the decimal mark by the first column in which it matters, or ask."""
    if source.overrides.decimal:
        return source.overrides.decimal
    for column in columns:
        if column.cells.dtype.kind != "O" or _marks_shown(column.sample.distinct_texts) == {"."}:
            continue
        digits = _parts(column)[2]
        if open_cells := [number for number, text in digits.items() if _EITHER.fullmatch(text)]:
            shown = _marks_shown(digits.values())
            if len(shown) == 1:
                mark, reason = shown.pop(), f"{quoted(column.header)} shows it"
            else:
                mark, reason = _settle(column, digits, open_cells, source, mixed=bool(shown))
            yield source.decision("decimal", mark, reason, reusable=False)
            return mark
    return None


def _parts(column: Column) -> tuple[Floats, Texts, dict[int, str]]:
    """Give each distinct cell's value where it is plain, its unit, and the digits of those still to be read."""
    values = np.full(len(column.distinct), np.nan)
    units = np.full(len(values), "", dtype=object)
    digits: dict[int, str] = {}
    for number, (cell, text) in enumerate(zip(column.distinct, column.distinct_texts, strict=True)):
        if type(cell) in (int, float):
            values[number] = cell
        elif match := _match(text):
            units[number] = "mm" if match["prefix"] == "dn" else UNIT_OF_WORD.get((match["unit"] or "").rstrip("."), "")
            if match["top"]:
                values[number] = int(match["whole"] or 0) + int(match["top"]) / int(match["bottom"])
            else:
                digits[number] = _SPACES.sub("", match["digits"])
    return values, units, digits


def _finite(values: Floats) -> Floats:
    return np.where(np.abs(values) < 1e15, values, np.nan)


def _read_simple(column: Column) -> Floats | None:
    """The fast way, for plain numbers whose point cannot be a thousands separator."""
    texts = column.sample.distinct_texts
    if "." not in "".join(texts) or _marks_shown(texts) != {"."}:
        return None
    try:
        return _finite(np.where(column.cells == "", "nan", column.cells).astype(np.float64))
    except (ValueError, TypeError):
        return None


def _match(text: str) -> re.Match[str] | None:
    if len(text) > 40:
        return None
    if not text.isascii():
        text = (
            unicodedata.normalize("NFKC", _VULGAR.sub(r" \g<0>", text))
            .replace("\u2212", "-")
            .replace("\u2032\u2032", '"')
            .strip()
        )
    if text.endswith(("-", ")")):
        text = _NEGATIVE.sub(r"-\1\2", text)
    match = _QUANTITY.fullmatch(text.lower().removeprefix("'"))
    return match if match and (match["unit"] or "m").rstrip(".") in UNIT_OF_WORD else None


def _mark_shown(digits: str) -> str:
    """Give the decimal mark that one number proves, or "" where it proves none."""
    last = max(digits.rfind("."), digits.rfind(","))
    if last < 0 or _EITHER.fullmatch(digits):
        return ""
    mark = digits[last]
    return mark if digits.count(mark) == 1 else ",."[mark == ","]


def _marks_shown(texts: Iterable[str]) -> set[str]:
    return {_mark_shown(text) for text in texts} - {""}


def _settle(
    column: Column, digits: dict[int, str], open_cells: list[int], source: AnySourceFile, *, mixed: bool
) -> tuple[str, str]:
    example = digits[open_cells[0]]
    mark = example[-4]
    if not mixed:
        whole = [number for number, text in digits.items() if text.isdigit()]
        if mark == "." and source.sheet.separator in (",", None):
            return ".", "a file like this does not group thousands with a point"
        if column.counts[whole].sum() > 2 * column.counts[open_cells].sum():
            return ",."[mark == ","], f"{quoted(column.header)} holds whole numbers, so {example} has thousands"
        texts = (text for other in source.sheet.columns for text in other.sample.distinct_texts[:200])
        elsewhere = _marks_shown(text for text in texts if _FRACTIONAL.fullmatch(text))
        if len(elsewhere) == 1:
            return elsewhere.pop(), "other columns show it"
    raise source.question(
        "decimal",
        f"{quoted(example)} in {quoted(column.header)} could have decimals or thousands, and no row settles it.",
        '"." or ","',
    )


def _to_float(digits: str, decimal: str) -> float:
    decimal = _mark_shown(digits) or decimal
    if _GROUPED[decimal].fullmatch(digits):
        digits = digits.replace(",."[decimal == ","], "")
    try:
        return float(digits.replace(decimal, "."))
    except ValueError:
        return np.nan


def is_counter(column: Column) -> bool:
    """Tell whether a column only numbers its rows: whole numbers that rise, mostly by one."""
    if len(column.cells) < 3:
        return False
    # A few rows rule out most columns.
    for rows in (10, 2000):
        steps = np.diff(read_numbers(column.take(np.arange(min(len(column.cells), rows)))).values)
        if not (steps >= 1).all():
            return False
    return bool(np.median(steps) == 1)
