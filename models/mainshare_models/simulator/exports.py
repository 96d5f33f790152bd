"""What a utility's systems do to its network on the way out: they delete pipes, lose links and cut lines."""

import numpy as np

from mainshare_models.history.grouping import pairs
from mainshare_schemas.columns import Flags, Integers
from mainshare_schemas.network import NOT_RETIRED, Breaks, Network, SharedBreaks, Unlinked, Why


def without_retired(network: Network, why: Why = Why.NOT_FOUND) -> Network:
    """Delete the retired pipes. Their breaks stay in the log."""
    kept = network.pipes.retire_year == NOT_RETIRED
    orphaned = _unlink(network, ~kept[network.breaks.pipe], why)
    return orphaned.select(kept).model_copy(update={"unlinked": orphaned.unlinked})


def with_links_lost(network: Network, share: float, seed: int, why: Why = Why.UNNAMED) -> Network:
    """Take the pipe from a random share of the breaks. Each keeps its date and material."""
    return _unlink(network, np.random.default_rng([seed, 3]).random(len(network.breaks)) < share, why)


def with_breaks_by_block(network: Network, block: Integers) -> Network:
    """Keep of each break only the block in which it was, so that all of that block's pipes share it."""
    breaks = network.breaks
    event, pipe = pairs(block[breaks.pipe], block)
    year = breaks.year[event]
    there = (network.observed_from[pipe] <= year) & (year < network.observed_to[pipe])
    shared = SharedBreaks(event=event, pipe=pipe, year=year, fit=np.ones(len(pipe))).take(there)
    return network.model_copy(update={"breaks": breaks.take(slice(0)), "shared": shared})


def cut_into_pieces(network: Network, piece_m: float, seed: int) -> Network:
    """Cut each pipe into equal pieces of at most some length, and put each break on one of them at random."""
    pipes, breaks = network.pipes, network.breaks
    pieces = np.ceil(pipes.length_m / piece_m).astype(np.int64)
    whole = np.repeat(np.arange(len(pipes)), pieces)
    ids = np.array([f"{pipe_id}-{row}" for row, pipe_id in enumerate(pipes.pipe_id[whole])], dtype=object)
    cut = pipes.take(whole).model_copy(update={"pipe_id": ids, "length_m": (pipes.length_m / pieces)[whole]})
    first = np.cumsum(pieces) - pieces
    piece = first[breaks.pipe] + np.random.default_rng([seed, 4]).integers(pieces[breaks.pipe])
    return network.model_copy(update={"pipes": cut, "breaks": Breaks(pipe=piece, year=breaks.year)})


def _unlink(network: Network, rows: Flags, why: Why) -> Network:
    lost = network.breaks.take(rows)
    unlinked = Unlinked(year=lost.year, material=network.pipes.material[lost.pipe], why=np.full(len(lost), why))
    update = {"breaks": network.breaks.take(~rows), "unlinked": Unlinked.joined([network.unlinked, unlinked])}
    return network.model_copy(update=update)
