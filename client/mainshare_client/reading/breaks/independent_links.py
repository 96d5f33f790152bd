"""Pairing breaks with pipes for a private summary, in which a pair may depend on nothing but its own two rows.

The usual linker weighs each pipe against its rivals, and learns from the whole log how far off its points lie. That is
more accurate, but it lets one row change the links of many others, which no bound on privacy would survive.
"""

from dataclasses import dataclass, replace

import numpy as np

from mainshare_client.reading.breaks.candidate_links import CandidateLinks
from mainshare_client.reading.breaks.link_by_address import link_by_address
from mainshare_client.reading.breaks.link_results import LinkMethod, Links
from mainshare_client.reading.breaks.links import Linker
from mainshare_client.reading.columns.keys import matching_rows, normalise_ids
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.pipes.filling import USUAL_LENGTH_M
from mainshare_client.reading.streets.addresses import whole_addresses
from mainshare_models.disclosure.independent_records import Hashes, row_hashes
from mainshare_schemas.columns import Flags

# A pipe's weight falls with the fourth power of its distance, from about this far out.
_SCATTER_M = 1.0
# What is left of the weight of a service pipe, or the like, that lies beside a break.
_NOT_A_MAIN_FACTOR = 0.1


@dataclass(frozen=True)
class IndependentLinks:
    """The pipes that each break could have been on.

    Attributes:
        candidates: The pairs of a break and a pipe, whether or not the pipe was in service then.
        has_location: Whether each row of the breaks file gives an id, a place or an address.
        location: A hash of that.
        breaks_are_shared: Whether a break can have several candidates.
        are_mostly_by_id: Whether an id gives one pipe for half or more of the breaks that have any candidate.
    """

    candidates: CandidateLinks
    has_location: Flags
    location: Hashes
    breaks_are_shared: bool = False
    are_mostly_by_id: bool = False

    def with_rows(
        self, rows: Flags, location: Hashes, candidates: CandidateLinks, *, shared: bool
    ) -> "IndependentLinks":
        """Give these links with some further rows, which had no location so far."""
        return IndependentLinks(
            candidates=self.candidates.followed_by(candidates.take(rows[candidates.event])),
            has_location=self.has_location | rows,
            location=np.where(rows, location, self.location),
            breaks_are_shared=self.breaks_are_shared or (shared and bool(rows.any())),
        )


def link_independently(linker: Linker, usual: Links) -> Stage[IndependentLinks]:
    """Link each break by its id if it gives one, or else by its place, or else by its address.

    Args:
        linker: The two files.
        usual: Their usual links, from which only one thing is taken: whether the log's ids are those of the pipes.
    """
    used = linker.events.used
    links = IndependentLinks(CandidateLinks.empty(), np.zeros_like(used), np.zeros(len(used), dtype=np.uint64))
    linked_by_id_count = np.count_nonzero((usual.method == LinkMethod.ID) & (usual.pipe >= 0))
    if 2 * linked_by_id_count > np.count_nonzero(usual.has_id & (usual.pipe >= 0)):
        links = _by_id(linker, links, used & usual.has_id)
    named_count = np.count_nonzero(np.bincount(links.candidates.event) == 1)
    links = yield from _by_place(linker, links, used & ~links.has_location)
    links = _by_address(linker, links, used & ~links.has_location)
    linked_count = len(np.unique(links.candidates.event))
    candidates = linker.with_mismatches_penalised(links.candidates)
    return replace(links, candidates=candidates, are_mostly_by_id=2 * int(named_count) >= linked_count)


def _by_id(linker: Linker, links: IndependentLinks, rows: Flags) -> IndependentLinks:
    key = linker.pipes.columns.get("link") or linker.pipes.columns["pipe_id"]
    reference = linker.breaks.columns["pipe_id"]
    event, pipe, _ = matching_rows(key, reference)
    location = row_hashes(normalise_ids(reference.distinct_texts).to_numpy())[reference.codes]
    filled_keys = key.codes[key.is_filled & linker.inventory.is_original]
    has_repeated_keys = len(np.unique(filled_keys)) < len(filled_keys)
    return links.with_rows(rows, location, CandidateLinks(event, pipe, np.ones(len(pipe))), shared=has_repeated_keys)


def _by_place(linker: Linker, links: IndependentLinks, rows: Flags) -> Stage[IndependentLinks]:
    inventory = linker.inventory
    places = yield from linker.places(rows)
    if places is None or inventory.lines is None:
        return links
    # This needs the `gis` extra.
    from mainshare_client.reading.breaks.link_by_place import nearby_pairs, weight_by_distance

    event, pipe, distance_m = nearby_pairs(inventory.lines.geometry_m, places.xy_m, places.max_distance_m)
    weight = weight_by_distance(distance_m, _SCATTER_M) * np.where(inventory.is_main[pipe], 1, _NOT_A_MAIN_FACTOR)
    # A place picks one spot on a pipe, where only the breaks per metre matter, so the length is divided out.
    length_m = np.maximum(np.nan_to_num(inventory.length_m[pipe], nan=USUAL_LENGTH_M), 1)
    is_a_line = inventory.lines.lengths_m[pipe] > 0
    candidates = CandidateLinks(event, pipe, weight / length_m).take(is_a_line)
    has_place = np.isfinite(places.as_written[:, 0])
    return links.with_rows(rows & has_place, row_hashes(*places.as_written.T), candidates, shared=True)


def _by_address(linker: Linker, links: IndependentLinks, rows: Flags) -> IndependentLinks:
    if "street" not in linker.breaks.columns or not rows.any():
        return links
    blocks = linker.get_blocks()
    if blocks is None:
        return links
    addresses = whole_addresses(linker.breaks.columns)
    rows = rows & addresses.is_filled
    found = link_by_address(addresses, rows, blocks.whatever_the_mains())
    return links.with_rows(rows, row_hashes(addresses.texts), found.candidates, shared=True)
