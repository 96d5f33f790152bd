"""Hold-out evaluation of any family on one utility's records: by pipes left out, and by later years.

Each trains a twin of the model, with the same family, seed and options, on part of the records, and judges it on the
rest.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.disclosure.records import anonymous_records
from mainshare_models.estimation import goodness_of_fit
from mainshare_models.estimation.fit_tables import table
from mainshare_models.estimation.pool import Pool
from mainshare_models.forecasting.forecast import Forecast, make_forecast
from mainshare_models.history.state import PipeState
from mainshare_models.judging.trials import RULES, run_trial
from mainshare_models.training.analysis import permutation_importance
from mainshare_models.training.concordance import Waits, risk_function
from mainshare_models.training.trainer import fit_family, train
from mainshare_schemas.card import FitTable, HoldOut
from mainshare_schemas.columns import Flags, Floats
from mainshare_schemas.errors import ModelError
from mainshare_schemas.network import BreakHistory
from mainshare_schemas.years import to_date

# The share of the pipes that is left out.
TEST_SHARE = 0.2
_MOST_YEARS_HELD_OUT = 5
_LEAST_BREAKS_HELD_OUT = 10


@dataclass(frozen=True)
class LaterYears:
    """The last years of the records, beside the forecast of a twin that was trained without them.

    Only the pipes that were in service throughout those years are judged. They are called watched.

    Attributes:
        history: The whole of the records.
        twin: The model that was trained on the years before the split.
        forecast: Its adapted forecast from the split.
        is_watched: Which of the forecast's pipes are watched.
        observed: Their breaks, with shape (watched pipes, years).
        years_waited: Each one's time from the split to its first break, or to the end of the records.
    """

    history: BreakHistory
    twin: Artifact
    forecast: Forecast
    is_watched: Flags
    observed: Floats
    years_waited: Floats

    @classmethod
    def hold_out(cls, history: BreakHistory, family: str, pool: Pool) -> Self:
        """Hold out the last five years, or half of shorter records, and train a twin with the pool's seed and options.

        Raises:
            ModelError: If either part of the records has too few breaks.
        """
        window = history.window
        year_count = int(np.clip((window.end - window.start) // 2, 1, _MOST_YEARS_HELD_OUT))
        split = window.end - year_count
        is_watched = history.pipes.in_service(split) & (history.pipes.retire_year >= window.end)
        later_breaks = history.select(is_watched).since(split).breaks
        _require_enough_breaks(len(later_breaks))

        earlier_pool = replace(pool, contributions=[anonymous_records(history.until(split))])
        twin = train(earlier_pool, name="twin", family=family)
        twin_forecast = make_forecast(twin, history, split, year_count)

        watched_count = np.count_nonzero(is_watched)
        years_after_split = later_breaks.year - split
        observed = np.zeros((watched_count, year_count))
        np.add.at(observed, (later_breaks.pipe, years_after_split.astype(np.int64)), 1)
        years_waited = np.full(watched_count, float(year_count))
        np.minimum.at(years_waited, later_breaks.pipe, years_after_split)
        return cls(history, twin, twin_forecast, is_watched[twin_forecast.in_service], observed, years_waited)

    @property
    def broke(self) -> Flags:
        """Which of the watched pipes broke in the later years."""
        return np.asarray(self.observed.sum(axis=1) > 0)

    @property
    def method(self) -> str:
        """A phrase for the card and the report, on how the twin was trained and judged."""
        split_date = to_date(self.forecast.as_of)
        return f"trained before {split_date}, adapted, and judged on the next {self.forecast.horizon} years"


def evaluate(later: LaterYears, family: str, pool: Pool) -> tuple[list[HoldOut], list[FitTable]]:
    """Give the card's results and tables for both hold-outs: pipes left out, and then the later years."""
    results_by_pipes, importance = by_pipes_left_out(later.history, family, pool)
    results_by_years, tables = _by_later_years(later)
    return [*results_by_pipes, *results_by_years], [importance, *tables]


def by_pipes_left_out(history: BreakHistory, family: str, pool: Pool) -> tuple[list[HoldOut], FitTable]:
    """Train a twin without a random fifth of the pipes, with the pool's seed and options, and judge it on those.

    Returns:
        The two C-indices, and a table of each input's importance.

    Raises:
        ModelError: If either part of the records has too few breaks.
    """
    is_held_out = np.random.default_rng(pool.seed).random(len(history.pipes)) < TEST_SHARE
    all_waits = Waits.of(history)
    test_waits = all_waits.take(is_held_out[all_waits.pipe])
    _require_enough_breaks(int(test_waits.broke.sum()))

    twin = fit_family(family, replace(pool, contributions=[anonymous_records(history.select(~is_held_out))]))
    risk = risk_function(twin)

    def harrell_c_index(state: PipeState) -> float:
        return test_waits.harrell(risk(state))

    results = {
        "Harrell's C-index": harrell_c_index(test_waits.state),
        "Uno's C-index": test_waits.uno(risk(test_waits.state), censoring=all_waits),
    }
    importance = permutation_importance(harrell_c_index, test_waits.state, twin.covariates)
    return (
        _card_results("virtual pipes, on a fifth of the pipes left out", results),
        table("Importance: the fall in C-index when an input is shuffled", ["input", "fall"], importance.items()),
    )


def _by_later_years(later: LaterYears) -> tuple[list[HoldOut], list[FitTable]]:
    """Set the twin's forecast against the later breaks, by each of the papers' measures."""
    year_edges = np.arange(later.forecast.horizon + 1.0)
    expected = np.diff(later.forecast.expected_by(year_edges)[later.is_watched], axis=1)
    observed = later.observed
    expected_by_pipe = expected.sum(axis=1)
    observed_by_pipe = observed.sum(axis=1)
    pipe_of_cell, year_of_cell = np.indices(expected.shape).reshape(2, -1)
    length_m = later.forecast.state.length_m[later.is_watched]

    results = {
        **_capture_areas(later),
        "observed breaks": observed.sum(),
        "expected breaks": expected.sum(),
        "deviance explained": _deviance_explained(observed_by_pipe, expected_by_pipe, length_m),
        "pipe-wise R squared": goodness_of_fit.r_squared(observed.ravel(), expected.ravel(), pipe_of_cell),
        "year-wise R squared": goodness_of_fit.r_squared(observed.ravel(), expected.ravel(), year_of_cell),
        **goodness_of_fit.classification_scores(later.broke, later.forecast.probability[later.is_watched]),
    }
    calibration = table(
        "Calibration on the later years",
        ["class", "pipes", "expected", "observed"],
        goodness_of_fit.calibration_classes(observed_by_pipe, expected_by_pipe),
    )
    ranking_test = table(
        "Ranking test on the later years",
        ["breaks, at least", "pipes", "found", "p"],
        goodness_of_fit.ranking_test(observed_by_pipe, expected_by_pipe),
    )
    return _card_results(later.method, results), [calibration, ranking_test]


def _capture_areas(later: LaterYears) -> dict[str, float]:
    """Give the capture area of the twin and of each simple rule, or nothing if no pipe that can be ranked broke."""
    trial = run_trial(later.history, [later.twin], later.forecast.as_of, later.forecast.horizon)
    if trial is None:
        return {}
    names = ["capture area", *(f"capture area of {rule}" for rule in RULES)]
    return {name: ranking.curve.area for name, ranking in zip(names, trial.rankings, strict=True)}


def _deviance_explained(observed: Floats, expected: Floats, length_m: Floats) -> float:
    """Give the share of the Poisson deviance that a forecast saves, against spreading the breaks evenly by length."""
    expected_by_length = length_m * observed.sum() / length_m.sum()
    deviance = goodness_of_fit.poisson_deviance(observed, expected)
    null_deviance = goodness_of_fit.poisson_deviance(observed, expected_by_length)
    return 1 - deviance / null_deviance


def _card_results(method: str, results: dict[str, float]) -> list[HoldOut]:
    """Put results in the card's form, without any that could not be worked out."""
    return [
        HoldOut(method=method, measure=name, value=round(float(value), 4))
        for name, value in results.items()
        if np.isfinite(value)
    ]


def _require_enough_breaks(held_out_count: int) -> None:
    if held_out_count < _LEAST_BREAKS_HELD_OUT:
        raise ModelError(
            f"An evaluation needs {_LEAST_BREAKS_HELD_OUT} held-out breaks, and these data give {held_out_count}. "
            "Fit without --evaluate."
        )
