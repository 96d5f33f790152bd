"""The interval about a total of breaks."""

import numpy as np


def count_interval(mean: float, relative_variance: float, coverage: float = 0.9) -> tuple[int, int]:
    """Give the central interval of a Poisson count whose mean is gamma distributed."""
    if mean <= 0:
        return 0, 0
    shape = 1 / relative_variance
    top = int(mean + 20 * np.sqrt(mean + mean**2 * relative_variance)) + 20
    if top > 2_000_000:
        # At this size Poisson noise is nothing beside the rest, so a smaller total has the same shape.
        scale = top / 1_000_000
        low, high = count_interval(mean / scale, relative_variance, coverage)
        return round(low * scale), round(high * scale)
    count = np.arange(top)
    ratios = np.log((count + shape) / (count + 1) * mean / (mean + shape))
    log_chance = -shape * np.log1p(mean / shape) + np.concatenate([[0], np.cumsum(ratios)])
    low, high = np.searchsorted(np.cumsum(np.exp(log_chance)), [(1 - coverage) / 2, (1 + coverage) / 2])
    return int(low), int(high)
