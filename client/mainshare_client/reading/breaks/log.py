"""From links to the log that a network holds: breaks with one pipe, shared breaks, and those with no pipe."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mainshare_client.reading.breaks.candidate_links import CandidateLinks
from mainshare_client.reading.breaks.events import BreaksFile, Events
from mainshare_client.reading.breaks.link_results import LinkMethod, Links
from mainshare_client.reading.breaks.links import Linker
from mainshare_client.reading.breaks.period import settle_period
from mainshare_client.reading.breaks.unlinked import unlinked_breaks
from mainshare_client.reading.decisions.notes import Facts, Stage
from mainshare_client.reading.pipes.assembly import UsableBreaks
from mainshare_client.reading.raw.normalising import quoted
from mainshare_client.reading.streets.addresses import whole_addresses
from mainshare_schemas.columns import Flags, Floats
from mainshare_schemas.network import Breaks, SharedBreaks

# A link with less confidence than this is reported as uncertain.
_LOW_CONFIDENCE = 0.6
# The lowest fit that `SharedBreaks` accepts.
_LEAST_FIT = 1e-9


@dataclass(frozen=True)
class LinkedLog:
    """The log of breaks, with what it came from.

    Attributes:
        log: The breaks as a network holds them. A shared break's `event` is its row of the breaks file.
        events: What each row of the breaks file says.
        links: The pipe of each row.
        used: Whether each row counts against a pipe, or is shared among several.
    """

    log: UsableBreaks
    events: Events
    links: Links
    used: Flags


def read_log(linker: Linker) -> Stage[LinkedLog]:
    """Link the breaks, settle the period of the records, and sort out those that can count against pipes."""
    file = linker.breaks
    events = linker.events
    links = yield from linker.link()
    shows_period = events.used if links.totals_only else links.pipe >= 0
    window, recorded = yield from settle_period(file, events, shows_period)

    candidates = links.candidates.take(linker.in_service_at_break(links.candidates))
    is_shared = np.bincount(candidates.event, minlength=len(recorded)) > 1
    used = yield from _drop_without_pipe(file, links, recorded)
    if not links.totals_only:
        used = yield from _drop_on_unusable_pipe(linker, links, used)
    used = yield from _drop_repeats(linker, links, used, is_shared)
    yield from _report_methods(file, links, used, is_shared)

    has_window = window.end > window.start
    unlinked = yield from unlinked_breaks(linker, links, recorded & has_window, used)
    yield Facts("breaks", {"used": int(used.sum())})
    if not used.any() and not links.totals_only:
        yield file.file_finding("no_breaks", f"No break in {file.name} can be used.")

    on_one_pipe = used & ~is_shared
    on_several_pipes = used & is_shared
    unshared = Breaks(pipe=links.pipe[on_one_pipe], year=events.year[on_one_pipe])
    shared = _shared_breaks(candidates.take(on_several_pipes[candidates.event]), events.year)
    return LinkedLog(UsableBreaks(window, unshared, shared, unlinked), events, links, used)


def _shared_breaks(candidates: CandidateLinks, year: Floats) -> SharedBreaks:
    """Sort the candidates by their break, and scale the fits so that each break's best is 1."""
    candidates = candidates.take(np.argsort(candidates.event, kind="stable"))
    best_fit = np.zeros(len(year))
    np.maximum.at(best_fit, candidates.event, candidates.fit)
    fit = np.maximum(candidates.fit / best_fit[candidates.event], _LEAST_FIT)
    return SharedBreaks(event=candidates.event, pipe=candidates.pipe, year=year[candidates.event], fit=fit)


def _drop_without_pipe(file: BreaksFile, links: Links, used: Flags) -> Stage[Flags]:
    """Leave out the breaks that found no pipe, each under the finding that says why."""
    no_pipe = links.pipe < 0
    if links.totals_only:
        message = "breaks that could not be placed on any pipe. They set the totals, but not the order of the pipes."
        return (yield from file.drop_rows(used, "breaks_not_placed", no_pipe, message))

    none_nearby = no_pipe & ~links.has_id & (links.method == LinkMethod.PLACE)
    used = yield from file.drop_rows(used, "no_pipe_nearby", none_nearby, "no pipe was matched to the place.")

    none_at_address = no_pipe & used & (links.method == LinkMethod.ADDRESS)
    if none_at_address.any():
        example = whole_addresses(file.columns).example(none_at_address)
        message = f"no main was found at the address in {quoted(file.columns['street'].header)}, such as {example}."
        used = yield from file.drop_rows(used, "address_not_found", none_at_address, message)

    if "street" in file.columns and "pipe_id" not in file.columns:
        street = file.columns["street"]
        message = f"no address in {quoted(street.header)}."
        used = yield from file.drop_rows(used, "no_address", no_pipe & ~street.is_filled, message)

    message = "breaks whose pipe is not named, or is no longer in the pipes file."
    return (yield from file.drop_rows(used, "pipe_not_found", no_pipe, message))


def _drop_on_unusable_pipe(linker: Linker, links: Links, used: Flags) -> Stage[Flags]:
    """Leave out the breaks whose pipe is not in the network, or was not in service then."""
    file = linker.breaks
    inventory = linker.inventory
    year = linker.events.year
    message = "breaks on pipes that were left out."
    used = yield from file.drop_rows(used, "break_on_excluded_pipe", ~inventory.used[links.pipe], message)

    before_installation = year < inventory.install_year[links.pipe]
    replaced_pipe_count = len(np.unique(links.pipe[before_installation & used]))
    message = (
        f"breaks that predate their pipe's installation, and so belong to {replaced_pipe_count:,} earlier pipes that "
        "have been replaced."
    )
    used = yield from file.drop_rows(used, "break_on_replaced_pipe", before_installation, message)

    after_year_of_retirement = inventory.is_after_year_of_retirement(links.pipe, year)
    message = "breaks dated after their pipe was retired."
    return (yield from file.drop_rows(used, "break_after_retirement", after_year_of_retirement, message))


def _drop_repeats(linker: Linker, links: Links, used: Flags, is_shared: Flags) -> Stage[Flags]:
    """Leave out the further reports of one pipe, or of one address with several pipes, on one day."""
    year = linker.events.year
    shared_by_address = is_shared & (links.method == LinkMethod.ADDRESS)
    # Addresses take the negative numbers, so that none is confused with a pipe.
    location = np.where(shared_by_address, -1 - links.address_code, links.pipe)
    rows = np.flatnonzero(used & ~linker.events.has_coarse_date)
    repeated = np.zeros(len(used), dtype=bool)
    repeated[rows] = pd.DataFrame({"location": location[rows], "year": year[rows]}).duplicated()
    message = "further reports for one pipe or address on one day, which count as one break."
    return (yield from linker.breaks.drop_rows(used, "duplicate_break", repeated, message))


def _report_methods(file: BreaksFile, links: Links, used: Flags, is_shared: Flags) -> Stage[None]:
    """Say which breaks were linked by place or by address, and which links are uncertain."""
    by_place = used & (links.method == LinkMethod.PLACE)
    if by_place.any():
        message = f"linked by place, at a median of {np.median(links.distance_m[by_place]):.1f} m from the pipe."
        yield from file.flag_rows(used, "linked_by_place", by_place, message)

    by_address = links.method == LinkMethod.ADDRESS
    shared_count = np.count_nonzero(used & by_address & is_shared)
    message = f"linked by address; {shared_count:,} are shared among several pipes."
    yield from file.flag_rows(used, "linked_by_address", by_address, message)

    shared_by_id = is_shared & (links.method == LinkMethod.ID)
    uncertain = (links.confidence < _LOW_CONFIDENCE) | shared_by_id
    message = "more than one pipe fits the break; the mains among them share it."
    yield from file.flag_rows(used, "uncertain_link", uncertain, message)
