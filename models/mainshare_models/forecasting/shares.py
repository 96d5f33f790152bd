"""Where a utility's breaks fall: a gamma multiplier for each group of each level, and one for each pipe.

The levels are fitted in turn, each against an expectation that holds all the others, so no break counts twice. Each
level's variance, which is how much it counts, is estimated along the way.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mainshare_models.forecasting.groups import Level
from mainshare_schemas.columns import Floats

_SWEEPS = 5
# A prior variance weighs as much as this many groups, or pipes, whose own rates are known exactly.
_GROUPS_BEHIND_PRIOR, _PIPES_BEHIND_PRIOR = 3.0, 20.0
# How far from its prior a variance may be learned.
_LEAST_TIMES_PRIOR, _MOST_TIMES_PRIOR = 0.1, 10.0
# A pipe that is expected to break often is long, or of a weak kind, and strays less from its expectation.
_STEADYING_POWER, _MOST_STEADYING = 0.25, 8.0


@dataclass(frozen=True)
class Shares:
    """Multipliers with one value a pipe, and the relative variance that remains about each pipe's own."""

    levels: dict[str, Floats]
    pipe: Floats
    pipe_variance: Floats


def fit_shares(
    levels: Mapping[str, Level],
    observed: Floats,
    expected: Floats,
    frailty_prior: float,
    noise: float,
    squared: Floats | None = None,
) -> Shares:
    """Fit to each pipe's breaks, whose total `expected` already matches.

    `frailty_prior` is the variance between like pipes; 0 gives no pipe a multiplier of its own. The counts are
    faded, so their variance by chance is `noise` times their mean, and not the mean itself. A pipe's count varies
    less if it is made of shares of breaks; `squared` is then the sum of their squares.
    """
    factors: dict[str, Floats] = {name: np.ones(len(observed)) for name in levels}
    variances = {name: 1 / level.shape for name, level in levels.items()}
    mean, frailty, spread = expected, frailty_prior, _spread(expected)
    for _ in range(_SWEEPS):
        # A pipe that breaks again and again is mostly a frail pipe, and only in part a bad street.
        weight = 1 / (1 + frailty * spread * mean)
        weighted, pipe_noise = weight * observed, weight**2 * mean * (noise + frailty * spread * mean)
        for name, level in levels.items():
            others = mean / factors[name]
            seen, due, by_chance = level.totals(weighted, weight * others, pipe_noise)
            prior_weight = _GROUPS_BEHIND_PRIOR * level.overlap
            variances[name] = _learn(variances[name], 1 / level.shape, prior_weight, seen, due, by_chance)
            factors[name] = level.to_pipes(_posterior(variances[name], seen, due))
            mean = others * factors[name]
        if frailty_prior:
            scaled = spread * observed, spread * mean, spread**2 * noise * (observed if squared is None else squared)
            frailty = _learn(frailty, frailty_prior, _PIPES_BEHIND_PRIOR, *scaled, spread)
    variance = frailty * spread
    return Shares(factors, _posterior(variance, observed, mean), variance / (1 + variance * observed))


def _posterior(variance: float | Floats, seen: Floats, due: Floats) -> Floats:
    """Give the mean of a gamma multiplier with a prior mean of 1, after a Poisson count."""
    return (1 + variance * seen) / (1 + variance * due)


def _learn(
    variance: float,
    prior: float,
    prior_weight: float,
    seen: Floats,
    due: Floats,
    by_chance: Floats,
    spread: Floats | float = 1.0,
) -> float:
    """Take one step of Fisher scoring on a variance, by how far the groups scatter beyond chance.

    Each group's own variance is `spread` times this one, and its counts come multiplied by that.
    """
    shrink = (variance / (1 + variance * due)) ** 2
    excess = shrink @ (((seen - due) ** 2 - by_chance) / spread)
    learned = (prior_weight * prior + excess) / (prior_weight + shrink @ due**2)
    return float(np.clip(learned, _LEAST_TIMES_PRIOR * prior, _MOST_TIMES_PRIOR * prior))


def _spread(expected: Floats) -> Floats:
    """Give each pipe's frailty variance, relative to that of the pipes on which most breaks are expected."""
    log_expected = np.log(np.maximum(expected, 1e-12))
    above_usual = log_expected - np.average(log_expected, weights=expected)
    spread: Floats = np.clip(np.exp(-_STEADYING_POWER * above_usual), 1 / _MOST_STEADYING, _MOST_STEADYING)
    return spread
