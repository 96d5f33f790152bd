"""Random numbers for the simulator. Each step has a stream of its own, so that all can be given the same seed."""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """The steps that draw at random. A changed number would change every simulated utility."""

    TOWN = 0
    NETWORK = 1
    RENEWAL = 2
    LOST_LINKS = 3
    PIECES = 4
    REGION = 5


def random_stream(seed: int, stream: Stream) -> np.random.Generator:
    """Give a generator that is independent of those of the other streams with this seed."""
    return np.random.default_rng([seed, stream.value])
