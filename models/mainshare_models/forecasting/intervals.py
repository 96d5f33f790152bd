"""The range in which a total of breaks should fall."""

import numpy as np

# The chances of the counts are added up to this many standard deviations above the mean, and this many counts more.
_TAIL_STANDARD_DEVIATIONS = 20
_TAIL_COUNTS = 20
# If that is more counts than the first number, the total is scaled down until it needs about the second.
_MOST_COUNTS = 2_000_000
_COUNTS_AFTER_SCALING = 1_000_000


def count_interval(mean: float, relative_variance: float, coverage: float = 0.9) -> tuple[int, int]:
    """Give the central interval of a negative binomial count: a Poisson count whose mean is gamma distributed.

    With the gamma's shape k = 1 / relative variance, the chance of each count n follows from that of the one before:

        P(0)     = (1 + mean / k)^(-k)
        P(n + 1) = P(n) x (n + k) / (n + 1) x mean / (mean + k)

    Args:
        mean: The expected count.
        relative_variance: The variance of the Poisson mean, over its square.
        coverage: The chance that the interval should hold the count.

    Returns:
        The lowest and the highest count of the interval.
    """
    if mean <= 0:
        return 0, 0
    standard_deviation = np.sqrt(mean + mean**2 * relative_variance)
    highest_count = int(mean + _TAIL_STANDARD_DEVIATIONS * standard_deviation) + _TAIL_COUNTS
    if highest_count > _MOST_COUNTS:
        # At this size Poisson noise is nothing beside the rest, so a smaller total has the same shape.
        scale = highest_count / _COUNTS_AFTER_SCALING
        low, high = count_interval(mean / scale, relative_variance, coverage)
        return round(low * scale), round(high * scale)

    k = 1 / relative_variance
    n = np.arange(highest_count)
    log_chance_of_none = -k * np.log1p(mean / k)
    log_ratios = np.log((n + k) / (n + 1) * mean / (mean + k))
    log_chances = log_chance_of_none + np.concatenate([[0], np.cumsum(log_ratios)])
    cumulative_chance = np.cumsum(np.exp(log_chances))
    low, high = np.searchsorted(cumulative_chance, [(1 - coverage) / 2, (1 + coverage) / 2])
    return int(low), int(high)
