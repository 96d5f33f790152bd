"""Where a utility's breaks fall: a multiplier for each group of each grouping, and one for each pipe.

    a pipe's breaks ~ Poisson(expected breaks x the multipliers of its groups x its own multiplier)

Every multiplier has a gamma prior with mean 1. A pipe's own is its frailty, as survival analysis calls it: what makes
it break more or less than pipes that look the same.

The groupings are fitted in turn (backfitting), each against an expectation that holds all the others, so no break
counts twice. Each grouping's variance, which sets how much it counts, is estimated along the way (empirical Bayes).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mainshare_models.forecasting.groups import Grouping
from mainshare_schemas.columns import Floats

_SWEEPS = 5

# A prior variance weighs as much as this many groups, or pipes, whose own rates are known exactly.
_PRIOR_WEIGHT_IN_GROUPS = 3.0
_PRIOR_WEIGHT_IN_PIPES = 20.0
# An estimated variance is kept between these multiples of its prior.
_LEAST_TIMES_PRIOR = 0.1
_MOST_TIMES_PRIOR = 10.0

# A pipe that is expected to break often is long, or of a weak kind, and strays less from its expectation. So its
# frailty variance falls as this power of its expected breaks, up to this factor either way.
_FRAILTY_SCALE_POWER = 0.25
_MOST_FRAILTY_SCALE = 8.0
# Keeps the log finite for a pipe that was never observed.
_LEAST_EXPECTED_BREAKS = 1e-12


@dataclass(frozen=True)
class Multipliers:
    """The posterior means of the multipliers. Every array has one value a pipe.

    Attributes:
        by_grouping: For each grouping, the multiplier of the group that the pipe is in.
        pipe: The pipe's own multiplier.
        pipe_variance: The posterior variance of the pipe's own multiplier, over the square of its mean.
    """

    by_grouping: dict[str, Floats]
    pipe: Floats
    pipe_variance: Floats


class _BreakCounts(NamedTuple):
    """The breaks of each pipe, or each group. `chance_variance` is how much `observed` would vary by chance alone."""

    observed: Floats
    expected: Floats
    chance_variance: Floats


def fit_multipliers(
    groupings: Mapping[str, Grouping],
    observed: Floats,
    expected: Floats,
    prior_frailty_variance: float,
    dispersion: float,
    squared_shares: Floats | None = None,
) -> Multipliers:
    """Fit the multipliers of the groups and of the pipes to each pipe's breaks.

    Args:
        groupings: The ways in which the pipes are grouped, in the order in which they are fitted.
        observed: Each pipe's breaks.
        expected: What the model expects of each pipe, already scaled to the total of `observed`.
        prior_frailty_variance: The variance between like pipes. With 0, no pipe gets a multiplier of its own.
        dispersion: A count's variance by chance, over its mean. It is 1 for a Poisson count, and less for one in which
            old breaks have faded.
        squared_shares: The sum of the squares of each pipe's shares of breaks, since a count that is made of shares
            varies less. By default all breaks are whole, and this equals `observed`.
    """
    if squared_shares is None:
        squared_shares = observed
    multipliers: dict[str, Floats] = {name: np.ones(len(observed)) for name in groupings}
    variances = {name: 1 / grouping.prior_shape for name, grouping in groupings.items()}
    frailty_variance = prior_frailty_variance
    frailty_scale = _frailty_scale(expected)
    # The expected breaks times the multipliers of all groupings, as they stand. A pipe's own is never in it.
    fitted = expected

    for _ in range(_SWEEPS):
        # A pipe that breaks again and again is mostly a frail pipe, and only in part a bad street. So it weighs in its
        # groups by the fraction of its variance, fitted x (1 + overdispersion), that is Poisson chance.
        overdispersion = frailty_variance * frailty_scale * fitted
        weight = 1 / (1 + overdispersion)
        weighted_observed = weight * observed
        weighted_variance = weight**2 * fitted * (dispersion + overdispersion)

        for name, grouping in groupings.items():
            fitted_by_others = fitted / multipliers[name]
            groups = _BreakCounts(*grouping.totals(weighted_observed, weight * fitted_by_others, weighted_variance))
            variances[name] = _update_variance(
                variances[name],
                groups,
                prior_variance=1 / grouping.prior_shape,
                prior_weight=_PRIOR_WEIGHT_IN_GROUPS * grouping.overlap,
            )
            by_group = _posterior_multiplier(groups.observed, groups.expected, variances[name])
            multipliers[name] = grouping.to_pipes(by_group)
            fitted = fitted_by_others * multipliers[name]

        if prior_frailty_variance:
            pipes = _BreakCounts(
                observed=frailty_scale * observed,
                expected=frailty_scale * fitted,
                chance_variance=frailty_scale**2 * dispersion * squared_shares,
            )
            frailty_variance = _update_variance(
                frailty_variance,
                pipes,
                prior_variance=prior_frailty_variance,
                prior_weight=_PRIOR_WEIGHT_IN_PIPES,
                variance_scale=frailty_scale,
            )

    variance_by_pipe = frailty_variance * frailty_scale
    return Multipliers(
        by_grouping=multipliers,
        pipe=_posterior_multiplier(observed, fitted, variance_by_pipe),
        # A gamma's relative variance is 1 / shape, and each break adds 1 to the shape.
        pipe_variance=variance_by_pipe / (1 + variance_by_pipe * observed),
    )


def _posterior_multiplier(observed: Floats, expected: Floats, prior_variance: float | Floats) -> Floats:
    """Give how many times its expected break rate each group, or pipe, is estimated to have.

    This is the gamma-Poisson update. A prior with mean 1 and variance v weighs as much as 1 / v breaks, so a group
    with little exposure stays near 1, and one with much approaches observed / expected.
    """
    return (1 + prior_variance * observed) / (1 + prior_variance * expected)


def _update_variance(
    variance: float,
    counts: _BreakCounts,
    prior_variance: float,
    prior_weight: float,
    variance_scale: Floats | float = 1.0,
) -> float:
    """Improve an estimate of the variance v between groups, by how far their counts scatter beyond chance.

    For a group with O breaks observed and E expected, (O - E)^2 less the chance variance has a mean of v E^2. So each
    group gives an estimate of v. One step of Fisher scoring averages these with the weights (v E / (1 + v E))^2, which
    run from 0 for a group with no exposure to 1 for one whose rate is known exactly. The prior joins that average.

    Args:
        variance: The estimate so far.
        counts: The breaks of each group.
        prior_variance: The estimate before any breaks were known.
        prior_weight: How many groups with exactly known rates the prior is worth.
        variance_scale: Each group's own variance over v. Its observed and expected breaks must come multiplied by this,
            and its chance variance by the square.
    """
    # The weight comes without its factor E^2, which cancels in the first sum. So nothing divides by an E of 0.
    weight = (variance / (1 + variance * counts.expected)) ** 2
    excess_scatter = ((counts.observed - counts.expected) ** 2 - counts.chance_variance) / variance_scale
    weighted_sum = prior_weight * prior_variance + weight @ excess_scatter
    total_weight = prior_weight + weight @ counts.expected**2
    estimate = weighted_sum / total_weight
    return float(np.clip(estimate, _LEAST_TIMES_PRIOR * prior_variance, _MOST_TIMES_PRIOR * prior_variance))


def _frailty_scale(expected: Floats) -> Floats:
    """Give each pipe's frailty variance, relative to that of the pipes on which most breaks are expected."""
    log_expected = np.log(np.maximum(expected, _LEAST_EXPECTED_BREAKS))
    log_times_usual = log_expected - np.average(log_expected, weights=expected)
    scale: Floats = np.exp(-_FRAILTY_SCALE_POWER * log_times_usual)
    return np.clip(scale, 1 / _MOST_FRAILTY_SCALE, _MOST_FRAILTY_SCALE)
