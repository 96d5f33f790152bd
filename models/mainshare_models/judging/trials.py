"""Judging models, and two simple rules beside them, on a utility's own past.

A trial splits the records at a date. It ranks the pipes by what was known before, and judges by the breaks after.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.forecasting.forecast import make_forecast
from mainshare_models.history.ownership import owned_breaks
from mainshare_models.history.state import PipeState, state_at
from mainshare_models.judging.capture import (
    CaptureCurve,
    capture_curve,
    length_ahead,
    oldest_first,
    past_breaks_then_age,
)
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.network import BreakHistory, Network

# The rankings that a utility could make in a spreadsheet, by name. A model should beat them.
RULES = {"oldest first": oldest_first, "past breaks per km, then age": past_breaks_then_age}

_RESAMPLES = 500
# The simple forecast of a total repeats the break rate of this many years.
_YEARS_REPEATED = 5


@dataclass(frozen=True)
class Ranking:
    """How one model or rule did in one trial.

    Attributes:
        curve: Its capture curve.
        credit: For each later break, the share of the length that was ranked behind its pipe. Their mean is the area
            under the curve.
        expected_breaks: The total that a model forecast. A rule has none.
        interval: The 90% interval about that total.
    """

    curve: CaptureCurve
    credit: Floats
    expected_breaks: float | None = None
    interval: tuple[int, int] | None = None


@dataclass(frozen=True)
class Trial:
    """The results of one split of the records.

    Attributes:
        split: The date of the split, in decimal years.
        horizon: How many years after it were judged.
        pipe_of_break: For each later break, the row of its likeliest pipe in the network.
        rankings: One for each model, and then one for each of `RULES`.
        breaks_at_recent_rate: The simple forecast of the total: the break rate of the last five years again. It is None
            if no records came before the split.
    """

    split: float
    horizon: float
    pipe_of_break: Integers
    rankings: list[Ranking]
    breaks_at_recent_rate: float | None


def run_trial(network: BreakHistory, models: Sequence[Artifact], split: float, horizon: float) -> Trial | None:
    """Rank the pipes by what was known before a date, and judge each ranking on the breaks that followed.

    A later break that is shared counts for each of its pipes, by shares that none of the models can influence.

    Args:
        network: The whole of the records.
        models: The models to judge. Each is adapted to the breaks before the split.
        split: The date, in decimal years. The pipes that were laid before it and still in service are judged.
        horizon: How many years after it to judge.

    Returns:
        The trial, or None if none of those pipes broke in those years.
    """
    is_judged = network.pipes.in_service(split) & (network.pipes.install_year < split)
    later = network.select(is_judged).since(split).until(split + horizon)
    if len(later.break_dates) == 0:
        return None
    length_m = later.pipes.length_m
    later_breaks = owned_breaks(later)
    observed = later_breaks.by_pipe(len(length_m))
    # Pipes that were retired within the horizon, and gaps in the records, could not show all their breaks.
    fraction_watched = later.km_years / (length_m / 1000 * horizon)

    def judge(priority: Floats) -> Ranking:
        credit = 1 - later_breaks.mean(length_ahead(priority, length_m))
        return Ranking(capture_curve(priority, length_m, observed), credit)

    # The later breaks that are counted are linked ones, so the forecast must be of those alone.
    linked_only = network.with_unlinked(slice(0)) if isinstance(network, Network) else network
    rankings = []
    for model in models:
        model_forecast = make_forecast(model, linked_only, split, horizon)
        rows = is_judged[model_forecast.in_service]
        ranking = judge(model_forecast.breaks_per_km_year[rows])
        expected = float(model_forecast.expected_breaks[rows] @ fraction_watched)
        interval = model_forecast.interval(expected, since=0, until=horizon)
        rankings.append(replace(ranking, expected_breaks=expected, interval=interval))

    state = _state_for_rules(network, split).take(is_judged)
    rankings += [judge(rule(state)) for rule in RULES.values()]

    recent = network.select(is_judged).until(split).since(split - _YEARS_REPEATED)
    return Trial(
        split=split,
        horizon=horizon,
        pipe_of_break=np.flatnonzero(is_judged)[later_breaks.likeliest_pipe],
        rankings=rankings,
        breaks_at_recent_rate=_breaks_at_same_rate(recent, later.window.years),
    )


def _state_for_rules(network: BreakHistory, split: float) -> PipeState:
    """Give each pipe's state at the split, with its shares of shared breaks counted among its past breaks."""
    earlier = network.until(split)
    past_breaks = owned_breaks(earlier).by_pipe(len(earlier.pipes))
    return replace(state_at(earlier, split), past_breaks=past_breaks)


def _breaks_at_same_rate(recent: BreakHistory, years: float) -> float | None:
    """Give the breaks of some years at the yearly rate of the recent records, or None if those have no length."""
    if not recent.window.years:
        return None
    return len(recent.break_dates) / recent.window.years * years


def resampled_areas(trials: Sequence[Trial]) -> Floats:
    """Bootstrap each ranking's capture area over all the trials together.

    The area is the mean credit of the breaks. Whole pipes are resampled, since their breaks come together. Every
    ranking gets the same resamples, so that differences between rankings are fair.

    Returns:
        The areas, with shape (resamples, rankings).
    """
    _, pipe_of_break = np.unique(np.concatenate([trial.pipe_of_break for trial in trials]), return_inverse=True)
    credit_by_break = np.vstack([_credit_table(trial) for trial in trials])
    credit_by_pipe = np.column_stack([np.bincount(pipe_of_break, credit) for credit in credit_by_break.T])
    breaks_by_pipe = np.bincount(pipe_of_break)
    pipe_count = len(breaks_by_pipe)

    random = np.random.default_rng(0)
    areas = []
    for _ in range(_RESAMPLES):
        times_drawn = np.bincount(random.integers(0, pipe_count, pipe_count), minlength=pipe_count)
        areas.append((times_drawn @ credit_by_pipe) / (times_drawn @ breaks_by_pipe))
    return np.array(areas)


def _credit_table(trial: Trial) -> Floats:
    """Give a trial's credits, with shape (breaks, rankings)."""
    return np.column_stack([ranking.credit for ranking in trial.rankings])
