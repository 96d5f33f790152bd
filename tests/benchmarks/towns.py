"""Accuracy on simulated utilities, whose true rates are known."""

import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from tests.benchmarks.markdown import head, row
from tests.rigs.exports import verdict, write_export
from tests.rigs.long_term import beside_the_truth
from tests.rigs.small_utilities import trials_of_small_utilities
from tests.rigs.unlike_utilities import FLAWS, at_other_rates, with_a_flaw

UTILITIES = 200
# Times the pool's rate, years of records, and trend.
CASES = [
    *((times, 3, 0) for times in (0.1, 0.3, 1, 3, 10)),
    (10, 1, 0),
    (10, 10, 0),
    *((1, 15, trend) for trend in (-0.03, 0, 0.03)),
]


def rates():
    head(
        "times the pool's rate",
        "years of records",
        "trend a year",
        "forecast / truth",
        "mean error",
        "intervals that hold",
    )
    for times, years, trend in CASES:
        totals = at_other_rates(UTILITIES, times, years, trend)
        figures = f"{totals.ratio.mean():.2f}", f"{np.abs(totals.ratio - 1).mean():.0%}", f"{totals.covered.mean():.1%}"
        row(times, years, f"{trend:+.0%}" if trend else "none", *figures)


def ageing():
    head("true ageing", "the truth is within the range", "usual / truth", "its mean error", "a held rate / its start")
    for growth in (None, 0.0, 0.01, 0.02, 0.03):
        nothing, held = map(np.array, zip(*(beside_the_truth(growth, seed) for seed in range(30)), strict=True))
        within = (nothing[:, 0] <= 1) & (nothing[:, 2] >= 1)
        usual = nothing[:, 1]
        name = "a power of age" if growth is None else f"{growth:.0%} a year"
        row(
            name,
            f"{within.sum()} of {len(within)}",
            f"{usual.mean():.2f}",
            f"{np.abs(usual - 1).mean():.0%}",
            f"{held.mean():.2f}",
        )


def flaws():
    head("flaw of the export", "forecast / truth", "mean error")
    for flaw in FLAWS:
        ratios = with_a_flaw(UTILITIES // 4, flaw)
        row(flaw, f"{ratios.mean():.2f}", f"{np.abs(ratios - 1).mean():.0%}")


def small():
    head(
        "spread of its materials' rates",
        "90% interval holds the total",
        "shared model ranks better than its own",
        "mean gain in capture area",
    )
    for quirk in (0.25, 0.5, 1.0, 1.5):
        result = trials_of_small_utilities(1000, quirk)
        row(
            quirk,
            f"{result.covered.mean():.1%}",
            f"{(result.gain > 0).mean():.1%} of {len(result.gain)}",
            f"{result.gain.mean():+.3f}",
        )


def reading():
    head(
        "simulated exports",
        "read rightly",
        "a question",
        "misread, with a warning on that column",
        "misread in silence",
    )
    for name, seeds in (("the test's 300", range(300)), ("1,000 more", range(10_000, 11_000))):
        with tempfile.TemporaryDirectory() as folder:
            verdicts = Counter(verdict(write_export(seed, Path(folder)))[0] for seed in seeds)
        row(name, *(f"{verdicts[kind] / len(seeds):.1%}" for kind in ("right", "asked", "warned", "silent")))
