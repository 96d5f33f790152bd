"""Measures of how well a forecast matches the observed breaks.

The scores of a classification follow Rifaai et al. (2022). R squared and the ranking test are I-WARP's (Kleiner and
Rajani 2010, section 5). Deviance and calibration are the usual ones.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import xlogy
from scipy.stats import hypergeom
from sklearn import metrics

from mainshare_models.history.grouping import sum_by
from mainshare_schemas.columns import Flags, Floats, Integers

# The ranking test looks at the pipes with at least one break, at least two, and so on up to this, as the paper does.
_MOST_BREAKS_TESTED = 5


class RankingTestRow(NamedTuple):
    """Of the `pipes` that had `least_breaks` or more, so many were `found` among as many pipes ranked worst."""

    least_breaks: int
    pipes: int
    found: int
    p_value: float


class CalibrationClass(NamedTuple):
    """Pipes with similar forecasts. Class number 1 has the lowest."""

    number: int
    pipes: int
    expected_breaks: float
    observed_breaks: int


def confusion_scores(broke: Flags, flagged: Flags) -> dict[str, float]:
    """Score the flagging of pipes against which of them broke (Rifaai et al. 2022, table 2).

    MCC is Matthews' correlation coefficient. A score whose denominator is zero is given as 0.
    """
    outcome = 2 * broke + flagged
    counts = np.bincount(outcome, minlength=4).astype(np.float64).tolist()
    true_negatives, false_positives, false_negatives, true_positives = counts

    flagged_count = true_positives + false_positives
    unflagged_count = true_negatives + false_negatives
    broken_count = true_positives + false_negatives
    unbroken_count = true_negatives + false_positives
    agreement = true_positives * true_negatives - false_positives * false_negatives
    product_of_margins = flagged_count * broken_count * unbroken_count * unflagged_count
    return {
        "precision": true_positives / max(flagged_count, 1),
        "recall": true_positives / max(broken_count, 1),
        "false positive rate": false_positives / max(unbroken_count, 1),
        "accuracy": (true_positives + true_negatives) / len(broke),
        "MCC": agreement / max(product_of_margins, 1) ** 0.5,
    }


def classification_scores(broke: Flags, probability: Floats) -> dict[str, float]:
    """Score each pipe's probability of a break against whether it broke.

    Returns:
        The areas under the ROC and precision-recall curves, the threshold at which precision meets recall, and the
        `confusion_scores` at that threshold.
    """
    # Precision equals recall when as many pipes are flagged as broke.
    threshold = float(np.sort(probability)[-np.count_nonzero(broke)])
    return {
        "ROC area": float(metrics.roc_auc_score(broke, probability)),
        "average precision": float(metrics.average_precision_score(broke, probability)),
        "threshold": threshold,
        **confusion_scores(broke, probability >= threshold),
    }


def r_squared(observed: Floats, expected: Floats, group: Integers) -> float:
    """Give R squared of the totals by group, such as by pipe or by year (Kleiner and Rajani 2010, equation 5).

        R squared = 1 - sum((observed - expected) ^ 2) / sum((observed - mean observed) ^ 2)

    It is NaN if every group has the same observed total.
    """
    has_rows = np.bincount(group) > 0
    observed_totals = sum_by(group, observed)[has_rows]
    expected_totals = sum_by(group, expected)[has_rows]
    total_squares = ((observed_totals - observed_totals.mean()) ** 2).sum()
    residual_squares = ((observed_totals - expected_totals) ** 2).sum()
    return float(1 - residual_squares / total_squares) if total_squares else np.nan


def ranking_p_value(pipe_count: int, worst_count: int, found: int) -> float:
    """Give the hypergeometric chance that a random draw of `worst_count` pipes holds at least `found` of the worst."""
    return float(hypergeom.sf(found - 1, pipe_count, worst_count, worst_count))


def ranking_test(observed: Floats, expected: Floats) -> list[RankingTestRow]:
    """Test whether the pipes ranked worst broke most, more often than by chance (Kleiner and Rajani 2010, table 1)."""
    observed_by_rank = observed[np.argsort(-expected, kind="stable")]
    rows = []
    for least_breaks in range(1, min(int(observed.max()), _MOST_BREAKS_TESTED) + 1):
        worst_count = int(np.count_nonzero(observed >= least_breaks))
        found = int(np.count_nonzero(observed_by_rank[:worst_count] >= least_breaks))
        p_value = ranking_p_value(len(observed), worst_count, found)
        rows.append(RankingTestRow(least_breaks, worst_count, found, p_value))
    return rows


def poisson_deviance(observed: Floats, expected: Floats) -> float:
    """Give twice the Poisson log-likelihood that a forecast loses against a perfect one.

    That is 2 x sum(observed x log(observed / expected) - observed + expected).
    """
    # Without a floor, one break where none was expected would make the deviance infinite.
    expected = np.maximum(expected, 1e-9)
    return float(2 * (xlogy(observed, observed / expected) - observed + expected).sum())


def calibration_classes(observed: Floats, expected: Floats, class_count: int = 5) -> list[CalibrationClass]:
    """Sort the pipes by their forecast, and cut them into classes that are each expected to have as many breaks."""
    lowest_first = np.argsort(expected)
    cumulative_share = np.cumsum(expected[lowest_first]) / expected.sum()
    cuts = np.searchsorted(cumulative_share, np.arange(1, class_count) / class_count)
    return [
        CalibrationClass(number, len(pipes), float(expected[pipes].sum()), int(observed[pipes].sum()))
        for number, pipes in enumerate(np.split(lowest_first, cuts), start=1)
    ]
