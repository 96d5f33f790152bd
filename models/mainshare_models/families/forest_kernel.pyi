"""What Python sees of the compiled kernel. `forest_kernel.pyx` explains the method."""

import numpy as np
from numpy.typing import NDArray

def grow(
    bins: NDArray[np.uint8],
    entry: NDArray[np.int16],
    exit: NDArray[np.int16],  # noqa: A002
    broke: NDArray[np.uint8],
    size: NDArray[np.int64],
    weight: NDArray[np.int64],
    years: int,
    least_rows: int,
    tries: int,
    smoothing: float,
    draws: NDArray[np.float64],
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64], NDArray[np.float64]]:
    """Grow one tree on the spells that the bootstrap drew.

    Args:
        bins: One row a feature, and one column a spell.
        entry: Each spell is at risk in the years after this.
        exit: The last year in which each spell is at risk.
        broke: Whether each spell ends in a break.
        size: How many units, such as metres, each spell puts at risk.
        weight: How often the bootstrap drew each spell.
        years: The highest exit.
        least_rows: The least number of distinct spells in a leaf.
        tries: How many features that vary are tried for each split.
        smoothing: How many breaks a leaf's mean rate weighs as, in each year's hazard.
        draws: Uniform on [0, 1). They pick the features, and are reused in a ring.

    Returns:
        The fields of a `forest.GrownTree`, in order.
    """

def walk(bins: NDArray[np.uint8], splits: NDArray[np.int32]) -> NDArray[np.int32]:
    """Send each column of `bins` down a tree, and give the number of the leaf that it reaches."""
