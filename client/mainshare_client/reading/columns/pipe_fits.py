"""How well a column's values fit as the lengths, diameters, materials or ids of pipes."""

from dataclasses import replace

import numpy as np

from mainshare_client.reading.columns.header_scores import PIPE_HEADER_PATTERNS, POSSIBLE, ROW_COUNTER
from mainshare_client.reading.columns.value_fit import NO_FIT, Fit, fit_of_rows, fit_of_texts
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.diameters import is_nominal, read_sizes
from mainshare_client.reading.values.lengths import LENGTH_UNITS, SMALLEST_MEDIAN_LENGTH
from mainshare_client.reading.values.materials import MATERIAL_FAMILIES, is_spelled_out, recognise_material
from mainshare_client.reading.values.numbers import is_row_counter, read_numbers
from mainshare_client.reading.values.units import unit_in_header
from mainshare_schemas.columns import Floats
from mainshare_schemas.materials import Material

# Bounds on the numbers as they are written, wide enough for any unit.
_LARGEST_LENGTH = 1e6
_SMALLEST_DIAMETER = 0.01
_LARGEST_DIAMETER = 5000

_DEGREES_FACTOR = 0.2
_STATED_UNIT_FACTOR = 1.2
_CONSTANT_LENGTH_FACTOR = 0.4
# In fewer rows than this, one length throughout is no cause for an objection.
_ROWS_TO_EXPECT_VARIETY = 20

_NON_NOMINAL_FACTOR = 0.85
# Sizes within catalogue codes are unmistakable from this share of nominal ones.
_UNMISTAKABLE_NOMINAL_SHARE = 0.8
# Under a header that says nothing, these shares of the cells must be nominal sizes: within codes, or as plain numbers.
_LEAST_SHARE_OF_UNNAMED_CODES = 0.6
_LEAST_SHARE_OF_UNNAMED_NUMBERS = 0.9
_LEAST_MEDIAN_OF_MAINS_MM = 50
_LEAST_DISTINCT_SIZES = 3

# A column that is called a code holds keys, unless this share of its values are nominal sizes.
_LEAST_NOMINAL_SHARE_OF_A_CODE = 0.9
# A run has at least this many distinct values, of which this share follow the one before.
_SHORTEST_RUN = 4
_LEAST_CONSECUTIVE_SHARE = 0.7
# Small whole numbers that a run of keys has, and a list of sizes in inches seldom does.
_UNUSUAL_INCHES = (5, 7, 9, 11, 13)
_LOOKS_LIKE_A_KEY = "it looks like a key into another table"

_MOST_MATERIALS = 1000
# What a column loses if all of it names only families, and gains if all of it is spelled out.
_FAMILY_PENALTY = 0.4
_SPELLED_OUT_BONUS = 0.2
# The least fit of a column whose header names the material, however strange its codes.
_LEAST_NAMED_SHARE = 0.35
_LEAST_NAMED_FACTOR = 0.4
# Under any other header, these shares of the cells must name a material: to count at all, and to count as clear.
_LEAST_UNNAMED_SHARE = 0.7
_CLEAR_MATERIALS_SHARE = 0.8
_CLEAR_MATERIALS_FACTOR = 2.2
_LEAST_UNCOATED_SHARE = 0.25

_LEAST_DISTINCT_IDS_SHARE = 0.3
_ROW_COUNTER_FACTOR = 0.4


def judge_lengths(column: Column) -> Fit:
    """Lengths are positive and vary, and a column that states its unit is worth more than one that does not."""
    values = read_numbers(column).values
    fitting = (values > 0) & (values < _LARGEST_LENGTH)
    if not fitting.any():
        return NO_FIT
    lengths = values[fitting]
    if np.median(lengths) < SMALLEST_MEDIAN_LENGTH:
        return Fit(float(fitting.mean()), _DEGREES_FACTOR, "it seems to be in degrees")
    states_unit = unit_in_header(column.parsed_header, LENGTH_UNITS) is not None
    if not states_unit and not column.header_matches("length, long"):
        return NO_FIT

    # Here zeros do count against the share: a column that is mostly zero is an abandoned one.
    share = float(fitting.sum() / column.is_filled.sum())
    factor = float(column.is_filled.mean())
    if states_unit:
        factor *= _STATED_UNIT_FACTOR
    if len(lengths) <= 2 or np.ptp(lengths) > 0:
        return Fit(share, factor, unmistakable=column.header_matches("only measure"))

    is_plainly_named = column.header_matches("only length, only length drawn, only long, only measure")
    is_excused = is_plainly_named or len(lengths) < _ROWS_TO_EXPECT_VARIETY
    objection = "" if is_excused else "it holds the same length in every row"
    return Fit(share, _CONSTANT_LENGTH_FACTOR * factor, objection)


def judge_diameters(column: Column) -> Fit:
    """Diameters are mostly nominal sizes, in a column of their own or within catalogue codes."""
    values = read_sizes(column).values
    fitting = (values >= _SMALLEST_DIAMETER) & (values <= _LARGEST_DIAMETER)
    is_a_number = np.isfinite(read_numbers(column).values)
    if not fitting.any():
        holds_large_numbers = is_a_number.any() and (values > _LARGEST_DIAMETER).any()
        return Fit(0, objection=_LOOKS_LIKE_A_KEY) if holds_large_numbers else NO_FIT

    sizes = values[fitting]
    nominal_share = {unit: float(is_nominal(sizes, unit).mean()) for unit in ("mm", "in", "cm", "m")}
    nominal_in_usual_unit = max(nominal_share["mm"], nominal_share["in"])
    are_within_codes = (~is_a_number[fitting]).mean() > 0.5
    if not are_within_codes and _are_keys(sizes, nominal_in_usual_unit, column.header_matches("code")):
        return Fit(0, objection=_LOOKS_LIKE_A_KEY)

    are_mostly_nominal = max(nominal_share.values()) > 0.5
    fit = fit_of_rows(column, fitting, 1 if are_mostly_nominal else _NON_NOMINAL_FACTOR)
    if PIPE_HEADER_PATTERNS["diameter"].score(column.parsed_header):
        are_nominal = nominal_share["mm"] + nominal_share["in"] > _UNMISTAKABLE_NOMINAL_SHARE
        return replace(fit, unmistakable=are_within_codes and are_nominal)

    # The header says nothing, so the values must be nominal sizes within codes, or several plain sizes of mains.
    if are_within_codes and min(fit.share, nominal_in_usual_unit) > _LEAST_SHARE_OF_UNNAMED_CODES:
        return replace(fit, unmistakable=True)
    are_nominal_mm = min(fit.share, nominal_share["mm"]) > _LEAST_SHARE_OF_UNNAMED_NUMBERS
    are_sizes_of_mains = (
        np.median(sizes) >= _LEAST_MEDIAN_OF_MAINS_MM and len(np.unique(sizes)) >= _LEAST_DISTINCT_SIZES
    )
    return fit if are_nominal_mm and are_sizes_of_mains else NO_FIT


def _are_keys(values: Floats, nominal_share: float, is_called_a_code: bool) -> bool:
    """Tell keys into a table of sizes from the sizes themselves: keys are whole numbers in a run."""
    distinct = np.unique(values)
    if (distinct % 1 > 0).any():
        return False
    smallest = distinct[0]
    if is_called_a_code and (nominal_share < _LEAST_NOMINAL_SHARE_OF_A_CODE or smallest <= 2):
        return True
    are_in_a_run = len(distinct) >= _SHORTEST_RUN and np.mean(np.diff(distinct) == 1) >= _LEAST_CONSECUTIVE_SHARE
    # Small sizes in inches also run (1, 2, 3, 4), but they soon go up in twos.
    are_unlike_inches = np.isin(distinct, _UNUSUAL_INCHES).sum() >= 2 or smallest > 12
    return bool(are_in_a_run and are_unlike_inches)


def judge_materials(column: Column) -> Fit:
    """Materials are recognised words or codes. The exact one is worth more than its family, a word more than a code."""
    if len(column.distinct) > _MOST_MATERIALS:
        return NO_FIT
    is_named = PIPE_HEADER_PATTERNS["material"].score(column.parsed_header) > POSSIBLE
    material_by_text = _definite_materials(column, is_named=is_named)
    fit = fit_of_texts(column, lambda text: text in material_by_text)
    family_share = column.rows_where(lambda text: material_by_text.get(text) in MATERIAL_FAMILIES).mean()
    spelled_out_share = column.rows_where(is_spelled_out).mean()
    factor = fit.factor * (1 - _FAMILY_PENALTY * family_share + _SPELLED_OUT_BONUS * spelled_out_share)

    if is_named:
        if not column.is_filled.any():
            return NO_FIT
        gives_families = family_share > 0.5 and column.header_matches("family")
        objection = "it gives only each material's family" if gives_families else ""
        # Codes that are not known are still the materials, unless another column has better.
        return Fit(max(fit.share, _LEAST_NAMED_SHARE), max(factor, _LEAST_NAMED_FACTOR), objection, unmistakable=True)

    # Lone letters are as likely to be flags or kinds of break.
    longer_than_a_letter = column.rows_where(lambda text: len(text) > 1)
    if longer_than_a_letter.sum() <= column.is_filled.sum() / 2:
        return NO_FIT
    material_count = len(set(material_by_text.values()))
    if material_count > 2 and fit.share > _CLEAR_MATERIALS_SHARE:
        # Such values speak as clearly as a header would.
        return Fit(fit.share, _CLEAR_MATERIALS_FACTOR * factor, unmistakable=True)
    if fit.share > _LEAST_UNNAMED_SHARE and (material_count > 1 or column.header_matches("kind, catalogue, pipe")):
        return Fit(fit.share, factor)
    return NO_FIT


def _definite_materials(column: Column, *, is_named: bool) -> dict[str, Material]:
    """Give the material of each text that names one. "Unknown" and "other" could stand in any column."""
    # Unless the header names the material, letters for a coating count only beside codes that have none.
    allow_coating = is_named or _uncoated_share(column) > _LEAST_UNCOATED_SHARE
    material_by_text: dict[str, Material] = {}
    for text in filter(None, column.distinct_known_texts):
        material = recognise_material(text, allow_coating=allow_coating)
        if material is not None and material not in (Material.UNKNOWN, Material.OTHER):
            material_by_text[text] = material
    return material_by_text


def _uncoated_share(column: Column) -> float:
    return fit_of_texts(column, lambda text: recognise_material(text, allow_coating=False)).share


def judge_ids(column: Column) -> Fit:
    """Ids differ from row to row. A row counter does too, and is the last resort."""
    distinct_share = np.count_nonzero(column.distinct_known_texts != "") / len(column.cells)
    if column.header_matches(ROW_COUNTER) or (column.header == "_id" and is_row_counter(column)):
        # The fit will be multiplied by the header's score, from which a counter must gain nothing.
        header_score = PIPE_HEADER_PATTERNS["pipe_id"].score(column.parsed_header)
        return Fit(distinct_share, _ROW_COUNTER_FACTOR / max(header_score, 1))
    if distinct_share > _LEAST_DISTINCT_IDS_SHARE:
        return Fit(distinct_share, factor=distinct_share)
    return NO_FIT
