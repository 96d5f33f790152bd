"""A pipe's observed time, cut at its breaks: n breaks make n + 1 spells."""

from dataclasses import dataclass

import numpy as np

from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.network import Breaks


@dataclass(frozen=True)
class Spells:
    """One row a spell, in order of pipe and time. `past` counts the pipe's earlier breaks."""

    pipe: Integers
    start: Floats
    end: Floats
    past: Integers
    broke: Flags


def cut_at_breaks(since: Floats, until: Floats, breaks: Breaks) -> Spells:
    """Cut each pipe's span at its breaks."""
    breaks = breaks.in_order()
    counts = np.bincount(breaks.pipe, minlength=len(since)) + 1
    pipe = np.repeat(np.arange(len(since)), counts)
    past = np.arange(len(pipe)) - (np.cumsum(counts) - counts)[pipe]
    broke = past < counts[pipe] - 1
    start, end = since[pipe], until[pipe]
    start[past > 0], end[broke] = breaks.year, breaks.year
    return Spells(pipe, start, end, past, broke)
