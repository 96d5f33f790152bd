"""Cutting a long project into the parts of which its stages are made."""

from itertools import pairwise

import numpy as np

from mainshare_client.planning.projects.candidates import Merit
from mainshare_client.planning.projects.places import walk, walk_from_an_end
from mainshare_client.planning.scheduling.offer import Offer
from mainshare_models.history.grouping import number_groups, positions_by_group
from mainshare_schemas.columns import Floats, Integers


def cut_into_parts(offer: Offer, merit: Merit, pipes: Integers, most_price: float, money: float) -> list[Integers]:
    """Give a project's pipes in parts, in the order in which they would be built, from its better end.

    A part is a stretch, or a pipe of a stretch whose price is over `most_price`. Short ones are put together, so that
    no stage is shorter than a project may be. A project that the `money` cannot finish may start from its best part.
    """
    pieces = _pieces(offer, pipes, most_price)
    can_be_finished = bool(offer.prices.lowest[pipes].sum() <= money)
    in_order = _in_building_order(offer, merit, pieces, can_be_finished=can_be_finished)
    return _with_short_pieces_joined(offer, in_order)


def _pieces(offer: Offer, pipes: Integers, most_price: float) -> list[Integers]:
    """Give the stretches of a project, with any that is too dear for one year cut into its pipes."""
    pieces: list[Integers] = []
    for positions in positions_by_group(number_groups(offer.stretch[pipes])):
        stretch = pipes[positions]
        if offer.prices.lowest[stretch].sum() <= most_price:
            pieces.append(stretch)
        else:
            pieces += np.split(stretch, len(stretch))
    return pieces


def _in_building_order(offer: Offer, merit: Merit, pieces: list[Integers], *, can_be_finished: bool) -> list[Integers]:
    """Choose among three walks along the pieces: from one end, from the other, and from the best piece.

    The one that removes most breaks soonest wins. Starting in the middle of a street leaves a piece on either side
    for a later stage, so that is allowed only if the crew never has to jump, or the plan will not get so far.
    """
    gain = np.array([merit.gain[piece].sum() for piece in pieces])
    outlay = np.array([merit.outlay[piece].sum() for piece in pieces])
    # Where a walk has a choice it takes the first piece, so the best come first.
    best_first = np.argsort(-gain / outlay, kind="stable")
    pieces = [pieces[position] for position in best_first]
    gain = gain[best_first]
    outlay = outlay[best_first]

    places = [offer.places.at(piece).tolist() for piece in pieces]
    from_one_end = walk_from_an_end(places)
    orders = [from_one_end, walk(places, start=from_one_end[-1])]
    from_the_best = walk(places)
    never_jumps = all(set(places[one]) & set(places[next_one]) for one, next_one in pairwise(from_the_best))
    if never_jumps or not can_be_finished:
        orders.append(from_the_best)
    order = max(orders, key=lambda order: _early_gain(gain[order], outlay[order]))
    return [pieces[position] for position in order]


def _early_gain(gain: Floats, outlay: Floats) -> float:
    """Give the area under the curve of gain so far against outlay so far, which is greater if the best comes first."""
    return float((np.cumsum(gain) - gain / 2) @ outlay)


def _with_short_pieces_joined(offer: Offer, pieces: list[Integers]) -> list[Integers]:
    """Add each piece to the part before it while that is too short. A short last part goes to the one before it too."""

    def is_short(part: Integers) -> bool:
        return bool(offer.length_m[part].sum() < offer.settings.least_project_m)

    def share_a_year(part: Integers, piece: Integers) -> bool:
        return bool(np.isfinite(offer.prices.total(np.append(part, piece))).any())

    parts = pieces[:1]
    for piece in pieces[1:]:
        if is_short(parts[-1]) and share_a_year(parts[-1], piece):
            parts[-1] = np.append(parts[-1], piece)
        else:
            parts.append(piece)
    if len(parts) > 1 and is_short(parts[-1]) and share_a_year(parts[-2], parts[-1]):
        parts[-2:] = [np.concatenate(parts[-2:])]
    return parts
