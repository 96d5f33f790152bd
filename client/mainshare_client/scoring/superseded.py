"""Breaks that stand against a pipe's id, but say little of the pipe as it is now.

A pipe that has been lined no longer breaks as its bare host did. And when a block is relaid, a few metres of the old
main often stay, and keep its id with the breaks of its whole length. Both kinds of break are treated as those of any
pipe that has been replaced: they tell of the utility's level, and not of one pipe.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mainshare_client.reading import Assumed, Details
from mainshare_client.runs import number_names, number_runs, with_loners
from mainshare_models.history.grouping import sum_by
from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.materials import Material
from mainshare_schemas.network import Network, SharedBreaks, Unlinked, UnlinkedReason

# A remnant is no longer than this, and pipe that is this much newer makes up at least this share of its run.
_LONGEST_REMNANT_M = 30.0
_LEAST_YEARS_NEWER = 10
_LEAST_SHARE_RELAID = 0.75


class CurrentRecords(NamedTuple):
    """A network without its superseded breaks, and the flags of `Assumed` that say which pipes had any."""

    network: Network
    assumed: Integers


def without_superseded_breaks(network: Network, details: Details, as_of: float) -> CurrentRecords:
    """Take from each pipe the breaks that came before its lining, or before the rest of its run was relaid.

    Only work that was done by `as_of` counts.
    """
    pipe_count = len(network.pipes)
    lined_year = np.full(pipe_count, np.nan) if details.lined_year is None else details.lined_year
    lined_year = np.where(lined_year <= as_of, lined_year, np.nan)
    relaid_year = _year_relaid_around_remnants(network, details, as_of)
    record_starts = np.fmax(lined_year, relaid_year)

    breaks = network.breaks
    shared = network.shared
    is_superseded = breaks.year < record_starts[breaks.pipe]
    is_shared_row_superseded = shared.year < record_starts[shared.pipe]
    has_shed_breaks = np.zeros(pipe_count, dtype=bool)
    has_shed_breaks[breaks.pipe[is_superseded]] = True
    has_shed_breaks[shared.pipe[is_shared_row_superseded]] = True
    if not has_shed_breaks.any():
        return CurrentRecords(network, details.assumed)

    kept_shared, shared_years = _split_shared(shared, is_shared_row_superseded, network.pipes.length_m)
    years = np.concatenate([breaks.year[is_superseded], shared_years])
    replaced = Unlinked(
        year=years,
        material=np.full(len(years), Material.UNKNOWN.code),
        why=np.full(len(years), UnlinkedReason.REPLACED.value),
    )
    changes = {
        "breaks": breaks.take(~is_superseded),
        "shared": kept_shared,
        "unlinked": Unlinked.concatenate([network.unlinked, replaced]),
    }
    flag = np.where(np.isfinite(lined_year), Assumed.BREAKS_BEFORE_LINING.value, Assumed.REMNANT.value)
    return CurrentRecords(network.model_copy(update=changes), details.assumed | (flag * has_shed_breaks))


def _split_shared(shared: SharedBreaks, is_row_superseded: Flags, length_m: Floats) -> tuple[SharedBreaks, Floats]:
    """Give the shared breaks that stay, and the dates of those that were likelier than not on superseded pipe."""
    weight = shared.fit * length_m[shared.pipe]
    is_event_superseded = 2 * sum_by(shared.event, weight * is_row_superseded) > sum_by(shared.event, weight)
    goes = is_event_superseded[shared.event]
    return shared.take(~goes & ~is_row_superseded), shared.take(goes).dates


def _year_relaid_around_remnants(network: Network, details: Details, as_of: float) -> Floats:
    """Give each remnant that has broken the year in which most of its run was relaid, and any other pipe NaN."""
    pipes = network.pipes
    relaid_year = np.full(len(pipes), np.nan)
    in_service = pipes.in_service(as_of)
    has_broken = np.zeros(len(pipes), dtype=bool)
    has_broken[np.concatenate([network.breaks.pipe, network.shared.pipe])] = True
    is_suspect = has_broken & (pipes.length_m <= _LONGEST_REMNANT_M)
    if not is_suspect.any():
        return relaid_year

    table = pd.DataFrame({"year": pipes.install_year, "length_m": pipes.length_m, "is_suspect": is_suspect})[in_service]
    table["run"] = _runs_or_streets(details.take(in_service))
    table = table[table["run"].isin(table["run"][table["is_suspect"]])]

    # Going from a run's newest pipe to its oldest, this is the year by which most of its length has been counted.
    table = table.sort_values("year", ascending=False)
    lengths = table.groupby("run")["length_m"]
    is_mostly_counted = lengths.cumsum() >= _LEAST_SHARE_RELAID * lengths.transform("sum")
    year_of_most = table["year"].where(is_mostly_counted).groupby(table["run"]).transform("max")

    is_remnant = table["is_suspect"] & (table["year"] <= year_of_most - _LEAST_YEARS_NEWER)
    # A year laid is often known without its day, so the old main may have broken until the end of that year.
    relaid_year[table.index[is_remnant]] = np.floor(year_of_most[is_remnant]) + 1
    return relaid_year


def _runs_or_streets(details: Details) -> Integers:
    """Number the runs. Where nothing but a street's name says which pipes belong together, take the whole street."""
    if details.nodes is None and details.block is None and details.street is not None:
        return with_loners(number_names(details.street))
    return number_runs(details)
