"""The report's sections on any family's skill in years that it has not seen, after Rifaai et al. (2022)."""

from typing import NamedTuple

import numpy as np
from sklearn import metrics

from mainshare_models.diagnostics.fit_charts import points_to_draw
from mainshare_models.estimation.fit_tables import table
from mainshare_models.estimation.goodness_of_fit import classification_scores, confusion_scores
from mainshare_models.forecasting.forecast import condition_score, whole_score
from mainshare_models.history.grouping import sum_by
from mainshare_models.judging.fit_sections import Curve, FitSection, Panel, Style
from mainshare_models.training.hold_outs import LaterYears
from mainshare_schemas.card import FitTable
from mainshare_schemas.columns import Flags, Floats

_MODEL = "the model"
_RULE = "past breaks, then length"
_STANDARD_THRESHOLDS = (0.02, 0.05, 0.1, 0.2, 0.5)
_MOST_WAIT_CLASSES = 8
_LEAST_BROKEN_PIPES_A_CLASS = 10


class _WaitClass(NamedTuple):
    """Pipes with much the same mean time to failure, as a row of the report's table."""

    pipe_count: int
    broken_count: int
    forecast_years: float
    actual_years: float


def later_years_sections(later: LaterYears, threshold: float | None) -> list[FitSection]:
    """Judge the twin on the years that it has not seen: which pipes break, how soon, and by condition score.

    `threshold` is the user's own chance of a break at which to flag a pipe, if there is one.
    """
    sections = []
    # If every pipe broke, there is nothing to tell apart.
    if not later.broke.all():
        sections.append(_classification_section(later, threshold))
    return [*sections, _waits_section(later), _scores_section(later)]


def _classification_section(later: LaterYears, user_threshold: float | None) -> FitSection:
    """Judge each pipe's chance of a break as a classifier, beside a simple rule."""
    broke = later.broke
    chance = later.forecast.probability[later.is_watched]
    length_m = later.forecast.state.length_m[later.is_watched]
    # The length adds less than 1, and so only settles ties between counts of whole breaks.
    rule_score = later.forecast.past_breaks[later.is_watched] + length_m / (length_m.max() + 1)
    results = {_MODEL: classification_scores(broke, chance), _RULE: classification_scores(broke, rule_score)}
    areas = [(name, result["ROC area"], result["average precision"]) for name, result in results.items()]

    marked_threshold = results[_MODEL]["threshold"]
    threshold_names = {marked_threshold: "precision meets recall"}
    if user_threshold is not None:
        marked_threshold = user_threshold
        threshold_names[user_threshold] = "yours"
    at_mark = confusion_scores(broke, chance >= marked_threshold)

    roc = [
        Curve("reference", "chance", np.arange(2), np.arange(2)),
        _roc_curve("rule", _RULE, broke, rule_score),
        _roc_curve("model", _MODEL, broke, chance),
        _threshold_mark(at_mark["false positive rate"], at_mark["recall"]),
    ]
    precision_recall = [
        _precision_recall_curve("rule", _RULE, broke, rule_score),
        _precision_recall_curve("model", _MODEL, broke, chance),
        _threshold_mark(at_mark["recall"], at_mark["precision"]),
    ]
    return FitSection(
        "Which pipes will break",
        f"A twin of the model was {later.method}, in which {np.count_nonzero(broke):,} of {len(broke):,} pipes broke. "
        "A pipe is flagged if its chance is at least the threshold. Long pipes are likelier to break, so these curves "
        "flatter any score that knows the length; to choose kilometres to renew, go by `mainshare backtest`.",
        panels=[
            Panel("ROC", "false positive rate", "recall", roc),
            Panel("Precision and recall", "recall", "precision", precision_recall),
        ],
        tables=[
            table("Areas", ["score", "ROC area", "average precision"], areas),
            _thresholds_table(broke, chance, length_m, threshold_names),
        ],
    )


def _roc_curve(style: Style, label: str, broke: Flags, score: Floats) -> Curve:
    false_positive_rate, recall, _ = metrics.roc_curve(broke, score)
    points = points_to_draw(len(recall))
    return Curve(style, label, false_positive_rate[points], recall[points])


def _precision_recall_curve(style: Style, label: str, broke: Flags, score: Floats) -> Curve:
    precision, recall, _ = metrics.precision_recall_curve(broke, score)
    # The points are picked where the recall changes, since most lie where nearly every pipe is flagged. The last one is
    # left out: scikit-learn adds it, and no threshold gives it.
    recall_changes = np.flatnonzero(np.diff(recall[:-1], append=-1))
    points = recall_changes[points_to_draw(len(recall_changes))]
    return Curve(style, label, recall[points], precision[points])


def _threshold_mark(x: float, y: float) -> Curve:
    return Curve("mark", "the threshold", np.array([x]), np.array([y]))


def _thresholds_table(broke: Flags, chance: Floats, length_m: Floats, threshold_names: dict[float, str]) -> FitTable:
    """Give the confusion matrix and its scores at each of the named thresholds, and at the standard ones."""
    rows: list[dict[str, object]] = []
    for threshold in sorted({*threshold_names, *_STANDARD_THRESHOLDS}):
        flagged = chance >= threshold
        rows.append(
            {
                "threshold": threshold,
                "": threshold_names.get(threshold, ""),
                "flagged, broke": np.count_nonzero(flagged & broke),
                "flagged, did not": np.count_nonzero(flagged & ~broke),
                "missed": np.count_nonzero(~flagged & broke),
                "rightly left": np.count_nonzero(~flagged & ~broke),
                **confusion_scores(broke, flagged),
                "km flagged": length_m[flagged].sum() / 1000,
            }
        )
    columns = list(rows[0])
    return table("Pipes at each threshold", columns, [list(row.values()) for row in rows])


def _waits_section(later: LaterYears) -> FitSection:
    """Set the forecast mean time to failure against the actual wait, by classes of pipes."""
    classes = _wait_classes(later)
    forecast_years = np.array([wait_class.forecast_years for wait_class in classes])
    actual_years = np.array([wait_class.actual_years for wait_class in classes])
    curves = [
        Curve("reference", "equal", forecast_years, forecast_years),
        Curve("points", "classes of pipes", forecast_years, actual_years),
    ]
    panel = Panel(
        "Forecast and actual waits", "mean time to failure, years", "actual wait, years", curves, log_axes="xy"
    )
    return FitSection(
        "Mean time to failure, on the later years",
        "The pipes are classed by their mean time to the next break. Most are still waiting, so the actual wait is the "
        "years that a class was watched, over its first breaks. That takes no account of ageing to come, and so runs "
        "above the forecast where waits are centuries long.",
        panels=[panel],
        tables=[table("Classes", ["pipes", "broke", "mean time to failure, harmonic mean", "actual wait"], classes)],
    )


def _wait_classes(later: LaterYears) -> list[_WaitClass]:
    """Sort the pipes by their mean time to failure, into classes in which equally many are expected to break.

    Most pipes are still waiting, so a class's actual wait is its years of waiting over its first breaks. That is 1 over
    its mean rate, so the forecast to set against it is the harmonic mean. A class in which nothing broke is left out.
    """
    broke = later.broke
    mean_years = later.forecast.mean_years_to_break[later.is_watched]
    chance = later.forecast.probability[later.is_watched]
    class_count = int(np.clip(broke.sum() // _LEAST_BROKEN_PIPES_A_CLASS, 1, _MOST_WAIT_CLASSES))

    soonest_first = np.argsort(mean_years, kind="stable")
    cumulative_share = np.cumsum(chance[soonest_first]) / chance.sum()
    boundaries = np.searchsorted(cumulative_share, np.arange(1, class_count) / class_count)
    return [
        _WaitClass(
            pipe_count=len(pipes),
            broken_count=int(broke[pipes].sum()),
            forecast_years=1 / np.mean(1 / mean_years[pipes]),
            actual_years=later.years_waited[pipes].sum() / broke[pipes].sum(),
        )
        for pipes in np.split(soonest_first, boundaries)
        if broke[pipes].any()
    ]


def _scores_section(later: LaterYears) -> FitSection:
    """Show how many of the pipes with each whole condition score went on to break."""
    forecast = later.forecast
    score = whole_score(condition_score(forecast.mean_years_to_break[later.is_watched])).astype(np.int64)
    distinct_scores, pipe_count = np.unique(score, return_counts=True)

    def sum_by_score(values: Floats) -> Floats:
        return sum_by(score, values)[distinct_scores]

    length_km = sum_by_score(forecast.state.length_m[later.is_watched] / 1000)
    observed_broken = sum_by_score(later.broke.astype(np.float64))
    expected_broken = sum_by_score(forecast.probability[later.is_watched])
    breaks = sum_by_score(later.observed.sum(axis=1))
    break_rate = 100 * breaks / length_km / forecast.horizon

    curves = [
        Curve("bars", "observed", distinct_scores, 100 * observed_broken / pipe_count),
        Curve("mark", "forecast", distinct_scores, 100 * expected_broken / pipe_count),
    ]
    rows = zip(distinct_scores, pipe_count, length_km, observed_broken.astype(np.int64), break_rate, strict=True)
    return FitSection(
        "Whole-number scores, on the later years",
        "The condition score from 1 to 5, rounded as `mainshare score --whole-scores` gives it.",
        panels=[Panel("Pipes that went on to break", "score", "per cent of pipes", curves)],
        tables=[table("By score", ["score", "pipes", "km", "broke", "breaks per 100 km a year"], rows)],
    )
