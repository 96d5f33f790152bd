"""The table of `validate --links`: what became of each row of the breaks file."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from mainshare_client.reading.breaks.links import Method
from mainshare_client.reading.breaks.log import Linked
from mainshare_client.reading.decisions.findings import Finding
from mainshare_models.history.ownership import owned_breaks
from mainshare_schemas.columns import Integers, Texts
from mainshare_schemas.network import Network

_METHODS = np.array(["", "id", "place", "address"], dtype=object)


def link_table(
    rows: Integers, parts: Texts | None, linked: Linked, pipe_ids: Texts, network: Network, findings: Iterable[Finding]
) -> pd.DataFrame:
    """Give one row for each break, and for a break that is shared by its address one for each pipe.

    Columns for files, addresses and shares are there only if some row needs them.
    """
    links, found = linked.links, linked.links.pipe >= 0
    outcome = np.full(len(rows), "used", dtype=object)
    for finding in findings:
        if finding.file == "breaks" and finding.dropped and finding.positions is not None:
            outcome[finding.positions] = finding.code
    table = pd.DataFrame(
        {
            **({} if parts is None else {"source": parts}),
            "row": rows,
            "pipe_id": np.where(found, pipe_ids[links.pipe], ""),
            "method": _METHODS[links.method * found],
            "distance_m": links.distance_m.round(2),
            "confidence": links.confidence.round(2),
            "outcome": outcome,
        }
    )
    by_address = links.method == Method.ADDRESS
    if by_address.any():
        table["street"] = links.street
        table.loc[by_address & ~linked.used, "confidence"] = np.nan
    if not by_address.any() and len(network.shared) == 0:
        return table
    shared = pd.DataFrame(
        {
            "pipe_id": network.pipes.pipe_id[network.shared.pipe],
            "share": owned_breaks(network).share[len(network.breaks) :],
        },
        index=network.shared.event,
    ).sort_values("share", ascending=False, kind="stable")
    table["share"] = np.where(linked.used, 1.0, np.nan)
    table = _with_others(table, shared[~by_address[shared.index]])
    spread = shared[by_address[shared.index]]
    each = table.loc[spread.index].assign(**{name: spread[name].to_numpy() for name in spread})
    each["confidence"] = each["share"].round(2)
    table = pd.concat([table.drop(spread.index.unique()), each]).sort_index(kind="stable")
    return table.assign(share=table["share"].round(6)).reset_index(drop=True)


def _with_others(table: pd.DataFrame, shared: pd.DataFrame) -> pd.DataFrame:
    """A break that is linked by id or place keeps its one row, which lists the other pipes."""
    if shared.empty:
        return table
    is_named = pd.Series(shared["pipe_id"].to_numpy() == table["pipe_id"].to_numpy()[shared.index], shared.index)
    own = (is_named & (is_named.groupby(level=0).cumsum() == 1)).to_numpy()
    others = shared[~own]
    listed = (others["pipe_id"] + others["share"].map(" ({:.2f})".format)).groupby(level=0).agg("; ".join)
    share = shared["share"][own].reindex(table.index).fillna(table["share"])
    confidence = table["confidence"].where(
        (table["method"] != "id") | (share == 1), share.round(2).fillna(table["confidence"])
    )
    return table.assign(confidence=confidence, share=share, shared_with=listed.reindex(table.index, fill_value=""))
