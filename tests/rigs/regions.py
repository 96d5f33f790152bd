"""Hubs of small members, drawn from a real city or a simulated region, and the outsiders that judge their models."""

from dataclasses import dataclass

import numpy as np

from mainshare_models.artifacts.starter import load_starter
from mainshare_models.judging.trials import run_trial
from mainshare_models.simulator.regions import simulate_unlike
from mainshare_models.simulator.towns import Town
from tests.rigs.federations import districts

MEMBER_KM = 100
YEARS = 5
# So many simulated pipes are about 100 km.
MEMBER_PIPES = 1350
SPLIT = 2021


@dataclass(frozen=True)
class Region:
    """The members with their five years before `split`, and the outsiders with all their years."""

    members: list
    outsiders: list
    split: int

    def judge(self, models, years_known):
        """Each model's capture area on the outsiders' next five years, and the median factor by which it errs."""
        attempts = [run_trial(o.since(self.split - years_known), models, self.split, YEARS) for o in self.outsiders]
        trials = [trial for trial in attempts if trial]
        areas = np.hstack([[ranking.credit for ranking in trial.rankings[: len(models)]] for trial in trials])
        ratios = [
            [r.expected_breaks / len(trial.pipe_of_break) for r in trial.rankings[: len(models)]] for trial in trials
        ]
        return areas.mean(axis=1), np.exp(np.median(np.abs(np.log(ratios)), axis=0))


def parts_of(city):
    return districts(city, round(city.pipes.length_m.sum() / 1000 / MEMBER_KM))


def real_region(parts, count, split, seed, outsiders=6):
    """Draw the members, and some outsiders, from the parts of a city."""
    drawn = [parts[number] for number in np.random.default_rng(seed).permutation(len(parts))]
    members = [part.since(split - YEARS).until(split) for part in drawn[:count]]
    return Region(members, drawn[count:][:outsiders], split)


def simulated_region(multiples, count, seed, outsiders=6, pipes=MEMBER_PIPES):
    """Simulate towns whose materials break at multiples of the starter's rates, each with a climate of its own."""
    starter = load_starter()
    climates = np.random.default_rng(seed).lognormal(0, 0.25, count + outsiders)
    towns = [Town(pipes, SPLIT - YEARS, SPLIT + YEARS, climate=climate) for climate in climates]
    networks = [simulate_unlike(starter, multiples, town, 1000 * seed + n).network for n, town in enumerate(towns)]
    return Region([network.until(SPLIT) for network in networks[:count]], networks[count:], SPLIT)
