"""How much each break without a pipe says about the pipes that remain, where a linked break says 1.

A utility renews the pipes that broke most. Some of those were frail, and some only unlucky, so the pipes that remain
have been lucky, and their record understates their rate. What they lack is the bad luck that left with the others.
So a replaced pipe's break counts, but only by the share of a break that is chance.
"""

import numpy as np

from mainshare_schemas.columns import Floats
from mainshare_schemas.network import Network, Why

_REACH_YEARS = 2.0
# An inventory that is newer than this shows which pipes survived the years of the forecast too.
_YEARS_OF_SLACK = 1.0


def unlinked_weights(network: Network, as_of: float, by_chance: float) -> Floats:
    """Weigh each unlinked break for a forecast from a date. `by_chance` is the share of breaks that is luck."""
    year, why, linked = network.unlinked.year, network.unlinked.why, network.break_dates
    not_found, replaced = year[why == Why.NOT_FOUND], year[why == Why.REPLACED]
    exported = np.array([max(network.window.end, network.pipes.install_year.max())])
    if exported[0] > as_of + _YEARS_OF_SLACK:
        # These pipes are known to stay lucky.
        by_chance = 0

    # Few pipes that broke just before the export can have gone already, so the ids that are not found then are slips.
    slips_a_link = _about(not_found, exported) / (_about(linked, exported) + 1)
    links, missing, gone = (_about(dates, year) for dates in (linked, not_found, replaced))
    slips = np.minimum(slips_a_link * (links + 1) / np.maximum(missing, 1), 1)
    if_not_found = slips + (1 - slips) * by_chance
    # A break that names no pipe is like those of its time that name one.
    if_unnamed = (1 + links + if_not_found * missing + by_chance * gone) / (1 + links + missing + gone)
    return np.select(
        [why == Why.UNNAMED, why == Why.NOT_FOUND, why == Why.REPLACED], [if_unnamed, if_not_found, by_chance]
    )


def _about(dates: Floats, times: Floats) -> Floats:
    """Count the dates within reach of each time."""
    dates = np.sort(dates)
    return np.searchsorted(dates, times + _REACH_YEARS) - np.searchsorted(dates, times - _REACH_YEARS) * 1.0
