"""Plain words for each pipe: what drives its rate, and what had to be assumed.

The reasons are read off the forecast itself, so they hold for any family. A pipe's rate is the network's
mean times a chain of factors, each measured among the pipes that share the ones before it.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from mainshare_client.reading import Assumed
from mainshare_models.forecasting.counts import mean_counts
from mainshare_models.forecasting.forecast import Forecast
from mainshare_models.forecasting.groups import LAID_TOGETHER, NEARBY, OF_THE_PIPE
from mainshare_models.history.grouping import combined, one_of_each
from mainshare_schemas.columns import Floats, Integers, Texts
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.network import STREET

_REASONS_SHOWN = 3
_LEAST_FACTOR = 1.2
_LENGTH_EDGES_M = (3, 10, 30, 100, 300)
_LENGTH_WORDS = (
    "a stub under 3 m",
    "3 to 10 m long",
    "10 to 30 m long",
    "30 to 100 m long",
    "100 to 300 m long",
    "over 300 m long",
)
_ASSUMED_WORDS = {
    Assumed.YEAR_FROM_NEIGHBOURS: "year laid estimated from the pipes that it joins",
    Assumed.YEAR_FROM_COHORT: "year laid estimated from like pipes",
    Assumed.DIAMETER: "diameter estimated from like pipes",
    Assumed.LENGTH: "length estimated from other pipes",
    Assumed.LINED: "lined, but scored as its host pipe",
}
_HOW_MANY = ("few", "many")
_WHERE = {NEARBY: "nearby", STREET: "in its street", LAID_TOGETHER: "on pipes laid with it"}
_RANGE_WORDS = {"diameter_mm": "diameter", "length_m": "length", "install_year": "year laid", "age_years": "age"}

_Factor = tuple[Floats, Integers, Callable[[int], str]]


def reasons(forecast: Forecast, classes: Mapping[str, Texts]) -> Texts:
    """Give each pipe's strongest factors against the network's mean rate, strongest first."""
    factors = _factors(forecast, classes)
    ratios = np.column_stack([factor for factor, _, _ in factors])
    strength = np.abs(np.log(np.maximum(ratios, 1e-9)))
    order = np.argsort(-strength, axis=1, kind="stable")[:, :_REASONS_SHOWN]
    strong = np.take_along_axis(strength, order, axis=1) >= np.log(_LEAST_FACTOR)
    phrases, chosen = [""], np.zeros(order.shape, dtype=np.int64)
    shown = np.where(strong, order, -1)
    for number, (factor, level, words) in enumerate(factors):
        rows, place = np.nonzero(shown == number)
        codes, own = _phrases(factor[rows], level[rows], words)
        chosen[rows, place] = len(phrases) + codes
        phrases += own
    # Each distinct text is written once: a million pipes have far fewer.
    kind = combined(*chosen.T)
    parts = np.array(phrases, dtype=object)[chosen[one_of_each(kind)]].tolist()
    texts = ["; ".join(filter(None, own)) or "close to the network's average" for own in parts]
    return np.array(texts, dtype=object)[kind]


def _factors(forecast: Forecast, classes: Mapping[str, Texts]) -> list[_Factor]:
    state, history = forecast.state, forecast.adaptation.pipe
    if forecast.model.card.inputs.uses_history:
        unbroken, horizon = state.without_breaks(), np.array([forecast.horizon])
        without = mean_counts(forecast.model.graph, unbroken, horizon, forecast.multiplier)[:, 0]
        history = history * np.maximum(forecast.expected_breaks, 1e-12) / np.maximum(without, 1e-12)
    local = {
        name: factor
        for name, factor in forecast.adaptation.levels.items()
        if name == LAID_TOGETHER or name not in OF_THE_PIPE
    }
    expected = np.maximum(forecast.expected_breaks, 1e-12) / math.prod(local.values(), start=history)

    attributes: list[tuple[Integers, Callable[[int], str]]] = [
        (state.material, lambda code: MATERIALS[code].words),
        ((state.install_year // 10).astype(np.int64), lambda decade: f"laid in the {decade}0s"),
        (state.diameter_mm.round().astype(np.int64), lambda size: f"{size} mm"),
        (np.digitize(state.length_m, _LENGTH_EDGES_M), _LENGTH_WORDS.__getitem__),
    ]
    factors: list[_Factor] = []
    group, mean = np.zeros(len(state), dtype=np.int64), expected.sum() / state.length_m.sum()
    for level, words in attributes:
        group = combined(group, level)
        finer = (np.bincount(group, expected) / np.bincount(group, state.length_m))[group]
        factors.append((finer / mean, level, words))
        mean = finer
    tenths = np.maximum((10 * forecast.past_breaks).round(), forecast.past_breaks > 0).astype(np.int64)
    record = (2 * tenths + (forecast.past_breaks != state.past_breaks)) * 1000 + np.maximum(
        state.years_observed.round(), 1
    ).astype(np.int64)
    return [*factors, (history, record, _record_words), *(_local(name, f, classes) for name, f in local.items())]


def _local(name: str, factor: Floats, classes: Mapping[str, Texts]) -> _Factor:
    """Word a level that was learned from the utility's own breaks, such as "many breaks in zone North"."""
    many = (factor > 1).astype(np.int64)
    if name in _WHERE:
        return factor, many, lambda key: f"{_HOW_MANY[key]} breaks {_WHERE[name]}"
    label, labels = pd.factorize(classes[name])
    kind = name.replace("_", " ")
    return factor, 2 * label + many, lambda key: f"{_HOW_MANY[key % 2]} breaks in {kind} {labels[key // 2][:40]}"


def _record_words(record: int) -> str:
    """Word a pipe's record, which holds its tenths of breaks, whether any are shares, and its years."""
    (tenths, shared), years = divmod(record // 1000, 2), record % 1000
    breaks = f"{'about ' * shared}{tenths / 10:g} {'break' if tenths == 10 else 'breaks'}" if tenths else "no breaks"
    return f"{breaks} in {years} {'year' if years == 1 else 'years'}"


def _phrases(factor: Floats, level: Integers, words: Callable[[int], str]) -> tuple[Integers, list[str]]:
    """Give each pipe's place among the distinct phrases, and those."""
    hundredths, tenths, whole = factor.round(2).clip(0.01), factor.round(1), factor.round().clip(max=9999)
    rounded = np.select([factor < 0.095, factor < 9.95], [hundredths, tenths], whole)
    codes, distinct = pd.factorize(level * 1_000_000 + (rounded * 100).round().astype(np.int64))
    texts = [f"{words(key // 1_000_000)} (x{key % 1_000_000 / 100:g})" for key in distinct.tolist()]
    return codes, texts


def assumptions(forecast: Forecast, assumed: Integers) -> Texts:
    """Say what was filled in for each pipe, and what lies outside the model's experience."""
    inputs, state = forecast.model.card.inputs, forecast.state
    notes = [(assumed & flag.value > 0, words) for flag, words in _ASSUMED_WORDS.items()]
    for material in (MATERIALS[code] for code in np.unique(state.material)):
        stand_in = material.stand_in(inputs.materials)
        if stand_in is not material:
            notes.append(
                (
                    state.material == material.code,
                    f"the model has too little {material.words}, so scored as {stand_in.words}",
                )
            )
        elif material == "unknown":
            notes.append((state.material == material.code, "material unknown, so scored as the usual mix for its year"))
    for name, words in _RANGE_WORDS.items():
        if limits := inputs.ranges.get(name):
            values = getattr(state, name)
            notes.append(((values < limits.low) | (values > limits.high), f"{words} outside the model's range"))
    bits = np.zeros(len(state), dtype=np.int64)
    for bit, (rows, _) in enumerate(notes):
        bits |= rows.astype(np.int64) << bit
    codes, distinct = pd.factorize(bits)
    texts = ["; ".join(words for bit, (_, words) in enumerate(notes) if key >> bit & 1) for key in distinct.tolist()]
    return np.array(texts, dtype=object)[codes]
