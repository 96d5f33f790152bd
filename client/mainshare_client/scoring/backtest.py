"""Choosing a model on evidence: backtests over one or more splits, with intervals and a recommendation."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from mainshare_client.models.loading import STARTER, ModelChoice, load_model, usable_models
from mainshare_client.scoring.scores import check_horizon
from mainshare_client.utility import Utility
from mainshare_models.judging.trials import RULES, Trial, resampled_areas, run_trial
from mainshare_schemas.columns import Floats
from mainshare_schemas.defaults import DEFAULT_HORIZON_YEARS
from mainshare_schemas.errors import DataError
from mainshare_schemas.network import Window
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Message, Remedy
from mainshare_schemas.years import to_date, to_year

LEAST_BREAKS_TO_CHOOSE = 30
CAPTURE_PERCENTS = (1, 5, 10, 20)

_MOST_SPLITS = 3
_LEAST_YEARS_OF_HISTORY = 2
_PERCENTILES = (5, 95)


@dataclass(frozen=True)
class Backtest:
    """The trials, in which the rankings are those of `names`: the models, and then the two rules.

    `in_sample` marks the models that were trained on the breaks that are judged.
    """

    names: list[str]
    in_sample: list[bool]
    trials: list[Trial]
    resampled_areas: Floats
    recommended: str
    advice: str
    warnings: list[str]

    @property
    def observed_breaks(self) -> int:
        """The breaks on which the rankings were judged."""
        return sum(len(trial.broken) for trial in self.trials)

    def capture(self, column: int, length_shares: Floats) -> Floats:
        """Give one ranking's capture curve over all trials, each weighted by its breaks."""
        curves = [(len(trial.broken), trial.rankings[column].curve) for trial in self.trials]
        found = [breaks * np.interp(length_shares, curve.length_share, curve.break_share) for breaks, curve in curves]
        return np.asarray(np.sum(found, axis=0) / self.observed_breaks)

    def to_json(self) -> dict[str, Any]:
        """Give the whole of `backtest --json`."""
        again = [trial.again for trial in self.trials if trial.again is not None]
        return {
            "observed_breaks": self.observed_breaks,
            "last_five_years_again": round(sum(again), 1) if len(again) == len(self.trials) else None,
            "models": [self._row(column) for column in range(len(self.names))],
            "splits": [self._split(trial) for trial in self.trials],
            "recommended": self.recommended,
            "advice": self.advice,
            "warnings": self.warnings,
        }

    def _split(self, trial: Trial) -> dict[str, Any]:
        totals = [
            {"name": name, "expected_breaks": round(ranking.expected_breaks, 1), "interval": list(ranking.interval)}
            for name, ranking in zip(self.names, trial.rankings, strict=True)
            if ranking.expected_breaks is not None and ranking.interval is not None
        ]
        return {
            "split": to_date(trial.split).isoformat(),
            "horizon": round(trial.horizon, 2),
            "observed_breaks": len(trial.broken),
            "last_five_years_again": None if trial.again is None else round(trial.again, 1),
            "models": totals,
        }

    def _row(self, column: int) -> dict[str, Any]:
        shares = self.capture(column, np.array(CAPTURE_PERCENTS) / 100)
        row = {
            "name": self.names[column],
            "capture_area": round(_area(self.trials, column), 4),
            "capture_area_interval": np.percentile(self.resampled_areas[:, column], _PERCENTILES).round(4).tolist(),
            "capture": dict(zip(map(str, CAPTURE_PERCENTS), shares.round(4).tolist(), strict=True)),
        }
        if column >= len(self.in_sample):
            return row
        means = np.array([trial.rankings[column].expected_breaks for trial in self.trials])
        # The errors of separate periods are taken to be independent.
        below, above = np.hypot.reduce(np.abs([t.rankings[column].interval for t in self.trials] - means[:, None]))
        return row | {
            "in_sample": self.in_sample[column],
            "expected_breaks": round(means.sum(), 1),
            "interval": [round(max(means.sum() - below, 0)), round(means.sum() + above)],
        }


def backtest(
    utility: Utility,
    models: Sequence[ModelChoice] | None = None,
    *,
    split: date | None = None,
    horizon: float | None = None,
) -> Backtest:
    """Compare models and the two rules; by default, every model on this machine.

    `global`, or else the first model, is recommended unless another is clearly better. A model that has seen the
    judged breaks is never called better than anything.
    """
    window = utility.network.window
    loaded = [load_model(model) for model in models or usable_models()]
    if len(utility.network.break_dates) == 0:
        raise DataError("A backtest needs breaks that link to pipes.", remedy=Remedy(Action.SEE_WHAT_WAS_READ))
    periods, warnings = _periods(window, split, horizon)
    artifacts = [model.artifact for model in loaded]
    trials = [trial for period in periods if (trial := run_trial(utility.network, artifacts, *period))]
    if not trials:
        raise DataError(
            f"No pipe laid before {to_date(periods[0][0])} broke in the years after it.",
            remedy=Remedy(Action.CHOOSE_EARLIER_SPLIT),
        )
    first_split = to_date(trials[0].split)
    if shared := np.count_nonzero(utility.network.shared.dates >= trials[0].split):
        warnings.append(
            f"{shared:,} of the later breaks could be on any of several pipes, and count for each by its share. So "
            "this judges the order of blocks and streets, and not that of the pipes within them."
        )
    in_sample = []
    for model in loaded:
        warnings += model.warnings
        until = model.artifact.card.training.until
        in_sample.append(until > first_split and model.has_seen(utility.network))
        if until > first_split:
            result = (
                "It is taken to have seen this network, so its result is flattered and left out of the advice."
                if in_sample[-1]
                else "If this network was in its training data, its result here is flattered."
            )
            warnings.append(
                f"{model.name} was trained on breaks up to {until}, past the split at {first_split}. {result}"
            )
    names, areas = [*(model.name for model in loaded), *RULES], resampled_areas(trials)
    return Backtest(names, in_sample, trials, areas, *_recommend(names, in_sample, trials, areas), warnings)


def _area(trials: Sequence[Trial], column: int) -> float:
    return float(np.concatenate([trial.rankings[column].credit for trial in trials]).mean())


def _periods(window: Window, split: date | None, horizon: float | None) -> tuple[list[tuple[float, float]], list[str]]:
    """Give the split and horizon of each trial: the one asked for, or the last few that the records allow."""
    span = window.end - window.start
    if horizon is None:
        horizon = DEFAULT_HORIZON_YEARS if split else min(DEFAULT_HORIZON_YEARS, span // 2 or span / 2)
    check_horizon(horizon)
    records = f"The records run from {to_date(window.start)} to {to_date(window.end - 1e-6)}."
    if split is None:
        splits = [window.end - horizon * back for back in range(_MOST_SPLITS, 0, -1)]
        splits = [s for s in splits[:-1] if s >= window.start + _LEAST_YEARS_OF_HISTORY] + splits[-1:]
        if splits[-1] < window.start:
            raise DataError(f"{records} That is less than the horizon.", remedy=Remedy(Action.SHORTEN_HORIZON))
        return [(start, horizon) for start in splits], []
    start = to_year(split)
    if not window.start <= start < window.end:
        raise DataError(records, remedy=Remedy(Action.CHOOSE_SPLIT_IN_RECORDS))
    covered = min(horizon, window.end - start)
    short = [f"{records} Only {covered:.1f} of the {horizon:g} years after the split can be judged."]
    return [(start, covered)], short if horizon - covered > 0.05 else []


def _recommend(names: list[str], in_sample: list[bool], trials: Sequence[Trial], areas: Floats) -> tuple[str, str]:
    breaks = sum(len(trial.broken) for trial in trials)
    fair = [n for n, seen in enumerate(in_sample) if not seen]
    shared = [n for n in range(len(in_sample)) if names[n].partition("@")[0] == "global"]
    usual = [*shared, *fair, 0][0]
    if breaks < LEAST_BREAKS_TO_CHOOSE:
        hint = " A hub's global model is the better choice, once you can pull one." if names[usual] == STARTER else ""
        return (
            names[usual],
            f"{breaks} breaks are too few to tell the models apart; that takes {LEAST_BREAKS_TO_CHOOSE} or more. "
            f"Use {names[usual]}.{hint}",
        )

    def lead(one: int, other: int) -> float:
        return float(np.percentile(areas[:, one] - areas[:, other], _PERCENTILES[0]))

    best = max(fair, key=lambda n: _area(trials, n), default=usual)
    if lead(best, usual) > 0:
        chosen = best
        advice = f"Use {names[best]}: it ranked your later breaks clearly better than {names[usual]}."
    else:
        chosen = usual
        advice = f"Use {names[usual]}{': no other model did clearly better' if len(fair) > 1 else ''}."
    if in_sample[chosen]:
        unjudged = f"This backtest cannot say how well {names[chosen]} forecasts, since it has seen these years."
        remedy = Remedy(Action.TEST_FAMILY_ON_EARLIER_YEARS, {"split": str(to_date(trials[0].split))})
        return names[chosen], Message(f"{advice} {unjudged}" if chosen in shared else unjudged, remedy)
    rule = max(range(len(names) - len(RULES), len(names)), key=lambda n: _area(trials, n))
    if lead(chosen, rule) > 0:
        verdict = "clearly better than"
    elif lead(rule, chosen) > 0:
        verdict = "clearly worse than"
    else:
        verdict = "about as well as"
    return names[chosen], f'{advice} It did {verdict} the better spreadsheet rule, "{names[rule]}".'
