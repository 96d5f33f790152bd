"""Judging models on a utility's own past: rank the pipes as of an earlier date, and count the breaks that followed."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from mainshare_client.models.card_evidence import GLOBAL, judge_global
from mainshare_client.models.loading import Model, ModelChoice, load_model, usable_models
from mainshare_client.scoring.periods import choose_periods
from mainshare_client.scoring.recommendation import Candidate, recommend
from mainshare_client.utility import Utility
from mainshare_models.artifacts.starter import STARTER
from mainshare_models.judging.trials import RULES, Trial, resampled_areas, run_trial
from mainshare_schemas.columns import Floats
from mainshare_schemas.errors import DataError
from mainshare_schemas.network import Network
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy, prefixed
from mainshare_schemas.years import to_date

# The shares of the length, in per cent, at which the capture curve is quoted.
_CAPTURE_PERCENTS = (1, 5, 10, 20)
_INTERVAL_PERCENTILES = (5, 95)


@dataclass(frozen=True)
class Backtest:
    """How some models, and the two rules of a spreadsheet, would have done.

    Attributes:
        models: The result of each model.
        rules: The result of each rule.
        trials: One for each split. Its rankings are those of the models and then of the rules, and a `column` below is
            a place in that order.
        recommended: The name of the model to use.
        advice: The reason for that, in a few sentences.
        warnings: Reasons to doubt the results.
    """

    models: list[Candidate]
    rules: list[Candidate]
    trials: list[Trial]
    recommended: str
    advice: str
    warnings: list[str]

    @property
    def names(self) -> list[str]:
        """The name of the model or rule in each column."""
        return [candidate.name for candidate in (*self.models, *self.rules)]

    @property
    def in_sample(self) -> list[bool]:
        """For each model, whether it was trained on the breaks that it is judged on."""
        return [model.in_sample for model in self.models]

    @property
    def observed_breaks(self) -> int:
        """The number of breaks on which the rankings were judged."""
        return _observed_breaks(self.trials)

    def capture(self, column: int, length_shares: Floats) -> Floats:
        """Give the share of the breaks that one ranking found within each share of the length, over all trials."""
        breaks_found = []
        for trial in self.trials:
            curve = trial.rankings[column].curve
            share_found = np.interp(length_shares, curve.length_share, curve.break_share)
            breaks_found.append(len(trial.pipe_of_break) * share_found)
        return np.asarray(np.sum(breaks_found, axis=0) / self.observed_breaks)

    def to_json(self) -> dict[str, Any]:
        """Give all that `mainshare backtest --json` prints."""
        # "The last five years again" is the simple forecast that breaks go on at the rate of those years.
        repeated_totals = [
            trial.breaks_at_recent_rate for trial in self.trials if trial.breaks_at_recent_rate is not None
        ]
        every_trial_has_a_past = len(repeated_totals) == len(self.trials)
        rows = [self._ranking_json(column, candidate) for column, candidate in enumerate((*self.models, *self.rules))]
        for column, model in enumerate(self.models):
            rows[column] |= {"in_sample": model.in_sample, **self._total_json(column)}
        return {
            "observed_breaks": self.observed_breaks,
            "last_five_years_again": round(sum(repeated_totals), 1) if every_trial_has_a_past else None,
            "models": rows,
            "splits": [self._trial_json(trial) for trial in self.trials],
            "recommended": self.recommended,
            "advice": self.advice,
            "warnings": self.warnings,
        }

    def _ranking_json(self, column: int, candidate: Candidate) -> dict[str, Any]:
        break_shares = self.capture(column, np.array(_CAPTURE_PERCENTS) / 100).round(4).tolist()
        area_interval = np.percentile(candidate.resampled_areas, _INTERVAL_PERCENTILES)
        return {
            "name": candidate.name,
            "capture_area": round(candidate.capture_area, 4),
            "capture_area_interval": area_interval.round(4).tolist(),
            "capture": {str(percent): share for percent, share in zip(_CAPTURE_PERCENTS, break_shares, strict=True)},
        }

    def _total_json(self, column: int) -> dict[str, Any]:
        """Give one model's forecast of all the trials together.

        The errors of separate periods are taken to be independent, so their margins add as the root of the sum of
        their squares.
        """
        rankings = [trial.rankings[column] for trial in self.trials]
        expected = np.array([ranking.expected_breaks for ranking in rankings])
        intervals = np.array([ranking.interval for ranking in rankings])
        margins = np.abs(intervals - expected[:, None])
        margin_below, margin_above = np.hypot.reduce(margins)
        total = expected.sum()
        return {
            "expected_breaks": round(total, 1),
            "interval": [round(max(total - margin_below, 0)), round(total + margin_above)],
        }

    def _trial_json(self, trial: Trial) -> dict[str, Any]:
        totals = [
            {"name": name, "expected_breaks": round(ranking.expected_breaks, 1), "interval": list(ranking.interval)}
            for name, ranking in zip(self.names, trial.rankings, strict=True)
            if ranking.expected_breaks is not None and ranking.interval is not None
        ]
        at_recent_rate = trial.breaks_at_recent_rate
        return {
            "split": to_date(trial.split).isoformat(),
            "horizon": round(trial.horizon, 2),
            "observed_breaks": len(trial.pipe_of_break),
            "last_five_years_again": None if at_recent_rate is None else round(at_recent_rate, 1),
            "models": totals,
        }


def backtest(
    utility: Utility,
    models: Sequence[ModelChoice] | None = None,
    *,
    split: date | None = None,
    horizon: float | None = None,
) -> Backtest:
    """Try models on the utility's own past, beside two simple rules: oldest first, and most past breaks per km.

    The pipes are ranked with only what was known before a date, the split, and judged on the breaks that followed.
    The default is recommended unless another model is clearly better. That is `global` if its card supports it, and
    otherwise the starter, or a model of your own that is listed before it. A model that has seen the judged breaks is
    never called better than anything. With no other argument, the recommended model is the one that `score` chooses,
    on a network of up to 100,000 pipes.

    Args:
        utility: The result of `read`, with breaks.
        models: The models to try, each as `score` takes it. By default, every model on this machine.
        split: The first day that is judged. By default, up to three periods at the end of the records are judged.
        horizon: How many years after a split are judged. By default it is 5. If no split is given either, it is at
            most half of the records, in whole years.

    Returns:
        The name of the `recommended` model, the `advice` in words, the number of `observed_breaks` that were judged,
        and any `warnings`. Its `to_json()` has each ranking's capture area, where 0.5 is chance and 1 is perfect, and
        each model's forecast total.

    Raises:
        DataError: No break links to a pipe, the split or the horizon does not fit the records, or nothing broke after
            the split.
        ModelError: A model cannot be found or run.
        TrustError: A pulled model has been revoked, or has changed since it was verified.

    Example:
        >>> from datetime import date
        >>> from mainshare_client import api
        >>> utility = api.read("pipes.csv", "breaks.csv")
        >>> result = api.backtest(utility, ["starter"], split=date(date.today().year - 5, 1, 1))
        >>> result.recommended
        'starter'
        >>> [row["name"] for row in result.to_json()["models"]]
        ['starter', 'oldest first', 'past breaks per km, then age']
    """
    loaded = [load_model(model) for model in models or usable_models()]
    return backtest_network(utility.network, loaded, split, horizon)


def backtest_network(
    network: Network, loaded: Sequence[Model], split: date | None = None, horizon: float | None = None
) -> Backtest:
    """Do the work of `backtest`, for models that are loaded and for any part of a utility's records."""
    if len(network.break_dates) == 0:
        raise DataError("A backtest needs breaks that link to pipes.", remedy=Remedy(Action.SEE_WHAT_WAS_READ))

    periods, warnings = choose_periods(network.window, split, horizon)
    artifacts = [model.artifact for model in loaded]
    # A period in which nothing broke gives no trial.
    attempts = [run_trial(network, artifacts, period.split, period.horizon) for period in periods]
    trials = [trial for trial in attempts if trial is not None]
    if not trials:
        problem = f"No pipe laid before {to_date(periods[0].split)} broke in the years after it."
        raise DataError(problem, remedy=Remedy(Action.CHOOSE_EARLIER_SPLIT))

    first_split = to_date(trials[0].split)
    warnings += _warnings_about_shared_breaks(network, trials[0].split)
    for model in loaded:
        warnings += _warnings_about_model(model, network, first_split)

    areas = resampled_areas(trials)
    model_results = [
        Candidate(model.name, _capture_area(trials, column), areas[:, column], model.has_seen(network, first_split))
        for column, model in enumerate(loaded)
    ]
    rule_results = [
        Candidate(name, _capture_area(trials, column), areas[:, column])
        for column, name in enumerate(RULES, start=len(loaded))
    ]
    default = model_results[_column_of_default(loaded, model_results)]
    recommended, advice = recommend(default, model_results, rule_results, _observed_breaks(trials), first_split)
    hub_card = next((model.artifact.card for model in loaded if _is_hubs_global(model)), None)
    if hub_card and recommended == default.name:
        # The records have not decided, so the reason is the card's.
        advice = prefixed(judge_global(hub_card).evidence, advice)
    return Backtest(model_results, rule_results, trials, recommended, advice, warnings)


def _is_hubs_global(model: Model) -> bool:
    return not model.is_local and model.artifact.card.name == GLOBAL


def _column_of_default(models: Sequence[Model], results: Sequence[Candidate]) -> int:
    """Find the model that the others have to beat. Of the models on a machine, it is the one that the cards favour."""

    def preference(column: int) -> tuple[bool, ...]:
        model = models[column]
        is_supported_global = _is_hubs_global(model) and judge_global(model.artifact.card).is_default
        is_starter = model.name == STARTER
        is_fair = not results[column].in_sample
        is_fair_and_not_pulled = is_fair and (model.is_local or is_starter)
        # Each of these outweighs all that follow it. In a tie, the first model wins.
        return (is_supported_global, is_fair_and_not_pulled, is_starter and not is_fair, is_fair)

    return max(range(len(models)), key=preference)


def _observed_breaks(trials: Sequence[Trial]) -> int:
    return sum(len(trial.pipe_of_break) for trial in trials)


def _capture_area(trials: Sequence[Trial], column: int) -> float:
    """Give the area under one ranking's capture curve: the mean share of the length that it ranked behind a break."""
    length_behind = np.concatenate([trial.rankings[column].credit for trial in trials])
    return float(length_behind.mean())


def _warnings_about_shared_breaks(network: Network, first_split: float) -> list[str]:
    shared_count = np.count_nonzero(network.shared.dates >= first_split)
    if shared_count == 0:
        return []
    return [
        f"{shared_count:,} of the later breaks could be on any of several pipes, and count for each by its share. So "
        "this judges the order of blocks and streets, and not that of the pipes within them."
    ]


def _warnings_about_model(model: Model, network: Network, first_split: date) -> list[str]:
    """Give a model's own warnings, and one more if its training runs past the split."""
    trained_until = model.trained_until
    if trained_until <= first_split:
        return model.warnings
    overlap = f"{model.name} was trained on breaks up to {trained_until}, past the split at {first_split}."
    if model.has_seen(network, first_split):
        effect = "It is taken to have seen this network, so its result is flattered and left out of the advice."
    else:
        effect = "If this network was in its training data, its result here is flattered."
    return [*model.warnings, f"{overlap} {effect}"]
