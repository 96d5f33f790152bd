"""Candidates: stretches that are worth setting up for together. A plan and every rule choose among the same ones."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mainshare_client.planning.projection import Projection
from mainshare_client.planning.projects.places import Places
from mainshare_models.history.grouping import sum_by
from mainshare_schemas.columns import Flags, Floats, Integers

NO_CANDIDATE = -1


def sum_of_members(group: Integers, values: Floats) -> Floats:
    """Add up the values of each group's pipes. A pipe of the group -1 is in none."""
    is_member = group >= 0
    return sum_by(group[is_member], values[is_member])


@dataclass(frozen=True)
class Merit:
    """What some work is ranked by: the sum of its pipes' `gain`, over the sum of their `outlay` plus an `overhead`.

    For a plan, the gain is in breaks removed, the outlay is the price and the overhead is that of setting up.
    """

    gain: Floats
    outlay: Floats
    overhead: float = 0.0

    def take(self, rows: Integers) -> "Merit":
        """Give the merit of some of the pipes."""
        return Merit(self.gain[rows], self.outlay[rows], self.overhead)

    def summed(self, group: Integers) -> "Merit":
        """Add up the pipes of each group. The group -1 is left out."""
        return Merit(sum_of_members(group, self.gain), sum_of_members(group, self.outlay), self.overhead)

    @property
    def alone(self) -> Floats:
        """The merit of each row as a project by itself."""
        return self.gain / (self.outlay + self.overhead)

    @property
    def joined(self) -> Floats:
        """Its merit as part of a project that is set up anyway."""
        return self.gain / self.outlay


def choose_lining(projection: Projection, stretch: Integers) -> Flags:
    """Mark the pipes that would be lined, since in their stretch that removes more breaks for its yearly cost."""
    can_be_lined = np.isfinite(projection.lining_price)
    linable = projection.take(can_be_lined)
    own_stretch = stretch[can_be_lined]

    def removed_for_the_yearly_cost(*, is_lining: bool) -> Floats:
        yearly_cost = linable.full_cost(is_lining) * linable.annuity_factor(is_lining)
        removed = linable.breaks_removed(is_lining)
        return sum_by(own_stretch, removed)[own_stretch] / sum_by(own_stretch, yearly_cost)[own_stretch]

    by_lining = removed_for_the_yearly_cost(is_lining=True)
    by_renewal = removed_for_the_yearly_cost(is_lining=False)
    is_lining = np.zeros(len(stretch), dtype=bool)
    is_lining[can_be_lined] = by_lining > by_renewal
    return is_lining


def merit_of_work(projection: Projection, is_lining: Flags, price: Floats, worth_of_a_break: Floats | float) -> Merit:
    """Rank work by what it removes for its price. A lining counts for less, as far as its life is shorter."""
    life_share = projection.annuity_factor(is_lining=False) / projection.annuity_factor(is_lining)
    gain = projection.breaks_removed(is_lining) * worth_of_a_break * life_share
    return Merit(gain, price, projection.settings.project_setup_cost)


def form_candidates(stretch: Integers, places: Places, merit: Merit, length_m: Floats, least_m: float) -> Integers:
    """Give each pipe its candidate, numbered from 0. A pipe of the stretch -1 gets `NO_CANDIDATE`.

    The best stretch goes first. It takes in its best free neighbour for as long as it is shorter than `least_m`, or
    that raises its merit by spreading the cost of setting up. Then comes the best stretch that is left.

    Say that setting up costs 20, and a stretch removes 10 breaks for 100, so that its merit is 10 / 120 = 0.083. A
    neighbour that removes 9 for 100 is taken in, since 0.09 is more than that. One that removes 5 for 100 is not.

    Args:
        stretch: Each pipe's stretch, numbered without a gap.
        places: The pipes' places.
        merit: The merit of work on each pipe.
        length_m: Each pipe's length.
        least_m: The length of the shortest project.
    """
    is_offered = stretch >= 0
    of_stretches = merit.summed(stretch)
    # From here on a stretch is known by its position in this order, so that the lowest is always the best.
    order = np.argsort(-of_stretches.joined, kind="stable")
    columns = (of_stretches.gain, of_stretches.outlay, sum_of_members(stretch, length_m))
    stretches = _Stretches(*(column[order].tolist() for column in columns))
    position = np.full(len(stretch), -1)
    position[is_offered] = np.argsort(order)[stretch[is_offered]]
    free = _FreeStretches(places.of_groups(position))

    candidate_in_order = np.empty(len(order), dtype=np.int64)
    seeds = (seed for seed in range(len(order)) if not free.is_taken[seed])
    for number, seed in enumerate(seeds):
        candidate_in_order[_grow_candidate(seed, stretches, free, merit.overhead, least_m)] = number

    candidate = np.full(len(stretch), NO_CANDIDATE)
    candidate[is_offered] = candidate_in_order[position[is_offered]]
    return candidate


class _Stretches(NamedTuple):
    """The totals of each stretch, the best first. They are lists, which Python reads faster one value at a time."""

    gain: list[float]
    outlay: list[float]
    length_m: list[float]


def _grow_candidate(
    seed: int, stretches: _Stretches, free: "_FreeStretches", setup_cost: float, least_m: float
) -> list[int]:
    """Take a stretch, and then one free neighbour after another while that is needed or pays, and give them all."""
    members: list[int] = []
    places_reached: set[int] = set()
    gain = 0.0
    outlay = setup_cost
    length_m = 0.0
    newest = seed
    while True:
        members.append(newest)
        places_reached.update(free.take(newest))
        gain += stretches.gain[newest]
        outlay += stretches.outlay[newest]
        length_m += stretches.length_m[newest]

        neighbour = free.best_at(places_reached)
        if neighbour is None:
            return members
        is_too_short = length_m < least_m
        neighbours_merit = stretches.gain[neighbour] / stretches.outlay[neighbour]
        raises_the_merit = neighbours_merit > max(gain / outlay, 0)
        if not (is_too_short or raises_the_merit):
            return members
        newest = neighbour


class _FreeStretches:
    """The stretches that no candidate has taken yet, by place. They are numbered from the best.

    It holds a few long lists and not a short one for each place, which Python would be slow to make and to collect.
    """

    def __init__(self, places: Places) -> None:
        self.is_taken = [False] * places.member_count
        self._places = places.place.tolist()
        self._first_place = places.bounds()
        by_place = places.turned_round()
        # Each place has a span of this list, with its best stretch first. The start moves on past those that are taken.
        self._stretches = by_place.place.tolist()
        self._start = by_place.bounds()[:-1]
        self._end = by_place.bounds()[1:]

    def take(self, stretch: int) -> list[int]:
        """Take a stretch, and give its places."""
        self.is_taken[stretch] = True
        return list(self._places[self._first_place[stretch] : self._first_place[stretch + 1]])

    def best_at(self, places: set[int]) -> int | None:
        """Give the best free stretch at any of some places, and drop from them the places that have none left."""
        best_at_each = []
        for place in list(places):
            while self._start[place] < self._end[place] and self.is_taken[self._stretches[self._start[place]]]:
                self._start[place] += 1
            if self._start[place] == self._end[place]:
                places.remove(place)
            else:
                best_at_each.append(self._stretches[self._start[place]])
        return min(best_at_each, default=None)
