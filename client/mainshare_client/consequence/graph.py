"""Who loses water when a part of the network is shut off. The light client has no SciPy, so both searches are here."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np

from mainshare_models.history.grouping import sum_by
from mainshare_schemas.columns import Flags, Floats, Integers


class Kind(IntEnum):
    """What stands at a stop. Where several share a place at a pipe's end, they stand in this order from the end."""

    JOINT = 0
    SOURCE = 1
    VALVE = 2
    CUSTOMER = 3


@dataclass(frozen=True)
class Stops:
    """Places on pipes, each a `share` of the way along its `pipe`. `value` numbers a joint, or counts customers."""

    kind: Integers
    pipe: Integers
    share: Floats
    value: Floats

    @classmethod
    def of(cls, kind: Kind, pipe: Integers, share: Floats | float, value: Floats | Integers | float = 0) -> Self:
        """Give stops of one kind."""
        return cls(np.full(len(pipe), kind.value), pipe, np.zeros(len(pipe)) + share, np.zeros(len(pipe)) + value)

    @classmethod
    def in_order(cls, parts: list[Self]) -> Self:
        """Join stops, and sort them along each pipe."""
        kind, pipe, share, value = (np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0]))
        order = np.lexsort((np.where(share == 1, -kind, kind), share, pipe))
        return cls(kind[order], pipe[order], share[order], value[order])


@dataclass(frozen=True)
class Isolation:
    """One row a pipe. A pipe that has valves along it lies in several segments, and gets their mean by length.

    `segment` is that of its longest piece, and `fed` says whether a source reaches it there.
    """

    segment: Integers
    fed: Flags
    length_m: Floats
    customers: Floats


def isolate(stops: Stops, length_m: Floats, customers: Floats) -> Isolation:
    """Shut the valves round each segment in turn. Every pipe must have a joint at each end.

    The `customers` of each pipe are spread along it, beside those that have a stop.
    """
    # Piece n lies after stop n; the one after a pipe's last stop is empty, and is only that joint.
    count, within = len(stops.pipe), np.append(np.diff(stops.pipe) == 0, False)
    part = np.append(np.diff(stops.share), 0) * within
    after, is_valve = np.flatnonzero(within) + 1, stops.kind == Kind.VALVE
    joints, unvalved, valves = (
        np.flatnonzero(stops.kind == Kind.JOINT),
        after[~is_valve[after]],
        np.flatnonzero(is_valve),
    )
    _, first, joint = np.unique(stops.value[joints], return_index=True, return_inverse=True)
    segment = components(count, np.append(unvalved - 1, joints), np.append(unvalved, joints[first][joint]))
    served = part * customers[stops.pipe] + stops.value * (stops.kind == Kind.CUSTOMER)
    own = np.column_stack([sum_by(segment, part * length_m[stops.pipe]), sum_by(segment, served)])
    lost, fed = _cut_off(own, segment[valves - 1], segment[valves], segment[stops.kind == Kind.SOURCE])
    by_pipe = (sum_by(stops.pipe, part * column[segment]) for column in lost.T)
    main = segment[np.lexsort((part, stops.pipe))[~within]]
    return Isolation(main, fed[main], *by_pipe)


def components(count: int, one: Integers, other: Integers) -> Integers:
    """Number the connected parts of a graph from 0, by hooking each root to a lower one until no edge is left."""
    root = np.arange(count)
    while (apart := root[one] != root[other]).any():
        one, other = one[apart], other[apart]
        np.minimum.at(root, np.maximum(root[one], root[other]), np.minimum(root[one], root[other]))
        while ((higher := root[root]) != root).any():
            root = higher
    return np.asarray(np.cumsum(root == np.arange(count)) - 1)[root]


def _cut_off(own: Floats, one: Integers, other: Integers, sources: Integers) -> tuple[Floats, Flags]:
    """Add to each segment's own row those of the segments whose every way to a source leads through it.

    One depth-first search from all the sources finds them (Hopcroft and Tarjan 1973): they lie below a child from
    which no edge leads back above the segment.
    """
    supply = len(own)
    tails = np.concatenate([one, other, sources, np.full(len(sources), supply)])
    heads = np.concatenate([other, one, np.full(len(sources), supply), sources])
    neighbours, ends = heads[np.argsort(tails, kind="stable")].tolist(), np.cumsum(np.bincount(tails, None, supply + 1))
    place, end = np.append(0, ends[:-1]).tolist(), ends.tolist()
    reached, back = [-1] * supply + [0], [0] * (supply + 1)
    order, path, cuts = [supply], [supply], []
    while path:
        here = path[-1]
        if place[here] < end[here]:
            there = neighbours[place[here]]
            place[here] += 1
            if reached[there] < 0:
                reached[there] = back[there] = len(order)
                order.append(there)
                path.append(there)
            back[here] = min(back[here], reached[there])
            continue
        path.pop()
        if len(path) > 1:
            back[path[-1]] = min(back[path[-1]], back[here])
            if back[here] >= reached[path[-1]]:
                cuts.append((path[-1], reached[here], len(order)))
    # What lies below a child was reached in one run, so its total is a difference of running sums.
    before = np.vstack([np.zeros((2, own.shape[1])), np.cumsum(own[order[1:]], axis=0)])
    through, start, stop = np.array(cuts, dtype=np.int64).reshape(-1, 3).T
    lost = own.copy()
    np.add.at(lost, through, before[stop] - before[start])
    return lost, np.array(reached[:-1]) >= 0
