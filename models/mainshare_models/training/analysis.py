"""What a model has learned, for any family: permutation importance, and survival by cohort."""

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
from mainshare_schemas.columns import Floats
from mainshare_schemas.contribution import HistoryCells

Cells = TypeVar("Cells", Cohorts, HistoryCells)

_PREVIOUS = "previous breaks"
_INPUTS = {
    "material": ("material",),
    "diameter": ("diameter_mm",),
    "length": ("length_m",),
    "age and year laid": ("age_years", "install_year"),
    _PREVIOUS: ("past_breaks", "years_since_breaks"),
}
_SHUFFLES = 3
_MOST_CELLS = 20_000


def permutation_importance(
    score: Callable[[PipeState], float], state: PipeState, covariates: Sequence[str] = ()
) -> dict[str, float]:
    """Give the fall in a score when each input is shuffled among the rows, highest first."""
    random, whole = np.random.default_rng(0), score(state)
    orders = [random.permutation(len(state)) for _ in range(_SHUFFLES)]
    shuffled = {
        name: [replace(state, **{f: getattr(state, f)[o] for f in fields}) for o in orders]
        for name, fields in _INPUTS.items()
    }
    for name in (name for name in covariates if name in state.covariates):
        shuffled[name] = [
            replace(state, covariates=state.covariates | {name: state.covariates[name][o]}) for o in orders
        ]
    falls = {name: round(whole - float(np.mean([score(s) for s in states])), 4) for name, states in shuffled.items()}
    return _highest_first(falls)


def analyse(model: Artifact, pool: Pool) -> dict[str, Any]:
    """Give importance and survival curves as plain data, from the pool's summaries.

    Attributes are judged on the fine cohort cells, and previous breaks on the cells that are split by history.
    Private summaries have none of those, so a pool of them alone shows pipes that have not yet broken.
    """
    cohorts = _thinned(Cohorts.joined([member.cohorts for member in pool.evidence]))
    state, km_years = typical_pipes(cohorts), cohorts.km_years
    importance = permutation_importance(partial(_capture_area, model, cohorts), state)
    del importance[_PREVIOUS]
    if by_history := [member.history for member in pool.evidence if member.history and member.breaks]:
        history = _thinned(HistoryCells.joined(by_history))
        state, km_years = _with_history(history), history.km_years
        importance[_PREVIOUS] = permutation_importance(partial(_capture_area, model, history), state)[_PREVIOUS]
    bands = survival_bands(model, state, _yearly_breaks(model, state)[1], km_years)
    return {"importance": _highest_first(importance), "survival": [asdict(band) for band in bands]}


def _thinned(cells: Cells) -> Cells:
    # A large pool is thinned evenly, but not so far that it loses all of its breaks.
    thinned = cells.take(slice(None, None, len(cells) // _MOST_CELLS + 1))
    return thinned if thinned.breaks.sum() > 0 else cells


def _with_history(cells: HistoryCells) -> PipeState:
    """A cell does not say when its pipes broke, so their breaks are spread evenly over the years observed."""
    past, order = cells.past_breaks.round(), np.arange(1, RECENT_BREAKS + 1)
    since = np.where(order <= past[:, None], order * (cells.years_observed / (past + 1))[:, None], NO_BREAK)
    return replace(
        typical_pipes(cells), past_breaks=past, years_observed=cells.years_observed, years_since_breaks=since
    )


def _yearly_breaks(model: Artifact, state: PipeState) -> tuple[Floats, Floats]:
    """Give the model's breaks a year, and the multiplier that the client would add for each pipe's history."""
    yearly, shape = mean_counts(model.graph, state, np.array([1.0]))[:, 0], model.card.priors.pipe
    if model.card.inputs.uses_history:
        return yearly, np.ones(len(state))
    return yearly, (shape + state.past_breaks) / (shape + yearly * state.years_observed)


def _capture_area(model: Artifact, cells: Cohorts | HistoryCells, state: PipeState) -> float:
    yearly, multiplier = _yearly_breaks(model, state)
    return capture_curve(yearly * multiplier / state.length_m, cells.km_years, cells.breaks * 1.0).area


def _highest_first(falls: dict[str, float]) -> dict[str, float]:
    return dict(sorted(falls.items(), key=lambda item: -item[1]))
