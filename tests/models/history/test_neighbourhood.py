import numpy as np
import pytest

from mainshare_models.history.neighbourhood import CLUSTER, Neighbours, break_cluster
from tests.rigs.networks import network


def test_a_pipe_counts_its_neighbours_by_distance_and_never_itself():
    """Two pipes lie together, a third 150 m away, a fourth far off, and the fifth has no place."""
    pipes = network(5, x_m=np.array([0, 10, 160, 9000, np.nan]), y_m=0.0).pipes
    (nearby,) = Neighbours.from_pipes(pipes).sums(np.array([1.0, 20, 300, 4000, 50_000]))
    next_cell = np.exp(-1 / 3)
    assert nearby == pytest.approx([20 + 300 * next_cell, 1 + 300 * next_cell, 21 * next_cell, 0, 0])


def test_a_pipes_own_breaks_are_no_cluster():
    history = network(2, [(0, 2001 + n) for n in range(8)], x_m=0.0, y_m=0.0)
    # Each pipe has half of the exposure, so 4 breaks are expected of its neighbour. The prior weighs 2.
    assert break_cluster(history)[CLUSTER].tolist() == [round(np.log(2 / 6), 1), round(np.log(10 / 6), 1)]
