"""Which pipes are neighbours: those that share a place, such as a joint, a block, a corner or else a street."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mainshare_client.consequence.graph_search import connected_components
from mainshare_client.reading import Details
from mainshare_client.runs import number_blocks, number_names
from mainshare_models.history.grouping import join_on_keys, number_groups, sum_by
from mainshare_schemas.columns import Floats, Integers

_LONGEST_JUNCTION_M = 20.0

# Some pipes, and a place of each.
_Pairs = tuple[Integers, Integers]


@dataclass(frozen=True)
class Places:
    """Pairs of a member, which is a pipe or a group of pipes, and a place that it has. Both are numbered from 0.

    The pairs are distinct, and in order of member.
    """

    member: Integers
    place: Integers
    member_count: int

    @classmethod
    def of(cls, member: Integers, place: Integers, member_count: int) -> Self:
        """Collect some pairs. One with -1 for its member or its place is dropped."""
        is_known = (member >= 0) & (place >= 0)
        # As one number, the pairs are quick to sort and to tell apart.
        base = place.max(initial=0) + 1
        pairs = np.sort(member[is_known] * base + place[is_known])
        member, place = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], base)
        return cls(member, place, member_count)

    @cached_property
    def place_count(self) -> int:
        """A number above that of every place."""
        return int(self.place.max(initial=0)) + 1

    def of_groups(self, group: Integers) -> Self:
        """Give the places of groups of the members. A member of the group -1 is in none."""
        return self.of(group[self.member], self.place, int(group.max(initial=-1)) + 1)

    def within(self, group: Integers) -> Self:
        """Give the places at which the members meet only those of their own group."""
        return replace(self, place=number_groups(self.place, group[self.member]))

    def at(self, members: Integers) -> Integers:
        """Give the places of some members, one member after another."""
        return self.place[self._pairs_of(members)]

    def turned_round(self) -> Self:
        """Give the members of each place, with the places standing as members and the members as places."""
        return self.of(self.place, self.member, self.place_count)

    def bounds(self) -> list[int]:
        """Give the position of each member's first pair, and then the number of pairs."""
        return [*self._first_pair.tolist(), len(self.member)]

    def lists(self, members: Integers) -> list[list[int]]:
        """Give a list of places for each of some members."""
        places = self.at(members).tolist()
        ends = np.cumsum(self._pair_count[members]).tolist()
        return [places[start:end] for start, end in zip([0, *ends], ends, strict=False)]

    def connect(self, members: Integers, tie: Integers | None = None) -> Integers:
        """Sort some members into connected sets, numbered from 0. Those with one number in `tie` are connected too."""
        position = np.repeat(np.arange(len(members)), self._pair_count[members])
        link = self.at(members)
        if tie is not None:
            position = np.append(position, np.arange(len(members)))
            link = np.append(link, self.place_count + tie)
        # Each member is joined to the first that has the same link.
        _, first_pair, link_of_pair = np.unique(link, return_index=True, return_inverse=True)
        return connected_components(len(members), position, position[first_pair][link_of_pair])

    @cached_property
    def _pair_count(self) -> Integers:
        return np.bincount(self.member, minlength=self.member_count)

    @cached_property
    def _first_pair(self) -> Integers:
        return np.cumsum(self._pair_count) - self._pair_count

    def _pairs_of(self, members: Integers) -> Integers:
        count = self._pair_count[members]
        first_in_result = np.cumsum(count) - count
        return np.asarray(np.arange(count.sum()) + np.repeat(self._first_pair[members] - first_in_result, count))


def walk(places: list[list[int]], start: int = 0) -> list[int]:
    """Put some members in the order in which a crew would reach them: on to a neighbour for as long as there is one.

    This is a depth-first search. `places` has a list for each member, and the result has their positions in that.
    """
    members_at: defaultdict[int, list[int]] = defaultdict(list)
    for member, own_places in enumerate(places):
        for place in own_places:
            members_at[place].append(member)

    order: dict[int, None] = {}
    # The last is taken first. Beneath the start lie all the members, in case some are not connected to it.
    waiting = [*reversed(range(len(places))), start]
    while waiting:
        member = waiting.pop()
        if member not in order:
            order[member] = None
            for place in places[member]:
                waiting += reversed(members_at.pop(place, []))
    return list(order)


def walk_from_an_end(places: list[list[int]]) -> list[int]:
    """Walk from where a first walk ended, so that members in a line are taken from one end to the other."""
    return walk(places, start=walk(places)[-1])


def places_of_pipes(details: Details, length_m: Floats) -> Places:
    """Give each pipe its joints and junctions, its block and the corners of that block, as far as they are known.

    Where none is, the pipes of one street are taken for neighbours, though they need not touch.
    """
    pipe_count = len(details.assumed)
    pipes = np.arange(pipe_count)
    block = number_blocks(details)
    kinds = [(pipes, block)]
    if details.nodes is not None:
        joints = _combine(_joints(details, details.nodes), pipe_count)
        kinds += [(joints.member, joints.place), _junctions(joints, length_m)]
    if details.block_corners is not None:
        corners = details.block_corners()
        pipe, row = join_on_keys(block, corners["block"].to_numpy())
        kinds.append((pipe, corners["corner"].to_numpy()[row]))
    if details.nodes is None and details.street_name is not None:
        kinds.append((pipes, np.where(block < 0, number_names(details.street_name), -1)))
    return _combine(kinds, pipe_count)


def _combine(kinds: list[_Pairs], pipe_count: int) -> Places:
    """Put several kinds of place together. Each numbers its own from 0, so they take turns at the numbers."""
    numbered = [np.where(place >= 0, place * len(kinds) + kind, -1) for kind, (_, place) in enumerate(kinds)]
    return Places.of(np.concatenate([pipe for pipe, _ in kinds]), np.concatenate(numbered), pipe_count)


def _joints(details: Details, nodes: Integers) -> list[_Pairs]:
    """Give the pipes' nodes, and if they are drawn, the joints where one pipe's end meets another on its way."""
    pipe_count = len(nodes)
    kinds = [(np.repeat(np.arange(pipe_count), 2), nodes.ravel())]
    if details.lines is not None:
        from mainshare_client.consequence.drawn_network import drawn_joints, usable_lines

        joints = drawn_joints(usable_lines(details.lines, np.ones(pipe_count, dtype=bool)))
        kinds.append((joints.pipe, joints.value.astype(np.int64)))
    return kinds


def _junctions(joints: Places, length_m: Floats) -> _Pairs:
    """Make one place of the joints that only a few metres of fittings part, since one hole uncovers them all."""
    fittings = np.flatnonzero(length_m <= _LONGEST_JUNCTION_M)
    junction = joints.connect(fittings)
    # A main that is drawn in many short pieces is no junction.
    is_compact = sum_by(junction, length_m[fittings])[junction] <= _LONGEST_JUNCTION_M
    junction_of_pipe = np.full(len(length_m), -1)
    junction_of_pipe[fittings[is_compact]] = junction[is_compact]
    junction_at_joint = np.full(joints.place_count, -1)
    np.maximum.at(junction_at_joint, joints.place, junction_of_pipe[joints.member])
    return joints.member, junction_at_joint[joints.place]


def describe_grouping(details: Details) -> str:
    """Say what projects are made of, to complete "Projects are made of ..."."""
    if details.nodes is not None:
        return "runs of main that join"
    if details.block is not None:
        return "blocks of street that meet"
    if details.street_name is not None:
        return "pipes of one street"
    if details.street is not None:
        return "single road segments, since no file of streets says which of them meet"
    return "single pipes, since the data have no geometry, node ids or street"
