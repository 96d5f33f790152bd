"""The mains of a street between two cross streets, as a list of works gives them."""

from collections import defaultdict, deque

import numpy as np

from mainshare_client.reading import Details, street_keys
from mainshare_schemas.columns import Flags, Integers, Texts


def between_cross_streets(
    details: Details, row: Integers, pipe: Integers, from_streets: Texts, to_streets: Texts
) -> tuple[Flags, Flags]:
    """Narrow each job from its whole street to the blocks between its two cross streets.

    Args:
        details: The pipes, with their blocks if there is a file of streets.
        row: In each pair of a job and a pipe of its street, the job's row.
        pipe: The pipe in each pair.
        from_streets: Where each job starts, or "".
        to_streets: Where it ends, or "".

    Returns:
        Which pairs are kept, and which jobs name an end but keep their whole street, since the way was not found.
    """
    is_kept = np.ones(len(row), dtype=bool)
    is_not_narrowed = ((from_streets != "") | (to_streets != "")) & np.isin(np.arange(len(from_streets)), row)
    if details.block is None or details.block_corners is None:
        return is_kept, is_not_narrowed

    corners = details.block_corners()
    names = np.concatenate([from_streets, to_streets, corners["cross_street"].to_numpy(dtype=object)])
    from_key, to_key, cross_key = np.split(street_keys(names), [len(from_streets), 2 * len(from_streets)])
    corner_block = corners["block"].to_numpy()
    for job in np.flatnonzero(is_not_narrowed & (from_key >= 0) & (to_key >= 0)):
        is_own_pair = row == job
        block = details.block[pipe[is_own_pair]]
        is_in_street = np.isin(corner_block, block)
        way = _shortest_way(
            corners[is_in_street & (corners["corner"] >= 0)][["block", "corner"]].to_numpy().tolist(),
            starts=corner_block[is_in_street & (cross_key == from_key[job])].tolist(),
            goals=set(corner_block[is_in_street & (cross_key == to_key[job])].tolist()),
        )
        if way:
            is_kept[is_own_pair] = np.isin(block, way)
            is_not_narrowed[job] = False
    return is_kept, is_not_narrowed


def _shortest_way(blocks_and_corners: list[list[int]], starts: list[int], goals: set[int]) -> list[int]:
    """Give the fewest blocks that lead from any start to any goal, by a breadth-first search, or none."""
    corners_of = defaultdict(list)
    blocks_at = defaultdict(list)
    for block, corner in blocks_and_corners:
        corners_of[block].append(corner)
        blocks_at[corner].append(block)

    ways = deque([start] for start in starts)
    reached = set(starts)
    while ways:
        way = ways.popleft()
        if way[-1] in goals:
            return way
        for corner in corners_of[way[-1]]:
            ways += [[*way, block] for block in blocks_at[corner] if block not in reached]
            reached.update(blocks_at[corner])
    return []
