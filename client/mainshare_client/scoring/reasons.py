"""Plain words on why each pipe has its break rate, such as "cast iron (x2.9); 3 breaks in 15 years (x2.5)".

The reasons are read off the forecast itself, so they hold for any family of model. A pipe's rate is written as a chain:

    rate = the network's mean x material x decade x diameter x length x its own breaks x its surroundings

Each of the first four factors is the mean rate of the pipes that share that attribute and all before it, over the mean
rate of those that share only the ones before it. The last two are what the pipe's own record, and adaptation to the
breaks around it, multiply its rate by.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from mainshare_models.forecasting.counts import mean_counts
from mainshare_models.forecasting.forecast import Forecast
from mainshare_models.forecasting.groups import LAID_TOGETHER, NEARBY, OF_THE_PIPE
from mainshare_models.history.grouping import number_groups, one_row_per_group
from mainshare_models.history.state import PipeState
from mainshare_schemas.columns import Floats, Integers, Texts
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.network import STREET

_REASONS_SHOWN = 3
# A factor is named only if it raises or lowers the rate by at least this much.
_LEAST_RATIO = 1.2
# Keeps a ratio finite for a pipe that is expected never to break.
_LEAST_BREAKS = 1e-12

_LENGTH_EDGES_M = (3, 10, 30, 100, 300)
_LENGTH_PHRASES = (
    "a stub under 3 m",
    "3 to 10 m long",
    "10 to 30 m long",
    "30 to 100 m long",
    "100 to 300 m long",
    "over 300 m long",
)
_PLACE_PHRASES = {NEARBY: "nearby", STREET: "in its street", LAID_TOGETHER: "on pipes laid with it"}
_LONGEST_LABEL = 40

# A million pipes have far fewer distinct phrases. To find those quickly, all that a phrase depends on is packed into
# one whole number, as in key = first * limit + second, where the second part is always under its limit.
_YEARS_LIMIT = 1000
_HUNDREDTHS_LIMIT = 1_000_000
_HIGHEST_RATIO_SHOWN = 9999


class _Factor(NamedTuple):
    """One link of the chain. `ratio` and `key` have one value a pipe, and `describe` turns a key into words."""

    ratio: Floats
    key: Integers
    describe: Callable[[int], str]


def describe_reasons(forecast: Forecast, classes: Mapping[str, Texts]) -> Texts:
    """Name each pipe's strongest factors against the network's mean rate, the strongest first.

    `classes` gives each pipe's label in each of the utility's own classes, such as its soil.
    """
    factors = _factors(forecast, classes)
    factor_shown = _strongest_factors(factors)

    # Phrase 0 is empty, and fills the slots of a pipe that has fewer reasons.
    phrases = [""]
    phrase_shown = np.zeros(factor_shown.shape, dtype=np.int64)
    for number, factor in enumerate(factors):
        pipes, slots = np.nonzero(factor_shown == number)
        phrase_of_pipe, new_phrases = _distinct_phrases(factor.ratio[pipes], factor.key[pipes], factor.describe)
        phrase_shown[pipes, slots] = len(phrases) + phrase_of_pipe
        phrases += new_phrases

    # Pipes with the same phrases share one text, which is joined only once.
    text_of_pipe = number_groups(*phrase_shown.T)
    phrases_of_texts = np.array(phrases, dtype=object)[phrase_shown[one_row_per_group(text_of_pipe)]]
    texts = ["; ".join(filter(None, parts)) or "close to the network's average" for parts in phrases_of_texts.tolist()]
    return np.array(texts, dtype=object)[text_of_pipe]


def _strongest_factors(factors: list[_Factor]) -> Integers:
    """Give the numbers of each pipe's strongest factors, one row a pipe, with -1 where too few are strong enough."""
    ratios = np.column_stack([factor.ratio for factor in factors])
    # Halving a rate is as strong as doubling it.
    strength = np.abs(np.log(np.maximum(ratios, 1e-9)))
    strongest = np.argsort(-strength, axis=1, kind="stable")[:, :_REASONS_SHOWN]
    is_strong_enough = np.take_along_axis(strength, strongest, axis=1) >= np.log(_LEAST_RATIO)
    return np.where(is_strong_enough, strongest, -1)


def _factors(forecast: Forecast, classes: Mapping[str, Texts]) -> list[_Factor]:
    """Give the whole chain. Multipliers that were learned for a material or a size belong to those attributes."""
    own_breaks = _own_breaks_factor(forecast)
    surroundings = [
        _surroundings_factor(name, multiplier, classes)
        for name, multiplier in forecast.adaptation.group_multipliers.items()
        if name == LAID_TOGETHER or name not in OF_THE_PIPE
    ]
    local_ratio = math.prod((factor.ratio for factor in surroundings), start=own_breaks.ratio)
    expected_from_attributes = np.maximum(forecast.expected_breaks, _LEAST_BREAKS) / local_ratio
    return [*_attribute_factors(forecast.state, expected_from_attributes), own_breaks, *surroundings]


def _attribute_factors(state: PipeState, expected: Floats) -> list[_Factor]:
    """Give the factors of material, decade, diameter and length, each among the pipes that share the earlier ones."""
    attributes: list[tuple[Integers, Callable[[int], str]]] = [
        (state.material, lambda code: MATERIALS[code].label),
        ((state.install_year // 10).astype(np.int64), lambda decade: f"laid in the {decade}0s"),
        (state.diameter_mm.round().astype(np.int64), lambda size: f"{size} mm"),
        (np.digitize(state.length_m, _LENGTH_EDGES_M), lambda band: _LENGTH_PHRASES[band]),
    ]
    factors = []
    group = np.zeros(len(state), dtype=np.int64)
    rate_of_wider_group = expected.sum() / state.length_m.sum()
    for key, describe in attributes:
        group = number_groups(group, key)
        rate_by_group = np.bincount(group, expected) / np.bincount(group, state.length_m)
        rate_of_group = rate_by_group[group]
        factors.append(_Factor(rate_of_group / rate_of_wider_group, key, describe))
        rate_of_wider_group = rate_of_group
    return factors


def _own_breaks_factor(forecast: Forecast) -> _Factor:
    """Give the factor of each pipe's own record: what adaptation made of it, and what the model itself did."""
    state = forecast.state
    ratio = forecast.adaptation.pipe_multiplier
    if forecast.model.card.inputs.uses_history:
        horizon = np.array([forecast.horizon])
        if_never_broken = mean_counts(forecast.model.graph, state.without_breaks(), horizon, forecast.multiplier)[:, 0]
        ratio = ratio * np.maximum(forecast.expected_breaks, _LEAST_BREAKS) / np.maximum(if_never_broken, _LEAST_BREAKS)

    # However small a pipe's share of a break, it shows as a tenth and never as "no breaks".
    tenths_of_breaks = np.maximum((10 * forecast.past_breaks).round(), forecast.past_breaks > 0).astype(np.int64)
    has_shared_breaks = forecast.past_breaks != state.past_breaks
    years = np.maximum(state.years_observed.round(), 1).astype(np.int64)
    breaks_key = tenths_of_breaks * 2 + has_shared_breaks
    return _Factor(ratio, breaks_key * _YEARS_LIMIT + years, _describe_record)


def _describe_record(key: int) -> str:
    """Put a key of `_own_breaks_factor` into words, such as "about 1.5 breaks in 12 years"."""
    breaks_key, years = divmod(key, _YEARS_LIMIT)
    tenths_of_breaks, has_shared_breaks = divmod(breaks_key, 2)
    span = "1 year" if years == 1 else f"{years} years"
    if tenths_of_breaks == 0:
        return f"no breaks in {span}"
    about = "about " if has_shared_breaks else ""
    noun = "break" if tenths_of_breaks == 10 else "breaks"
    return f"{about}{tenths_of_breaks / 10:g} {noun} in {span}"


def _surroundings_factor(name: str, multiplier: Floats, classes: Mapping[str, Texts]) -> _Factor:
    """Give the factor that adaptation learned for one grouping, with words such as "many breaks in zone North"."""
    if name in _PLACE_PHRASES:
        place_of_pipe = np.zeros(len(multiplier), dtype=np.int64)
        places = [_PLACE_PHRASES[name]]
    else:
        place_of_pipe, labels = pd.factorize(classes[name])
        places = [f"in {name.replace('_', ' ')} {label[:_LONGEST_LABEL]}" for label in labels]

    def describe(key: int) -> str:
        place, is_raised = divmod(key, 2)
        return f"{'many' if is_raised else 'few'} breaks {places[place]}"

    return _Factor(multiplier, place_of_pipe * 2 + (multiplier > 1), describe)


def _distinct_phrases(ratio: Floats, key: Integers, describe: Callable[[int], str]) -> tuple[Integers, list[str]]:
    """Word one factor for some pipes, as in "cast iron (x2.9)". Give each pipe's place in the list, and the list."""
    # A ratio is shown in hundredths if it would round to under 0.1, in tenths if to under 10, and otherwise whole.
    in_hundredths = ratio.round(2).clip(0.01)
    in_tenths = ratio.round(1)
    whole = ratio.round().clip(max=_HIGHEST_RATIO_SHOWN)
    shown = np.select([ratio < 0.095, ratio < 9.95], [in_hundredths, in_tenths], whole)

    hundredths = (shown * 100).round().astype(np.int64)
    phrase_of_pipe, distinct = pd.factorize(key * _HUNDREDTHS_LIMIT + hundredths)
    phrases = []
    for packed in distinct.tolist():
        phrase_key, phrase_hundredths = divmod(packed, _HUNDREDTHS_LIMIT)
        phrases.append(f"{describe(phrase_key)} (x{phrase_hundredths / 100:g})")
    return phrase_of_pipe, phrases
