"""Naming work as an engineer would: the street, from and to."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from mainshare_client.planning.projects.places import Places, walk_from_an_end
from mainshare_client.scoring.scores import Scores
from mainshare_schemas.columns import Integers, Texts

_MOST_OTHER_STREETS_NAMED = 2


class Location(NamedTuple):
    """Where some work is. `street` is the one with most of its length; it and the two ends are "" if unknown."""

    name: str
    street: str
    from_street: str
    to_street: str


class Gazetteer:
    """Names any set of a network's pipes."""

    def __init__(self, scores: Scores, places: Places) -> None:
        details = scores.details
        self._details = details
        self._places = places
        self._length_m = scores.forecast.state.length_m
        self._pipe_id = scores.pipe_ids
        self._street: Texts = (
            np.full(len(self._length_m), "", dtype=object) if details.street_name is None else details.street_name
        )
        self._corners = _cross_streets_of_blocks(details.block_corners()) if details.block_corners else {}
        self._streets_at_node = _streets_at_nodes(details.nodes, self._street)

    def locate(self, pipes: Integers) -> Location:
        """Give a name such as "Oak St, from Elm St to Ash Rd, with Birch Ave"."""
        length_by_street: Counter[str] = Counter()
        for street, length_m in zip(self._street[pipes], self._length_m[pipes].tolist(), strict=True):
            if street:
                length_by_street[street] += length_m
        if not length_by_street:
            return Location(self._name_without_a_street(pipes), "", "", "")

        street, *other_streets = (name for name, _ in length_by_street.most_common())
        ends = self._ends(self._in_order(pipes[self._street[pipes] == street]), street)
        parts = [street]
        if len(ends) > 1:
            parts.append(f"from {ends[0]} to {ends[-1]}")
        elif ends:
            parts.append(f"off {ends[0]}")
        if len(other_streets) > _MOST_OTHER_STREETS_NAMED:
            parts.append(f"with {len(other_streets)} adjoining streets")
        elif other_streets:
            parts.append(f"with {' and '.join(other_streets)}")
        return Location(", ".join(parts), street, ends[0] if ends else "", ends[-1] if len(ends) > 1 else "")

    def _in_order(self, pipes: Integers) -> Integers:
        return pipes[walk_from_an_end(self._places.lists(pipes))]

    def _ends(self, pipes: Integers, street: str) -> list[str]:
        """Give the cross streets at which some pipes of one street stop, in their order.

        A corner or a node is an end if only one of their blocks, or one of the pipes, reaches it.
        """
        details = self._details
        if self._corners and details.block is not None:
            blocks = dict.fromkeys(details.block[pipes].tolist())
            reached = Counter(name for block in blocks for name in self._corners.get(block, []))
            # A crescent comes back to the street that it left, and so has no end by that count.
            return [name for name, count in reached.items() if count == 1] or list(reached)[:1]
        if details.nodes is None:
            return []
        nodes = Counter(details.nodes[pipes].ravel().tolist())
        end_nodes = [node for node, count in nodes.items() if count == 1]
        crossing = [sorted(self._streets_at_node.get(node, set()) - {street}) for node in end_nodes]
        return list(dict.fromkeys(names[0] for names in crossing if names))

    def _name_without_a_street(self, pipes: Integers) -> str:
        segment = self._details.street
        if segment is not None and self._details.nodes is None and segment[pipes[0]]:
            return f"Road segment {segment[pipes[0]]}"
        if len(pipes) == 1:
            return f"Pipe {self._pipe_id[pipes[0]]}"
        first, *_, last = self._pipe_id[self._in_order(pipes)]
        return f"Main from pipe {first} to pipe {last}"


def _cross_streets_of_blocks(corners: pd.DataFrame) -> dict[int, list[str]]:
    corners = corners[corners["cross_street"] != ""]
    cross_streets: dict[int, list[str]] = {}
    for block, name in zip(corners["block"].tolist(), corners["cross_street"].tolist(), strict=True):
        cross_streets.setdefault(block, []).append(name)
    return cross_streets


def _streets_at_nodes(nodes: Integers | None, street: Texts) -> dict[int, set[str]]:
    """Give the names of the streets at each node where more than one meets."""
    if nodes is None:
        return {}
    ends = pd.DataFrame({"node": nodes.ravel(), "street": np.repeat(street, 2)})
    ends = ends[(ends["node"] >= 0) & (ends["street"] != "")].drop_duplicates()
    ends = ends[ends["node"].duplicated(keep=False)]
    streets: dict[int, set[str]] = {}
    for node, name in zip(ends["node"].tolist(), ends["street"].tolist(), strict=True):
        streets.setdefault(node, set()).add(name)
    return streets
