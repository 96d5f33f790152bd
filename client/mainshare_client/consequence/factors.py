"""Scoring each pipe from 1 to 5 by one factor of consequence."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mainshare_client.reading import (
    Column,
    Finding,
    Layer,
    Mains,
    Stage,
    comparison_key,
    examples,
    folded,
    open_layer,
    quoted,
    unknown_values,
)
from mainshare_client.settings.joins import USUAL_STEPS, Factor, JoinTables
from mainshare_schemas.columns import Floats
from mainshare_schemas.errors import DataError

LOWEST, HIGHEST = 1.0, 5.0


def factor_scores(
    name: str, factor: Factor, settings: JoinTables, mains: Mains, measures: Mapping[str, Floats]
) -> Stage[Floats]:
    """Give each pipe's score. A pipe of which nothing is known gets the median."""
    if factor.measure:
        scores = _stepped(measures[factor.measure], factor.steps or USUAL_STEPS[factor.measure])
    elif factor.layer:
        scores = yield from _by_layer(factor, (yield from open_layer(factor, settings.folder)), mains)
    else:
        column = mains.column(factor.column or "")
        if factor.scores:
            scores = yield from _by_words(factor, column)
        else:
            scores = _by_numbers(factor, column, mains.numbers(column.header))
    unknown = np.isnan(scores)
    if unknown.all():
        raise DataError("it has a value for no pipe. Name another column.")
    usual = float(np.ceil(np.median(scores[~unknown])))
    if unknown.any():
        yield unknown_values(name, unknown, f"have no value, key or geometry, and score {usual:g}.")
    if np.ptp(scores[~unknown]) == 0:
        yield Finding("factor_flat", "layers", f"{name}: every pipe scores {usual:g}.")
    return np.where(unknown, usual, scores)


def _by_layer(factor: Factor, layer: Layer, mains: Mains) -> Stage[Floats]:
    """A pipe takes the highest score of the rows that share its key, or that lie near it."""
    own = np.full(np.count_nonzero(layer.kept), HIGHEST)
    if factor.column and factor.scores:
        own = yield from _by_words(factor, layer.column(factor.column))
    elif factor.column:
        own = _by_numbers(factor, layer.column(factor.column), (yield from layer.numbers(factor.column)))
    if factor.key:
        number, found = layer.matches(factor.key, mains)
        highest = np.full(number.max() + 1, np.nan)
        np.fmax.at(highest, number, own)
        # A layer of some rows only is a list of the pipes that matter; in a whole one, a missing key is a gap.
        return np.append(highest, np.nan if factor.column and not factor.only else LOWEST)[found]
    geometry = yield from layer.geometry(mains)
    from mainshare_client.geometry import nearest

    reach_m, pipes = np.broadcast_to(factor.within_m or 0.0, 4), mains.lines.metric
    scores = np.full(len(pipes), LOWEST)
    for score in np.unique(own[own > LOWEST]):
        _, distance_m = nearest(geometry[own == score], pipes, reach_m[-1])
        scores = np.maximum(scores, np.minimum(score, HIGHEST - np.searchsorted(reach_m, distance_m)))
    return np.where(pd.isna(pipes), np.nan, scores)


def _by_words(factor: Factor, column: Column) -> Stage[Floats]:
    values = pd.Series(folded(column))
    present = set(values)
    if absent := [quoted(value) for value in factor.scores if comparison_key(value) not in present]:
        message = f"{quoted(column.header)} never holds {', '.join(absent[:8])}; it holds {examples(column)}."
        if len(absent) == len(factor.scores):
            raise DataError(f"{message} Correct the scores.")
        yield Finding("score_unused", "layers", message)
    listed = values.map({comparison_key(value): float(score) for value, score in factor.scores.items()})
    return np.nan_to_num(listed.to_numpy(np.float64), nan=LOWEST)


def _by_numbers(factor: Factor, column: Column, numbers: Floats) -> Floats:
    """Score a column's numbers by steps, or as they stand if they run from 1 to 5."""
    if factor.steps:
        return _stepped(numbers, factor.steps)
    if np.isnan(numbers).all() or (numbers < LOWEST).any() or (numbers > HIGHEST).any():
        raise DataError(
            f"{quoted(column.header)} does not run from 1 to 5: it holds {examples(column)}. Give steps for numbers, "
            "or scores for words."
        )
    return numbers.round(1)


def _stepped(values: Floats, steps: list[float]) -> Floats:
    return np.where(np.isnan(values), np.nan, LOWEST + np.digitize(values, steps))
