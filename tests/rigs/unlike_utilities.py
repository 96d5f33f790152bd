"""Simulated utilities that are unlike the pool, or whose exports are flawed, against their true totals."""

from dataclasses import dataclass, replace

import numpy as np

from mainshare_models.forecasting.forecast import make_forecast
from mainshare_models.simulator import exports
from mainshare_models.simulator.renewal import renew
from mainshare_models.simulator.towns import random_town, simulate
from mainshare_schemas.network import UnlinkedReason
from tests.rigs.networks import pooled_model

SPLIT = 2021
END = 2026
LEAST_BREAKS = 30
# At the pool's rate, this many pipes have about one break a year.
_PIPES_A_BREAK = 130


@dataclass
class Totals:
    """For each utility: its forecast over its true mean, and whether the interval held the count that came."""

    ratio: np.ndarray
    covered: np.ndarray


def at_other_rates(count, times, years=3, trend=0.0):
    """Each has about 15 to 150 breaks a year, `times` the pool's rate, and at least 30 breaks in its records."""
    ratio = []
    covered = []
    seed = 2000
    while len(ratio) < count:
        seed += 1
        a_year = np.exp(np.random.default_rng(seed).uniform(np.log(15), np.log(150 * min(3 * times, 1))))
        town = replace(random_town(seed), pipes=int(a_year * _PIPES_A_BREAK / times), climate=times, trend=trend)
        utility = simulate(replace(town, records_from=SPLIT - years, street_shape=3), seed)
        judged = utility.network.pipes.install_year < SPLIT
        history = utility.network.select(judged)
        if len(history.until(SPLIT).breaks) >= LEAST_BREAKS:
            result = make_forecast(pooled_model(SPLIT), history, SPLIT, END - SPLIT)
            total = result.expected_breaks.sum()
            low, high = result.interval(total, 0, END - SPLIT)
            ratio.append(total / utility.true_breaks(SPLIT, END)[judged].sum())
            covered.append(low <= len(history.since(SPLIT).breaks) <= high)
    return Totals(np.array(ratio), np.array(covered))


def _unchanged(utility, _):
    return utility


# For each flaw: what is done to the utility, and then what its export does to the network.
FLAWS = {
    "none": (_unchanged, _unchanged),
    "half of the ids blank": (_unchanged, lambda network, seed: exports.with_links_lost(network, 0.5, seed)),
    "half of the ids mistyped": (
        _unchanged,
        lambda network, seed: exports.with_links_lost(network, 0.5, seed, UnlinkedReason.NOT_FOUND),
    ),
    "worst 0.25% a year by breaks per km deleted": (
        lambda utility, seed: renew(utility, 0.0025, seed),
        lambda network, _: exports.without_retired(network),
    ),
    "the same, with their ids passed on": (
        lambda utility, seed: renew(utility, 0.0025, seed),
        lambda network, _: exports.without_retired(network, UnlinkedReason.REPLACED),
    ),
    "the same, kept with a date of retirement": (lambda utility, seed: renew(utility, 0.0025, seed), _unchanged),
    "the same, with their breaks deleted too": (
        lambda utility, seed: renew(utility, 0.0025, seed),
        lambda network, _: exports.without_retired(network).with_unlinked(slice(0)),
    ),
    "worst 0.25% a year by number of breaks deleted": (
        lambda utility, seed: renew(utility, 0.0025, seed, per_km=False),
        lambda network, _: exports.without_retired(network),
    ),
    "cut into 10 m pieces": (_unchanged, lambda network, seed: exports.cut_into_pieces(network, 10, seed)),
}


def with_a_flaw(count, flaw):
    """Give forecast over true mean for utilities with 20 years of records, on the pipes that remain."""
    renewal, export = FLAWS[flaw]
    ratios = []
    for seed in range(3000, 3000 + count):
        town = replace(random_town(seed, records_to=SPLIT), records_from=SPLIT - 20, street_shape=3)
        utility = renewal(simulate(town, seed), seed)
        total = make_forecast(
            pooled_model(SPLIT), export(utility.network, seed), SPLIT, END - SPLIT
        ).expected_breaks.sum()
        ratios.append(total / utility.true_breaks(SPLIT, END).sum())
    return np.array(ratios)
