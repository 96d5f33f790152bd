"""Scoring each pipe from 1 to 5 by one factor of consequence."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mainshare_client.reading import (
    HIGHEST_GRADE,
    LOWEST_GRADE,
    Column,
    Finding,
    KeyMatches,
    Layer,
    Mains,
    Stage,
    comparison_key,
    comparison_keys,
    open_layer,
    quote_commonest,
    quoted,
    runs_from_one_to_five,
    unknown_value_finding,
)
from mainshare_client.settings.joins import USUAL_STEPS, Factor
from mainshare_models.history.grouping import median_by_length
from mainshare_schemas.columns import Floats
from mainshare_schemas.errors import DataError

if TYPE_CHECKING:
    from mainshare_client.geometry import Geometries

# Four distances part the five scores.
_DISTANCE_BANDS = 4
_MOST_VALUES_QUOTED = 8


def factor_scores(
    name: str, factor: Factor, folder: Path, mains: Mains, measures: Mapping[str, Floats]
) -> Stage[Floats]:
    """Score each pipe from 1 to 5 by one factor. A pipe of which nothing is known gets the median, rounded up.

    Args:
        name: The factor's name in the settings, for findings.
        factor: Where its values come from, and how they become scores.
        folder: The folder from which the settings name their layers.
        mains: The pipes, with the columns of their file.
        measures: What a factor's `measure` can name, with one value a pipe.
    """
    if factor.measure:
        scores = _score_by_steps(measures[factor.measure], factor.steps or USUAL_STEPS[factor.measure])
    elif factor.layer:
        layer = yield from open_layer(factor, folder)
        scores = yield from _score_by_layer(factor, layer, mains)
    else:
        column = mains.column(factor.column or "")
        if factor.scores:
            scores = yield from _score_listed_values(factor, column)
        else:
            scores = _score_numbers(factor, column, mains.numbers(column.header))

    is_unknown = np.isnan(scores)
    if is_unknown.all():
        raise DataError("it has a value for no pipe. Name another column.")
    known_scores = scores[~is_unknown]
    if is_unknown.any():
        median = float(np.ceil(median_by_length(known_scores, mains.pipes.length_m[~is_unknown])))
        yield unknown_value_finding(name, is_unknown, f"have no value, key or geometry, and score {median:g}.")
        scores = np.where(is_unknown, median, scores)
    if known_scores.min() == known_scores.max():
        yield Finding("factor_flat", "layers", f"{name}: every pipe scores {known_scores[0]:g}.")
    return scores


def _score_by_layer(factor: Factor, layer: Layer, mains: Mains) -> Stage[Floats]:
    """Score the layer's rows, and give each pipe the highest score of those that share its key or lie near it."""
    if not factor.column:
        row_scores = np.full(np.count_nonzero(layer.kept), HIGHEST_GRADE)
    elif factor.scores:
        row_scores = yield from _score_listed_values(factor, layer.column(factor.column))
    else:
        numbers = yield from layer.numbers(factor.column)
        row_scores = _score_numbers(factor, layer.column(factor.column), numbers)

    if factor.key:
        return _highest_with_same_key(factor, row_scores, layer.match_keys(factor.key, mains))
    features = yield from layer.geometry(mains)
    return _highest_nearby(factor, row_scores, features, mains.lines.geometry_m)


def _highest_with_same_key(factor: Factor, row_scores: Floats, matches: KeyMatches) -> Floats:
    score_of_key = np.full(matches.key_of_row.max() + 1, np.nan)
    np.fmax.at(score_of_key, matches.key_of_row, row_scores)
    # A layer of only some rows is a list of the pipes that matter. In a whole table, a missing key is a gap.
    is_whole_table = factor.column and not factor.only
    score_without_match = np.nan if is_whole_table else LOWEST_GRADE
    return np.where(matches.key_of_pipe >= 0, score_of_key[matches.key_of_pipe], score_without_match)


def _highest_nearby(factor: Factor, row_scores: Floats, features: "Geometries", pipes: "Geometries") -> Floats:
    """Give each pipe the best that any feature offers: its own score, capped by a score for its distance.

    The four distances of `within_m` cap it at 5, 4, 3 and 2, and one distance stands for all four.
    """
    from mainshare_client.geometry import nearest

    band_edges_m = np.broadcast_to(factor.within_m or 0.0, _DISTANCE_BANDS)
    scores = np.full(len(pipes), LOWEST_GRADE)
    # Among features with one score, only the nearest can matter.
    for row_score in np.unique(row_scores[row_scores > LOWEST_GRADE]):
        _, distance_m = nearest(features[row_scores == row_score], pipes, band_edges_m[-1])
        distance_score = HIGHEST_GRADE - np.searchsorted(band_edges_m, distance_m)
        scores = np.maximum(scores, np.minimum(row_score, distance_score))
    # A pipe beside nothing but a feature with a blank value is not known to be harmless.
    _, distance_to_blank_m = nearest(features[np.isnan(row_scores)], pipes, band_edges_m[-1])
    is_beside_only_a_blank = np.isfinite(distance_to_blank_m) & (scores == LOWEST_GRADE)
    return np.where(pd.isna(pipes) | is_beside_only_a_blank, np.nan, scores)


def _score_listed_values(factor: Factor, column: Column) -> Stage[Floats]:
    """Give each value the score that the settings list for it, or else 1, and NaN to a blank.

    Listed values that never occur are reported.
    """
    values = pd.Series(comparison_keys(column))
    present = set(values)
    if absent := [quoted(value) for value in factor.scores if comparison_key(value) not in present]:
        listed = ", ".join(absent[:_MOST_VALUES_QUOTED])
        message = f"{quoted(column.header)} never holds {listed}; it holds {quote_commonest(column)}."
        if len(absent) == len(factor.scores):
            raise DataError(f"{message} Correct the scores.")
        yield Finding("score_unused", "layers", message)
    score_of_value = {comparison_key(value): float(score) for value, score in factor.scores.items()}
    scores = np.nan_to_num(values.map(score_of_value).to_numpy(np.float64), nan=LOWEST_GRADE)
    return np.where(column.is_filled, scores, np.nan)


def _score_numbers(factor: Factor, column: Column, numbers: Floats) -> Floats:
    """Score a column's numbers by the factor's steps, or take them as they stand if they run from 1 to 5."""
    if factor.steps:
        return _score_by_steps(numbers, factor.steps)
    known_numbers = numbers[np.isfinite(numbers)]
    # A 0 among grades counts as the lowest. Any other stray is refused, since nothing says what it means.
    is_out_of_range = (known_numbers != 0) & ((known_numbers < LOWEST_GRADE) | (known_numbers > HIGHEST_GRADE))
    if len(known_numbers) == 0 or is_out_of_range.any() or not runs_from_one_to_five(known_numbers):
        raise DataError(
            f"{quoted(column.header)} does not run from 1 to 5: it holds {quote_commonest(column)}. Give steps for "
            "numbers, or scores for words."
        )
    return np.maximum(numbers, LOWEST_GRADE).round(1)


def _score_by_steps(values: Floats, steps: list[float]) -> Floats:
    """Score 1, and 1 more for each step that a value reaches."""
    return np.where(np.isnan(values), np.nan, LOWEST_GRADE + np.digitize(values, steps))
