"""What a utility's systems do to its network on the way out: they delete pipes, lose links and cut lines."""

import numpy as np

from mainshare_models.history.grouping import join_on_keys
from mainshare_models.simulator.randomness import Stream, random_stream
from mainshare_schemas.columns import Flags, Integers
from mainshare_schemas.network import NOT_RETIRED, Breaks, Network, SharedBreaks, Unlinked, UnlinkedReason


def without_retired(network: Network, why: UnlinkedReason = UnlinkedReason.NOT_FOUND) -> Network:
    """Delete the retired pipes. Their breaks stay in the log, unlinked for the reason `why`."""
    is_in_service = network.pipes.retire_year == NOT_RETIRED
    with_orphans = _unlink_breaks(network, ~is_in_service[network.breaks.pipe], why)
    # Selecting pipes drops all unlinked breaks, so they are put back.
    return with_orphans.select(is_in_service).model_copy(update={"unlinked": with_orphans.unlinked})


def with_links_lost(network: Network, share: float, seed: int, why: UnlinkedReason = UnlinkedReason.UNNAMED) -> Network:
    """Unlink a random share of the breaks from their pipes. Each keeps its date and material."""
    is_lost = random_stream(seed, Stream.LOST_LINKS).random(len(network.breaks)) < share
    return _unlink_breaks(network, is_lost, why)


def with_breaks_by_block(network: Network, block: Integers) -> Network:
    """Keep of each break only the block in which it was, so that all of that block's pipes share it.

    `block` gives each pipe's block, as a number.
    """
    breaks = network.breaks
    event, pipe = join_on_keys(block[breaks.pipe], block)
    year = breaks.year[event]
    was_observed = (network.observed_from[pipe] <= year) & (year < network.observed_to[pipe])
    shared = SharedBreaks(event=event, pipe=pipe, year=year, fit=np.ones(len(pipe))).take(was_observed)
    return network.model_copy(update={"breaks": breaks.take(slice(0)), "shared": shared})


def cut_into_pieces(network: Network, piece_m: float, seed: int) -> Network:
    """Cut each pipe into equal pieces of at most some length, and put each break on one of them at random."""
    pipes = network.pipes
    piece_count = np.ceil(pipes.length_m / piece_m).astype(np.int64)
    pipe_of_piece = np.repeat(np.arange(len(pipes)), piece_count)
    ids = np.array([f"{pipe_id}-{row}" for row, pipe_id in enumerate(pipes.pipe_id[pipe_of_piece])], dtype=object)
    length_m = (pipes.length_m / piece_count)[pipe_of_piece]
    pieces = pipes.take(pipe_of_piece).model_copy(update={"pipe_id": ids, "length_m": length_m})

    breaks = network.breaks
    first_piece = np.cumsum(piece_count) - piece_count
    place_in_pipe = random_stream(seed, Stream.PIECES).integers(piece_count[breaks.pipe])
    on_pieces = Breaks(pipe=first_piece[breaks.pipe] + place_in_pipe, year=breaks.year)
    return network.model_copy(update={"pipes": pieces, "breaks": on_pieces})


def _unlink_breaks(network: Network, is_lost: Flags, why: UnlinkedReason) -> Network:
    """Move the marked breaks to the table of those that have no pipe."""
    lost = network.breaks.take(is_lost)
    newly_unlinked = Unlinked(year=lost.year, material=network.pipes.material[lost.pipe], why=np.full(len(lost), why))
    unlinked = Unlinked.concatenate([network.unlinked, newly_unlinked])
    return network.model_copy(update={"breaks": network.breaks.take(~is_lost), "unlinked": unlinked})
