"""Any family's skill on years that it has not seen, after Rifaai et al. (2022)."""

import numpy as np
from sklearn import metrics

from mainshare_models.diagnostics.fit_charts import thinned
from mainshare_models.estimation.fit_tables import table
from mainshare_models.estimation.goodness_of_fit import classification, confusion_scores
from mainshare_models.forecasting.forecast import condition_score, whole_score
from mainshare_models.history.grouping import sum_by
from mainshare_models.judging.fit_sections import Curve, FitSection, Panel, Style
from mainshare_models.training.hold_outs import LaterYears
from mainshare_schemas.columns import Flags

_RULE = "past breaks, then length"
_OTHER_THRESHOLDS = (0.02, 0.05, 0.1, 0.2, 0.5)
_WAIT_CLASSES = 8
_LEAST_WAITS = 10


def on_later_years(later: LaterYears, threshold: float | None) -> list[FitSection]:
    """Judge the twin on the years that it has not seen."""
    broke = later.observed.sum(axis=1) > 0
    return [*([] if broke.all() else [_classes(later, broke, threshold)]), _waits(later, broke), _scores(later, broke)]


def _classes(later: LaterYears, broke: Flags, threshold: float | None) -> FitSection:
    outlook = later.outlook
    chance, length_m = outlook.probability[later.watched], outlook.state.length_m[later.watched]
    by_rule = outlook.past_breaks[later.watched] + length_m / (length_m.max() + 1)
    results = {"the model": classification(broke, chance), _RULE: classification(broke, by_rule)}
    balanced = results["the model"]["threshold"]
    named = {balanced: "precision meets recall"} | ({} if threshold is None else {threshold: "yours"})
    marked = confusion_scores(broke, chance >= (balanced if threshold is None else threshold))
    roc, precision_recall = [Curve("reference", "chance", np.arange(2), np.arange(2))], []
    for name, score in ((_RULE, by_rule), ("the model", chance)):
        style: Style = "rule" if name == _RULE else "model"
        false, true, _ = metrics.roc_curve(broke, score)
        precision, recall = (values[:-1] for values in metrics.precision_recall_curve(broke, score)[:2])
        # The points are picked by recall, since most of them lie where nearly every pipe is flagged.
        turns = np.flatnonzero(np.diff(recall, append=-1))
        on_roc, turns = thinned(len(true)), turns[thinned(len(turns))]
        roc.append(Curve(style, name, false[on_roc], true[on_roc]))
        precision_recall.append(Curve(style, name, recall[turns], precision[turns]))
    roc.append(_mark(marked["false positive rate"], marked["recall"]))
    precision_recall.append(_mark(marked["recall"], marked["precision"]))
    rows = [
        (level, named.get(level, ""), *_confusion(broke, chance >= level), length_m[chance >= level].sum() / 1000)
        for level in sorted({*named, *_OTHER_THRESHOLDS})
    ]
    counts = ["flagged, broke", "flagged, did not", "missed", "rightly left"]
    return FitSection(
        "Which pipes will break",
        f"A twin of the model was {later.method}, in which {np.count_nonzero(broke):,} of {len(broke):,} pipes broke. "
        "A pipe is flagged if its chance is at least the threshold. Long pipes are likelier to break, so these curves "
        "flatter any score that knows the length; to choose kilometres to renew, go by `mainshare backtest`.",
        [
            Panel("ROC", "false positive rate", "recall", roc),
            Panel("Precision and recall", "recall", "precision", precision_recall),
        ],
        [
            table(
                "Areas",
                ["score", "ROC area", "average precision"],
                [(n, *list(r.values())[:2]) for n, r in results.items()],
            ),
            table("Pipes at each threshold", ["threshold", "", *counts, *marked, "km flagged"], rows),
        ],
    )


def _mark(x: float, y: float) -> Curve:
    return Curve("mark", "the threshold", np.array([x]), np.array([y]))


def _confusion(broke: Flags, flagged: Flags) -> list[object]:
    cells = (flagged & broke, flagged & ~broke, ~flagged & broke, ~flagged & ~broke)
    return [*map(np.count_nonzero, cells), *confusion_scores(broke, flagged).values()]


def _waits(later: LaterYears, broke: Flags) -> FitSection:
    """Most pipes are still waiting, so a class's actual wait is its years of waiting over its first breaks."""
    outlook, classes = later.outlook, min(_WAIT_CLASSES, max(int(broke.sum()) // _LEAST_WAITS, 1))
    years, chance = outlook.mean_years_to_break[later.watched], outlook.probability[later.watched]
    order = np.argsort(years, kind="stable")
    cuts = np.searchsorted(np.cumsum(chance[order]) / chance.sum(), np.arange(1, classes) / classes)
    rows = [
        (len(own), np.count_nonzero(broke[own]), 1 / np.mean(1 / years[own]), later.waits[own].sum() / broke[own].sum())
        for own in np.split(order, cuts)
        if broke[own].any()
    ]
    forecast, actual = np.array(rows)[:, 2:].T
    curves = [Curve("reference", "equal", forecast, forecast), Curve("points", "classes of pipes", forecast, actual)]
    return FitSection(
        "Mean time to failure, on the later years",
        "The pipes are classed by their mean time to the next break. Most are still waiting, so the actual wait is the "
        "years that a class was watched, over its first breaks. That takes no account of ageing to come, and so runs "
        "above the forecast where waits are centuries long.",
        [Panel("Forecast and actual waits", "mean time to failure, years", "actual wait, years", curves, "xy")],
        [table("Classes", ["pipes", "broke", "mean time to failure, harmonic mean", "actual wait"], rows)],
    )


def _scores(later: LaterYears, broke: Flags) -> FitSection:
    outlook = later.outlook
    score = whole_score(condition_score(outlook.mean_years_to_break[later.watched])).astype(np.int64)
    levels, km = np.unique(score), outlook.state.length_m[later.watched] / 1000
    pipes, length, broken, due, breaks = (
        sum_by(score, values)[levels]
        for values in (
            np.ones(len(km)),
            km,
            broke * 1.0,
            outlook.probability[later.watched],
            later.observed.sum(axis=1),
        )
    )
    curves = [
        Curve("bars", "observed", levels, 100 * broken / pipes),
        Curve("mark", "forecast", levels, 100 * due / pipes),
    ]
    rows = zip(
        levels,
        pipes.astype(np.int64),
        length,
        broken.astype(np.int64),
        100 * breaks / length / outlook.horizon,
        strict=True,
    )
    return FitSection(
        "Whole-number scores, on the later years",
        "The condition score from 1 to 5, rounded as `mainshare score --whole-scores` gives it.",
        [Panel("Pipes that went on to break", "score", "per cent of pipes", curves)],
        [table("By score", ["score", "pipes", "km", "broke", "breaks per 100 km a year"], rows)],
    )
