"""The breaks of mains that link to no pipe: why not, and so whether they count in this network's totals."""

import numpy as np
import pandas as pd

from mainshare_client.reading.breaks.link_results import LinkMethod, Links
from mainshare_client.reading.breaks.links import Linker
from mainshare_client.reading.breaks.match_rate import LOW_MATCH_RATE
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.streets.addresses import whole_addresses
from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.network import Unlinked, UnlinkedReason

# Below this share of the linked breaks, the unlinked ones move a total too little for a warning.
_SHARE_TO_WARN_OF = 0.25
_NO_REASON = -1


def unlinked_breaks(linker: Linker, links: Links, recorded: Flags, used: Flags) -> Stage[Unlinked]:
    """Give the breaks of mains that count against no pipe, each with the reason.

    Args:
        linker: The breaks file and the inventory that it was linked to.
        links: The pipe of each row.
        recorded: The rows that are breaks of mains within the window of the records.
        used: Those of them that do count against a pipe.
    """
    file = linker.breaks
    has_pipe = links.pipe >= 0
    # If too few ids matched, the log was linked by its addresses or not at all, and then no row's id can be trusted.
    has_trusted_id = links.has_id & (links.method != LinkMethod.ADDRESS) & (not links.totals_only)
    reason = _reasons(linker, links, has_pipe, has_trusted_id)
    is_unlinked = recorded & ~used & (reason != _NO_REASON) & ~_repeated_reports(linker, links)

    # If many places are far from every pipe, the inventory lacks some mains, and those breaks are theirs.
    by_place = recorded & (links.method == LinkMethod.PLACE) & ~has_trusted_id
    if by_place.any() and has_pipe[by_place].mean() < LOW_MATCH_RATE:
        reason[by_place & ~has_pipe] = UnlinkedReason.ELSEWHERE

    override = file.settings.count_unlinked
    count_unlinked = override is not False
    if not count_unlinked:
        reason[:] = UnlinkedReason.ELSEWHERE
    if is_unlinked.any():
        explanation = "breaks with no pipe still count in the totals"
        yield file.decision("count_unlinked", count_unlinked, explanation, reusable=False)

    doubtful_count = np.count_nonzero(is_unlinked & np.isin(reason, [UnlinkedReason.UNNAMED, UnlinkedReason.NOT_FOUND]))
    many_are_doubtful = doubtful_count > _SHARE_TO_WARN_OF * used.sum()
    if many_are_doubtful and not links.totals_only and override is None:
        yield file.file_finding(
            "unlinked_counted",
            f"No pipe was found for {doubtful_count:,} of the breaks. Such breaks are taken to be on these mains or on "
            "those that they replaced, and so raise the totals.",
        )
    return Unlinked(
        year=linker.events.year[is_unlinked], material=linker.events.material[is_unlinked], why=reason[is_unlinked]
    )


def _reasons(linker: Linker, links: Links, has_pipe: Flags, has_trusted_id: Flags) -> Integers:
    """Give each row the first `UnlinkedReason` that applies.

    It is `_NO_REASON` if the pipe was in service, or is no main.
    """
    inventory = linker.inventory
    year = linker.events.year
    on_a_main = has_pipe & inventory.is_main[links.pipe]
    pipe_left_out = ~inventory.used[links.pipe]
    before_installation = year < inventory.install_year[links.pipe]
    after_year_of_retirement = inventory.is_after_year_of_retirement(links.pipe, year)
    cases = [
        (on_a_main & (pipe_left_out | before_installation), UnlinkedReason.REPLACED),
        (on_a_main & after_year_of_retirement, UnlinkedReason.UNNAMED),
        (~has_pipe & has_trusted_id, UnlinkedReason.NOT_FOUND),
        (~has_pipe, UnlinkedReason.UNNAMED),
    ]
    conditions = [condition for condition, _ in cases]
    reasons = [reason for _, reason in cases]
    return np.select(conditions, reasons, default=_NO_REASON)


def _repeated_reports(linker: Linker, links: Links) -> Flags:
    """Mark further reports for one id, or one address, on one day."""
    columns = linker.breaks.columns
    year = linker.events.year
    repeated = np.zeros(len(year), dtype=bool)
    if "pipe_id" in columns:
        repeated |= links.has_id & _repeats_cell_and_date(columns["pipe_id"], year)
    known_by_address = (links.method != LinkMethod.PLACE) & ~links.has_id
    if "street" in columns and known_by_address.any():
        repeated |= known_by_address & _repeats_cell_and_date(whole_addresses(columns), year)
    return repeated & ~linker.events.has_coarse_date


def _repeats_cell_and_date(column: Column, year: Floats) -> Flags:
    """Mark the rows whose cell is filled, and is that of an earlier row with the same date."""
    is_repeat: Flags = pd.DataFrame({"cell": column.codes, "year": year}).duplicated().to_numpy()
    return column.is_filled & is_repeat
