"""From links to the log that a network holds: whole breaks, shared breaks, and those with no pipe."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mainshare_client.reading.breaks.claims import Claims
from mainshare_client.reading.breaks.events import Events
from mainshare_client.reading.breaks.links import Linker, Links, Method
from mainshare_client.reading.breaks.period import settle_period
from mainshare_client.reading.breaks.unlinked import unlinked_breaks
from mainshare_client.reading.decisions.notes import Facts, Stage
from mainshare_client.reading.pipes.assembly import Log
from mainshare_client.reading.raw.normalising import quoted
from mainshare_client.reading.streets.addresses import whole_addresses
from mainshare_schemas.columns import Flags, Floats
from mainshare_schemas.network import Breaks, SharedBreaks

_LOW_CONFIDENCE = 0.6


@dataclass(frozen=True)
class Linked:
    """The log, with what it came from and the rows that are in it. A shared break's `event` is its row."""

    log: Log
    events: Events
    links: Links
    used: Flags


def read_log(linker: Linker) -> Stage[Linked]:
    """Link the breaks, settle the period of the records, and sort out those that can count against pipes."""
    file, events = linker.breaks, linker.events
    links = yield from linker.link()
    window, recorded = yield from settle_period(file, events, events.used if links.unplaced else links.pipe >= 0)
    claims = links.claims.take(linker.could_own(links.claims))
    several = np.bincount(claims.event, minlength=len(recorded)) > 1
    used = yield from _drop_unusable(linker, links, recorded)
    used = yield from _drop_repeats(linker, links, used, several)
    yield from _report_methods(linker, links, used, several)
    unlinked = yield from unlinked_breaks(linker, links, recorded & (window.end > window.start), used)
    yield Facts("breaks", {"used": int(used.sum())})
    if not used.any() and not links.unplaced:
        yield file.file_finding("no_breaks", f"No break in {file.name} can be used.")
    whole = Breaks(pipe=links.pipe[used & ~several], year=events.year[used & ~several])
    return Linked(
        Log(window, whole, _shared(claims.take((used & several)[claims.event]), events.year), unlinked),
        events,
        links,
        used,
    )


def _shared(claims: Claims, year: Floats) -> SharedBreaks:
    claims, best = claims.take(np.argsort(claims.event, kind="stable")), np.zeros(len(year))
    np.maximum.at(best, claims.event, claims.fit)
    fit = np.maximum(claims.fit / best[claims.event], 1e-9)
    return SharedBreaks(event=claims.event, pipe=claims.pipe, year=year[claims.event], fit=fit)


def _drop_unusable(linker: Linker, links: Links, used: Flags) -> Stage[Flags]:
    """Leave out the breaks that cannot count against a pipe of the network."""
    file, inventory, year, lost = linker.breaks, linker.inventory, linker.events.year, links.pipe < 0
    if links.unplaced:
        message = "breaks that could not be placed on any pipe. They set the totals, but not the order of the pipes."
        return (yield from file.drop_rows(used, "breaks_not_placed", lost, message))
    unplaced = lost & ~links.named & (links.method == Method.PLACE)
    used = yield from file.drop_rows(used, "no_pipe_nearby", unplaced, "no pipe was matched to the place.")
    if (unknown := lost & used & (links.method == Method.ADDRESS)).any():
        example = whole_addresses(file.columns).example(unknown)
        message = f"no main was found at the address in {quoted(file.columns['street'].header)}, such as {example}."
        used = yield from file.drop_rows(used, "address_not_found", unknown, message)
    if "street" in file.columns and "pipe_id" not in file.columns:
        message = f"no address in {quoted(file.columns['street'].header)}."
        used = yield from file.drop_rows(used, "no_address", lost & ~file.columns["street"].is_filled, message)
    message = "breaks whose pipe is not named, or is no longer in the pipes file."
    used = yield from file.drop_rows(used, "pipe_not_found", lost, message)
    message = "breaks on pipes that were left out."
    used = yield from file.drop_rows(used, "break_on_excluded_pipe", ~inventory.used[links.pipe], message)
    earlier = year < inventory.laid[links.pipe]
    replaced = len(np.unique(links.pipe[earlier & used]))
    message = (
        f"breaks that predate their pipe's installation, and so belong to {replaced:,} earlier pipes that have been "
        "replaced."
    )
    used = yield from file.drop_rows(used, "break_on_replaced_pipe", earlier, message)
    late = year >= np.floor(inventory.gone[links.pipe]) + 1
    return (
        yield from file.drop_rows(used, "break_after_retirement", late, "breaks dated after their pipe was retired.")
    )


def _drop_repeats(linker: Linker, links: Links, used: Flags, several: Flags) -> Stage[Flags]:
    rows, year = np.flatnonzero(used & ~linker.events.coarse), linker.events.year
    where = np.where(several & (links.method == Method.ADDRESS), -1 - links.address, links.pipe)
    repeated = np.zeros(len(used), dtype=bool)
    repeated[rows] = pd.DataFrame({"where": where[rows], "year": year[rows]}).duplicated()
    message = "further reports for one pipe or address on one day, which count as one break."
    return (yield from linker.breaks.drop_rows(used, "duplicate_break", repeated, message))


def _report_methods(linker: Linker, links: Links, used: Flags, several: Flags) -> Stage[None]:
    file = linker.breaks
    if (placed := used & (links.method == Method.PLACE)).any():
        message = f"linked by place, at a median of {np.median(links.distance_m[placed]):.1f} m from the pipe."
        yield from file.flag_rows(used, "linked_by_place", placed, message)
    by_address = links.method == Method.ADDRESS
    message = f"linked by address; {np.count_nonzero(used & by_address & several):,} are shared among several pipes."
    yield from file.flag_rows(used, "linked_by_address", by_address, message)
    unsure = (links.confidence < _LOW_CONFIDENCE) | (several & (links.method == Method.ID))
    yield from file.flag_rows(
        used, "uncertain_link", unsure, "more than one pipe fits the break; the mains among them share it."
    )
