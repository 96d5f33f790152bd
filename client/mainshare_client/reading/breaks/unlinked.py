"""The breaks of mains that link to no pipe: why not, and so whether they speak for this network."""

import numpy as np
import pandas as pd

from mainshare_client.reading.breaks.links import LOW_MATCH_RATE, Linker, Links
from mainshare_schemas.columns import Flags
from mainshare_schemas.network import Unlinked, Why

# Below this share of the linked breaks, the unlinked ones move a total too little for a warning.
_SHARE_TO_WARN_OF = 0.25


def unlinked_breaks(linker: Linker, links: Links, recorded: Flags) -> Unlinked:
    """Sort the rows that were `recorded` as breaks of mains within the window, and then left out for their link."""
    breaks, inventory, year = linker.breaks, linker.inventory, linker.events.year
    found, named = links.pipe >= 0, linker.named
    on_a_main = found & inventory.is_main[links.pipe]
    why = np.select(
        [
            on_a_main & (~linker.pipes.used[links.pipe] | (year < inventory.laid[links.pipe])),
            on_a_main & (year >= np.floor(inventory.gone[links.pipe]) + 1),
            ~found & named,
            ~found,
        ],
        [Why.REPLACED, Why.UNNAMED, Why.NOT_FOUND, Why.UNNAMED],
        default=-1,
    )
    rows = recorded & ~breaks.used & (why >= 0) & ~_repeated(linker)

    # If many places are far from every pipe, the inventory lacks some mains, and those breaks are theirs.
    placed = recorded & links.by_place & ~named
    if placed.any() and found[placed].mean() < LOW_MATCH_RATE:
        why[placed & ~found] = Why.ELSEWHERE
    counted = linker.settings.count_unlinked is not False
    if not counted:
        why[:] = Why.ELSEWHERE
    if rows.any():
        breaks.decide("count_unlinked", counted, "breaks with no pipe still count in the totals", lasting=False)
    doubtful = np.count_nonzero(rows & np.isin(why, [Why.UNNAMED, Why.NOT_FOUND]))
    if doubtful > _SHARE_TO_WARN_OF * breaks.used.sum() and linker.settings.count_unlinked is None:
        breaks.remark(
            "unlinked_counted",
            f"{doubtful:,} breaks link to no pipe. They are taken to be on these mains or on those that they replaced, "
            "and so raise the totals.",
        )
    return Unlinked(year=year[rows], material=linker.stated_material[rows], why=why[rows])


def _repeated(linker: Linker) -> Flags:
    """Mark further reports for one id on one day."""
    reference = linker.break_columns.get("pipe_id")
    if reference is None:
        return np.zeros(len(linker.named), dtype=bool)
    again: Flags = pd.DataFrame({"id": reference.codes, "year": linker.events.year}).duplicated().to_numpy()
    return again & linker.named & ~linker.events.coarse
