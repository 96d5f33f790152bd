"""Runs of main on a network that is small enough to draw.

a --0-- b --1-- c --2-- d --3-- e
                |
                4
                f
"""

import pandas as pd

from mainshare_client.api import read
from mainshare_client.runs import number_runs
from tests.rigs.tables import frame, written

NODES = {"from_node": list("abcdc"), "to_node": list("bcdef")}


def runs(settings=None, streets=None, **columns):
    utility = read(frame(5, **columns), streets=streets, settings=written("s.toml", settings))
    return pd.factorize(number_runs(utility.details))[0].tolist()


def test_a_run_ends_at_a_junction_a_valve_or_another_street():
    assert runs(**NODES) == [0, 0, 1, 1, 2]
    assert runs(**NODES, street=["Oak St", "Elm St", "Elm St", "Elm St", "Elm St"]) == [0, 1, 2, 2, 3]
    written("valves.csv", "node,size\nd,150")
    assert runs('[network]\nvalves = { layer = "valves.csv", node = "node" }', **NODES) == [0, 0, 1, 2, 3]


def test_without_nodes_a_run_is_a_block_and_a_streets_name_is_not_enough():
    assert runs(road_segment_id=["7", "7", "8", "", ""]) == [0, 0, 1, 2, 3]
    assert runs(street="Oak St") == [0, 1, 2, 3, 4]
