"""The table of `validate --links`: what became of each row of the breaks file."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from mainshare_client.reading.breaks.link_results import LinkMethod
from mainshare_client.reading.breaks.log import LinkedLog
from mainshare_client.reading.decisions.findings import Finding
from mainshare_models.history.ownership import owned_breaks
from mainshare_schemas.columns import Integers, Texts
from mainshare_schemas.network import Network

# In the order of `LinkMethod`.
_METHOD_NAMES = np.array(["", "id", "place", "address"], dtype=object)


def link_table(
    rows: Integers,
    parts: Texts | None,
    linked: LinkedLog,
    pipe_ids: Texts,
    network: Network,
    findings: Iterable[Finding],
) -> pd.DataFrame:
    """Give one row for each break, and for a break that is shared by its address one for each pipe.

    Columns for files, addresses and shares are there only if some row needs them.

    Args:
        rows: Each break's row number in its file.
        parts: The file or sheet that each break is from, or None if there is only one.
        linked: The result of linking.
        pipe_ids: The id in each row of the pipes file.
        network: The network that the files came to.
        findings: The findings of the reading, which say why each row was left out.
    """
    links = linked.links
    has_pipe = links.pipe >= 0
    source_column = {} if parts is None else {"source": parts}
    table = pd.DataFrame(
        {
            **source_column,
            "row": rows,
            "pipe_id": np.where(has_pipe, pipe_ids[links.pipe], ""),
            "method": _METHOD_NAMES[np.where(has_pipe, links.method, LinkMethod.NONE)],
            "distance_m": links.distance_m.round(2),
            "confidence": links.confidence.round(2),
            "outcome": _outcomes(len(rows), findings),
        }
    )
    by_address = links.method == LinkMethod.ADDRESS
    if by_address.any():
        table["street"] = links.street
        table.loc[by_address & ~linked.used, "confidence"] = np.nan
    elif len(network.shared) == 0:
        return table

    table["share"] = np.where(linked.used, 1.0, np.nan)
    shares = _shares_of_shared_breaks(network)
    shared_by_address = by_address[shares.index]
    table = _with_other_pipes_listed(table, shares[~shared_by_address])
    table = _with_a_row_for_each_pipe(table, shares[shared_by_address])
    return table.assign(share=table["share"].round(6)).reset_index(drop=True)


def _outcomes(row_count: int, findings: Iterable[Finding]) -> Texts:
    """Give each break the code of the finding that left it out, or else "used"."""
    outcome = np.full(row_count, "used", dtype=object)
    for finding in findings:
        if finding.file == "breaks" and finding.dropped and finding.positions is not None:
            outcome[finding.positions] = finding.code
    return outcome


def _shares_of_shared_breaks(network: Network) -> pd.DataFrame:
    """Give the `pipe_id` and `share` of every candidate, the largest share first. The index is the break's position."""
    # The breaks that have one pipe come first among the owned breaks.
    share = owned_breaks(network).share[len(network.breaks) :]
    pipe_id = network.pipes.pipe_id[network.shared.pipe]
    shares = pd.DataFrame({"pipe_id": pipe_id, "share": share}, index=network.shared.event)
    return shares.sort_values("share", ascending=False, kind="stable")


def _with_other_pipes_listed(table: pd.DataFrame, shares: pd.DataFrame) -> pd.DataFrame:
    """Let each shared break that is linked by id or place keep its one row, and list its other pipes in that.

    A break that is linked to P1, which has 0.75 of it, gets 0.75 as its `share` and "P2 (0.25)" under `shared_with`.

    Args:
        table: One row for each break, indexed by its position.
        shares: One row for each pipe of each shared break, with the same index. `level=0` groups them by break.
    """
    if shares.empty:
        return table
    linked_id = table["pipe_id"].to_numpy()[shares.index]
    has_linked_id = pd.Series(shares["pipe_id"].to_numpy() == linked_id, shares.index)
    # Several candidates may have that id. The first of them is the one that the row stands for.
    count_so_far = has_linked_id.groupby(level=0).cumsum()
    is_own_pipe = (has_linked_id & (count_so_far == 1)).to_numpy()

    others = shares[~is_own_pipe]
    labels = others["pipe_id"] + others["share"].map(" ({:.2f})".format)
    shared_with = labels.groupby(level=0).agg("; ".join).reindex(table.index, fill_value="")
    share = shares["share"][is_own_pipe].reindex(table.index).fillna(table["share"])

    # An id that several pipes have is only as certain as the share. A place has a confidence of its own.
    keeps_confidence = (table["method"] != "id") | (share == 1)
    share_as_confidence = share.round(2).fillna(table["confidence"])
    confidence = table["confidence"].where(keeps_confidence, share_as_confidence)
    return table.assign(confidence=confidence, share=share, shared_with=shared_with)


def _with_a_row_for_each_pipe(table: pd.DataFrame, shares: pd.DataFrame) -> pd.DataFrame:
    """Replace the row of each break in `shares` by one for each of its pipes."""
    pipe_rows = table.loc[shares.index].assign(pipe_id=shares["pipe_id"].to_numpy(), share=shares["share"].to_numpy())
    pipe_rows["confidence"] = pipe_rows["share"].round(2)
    other_rows = table.drop(shares.index.unique())
    return pd.concat([other_rows, pipe_rows]).sort_index(kind="stable")
