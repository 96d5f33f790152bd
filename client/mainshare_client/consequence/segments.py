"""Who loses water when a part of the network is shut off.

Joints, valves, sources and customers are stops along the pipes, and cut each pipe into pieces. A segment is the pieces
that water can pass between without meeting a valve. Shutting the valves round a segment cuts off the segment itself,
and every segment whose only ways to a source lead through it.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np

from mainshare_client.consequence.graph_search import connected_components, totals_cut_off
from mainshare_models.history.grouping import sum_by
from mainshare_schemas.columns import Flags, Floats, Integers


class StopKind(IntEnum):
    """What stands at a stop. Where several share a place at a pipe's end, they stand in this order from the end."""

    JOINT = 0
    SOURCE = 1
    VALVE = 2
    CUSTOMER = 3


@dataclass(frozen=True)
class Stops:
    """Things that stand on pipes. Every array has one value a stop.

    Attributes:
        kind: The stop's `StopKind`.
        pipe: The row of its pipe.
        position: How far along that pipe it is, from 0 at the start to 1 at the end.
        value: For a joint, a number that it shares with the other pipes' stops there. For customers, their count.
    """

    kind: Integers
    pipe: Integers
    position: Floats
    value: Floats

    @classmethod
    def of(cls, kind: StopKind, pipe: Integers, position: Floats | float, value: Floats | Integers | float = 0) -> Self:
        """Give stops of one kind. A single position or value applies to them all."""
        zeros = np.zeros(len(pipe))
        return cls(np.full(len(pipe), kind.value), pipe, zeros + position, zeros + value)

    @classmethod
    def at_both_ends(cls, kind: StopKind, pipe_count: int, value: Integers | float = 0) -> Self:
        """Give a stop at the start and at the end of every pipe. Those of pipe n are stops 2n and 2n + 1."""
        return cls.of(kind, np.repeat(np.arange(pipe_count), 2), np.tile([0.0, 1.0], pipe_count), value)

    @classmethod
    def in_order(cls, parts: list[Self]) -> Self:
        """Put several sets of stops together, sorted by pipe and then along it."""
        kind = np.concatenate([part.kind for part in parts])
        pipe = np.concatenate([part.pipe for part in parts])
        position = np.concatenate([part.position for part in parts])
        value = np.concatenate([part.value for part in parts])
        # At a pipe's far end the kinds run backwards, so that the joint is outermost at both ends.
        order_at_one_place = np.where(position == 1, -kind, kind)
        order = np.lexsort((order_at_one_place, position, pipe))
        return cls(kind[order], pipe[order], position[order], value[order])


@dataclass(frozen=True)
class Isolation:
    """What is cut off when each pipe is shut off. Every array has one value a pipe.

    A pipe with valves along it lies in several segments, and gets their mean, weighted by its length in each.

    Attributes:
        segment: The segment of the pipe's longest piece.
        fed: Whether a source reaches that segment.
        length_m: The length of main that loses water.
        customers: The number of customers who lose water.
    """

    segment: Integers
    fed: Flags
    length_m: Floats
    customers: Floats


def isolate(stops: Stops, length_m: Floats, customers: Floats) -> Isolation:
    """Shut the valves round each segment in turn, and add up what loses water.

    Args:
        stops: All the stops, from `Stops.in_order`. Every pipe must have a joint at each end.
        length_m: Each pipe's length.
        customers: Each pipe's customers who have no stop of their own. They are spread evenly along it.
    """
    # Piece n runs from stop n to the next stop of its pipe. The piece of a pipe's last stop has no length.
    has_next_stop = np.append(np.diff(stops.pipe) == 0, False)
    share_of_pipe = np.append(np.diff(stops.position), 0) * has_next_stop
    segment = _segment_of_each_piece(stops, has_next_stop)

    customers_at_stop = stops.value * (stops.kind == StopKind.CUSTOMER)
    segment_length_m = sum_by(segment, share_of_pipe * length_m[stops.pipe])
    segment_customers = sum_by(segment, share_of_pipe * customers[stops.pipe] + customers_at_stop)

    # In the graph of segments, a valve is an edge between the piece before it and the piece after it.
    valves = np.flatnonzero(stops.kind == StopKind.VALVE)
    cut_off, is_fed = totals_cut_off(
        amounts=np.column_stack([segment_length_m, segment_customers]),
        edge_starts=segment[valves - 1],
        edge_ends=segment[valves],
        sources=segment[stops.kind == StopKind.SOURCE],
    )
    length_cut_off_m, customers_cut_off = cut_off.T

    # With each pipe's pieces sorted by length, its longest stands where its last piece did.
    longest_piece = np.lexsort((share_of_pipe, stops.pipe))[~has_next_stop]
    main_segment = segment[longest_piece]
    return Isolation(
        segment=main_segment,
        fed=is_fed[main_segment],
        length_m=sum_by(stops.pipe, share_of_pipe * length_cut_off_m[segment]),
        customers=sum_by(stops.pipe, share_of_pipe * customers_cut_off[segment]),
    )


def _segment_of_each_piece(stops: Stops, has_next_stop: Flags) -> Integers:
    """Number the segments. Water passes along a pipe at every stop but a valve, and between pipes at a joint."""
    later_stops = np.flatnonzero(has_next_stop) + 1
    open_stops = later_stops[stops.kind[later_stops] != StopKind.VALVE]
    pieces_before = open_stops - 1

    # Every stop at a joint is connected to the first stop there.
    joint_stops = np.flatnonzero(stops.kind == StopKind.JOINT)
    _, first_of_joint, joint = np.unique(stops.value[joint_stops], return_index=True, return_inverse=True)
    first_stops = joint_stops[first_of_joint][joint]

    edge_starts = np.append(pieces_before, joint_stops)
    edge_ends = np.append(open_stops, first_stops)
    return connected_components(len(stops.pipe), edge_starts, edge_ends)
