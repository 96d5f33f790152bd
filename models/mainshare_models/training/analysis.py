"""What a model has learned, for any family: the permutation importance of its inputs, and survival by cohort."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.disclosure.evidence import Cohorts
from mainshare_models.estimation.pool import Pool
from mainshare_models.forecasting.counts import mean_counts
from mainshare_models.forecasting.survival import survival_bands
from mainshare_models.history.state import NO_BREAK, RECENT_BREAKS, PipeState, typical_pipes
from mainshare_models.judging.capture import capture_curve
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.contribution import HistoryCells

Cells = TypeVar("Cells", Cohorts, HistoryCells)

_PREVIOUS_BREAKS = "previous breaks"
# The fields of a state that hold one fact between them, and so are shuffled together.
_FIELDS_BY_INPUT = {
    "material": ("material",),
    "diameter": ("diameter_mm",),
    "length": ("length_m",),
    "age and year laid": ("age_years", "install_year"),
    _PREVIOUS_BREAKS: ("past_breaks", "years_since_breaks"),
}
_SHUFFLES = 3
_MOST_CELLS = 20_000


def analyse(model: Artifact, pool: Pool) -> dict[str, Any]:
    """Give the importance of a model's inputs and its survival curves, from the summaries of a pool.

    A pipe's attributes are judged on the fine cohort cells, and its previous breaks on the cells that are split by
    history. Private summaries have none of those, so a pool of them alone shows pipes that have not yet broken.

    Returns:
        Plain data, which can be stored as JSON. Under "importance" is the fall in capture area for each input, highest
        first. Under "survival" is a list with the fields of each `Band`.
    """
    cohorts = _thin_out(Cohorts.concatenate([member.cohorts for member in pool.evidence]))
    state = typical_pipes(cohorts)
    km_years = cohorts.km_years
    importance = permutation_importance(partial(_capture_area, model, cohorts), state)
    del importance[_PREVIOUS_BREAKS]

    history_tables = [member.history for member in pool.evidence if member.history and member.breaks]
    if history_tables:
        history_cells = _thin_out(HistoryCells.concatenate(history_tables))
        state = _typical_pipes_with_history(history_cells)
        km_years = history_cells.km_years
        importance_with_history = permutation_importance(partial(_capture_area, model, history_cells), state)
        importance[_PREVIOUS_BREAKS] = importance_with_history[_PREVIOUS_BREAKS]

    multiplier = _history_multiplier(model, state, _breaks_next_year(model, state))
    bands = survival_bands(model, state, multiplier, km_years)
    return {"importance": _highest_first(importance), "survival": [asdict(band) for band in bands]}


def permutation_importance(
    score: Callable[[PipeState], float], state: PipeState, covariates: Sequence[str] = ()
) -> dict[str, float]:
    """Give the mean fall in a score when each input is shuffled among the rows, highest first.

    Args:
        score: How well the model does when it is given a state. Higher is better.
        state: The true inputs.
        covariates: The names of further inputs to shuffle. Any that the state lacks is passed over.
    """
    unshuffled_score = score(state)
    random = np.random.default_rng(0)
    orders = [random.permutation(len(state)) for _ in range(_SHUFFLES)]

    def mean_fall(shuffle: Callable[[Integers], PipeState]) -> float:
        shuffled_score = float(np.mean([score(shuffle(order)) for order in orders]))
        return round(unshuffled_score - shuffled_score, 4)

    falls = {name: mean_fall(partial(_shuffle_fields, state, fields)) for name, fields in _FIELDS_BY_INPUT.items()}
    for name in covariates:
        if name in state.covariates:
            falls[name] = mean_fall(partial(_shuffle_covariate, state, name))
    return _highest_first(falls)


def _shuffle_fields(state: PipeState, fields: Sequence[str], order: Integers) -> PipeState:
    return replace(state, **{field: getattr(state, field)[order] for field in fields})


def _shuffle_covariate(state: PipeState, name: str, order: Integers) -> PipeState:
    return replace(state, covariates=state.covariates | {name: state.covariates[name][order]})


def _thin_out(cells: Cells) -> Cells:
    """Take evenly spaced cells of a large pool, unless that would lose all of its breaks."""
    stride = len(cells) // _MOST_CELLS + 1
    sample = cells.take(slice(None, None, stride))
    return sample if sample.breaks.sum() > 0 else cells


def _typical_pipes_with_history(cells: HistoryCells) -> PipeState:
    """Give each cell's mean pipe. A cell has no dates, so its past breaks are spread evenly over the years observed."""
    past_breaks = cells.past_breaks.round()
    years_between_breaks = cells.years_observed / (past_breaks + 1)
    nth_latest = np.arange(1, RECENT_BREAKS + 1)
    has_happened = nth_latest <= past_breaks[:, None]
    return replace(
        typical_pipes(cells),
        past_breaks=past_breaks,
        years_observed=cells.years_observed,
        years_since_breaks=np.where(has_happened, nth_latest * years_between_breaks[:, None], NO_BREAK),
    )


def _breaks_next_year(model: Artifact, state: PipeState) -> Floats:
    return mean_counts(model.graph, state, np.array([1.0]))[:, 0]


def _history_multiplier(model: Artifact, state: PipeState, breaks_a_year: Floats) -> Floats:
    """Give the gamma-Poisson multiplier that adaptation would add for each pipe's own breaks.

    It is 1 for a model that takes history, since that has allowed for them already.
    """
    if model.card.inputs.uses_history:
        return np.ones(len(state))
    prior_breaks = model.card.priors.pipe
    return (prior_breaks + state.past_breaks) / (prior_breaks + breaks_a_year * state.years_observed)


def _capture_area(model: Artifact, cells: Cohorts | HistoryCells, state: PipeState) -> float:
    """Rank the cells by the break rate that the model gives to `state`, and judge that on their true breaks."""
    breaks_a_year = _breaks_next_year(model, state)
    rate_per_metre = breaks_a_year * _history_multiplier(model, state, breaks_a_year) / state.length_m
    return capture_curve(rate_per_metre, cells.km_years, cells.breaks.astype(np.float64)).area


def _highest_first(falls: dict[str, float]) -> dict[str, float]:
    return {name: falls[name] for name in sorted(falls, key=lambda name: -falls[name])}
