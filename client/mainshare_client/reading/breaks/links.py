"""Giving each break its pipes: by id where it names one, else by place, else by address."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mainshare_client.reading.breaks.candidate_links import (
    MISMATCH_FACTOR,
    CandidateLinks,
    materials_differ,
    sizes_differ,
)
from mainshare_client.reading.breaks.events import BreaksFile, Events
from mainshare_client.reading.breaks.link_by_address import AddressLinks, link_by_address
from mainshare_client.reading.breaks.link_results import LinkMethod, Links
from mainshare_client.reading.breaks.match_rate import check_match_rate, least_match_rate
from mainshare_client.reading.columns.keys import matching_rows
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.pipes.filling import USUAL_LENGTH_M
from mainshare_client.reading.pipes.inventory import Inventory, PipesFile
from mainshare_client.reading.places.points import read_points
from mainshare_client.reading.streets.addresses import whole_addresses
from mainshare_client.reading.streets.blocks import Blocks
from mainshare_models.history.grouping import sum_by
from mainshare_schemas.columns import Flags, Floats, Integers

# A blank, a zero or a negative number stands for no id.
_NO_ID = re.compile(r"|0+(\.0+)?|-[\d.]+")
# The share of the mains' length that may be in no named street without a warning.
_MOST_SHARE_OFF_THE_STREETS = 0.1

# Candidates are ranked by their length plus bonuses. These dwarf any length, so that it only settles ties.
_RANK_BONUS_M = 1e6
_HIGHER_RANK_BONUS_M = 4e6
# A floor under a length that may be 0 and is divided by.
_TINY_LENGTH_M = 1e-9
# Keeps the error of a running sum from deciding which way an exact half is rounded.
_ROUNDING_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Places:
    """Where the breaks are. Each array has an x and a y for every row of the breaks file.

    Attributes:
        as_written: The coordinates in the file, or NaN.
        xy_m: The same on the pipes' grid, or NaN for a row that is not to be linked.
        max_distance_m: How far a break may lie from its pipe.
    """

    as_written: Floats
    xy_m: Floats
    max_distance_m: float


@dataclass(frozen=True)
class Linker:
    """Links the breaks to the pipes.

    Attributes:
        pipes: The pipes file.
        inventory: What has been read from it.
        breaks: The breaks file.
        events: What has been read from that.
        get_blocks: Works out the blocks of the streets, or gives None. It is a function because few logs need them.
    """

    pipes: PipesFile
    inventory: Inventory
    breaks: BreaksFile
    events: Events
    get_blocks: Callable[[], Blocks | None]

    def link(self) -> Stage[Links]:
        """Link every break that can be linked, and say so loudly if few can."""
        used = self.events.used
        links = Links.without_pipes(len(self.breaks.sheet))
        if not used.any():
            return links
        links = yield from self._by_id(links)
        links = yield from self._by_place(links, used & (links.pipe < 0))

        # An id that is not found is that of a pipe that has been removed, unless hardly any is found.
        tried_by_id = used & (links.method == LinkMethod.ID)
        found_by_id_count = (links.pipe[tried_by_id] >= 0).sum()
        ids_are_useless = found_by_id_count < least_match_rate(self.breaks) * tried_by_id.sum()
        untried = used & (links.method == LinkMethod.NONE)
        needs_address = (untried | tried_by_id) if ids_are_useless else untried
        links = yield from self._by_address(links, needs_address)
        return (yield from check_match_rate(self.breaks, used, links))

    def in_service_at_break(self, candidates: CandidateLinks) -> Flags:
        """Mark the candidates whose pipe is in the network, and was in service on the day of the break."""
        year = self.events.year[candidates.event]
        # A comparison with NaN is false, so an unknown date rules no pipe out.
        not_yet_installed = year < self.inventory.install_year[candidates.pipe]
        already_retired = year >= self.inventory.retire_year[candidates.pipe]
        return self.inventory.used[candidates.pipe] & ~not_yet_installed & ~already_retired

    def _by_id(self, links: Links) -> Stage[Links]:
        """Link the rows that give an id to the pipes that have it."""
        key = self.pipes.columns.get("link") or self.pipes.columns.get("pipe_id")
        reference = self.breaks.columns.get("pipe_id")
        if reference is None:
            return links
        candidates = CandidateLinks.empty()
        if key:
            event, pipe, respelled = matching_rows(key, reference)
            message = f"an id such as {reference.example(respelled)} matches a pipe's but for case or zeros."
            yield from self.breaks.flag_rows(self.events.used, "id_respelled", respelled, message)
            candidates = CandidateLinks(event, pipe, np.ones(len(pipe))).take(self.inventory.is_original[pipe])

        best_pipe = self._best_pipes_by_id(candidates)
        has_pipe = best_pipe >= 0
        has_id = reference.rows_where(lambda text: not _NO_ID.fullmatch(text))
        links = links.with_rows(
            has_id | has_pipe,
            LinkMethod.ID,
            self.with_mismatches_penalised(candidates),
            pipe=best_pipe,
            confidence=np.where(has_pipe, 1.0, np.nan),
        )
        return replace(links, has_id=has_id)

    def _best_pipes_by_id(self, candidates: CandidateLinks) -> Integers:
        """Of the pipes with one id, prefer those in service on the day, then those in the network, then the longest."""
        inventory = self.inventory
        year = self.events.year[candidates.event]
        not_yet_installed = year < inventory.install_year[candidates.pipe]
        # Unlike in `in_service_at_break`, a break on the very day of the retirement still prefers the retired pipe.
        retired_before_the_day = year > inventory.retire_year[candidates.pipe]
        in_service = ~not_yet_installed & ~retired_before_the_day
        in_network = inventory.used[candidates.pipe]
        length_m = np.nan_to_num(inventory.length_m[candidates.pipe])
        rank = _HIGHER_RANK_BONUS_M * in_service + _RANK_BONUS_M * in_network + length_m
        return candidates.best_pipes(len(self.events.year), rank)

    def places(self, rows: Flags) -> Stage[Places | None]:
        """Put the marked rows' coordinates on the pipes' grid. Gives None if either file has no geometry."""
        lines = self.inventory.lines
        used = self.events.used
        if not lines or not rows.any():
            return None
        points = yield from read_points(self.breaks, used)
        if not points:
            return None
        # These need the `gis` extra.
        from mainshare_client.reading.breaks.link_by_place import DEFAULT_MAX_DISTANCE_M
        from mainshare_client.reading.places.geometry import centres_of
        from mainshare_client.reading.places.grid import place_on_grid

        xy_m = yield from place_on_grid(points, self.breaks, used, self.pipes, lines.grid, centres_of(lines.geometry_m))
        max_distance_m = self.breaks.settings.max_distance_m or DEFAULT_MAX_DISTANCE_M
        yield self.breaks.decision("max_distance_m", max_distance_m, "how far a break may lie from its pipe")
        return Places(points.xy, np.where(rows[:, None], xy_m, np.nan), max_distance_m)

    def _by_place(self, links: Links, rows: Flags) -> Stage[Links]:
        """Link those of the marked rows that have coordinates to the pipes near them."""
        inventory = self.inventory
        events = self.events
        lines = inventory.lines
        places = yield from self.places(rows)
        if places is None or lines is None:
            return links
        # This needs the `gis` extra.
        from mainshare_client.reading.breaks.link_by_place import DrawnPipes, link_by_place

        # A valve or a junction among the lines owns no break.
        is_pipe = inventory.is_original & (inventory.is_main | (lines.lengths_m > 0))
        pipe_lines = np.where(is_pipe, lines.geometry_m, None)  # type: ignore[call-overload]
        pipes = DrawnPipes(
            pipe_lines, inventory.material, inventory.install_year, inventory.retire_year, inventory.is_main
        )
        found = link_by_place(pipes, places.xy_m, events.year, events.material, places.max_distance_m)

        # Pipes share a break in proportion to their fit times their expected breaks, which grow with length. A
        # place picks one spot on a pipe, where only the breaks per metre matter, so the length is divided out.
        length_m = np.fmax(inventory.length_m[found.uncertain.pipe], 1)
        candidates = replace(found.uncertain, fit=found.uncertain.fit / length_m)
        has_place = np.isfinite(places.as_written[:, 0])
        return links.with_rows(
            rows & has_place,
            LinkMethod.PLACE,
            candidates,
            pipe=found.pipe,
            distance_m=found.distance_m,
            confidence=found.confidence,
        )

    def _by_address(self, links: Links, rows: Flags) -> Stage[Links]:
        """Link those of the marked rows that have an address to the mains there."""
        if "street" not in self.breaks.columns or not rows.any():
            return links
        blocks = self.get_blocks()
        if blocks is None:
            return links
        addresses = whole_addresses(self.breaks.columns)
        rows = rows & addresses.is_filled
        found = link_by_address(addresses, rows, blocks)
        message = f"a street such as {addresses.example(found.respelled)} was taken for one that is spelled otherwise."
        yield from self.breaks.flag_rows(rows, "address_respelled", found.respelled, message)
        yield from self._warn_of_pipes_off_the_streets(blocks)

        candidates = self.with_mismatches_penalised(found.candidates)
        best_pipe = self._best_pipes_by_address(found, candidates)
        return links.with_rows(
            rows,
            LinkMethod.ADDRESS,
            candidates,
            pipe=best_pipe,
            confidence=np.where(best_pipe >= 0, 1.0, np.nan),
            address_code=found.address_code,
            street=found.street,
        )

    def _best_pipes_by_address(self, found: AddressLinks, candidates: CandidateLinks) -> Integers:
        """Choose a pipe for each break, allowing that it may have been on one that the file no longer has.

        Most breaks get the pipe that was in service and has the most length times fit. Those that are put down to a
        missing pipe get one that was installed since, which later marks them as breaks of replaced pipes.

        Args:
            found: What the addresses came to.
            candidates: The same candidates as in `found`, with their fit lowered for another material or size.
        """
        inventory = self.inventory
        year = self.events.year
        event, pipe = candidates.event, candidates.pipe
        length_m = np.nan_to_num(inventory.length_m, nan=USUAL_LENGTH_M)[pipe]
        weight_m = candidates.fit * length_m
        installed_since = inventory.used[pipe] & (year[event] < inventory.install_year[pipe])
        in_service = self.in_service_at_break(candidates)
        retired_since = in_service & np.isfinite(inventory.retire_year[pipe])

        # The file does not say what a missing pipe was like, so it takes no penalty for another material or size.
        unpenalised_m = found.candidates.fit * length_m
        chance_missing = _chance_of_missing_pipe(
            installed_since_m=sum_by(event, unpenalised_m * installed_since, len(year)),
            retired_since_m=sum_by(event, unpenalised_m * retired_since, len(year)),
            in_service_m=sum_by(event, weight_m * in_service, len(year)),
        )

        on_missing_pipe = _systematic_sample(chance_missing, found.address_code, year)
        is_preferred = np.where(on_missing_pipe[event], installed_since, in_service)
        return candidates.best_pipes(len(year), weight_m + _RANK_BONUS_M * is_preferred)

    def with_mismatches_penalised(self, candidates: CandidateLinks) -> CandidateLinks:
        """Lower the fit of the pipes of another material or size than the log gives."""
        event, pipe = candidates.event, candidates.pipe
        other_material = materials_differ(self.events.material[event], self.inventory.material[pipe])
        other_size = sizes_differ(self.events.diameter_mm[event], self.inventory.diameter_mm[pipe])
        mismatch_count = other_material.astype(np.int64) + other_size
        return replace(candidates, fit=candidates.fit * MISMATCH_FACTOR**mismatch_count)

    def _warn_of_pipes_off_the_streets(self, blocks: Blocks) -> Stage[None]:
        used = self.inventory.used
        length_m = np.nan_to_num(self.inventory.length_m)
        off_the_streets = blocks.street_names(blocks.block_of_each_pipe(len(used))) == ""
        off_km = length_m[off_the_streets & used].sum() / 1000
        allowed_km = _MOST_SHARE_OFF_THE_STREETS * length_m[used].sum() / 1000
        if off_km > allowed_km:
            message = f"{off_km:,.1f} km of mains in no named street."
            yield from self.pipes.flag_rows(used, "pipe_off_the_streets", off_the_streets, message)


def _chance_of_missing_pipe(installed_since_m: Floats, retired_since_m: Floats, in_service_m: Floats) -> Floats:
    """Give each break's chance of having been on a pipe that the file no longer has, from the lengths at its address.

    Pipe that was installed since the break took the place of older pipe. Whatever of that the file does not list as
    retired is missing. If 30 m were installed since, none is listed as retired, and 70 m were in service at the break,
    the chance is 30 / (30 + 70).
    """
    missing_m = np.maximum(installed_since_m - retired_since_m, 0)
    return missing_m / np.maximum(missing_m + in_service_m, _TINY_LENGTH_M)


def _systematic_sample(chance: Floats, address_code: Integers, year: Floats) -> Flags:
    """Mark as many of each address's breaks as their chances add up to, spread evenly through time.

    The chances are added up in order of date. A break is marked if it takes the sum past 0.5, 1.5, 2.5 and so on.
    """
    by_date = np.argsort(year, kind="stable")
    sorted_chance = chance[by_date]
    sum_after = pd.Series(sorted_chance).groupby(address_code[by_date]).cumsum().to_numpy()
    sum_before = sum_after - sorted_chance
    marked = np.empty(len(chance), dtype=bool)
    marked[by_date] = _round_half_down(sum_after) > _round_half_down(sum_before)
    return marked


def _round_half_down(values: Floats) -> Floats:
    return np.ceil(values - 0.5 - _ROUNDING_TOLERANCE)
