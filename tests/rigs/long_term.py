"""The long-term outlook beside the truth, in simulated utilities whose ageing is known."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from mainshare_client.api import outlook, read, score
from mainshare_client.output.example import write_simulated
from mainshare_client.planning.outlook import best_first
from mainshare_client.planning.projection import Projection
from mainshare_client.planning.strategies import follow, holding
from mainshare_client.settings.settings_file import Settings
from mainshare_models.simulator.towns import Town, break_pipes, simulate

# That of the simulator's new polyethylene.
NEW_BREAKS_A_KM_YEAR = 0.02


def town_that_ages_by(growth, seed, pipes=4000):
    """Every rate grows by `growth` a year; for None, by a power of age that differs between materials."""
    if growth is None:
        return simulate(Town(pipes=pipes), seed)
    town = Town(pipes=pipes, trend=np.log1p(growth))
    utility = simulate(town, seed)
    ageing = np.zeros(pipes)
    breaks = break_pipes(town, utility.network.pipes, utility.breaks_a_year_at_50, ageing, np.random.default_rng(seed))
    return replace(utility, ageing=ageing, network=utility.network.model_copy(update={"breaks": breaks}))


def beside_the_truth(growth, seed):
    """Give, for the fiftieth year, doing nothing under each ageing over the truth, and a held rate over its start.

    The rate is held at the true growth, or at the usual if that is a power. The true rates then judge that schedule.
    """
    truth = town_that_ages_by(growth, seed)
    with tempfile.TemporaryDirectory() as folder:
        write_simulated(truth, Path(folder))
        scores = score(read(Path(folder, "pipes.csv"), Path(folder, "breaks.csv")), "starter")
    ageing = {} if growth is None else {"slow": min(growth, 0.005), "usual": growth, "fast": max(growth, 0.04)}
    settings = Settings.model_validate({"ageing": ageing})
    first, last = (truth.true_breaks(year, year + 1) for year in (scores.first_year, scores.first_year + 49))
    nothing = np.array(outlook(scores, settings=settings).of("do nothing", "breaks_in_last_year")) / last.sum()

    projection = Projection.of(scores, settings)
    strategy = holding(best_first(scores, projection), projection.breaks.sum())
    renewed_in = follow(projection, strategy, settings.ageing.usual, 50).work.year
    new = NEW_BREAKS_A_KM_YEAR * projection.length_m / 1000 * (1 + (growth or 0.005)) ** (49 - renewed_in)
    return nothing, np.where(renewed_in < 0, last, new).sum() / first.sum()
