"""Judging models and the two spreadsheet rules on a utility's own past."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.forecasting.forecast import forecast
from mainshare_models.history.ownership import owned_breaks
from mainshare_models.history.state import state_at
from mainshare_models.judging.capture import (
    CaptureCurve,
    capture_curve,
    length_ahead,
    oldest_first,
    past_breaks_then_age,
)
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.network import BreakHistory, Network

RULES = {"oldest first": oldest_first, "past breaks per km, then age": past_breaks_then_age}

_RESAMPLES = 500
_YEARS_REPEATED = 5


@dataclass(frozen=True)
class Ranking:
    """How one model or rule did after one split. `credit` is the share of length behind each break."""

    curve: CaptureCurve
    credit: Floats
    expected_breaks: float | None = None
    interval: tuple[int, int] | None = None


@dataclass(frozen=True)
class Trial:
    """One split: the likeliest pipe of each later break, and the rankings of the models and then the rules.

    `again` is the spreadsheet's total: the last five years' breaks again. It is None if no records came before.
    """

    split: float
    horizon: float
    broken: Integers
    rankings: list[Ranking]
    again: float | None


def run_trial(network: BreakHistory, models: Sequence[Artifact], split: float, horizon: float) -> Trial | None:
    """Rank with what was known before the split, and judge on what followed. None if nothing broke.

    A later break that is shared counts for each of its pipes by a share that no model has a say in.
    """
    judged = network.pipes.in_service(split) & (network.pipes.install_year < split)
    later = network.select(judged).since(split).until(split + horizon)
    if len(later.break_dates) == 0:
        return None
    length_m, owned = later.pipes.length_m, owned_breaks(later)
    counts = owned.by_pipe(len(length_m))
    # Pipes that were retired within the horizon, and gaps in the records, could not show all their breaks.
    seen = later.km_years / (length_m / 1000 * horizon)

    def ranking(priority: Floats, expected: float | None = None, interval: tuple[int, int] | None = None) -> Ranking:
        credit = 1 - owned.mean(length_ahead(priority, length_m))
        return Ranking(capture_curve(priority, length_m, counts), credit, expected, interval)

    # The later breaks that are counted are linked ones, so the forecast must be of those alone.
    linked = network.with_unlinked(slice(0)) if isinstance(network, Network) else network
    rankings = []
    for model in models:
        outlook = forecast(model, linked, split, horizon)
        rows = judged[outlook.in_service]
        expected = float(outlook.expected_breaks[rows] @ seen)
        rankings.append(ranking(outlook.breaks_per_km_year[rows], expected, outlook.interval(expected, 0, horizon)))
    known = network.until(split)
    state = replace(state_at(known, split), past_breaks=owned_breaks(known).by_pipe(len(judged))).take(judged)
    rankings += [ranking(rule(state)) for rule in RULES.values()]
    before = network.select(judged).until(split).since(split - _YEARS_REPEATED)
    again = len(before.break_dates) / before.window.years * later.window.years if before.window.years else None
    return Trial(split, horizon, np.flatnonzero(judged)[owned.likeliest_pipe], rankings, again)


def resampled_areas(trials: Sequence[Trial]) -> Floats:
    """Give capture areas over all trials, one row a resample and one column a ranking.

    The area is the mean credit of the breaks. Whole pipes are resampled, since their breaks come together,
    and every ranking gets the same resamples, so that differences between columns are fair.
    """
    _, pipe = np.unique(np.concatenate([trial.broken for trial in trials]), return_inverse=True)
    credit = np.vstack([np.column_stack([ranking.credit for ranking in trial.rankings]) for trial in trials])
    totals = np.column_stack([np.bincount(pipe, column) for column in credit.T])
    breaks, random = np.bincount(pipe), np.random.default_rng(0)
    draws = (
        np.bincount(random.integers(0, len(breaks), len(breaks)), minlength=len(breaks)) for _ in range(_RESAMPLES)
    )
    return np.array([times @ totals / (times @ breaks) for times in draws])
