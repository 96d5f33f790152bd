"""Streets as blocks, each with its house numbers, its corners and its mains; and the blocks that an address means."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from mainshare_client.reading.streets.addresses import Address
from mainshare_client.reading.streets.row_streets import RowStreets
from mainshare_schemas.columns import Floats, Integers, Texts

# A house number this far from every range says nothing of where in the street it is.
_FARTHEST_HOUSE_NUMBER = 200
# A range on the other side of the street counts as this much further off. It is under 1, so it only settles ties.
_OTHER_SIDE_PENALTY = 0.5
# At a corner, the street that is named first is the likelier. Its weight is 1.
_SECOND_STREET_WEIGHT = 0.5


@dataclass(frozen=True)
class BlockMains:
    """Pairs of a block and a main that lies in it.

    Attributes:
        block: The block in each pair.
        pipe: The row of the pipes file in each pair.
        length_share: The share of that pipe's length that lies in that block.
    """

    block: Integers
    pipe: Integers
    length_share: Floats


class Corners(NamedTuple):
    """Pairs of a block and a street that it meets. Pairs with its own street, or with -1, are allowed and ignored."""

    block: Integers
    cross_street: Integers


@dataclass(frozen=True)
class Blocks:
    """The smallest parts of streets that an address can pick: segments of centre lines, address points or single pipes.

    Attributes:
        streets: The street of each block.
        lowest_number: The lowest house number, or NaN, with a row for each block and a column for each side of it.
        highest_number: The highest, likewise.
        mains: The mains in each block.
        get_corners: Works out the streets that each block meets. It is a function because few logs need them.
        corners_are_of_mains: Whether those come from where the mains meet, and not from a file of streets.
        needs_mains: Whether an address passes over the blocks that have no main, and means the nearest that has.
    """

    streets: RowStreets
    lowest_number: Floats
    highest_number: Floats
    mains: BlockMains
    get_corners: Callable[[], Corners]
    corners_are_of_mains: bool
    needs_mains: bool = True

    def whatever_the_mains(self) -> "Blocks":
        """Give the blocks in a form in which no main changes the blocks that an address means."""
        if not self.corners_are_of_mains:
            return replace(self, needs_mains=False)
        no_pairs = np.empty(0, dtype=np.int64)
        return replace(self, needs_mains=False, get_corners=lambda: Corners(no_pairs, no_pairs))

    def at_address(self, address: Address) -> tuple[Integers, Floats]:
        """Give the blocks with mains that an address may be in, and a weight for each.

        The house number decides if it can, then any cross streets. Failing both, it is the whole street.
        """
        whole_street = self._along(address.streets)
        if address.house_number is not None:
            numbered = self._at_house_number(whole_street, address.house_number)
            if len(numbered):
                return numbered, np.ones(len(numbered))
        if not address.cross_streets:
            return whole_street, np.ones(len(whole_street))

        first_cross_street = address.cross_streets[0]
        at_first_corner = self._at_corner(address.streets, first_cross_street)
        if len(address.cross_streets) > 1:
            at_second_corner = self._at_corner(address.streets, address.cross_streets[1])
            between = np.intersect1d(at_first_corner, at_second_corner)
            blocks = between if len(between) else whole_street
            return blocks, np.ones(len(blocks))

        in_own_street = at_first_corner
        in_cross_street = self._at_corner(first_cross_street, address.streets)
        if len(in_own_street) + len(in_cross_street) == 0:
            # The two are not known to meet, so the break could be anywhere in either.
            in_own_street = whole_street
            in_cross_street = self._along(first_cross_street)
        weight = np.repeat([1, _SECOND_STREET_WEIGHT], [len(in_own_street), len(in_cross_street)])
        return np.concatenate([in_own_street, in_cross_street]), weight

    def block_of_each_pipe(self, pipe_count: int) -> Integers:
        """Give the block that holds most of each pipe, or -1 for a pipe that is in none."""
        # Of the values that are assigned to one element, the last stays.
        smallest_share_first = np.argsort(self.mains.length_share, kind="stable")
        block_of_pipe = np.full(pipe_count, -1)
        block_of_pipe[self.mains.pipe[smallest_share_first]] = self.mains.block[smallest_share_first]
        return block_of_pipe

    def street_names(self, block: Integers) -> Texts:
        """Name the street of each of some blocks, and give "" for the block -1 or one with no street."""
        street = np.where(block >= 0, self.streets.street[block], -1)
        # The blank at the end is what -1 picks.
        names: Texts = np.append(self.streets.spelling, "")[street]
        return names

    def _along(self, streets: tuple[int, ...]) -> Integers:
        """Give all the blocks with mains in some streets."""
        if len(streets) != 1:
            return np.concatenate([self._along((street,)) for street in streets])
        (street,) = streets
        blocks, starts = self._blocks_by_street
        return blocks[starts[street] : starts[street + 1]]

    def _at_house_number(self, blocks: Integers, number: int) -> Integers:
        """Of some blocks, give those whose range holds a house number, or else those beside the gap that it is in.

        With blocks of 1 to 49 and 61 to 99, number 25 gives the first, and number 55 gives both. A block has a range
        for each side of the street, and the nearer of the two counts.
        """
        if len(blocks) == 0 or not self._has_house_numbers:
            return blocks[:0]
        lowest = self.lowest_number[blocks]
        highest = self.highest_number[blocks]
        # Distances are in house numbers, and are 0 within a range.
        distance_by_side = np.maximum(np.maximum(lowest - number, number - highest), 0)
        is_all_odd_or_even = lowest % 2 == highest % 2
        is_other_side = is_all_odd_or_even & (lowest % 2 != number % 2)
        distance = np.fmin.reduce(distance_by_side + _OTHER_SIDE_PENALTY * is_other_side, axis=1)

        nearest = np.fmin.reduce(distance)
        is_within_a_range = nearest < 1
        # In a gap, the block at its far end is taken too, unless it is much further off.
        farthest = nearest if is_within_a_range else 2 * nearest + 2
        is_near_enough = (distance <= farthest) & (nearest <= _FARTHEST_HOUSE_NUMBER)
        return np.compress(is_near_enough, blocks)

    def _at_corner(self, streets: tuple[int, ...], cross_streets: tuple[int, ...]) -> Integers:
        """Give the blocks with mains in any of `streets` that meet any of `cross_streets`."""
        keys, blocks = self._blocks_by_corner
        wanted_keys = self._corner_keys(np.array(streets)[:, None], np.array(cross_streets)).ravel()
        starts = np.searchsorted(keys, wanted_keys, side="left")
        ends = np.searchsorted(keys, wanted_keys, side="right")
        return np.unique(np.concatenate([blocks[start:end] for start, end in zip(starts, ends, strict=True)]))

    def _corner_keys(self, street: Integers, cross_street: Integers) -> Integers:
        """Pack each pair of streets into one number."""
        return street * len(self.streets.index) + cross_street

    @cached_property
    def _has_house_numbers(self) -> bool:
        return bool(np.isfinite(self.lowest_number).any())

    @cached_property
    def _street_if_served(self) -> Integers:
        """Each block's street, or -1 if it has no main and needs one."""
        if not self.needs_mains:
            return self.streets.street
        main_count = np.bincount(self.mains.block, minlength=len(self.lowest_number))
        return np.where(main_count > 0, self.streets.street, -1)

    @cached_property
    def _blocks_by_street(self) -> tuple[Integers, Integers]:
        """The blocks sorted by street, and where each street's blocks start. A last entry marks the end."""
        blocks = np.argsort(self._street_if_served, kind="stable")
        starts = np.searchsorted(self._street_if_served[blocks], np.arange(len(self.streets.index) + 1))
        return blocks, starts

    @cached_property
    def _blocks_by_corner(self) -> tuple[Integers, Integers]:
        """The sorted keys of the corners, and the block of each."""
        block, cross_street = self.get_corners()
        own_street = self._street_if_served[block]
        is_corner = (own_street >= 0) & (cross_street >= 0) & (cross_street != own_street)
        keys = self._corner_keys(own_street[is_corner], cross_street[is_corner])
        order = np.argsort(keys)
        return keys[order], block[is_corner][order]


def corners_at_nodes(block: Integers, node: Integers, street_of_block: Integers) -> Corners:
    """Find the streets that each block meets: those of the blocks that share a node with it.

    Args:
        block: The block in each pair of a block and a node that it touches.
        node: The node in each pair, or -1 if it is not known.
        street_of_block: The street of every block.
    """
    touches = pd.DataFrame({"block": block, "node": node, "street": street_of_block[block]})[node >= 0]
    streets_at_node = touches[["node", "street"]].drop_duplicates()
    corners = touches[["block", "node"]].merge(streets_at_node, on="node")
    return Corners(corners["block"].to_numpy(), corners["street"].to_numpy())
