"""Projects on networks small enough to group by eye."""

import numpy as np
import pytest

from mainshare_client.planning.projects import NO_PROJECT, form_projects, meeting_points
from mainshare_client.reading.pipes.details import Details


def in_a_row(lengths, merits, allowed=None):
    ends = np.arange(len(lengths))[:, None] + [0, 1]
    allowed = np.ones(len(lengths), dtype=bool) if allowed is None else np.array(allowed)
    return form_projects(ends, np.array(lengths, dtype=float), np.array(merits, dtype=float), allowed, 50).tolist()


def test_the_worst_pipe_takes_its_better_neighbour_until_it_is_long_enough():
    assert in_a_row([30, 30, 30, 30], [1, 2, 9, 3]) == [1, 1, 0, 0]
    assert in_a_row([60, 30, 30, 60], [1, 3, 9, 2]) == [2, 0, 0, 1]


def test_a_pipe_that_is_forced_out_splits_its_street():
    assert in_a_row([30, 30, 30], [1, 2, 3], [True, False, True]) == [NO_PROJECT] * 3


@pytest.mark.parametrize(("length", "merit", "project"), [(10, 0, 0), (20, 0, NO_PROJECT), (20, 98, 0)])
def test_a_leftover_joins_the_project_beside_it_if_it_is_a_stub_or_among_the_worst(length, merit, project):
    assert in_a_row([length, *[60] * 7], [merit, 99, 6, 5, 4, 3, 2, 1])[0] == project


def test_pipes_without_a_street_meet_nothing():
    def places(street):
        return meeting_points(Details(np.zeros(4), street, None, None, None, None))[0].ravel().tolist()

    assert places(np.array(["A", "", "B", "A"], dtype=object)) == [0, -1, 2, 0]
    assert places(None) == [-1] * 4
