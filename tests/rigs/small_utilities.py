"""Simulated utilities with three years of records, judged on the five years after."""

from dataclasses import dataclass, replace

import numpy as np

from mainshare_models.disclosure.summary import summarise
from mainshare_models.estimation.pool import Pool
from mainshare_models.judging.trials import run_trial
from mainshare_models.simulator.towns import random_town, simulate
from mainshare_models.training.trainer import train
from mainshare_schemas.errors import ModelError
from tests.rigs.networks import pooled_model

SPLIT = 2021


@dataclass
class Trials:
    """Whether each interval held its total; and the shared model's gain, where a model of its own could be fitted."""

    covered: np.ndarray
    gain: np.ndarray


def trials_of_small_utilities(count, quirk):
    """The utilities have 50 to 500 km of mains. Members of the pool have a `quirk` of 0.25."""
    covered = []
    gain = []
    for seed in range(1000, 1000 + count):
        pipes = int(np.exp(np.random.default_rng(seed).uniform(np.log(670), np.log(6700))))
        network = simulate(replace(random_town(seed), pipes=pipes, records_from=SPLIT - 3, quirk=quirk), seed).network
        try:
            own = [train(Pool([summarise(network.until(SPLIT))]), name="own")]
        except ModelError:
            own = []
        if trial := run_trial(network, [pooled_model(SPLIT), *own], SPLIT, 5):
            shared = trial.rankings[0]
            covered.append(shared.interval[0] <= len(trial.pipe_of_break) <= shared.interval[1])
            if own:
                gain.append(shared.curve.area - trial.rankings[1].curve.area)
    return Trials(np.array(covered), np.array(gain))
