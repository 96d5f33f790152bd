"""`make accuracy`: the tables of docs/accuracy.md."""

import sys
import time

import numpy as np

from mainshare_client.api import read
from mainshare_client.models.loading import load_model
from mainshare_models.disclosure.records import anonymous_records
from mainshare_models.estimation.pool import Pool
from mainshare_models.families.registry import FAMILIES
from mainshare_models.judging.trials import RULES, run_trial
from mainshare_models.training.hold_outs import by_pipes_left_out
from mainshare_models.training.trainer import train
from tests.rigs.needs import data_folder
from tests.rigs.networks import pooled_model
from tests.rigs.plans import breaks_covered
from tests.rigs.small_utilities import trials_of_small_utilities

SPLITS = (2012, 2017)


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def head(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def read_kitchener():
    return read(data_folder() / "kitchener" / "Water_Mains.csv", data_folder() / "kitchener" / "Water_Main_Breaks.csv")


def families():
    network = read_kitchener().network
    head("ranking", *(f"capture area, {s}" for s in SPLITS), *(f"forecast, {s}" for s in SPLITS), "fit, seconds")
    for family in FAMILIES:
        trials = []
        for split in SPLITS:
            started = time.perf_counter()
            model = train(Pool([anonymous_records(network.until(split))]), name="earlier", family=family)
            taken = time.perf_counter() - started
            trials.append(run_trial(network, [model], split, 5))
        ours = [trial.rankings[0] for trial in trials]
        row(
            f"`{family}`",
            *(f"{r.curve.area:.3f}" for r in ours),
            *("{:.0f} ({} to {})".format(r.expected_breaks, *r.interval) for r in ours),
            f"{taken:.1f}",
        )
    for number, rule in enumerate(RULES, start=1):
        row(rule, *(f"{trial.rankings[number].curve.area:.3f}" for trial in trials), "", "", "")
    row("observed breaks", "", "", *(len(trial.broken) for trial in trials), "")


def concordance():
    head("family", "Harrell's C-index", "Uno's C-index", "most important inputs")
    for family in ("rsf", "forest"):
        results, importance = by_pipes_left_out(read_kitchener().network, family, Pool([]))
        row(
            f"`{family}`",
            *(f"{result.value:.3f}" for result in results),
            ", ".join(name for name, _ in importance.rows[:2]),
        )


def transfer():
    qwat = read(data_folder() / "qwat" / "pipes.csv", data_folder() / "qwat" / "leaks.csv").network
    cases = [
        ("starter, on QWAT", qwat, load_model("starter").artifact, (2002, 2007, 2012)),
        ("eight simulated members, on Kitchener", read_kitchener().network, pooled_model(), SPLITS),
    ]
    head("model, adapted", "breaks", "forecast", "capture area", *RULES)
    for name, network, model, splits in cases:
        trials = [run_trial(network, [model], split, 5) for split in splits]
        areas = [np.concatenate([trial.rankings[n].credit for trial in trials]).mean() for n in range(3)]
        row(
            name,
            sum(len(t.broken) for t in trials),
            round(sum(t.rankings[0].expected_breaks for t in trials)),
            *(f"{area:.3f}" for area in areas),
        )


def renewal():
    head("later breaks on the plan's pipes", "on the oldest pipes")
    row(*breaks_covered(read_kitchener(), 2017))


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


TABLES = {table.__name__: table for table in (families, concordance, renewal, transfer, small)}

if __name__ == "__main__":
    for name in sys.argv[1:] or TABLES:
        TABLES[name]()
