"""The work on offer to a plan, and the order in which a merit would take it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mainshare_client.planning.forcing import Forcing
from mainshare_client.planning.projects.candidates import Merit, sum_of_members
from mainshare_client.planning.projects.places import Places
from mainshare_client.planning.scheduling.yearly_prices import YearlyPrices
from mainshare_client.settings.settings_file import Settings
from mainshare_models.history.grouping import sum_by
from mainshare_schemas.columns import Flags, Floats, Integers

# How many candidates away from one that pays for setting up another may be, and still gain by that.
_MOST_EXTENSIONS_IN_A_ROW = 20


@dataclass(frozen=True)
class Offer:
    """All that scheduling needs to know. Every array but `timing` has one value for each pipe in service.

    Attributes:
        settings: They give the cost of setting up, the shortest project, and whether money may be saved.
        places: Which pipes are neighbours.
        length_m: The pipe's length.
        stretch: Its stretch. All the pipes of one have the same terms, and are forced alike.
        candidate: Its candidate, or `NO_CANDIDATE` if it is forced, or cannot be planned.
        prices: What the work on it costs in each year.
        forcing: What the user has forced.
        timing: How much work achieves in each year, beside the same work in the first.
    """

    settings: Settings
    places: Places
    length_m: Floats
    stretch: Integers
    candidate: Integers
    prices: YearlyPrices
    forcing: Forcing
    timing: Floats

    @cached_property
    def candidate_places(self) -> Places:
        """Which candidates are neighbours."""
        return self.places.of_groups(self.candidate)

    @cached_property
    def candidate_price(self) -> Floats:
        """Each candidate's lowest price, without setting up."""
        return sum_of_members(self.candidate, self.prices.lowest)

    @cached_property
    def dearest_pipe_price(self) -> Floats:
        """The lowest price of each candidate's dearest pipe, which cannot be built in stages."""
        dearest = np.zeros(len(self.candidate_price))
        is_offered = self.candidate >= 0
        np.maximum.at(dearest, self.candidate[is_offered], self.prices.lowest[is_offered])
        return dearest

    @cached_property
    def is_long_enough(self) -> Flags:
        """Whether each candidate could be a project by itself."""
        return sum_of_members(self.candidate, self.length_m) >= self.settings.least_project_m

    def pipes_of(self, candidates: Integers) -> Integers:
        """Give the pipes of some candidates."""
        return self._candidate_pipes.at(candidates)

    def touching(self, is_place_marked: Flags) -> Flags:
        """Mark the candidates that have any of some places."""
        places = self.candidate_places
        return sum_by(places.member, is_place_marked[places.place] * 1.0, places.member_count) > 0

    @cached_property
    def _candidate_pipes(self) -> Places:
        """Pairs of a candidate and a pipe, which stands where a place would."""
        return Places.of(self.candidate, np.arange(len(self.candidate)), len(self.candidate_price))


@dataclass(frozen=True)
class Ranking:
    """The candidates that are worth doing, the best first. It is the same for every budget.

    Attributes:
        merit: What they were ranked by, for each pipe.
        priority: For every candidate, the merit by which it is ranked.
        order: Those whose priority is above 0.
        stands_alone: For every candidate, whether it touches none before it and no forced work.
    """

    merit: Merit
    priority: Floats
    order: Integers
    stands_alone: Flags

    @classmethod
    def of(cls, offer: Offer, merit: Merit) -> Self:
        """Rank the candidates.

        A candidate's priority is its merit as a project by itself. But beside work that is done anyway it needs no
        setting up, so it rises to its merit without that, or to its best neighbour's priority if that is less.

        Say that a candidate's merit is 0.075 alone and 0.09 without setting up. Beside one whose priority is 0.1, its
        own is 0.09. Beside one of 0.08 it is 0.08, since it is cheap only if that one is done.
        """
        of_candidates = merit.summed(offer.candidate)
        forced_places = offer.places.at(np.flatnonzero(offer.forcing.is_in))
        priority = np.where(offer.is_long_enough, of_candidates.alone, 0)
        # A candidate that owes its priority to a neighbour may tie with it, and must then come after it.
        steps_from_a_project = np.zeros(len(priority), dtype=np.int64)
        for step in range(1, _MOST_EXTENSIONS_IN_A_ROW + 1):
            best_nearby = _best_priority_nearby(offer, priority, forced_places)
            as_an_extension = np.minimum(of_candidates.joined, best_nearby)
            rises = as_an_extension > priority
            if not rises.any():
                break
            priority[rises] = as_an_extension[rises]
            steps_from_a_project[rises] = step

        order = np.lexsort((steps_from_a_project, -priority))
        stands_alone = _stands_alone(offer, order, forced_places)
        return cls(merit, priority, order[priority[order] > 0], stands_alone)


def _best_priority_nearby(offer: Offer, priority: Floats, forced_places: Integers) -> Floats:
    """Give the highest priority at any of each candidate's places. That of forced work is infinite."""
    places = offer.candidate_places
    best_at_place = np.zeros(offer.places.place_count)
    best_at_place[forced_places] = np.inf
    np.maximum.at(best_at_place, places.place, priority[places.member])
    best_nearby = np.zeros(len(priority))
    np.maximum.at(best_nearby, places.member, best_at_place[places.place])
    return best_nearby


def _stands_alone(offer: Offer, order: Integers, forced_places: Integers) -> Flags:
    """Mark the candidates that come first in an order at every one of their places."""
    places = offer.candidate_places
    position = np.argsort(order)[places.member]
    first_at_place = np.full(offer.places.place_count, len(order))
    first_at_place[forced_places] = -1
    np.minimum.at(first_at_place, places.place, position)
    stands_alone = np.ones(len(order), dtype=bool)
    stands_alone[places.member[first_at_place[places.place] < position]] = False
    return stands_alone
