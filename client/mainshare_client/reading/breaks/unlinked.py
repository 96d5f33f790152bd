"""The breaks of mains that link to no pipe: why not, and so whether they speak for this network."""

import numpy as np
import pandas as pd

from mainshare_client.reading.breaks.links import LOW_MATCH_RATE, Linker, Links, Method
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.streets.addresses import whole_addresses
from mainshare_schemas.columns import Flags
from mainshare_schemas.network import Unlinked, Why

# Below this share of the linked breaks, the unlinked ones move a total too little for a warning.
_SHARE_TO_WARN_OF = 0.25


def unlinked_breaks(linker: Linker, links: Links, recorded: Flags, used: Flags) -> Stage[Unlinked]:
    """Sort the rows that were `recorded` as breaks of mains within the window, and are not `used` for a pipe."""
    breaks, inventory, year = linker.breaks, linker.inventory, linker.events.year
    found, named = links.pipe >= 0, links.named & (links.method != Method.ADDRESS) & (not links.unplaced)
    on_a_main = found & inventory.is_main[links.pipe]
    why = np.select(
        [
            on_a_main & (~inventory.used[links.pipe] | (year < inventory.laid[links.pipe])),
            on_a_main & (year >= np.floor(inventory.gone[links.pipe]) + 1),
            ~found & named,
            ~found,
        ],
        [Why.REPLACED, Why.UNNAMED, Why.NOT_FOUND, Why.UNNAMED],
        default=-1,
    )
    rows = recorded & ~used & (why >= 0) & ~_repeated(linker, links)

    # If many places are far from every pipe, the inventory lacks some mains, and those breaks are theirs.
    placed = recorded & (links.method == Method.PLACE) & ~named
    if placed.any() and found[placed].mean() < LOW_MATCH_RATE:
        why[placed & ~found] = Why.ELSEWHERE
    counted = breaks.settings.count_unlinked is not False
    if not counted:
        why[:] = Why.ELSEWHERE
    if rows.any():
        yield breaks.decision(
            "count_unlinked", counted, "breaks with no pipe still count in the totals", reusable=False
        )
    doubtful = np.count_nonzero(rows & np.isin(why, [Why.UNNAMED, Why.NOT_FOUND]))
    if doubtful > _SHARE_TO_WARN_OF * used.sum() and not links.unplaced and breaks.settings.count_unlinked is None:
        yield breaks.file_finding(
            "unlinked_counted",
            f"No pipe was found for {doubtful:,} of the breaks. Such breaks are taken to be on these mains or on those "
            "that they replaced, and so raise the totals.",
        )
    return Unlinked(year=year[rows], material=linker.events.material[rows], why=why[rows])


def _repeated(linker: Linker, links: Links) -> Flags:
    """Mark further reports for one id, or one address, on one day."""
    columns, again = linker.breaks.columns, np.zeros(len(links.pipe), dtype=bool)
    by_address = (links.method != Method.PLACE) & ~links.named
    for field, rows in (("pipe_id", links.named), ("street", by_address)):
        if field in columns:
            column = whole_addresses(columns) if field == "street" and rows.any() else columns[field]
            again |= (
                rows
                & column.is_filled
                & pd.DataFrame({"of": column.codes, "on": linker.events.year}).duplicated().to_numpy()
            )
    return again & ~linker.events.coarse
