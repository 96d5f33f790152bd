"""Two searches of an undirected graph. SciPy has the first, but the light client does not install it.

Nodes are numbered from 0, and edge n joins `edge_starts[n]` to `edge_ends[n]`.
"""

from typing import NamedTuple

import numpy as np

from mainshare_schemas.columns import Flags, Floats, Integers

_NOT_VISITED = -1


def connected_components(node_count: int, edge_starts: Integers, edge_ends: Integers) -> Integers:
    """Give each node the number of its connected component, counting from 0.

    This is union-find on all edges at once. Each node points at a root. In each round, the higher root of every edge
    that still joins two trees is hooked to the lower, and then all pointers are followed to their ends.
    """
    root = np.arange(node_count)
    while (joins_two_trees := root[edge_starts] != root[edge_ends]).any():
        edge_starts = edge_starts[joins_two_trees]
        edge_ends = edge_ends[joins_two_trees]
        higher_root = np.maximum(root[edge_starts], root[edge_ends])
        lower_root = np.minimum(root[edge_starts], root[edge_ends])
        np.minimum.at(root, higher_root, lower_root)
        while ((root_of_root := root[root]) != root).any():
            root = root_of_root
    is_root = root == np.arange(node_count)
    component_of_root = np.cumsum(is_root) - 1
    return np.asarray(component_of_root[root])


class _Search(NamedTuple):
    """The result of a depth-first search.

    Attributes:
        order: The nodes in the order in which they were visited.
        visit_number: Each node's place in `order`, or `_NOT_VISITED`.
        cuts: A row of (node, first, stop) for each subtree that hangs on one node alone. The subtree is
            `order[first:stop]`.
    """

    order: list[int]
    visit_number: list[int]
    cuts: list[tuple[int, int, int]]


def totals_cut_off(
    amounts: Floats, edge_starts: Integers, edge_ends: Integers, sources: Integers
) -> tuple[Floats, Flags]:
    """Add up what each node would cut off from all the sources, if it were taken out.

    Args:
        amounts: One row for each node, and a column for each thing to add up.
        edge_starts: One end of each edge.
        edge_ends: The other end.
        sources: The nodes that have a supply of their own.

    Returns:
        For each node, its own amounts plus those of the nodes whose every way to a source leads through it; and
        whether any source reaches it.
    """
    # One more node feeds all the sources, so that a single search covers them.
    supply = len(amounts)
    supply_ends = np.full(len(sources), supply)
    # Each edge is listed in both directions.
    from_node = np.concatenate([edge_starts, edge_ends, sources, supply_ends])
    to_node = np.concatenate([edge_ends, edge_starts, supply_ends, sources])
    search = _search_for_cuts(supply, from_node, to_node)

    # A subtree is visited in one run, so its total is the difference of two running sums.
    # Row n is the total of order[:n], in which the supply comes first and holds nothing.
    running_total = np.vstack([np.zeros((2, amounts.shape[1])), np.cumsum(amounts[search.order[1:]], axis=0)])
    cut_node, first, stop = np.array(search.cuts, dtype=np.int64).reshape(-1, 3).T
    totals = amounts.copy()
    np.add.at(totals, cut_node, running_total[stop] - running_total[first])
    is_reached = np.array(search.visit_number[:supply]) != _NOT_VISITED
    return totals, is_reached


def _search_for_cuts(start: int, from_node: Integers, to_node: Integers) -> _Search:
    """Find the articulation points by depth-first search from `start`, the highest node (Hopcroft and Tarjan 1973).

    A node's low point is the earliest visit that an edge leads back to from its subtree. If a child's low point is no
    earlier than its parent's visit, then the child's subtree hangs on the parent alone.

    The search keeps its own stack, since a chain of pipes can be far deeper than Python's limit on recursion.
    """
    node_count = start + 1
    neighbours, next_neighbour, end_of_neighbours = _adjacency_lists(node_count, from_node, to_node)
    visit_number = [_NOT_VISITED] * node_count
    visit_number[start] = 0
    low_point = [0] * node_count
    order = [start]
    stack = [start]
    cuts = []
    while stack:
        node = stack[-1]
        if next_neighbour[node] < end_of_neighbours[node]:
            neighbour = neighbours[next_neighbour[node]]
            next_neighbour[node] += 1
            if visit_number[neighbour] == _NOT_VISITED:
                visit_number[neighbour] = len(order)
                low_point[neighbour] = len(order)
                order.append(neighbour)
                stack.append(neighbour)
            low_point[node] = min(low_point[node], visit_number[neighbour])
            continue

        # The node's subtree is complete. The start itself is never taken out, so its children make no cut.
        stack.pop()
        if len(stack) > 1:
            parent = stack[-1]
            low_point[parent] = min(low_point[parent], low_point[node])
            if low_point[node] >= visit_number[parent]:
                cuts.append((parent, visit_number[node], len(order)))
    return _Search(order, visit_number, cuts)


def _adjacency_lists(node_count: int, from_node: Integers, to_node: Integers) -> tuple[list[int], list[int], list[int]]:
    """Give all the nodes' neighbours in one list, and where each node's begin and end in it.

    They are plain lists, which a Python loop indexes much faster than arrays.
    """
    neighbours = to_node[np.argsort(from_node, kind="stable")]
    ends = np.cumsum(np.bincount(from_node, minlength=node_count))
    starts = np.append(0, ends[:-1])
    return neighbours.tolist(), starts.tolist(), ends.tolist()
