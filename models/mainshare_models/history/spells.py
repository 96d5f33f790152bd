"""A pipe's observed time, cut at its breaks into spells: n breaks make n + 1 spells."""

from dataclasses import dataclass

import numpy as np

from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.network import Breaks


@dataclass(frozen=True)
class Spells:
    """One row a spell, in order of pipe and then of time.

    Attributes:
        pipe: The pipe's row in the network.
        start: When the spell began, in decimal years: at a break, or at the start of the pipe's span.
        end: When it ended: at a break, or at the end of the span.
        past: How many breaks the pipe had before it.
        broke: Whether a break ended it. If none did, the spell is censored.
    """

    pipe: Integers
    start: Floats
    end: Floats
    past: Integers
    broke: Flags


def cut_at_breaks(since: Floats, until: Floats, breaks: Breaks) -> Spells:
    """Cut each pipe's span of time at its breaks. `since` and `until` have one date a pipe."""
    breaks = breaks.in_order()
    spell_count = np.bincount(breaks.pipe, minlength=len(since)) + 1
    pipe = np.repeat(np.arange(len(since)), spell_count)
    first_spell = np.cumsum(spell_count) - spell_count
    past = np.arange(len(pipe)) - first_spell[pipe]
    broke = past < spell_count[pipe] - 1

    # Each break ends one spell and starts the next, and the breaks are in the same order as the spells.
    start = since[pipe]
    start[past > 0] = breaks.year
    end = until[pipe]
    end[broke] = breaks.year
    return Spells(pipe, start, end, past, broke)
