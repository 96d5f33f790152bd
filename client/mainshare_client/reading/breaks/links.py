"""Giving each break its pipes: by id where it names one, else by place, else by address."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mainshare_client.reading.breaks.claims import MISFIT, Claims, materials_differ, sizes_differ
from mainshare_client.reading.breaks.events import BreaksFile, Events
from mainshare_client.reading.breaks.link_by_address import link_by_address
from mainshare_client.reading.columns.keys import matching_rows
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.pipes.filling import USUAL_LENGTH_M
from mainshare_client.reading.pipes.inventory import Inventory, PipesFile
from mainshare_client.reading.places.points import read_points
from mainshare_client.reading.streets.addresses import whole_addresses
from mainshare_client.reading.streets.blocks import Blocks
from mainshare_models.history.grouping import sum_by
from mainshare_schemas.columns import Flags, Floats, Integers, Texts
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Message, Remedy

LOW_MATCH_RATE = 0.7
_LEAST_MATCH_RATE = 0.25
# If fewer ids than this match, they are those of another system, and not of a larger network.
_CHANCE_MATCH_RATE = 0.02
_SHARE_OFF_THE_STREETS = 0.1
_NO_ID = re.compile(r"|0+(\.0+)?|-[\d.]+")


class Method(IntEnum):
    """What a row offers to find its pipe by."""

    NONE, ID, PLACE, ADDRESS = range(4)


@dataclass(frozen=True)
class Links:
    """For each row of the breaks file: its likeliest row in the pipes file or -1, and how that was sought.

    `claims` has all the pipes of the breaks that several could own. `named` marks the rows that give an id, and
    `address` numbers the addresses. `unplaced` says that the log links to nothing, yet is this network's.
    """

    pipe: Integers
    method: Integers
    named: Flags
    distance_m: Floats
    confidence: Floats
    address: Integers
    street: Texts
    claims: Claims
    unplaced: bool = False

    @classmethod
    def none(cls, rows: int) -> Self:
        """Rows without pipes."""
        nothing, unknown = np.full(rows, -1), np.full(rows, np.nan)
        no_text, unnamed = np.full(rows, "", dtype=object), np.zeros(rows, dtype=bool)
        return cls(nothing, np.full(rows, Method.NONE), unnamed, unknown, unknown, nothing, no_text, Claims.joined())

    def with_rows(self, rows: Flags, method: Method, claims: Claims, **values: NDArray[Any]) -> Self:
        """Give these links with the marked rows found by another method."""
        changed: dict[str, Any] = {name: np.where(rows, new, getattr(self, name)) for name, new in values.items()}
        claims = Claims.joined(self.claims.take(~rows[self.claims.event]), claims)
        return replace(self, **changed, method=np.where(rows, method, self.method), claims=claims)


@dataclass(frozen=True)
class Linker:
    """The two files, and what has been read from each. `blocks` works out the streets, which few logs need."""

    pipes: PipesFile
    inventory: Inventory
    breaks: BreaksFile
    events: Events
    blocks: Callable[[], Blocks | None]

    def link(self) -> Stage[Links]:
        """Link every break that can be linked, and say so loudly if few can."""
        used, links = self.events.used, Links.none(len(self.breaks.sheet))
        if not used.any():
            return links
        links = yield from self._by_id(links)
        links = yield from self._by_place(links, used & (links.pipe < 0))
        # An id that is not found is that of a pipe that has gone, unless hardly any is found.
        by_id = used & (links.method == Method.ID)
        ids_useless = (links.pipe[by_id] >= 0).sum() < self._least_match_rate * by_id.sum()
        links = yield from self._by_address(links, used & ((links.method == Method.NONE) | (by_id & ids_useless)))
        return (yield from self._judged(links))

    @property
    def _least_match_rate(self) -> float:
        told = self.breaks.settings.least_match_rate
        return _LEAST_MATCH_RATE if told is None else told

    def _by_id(self, links: Links) -> Stage[Links]:
        key = self.pipes.columns.get("link") or self.pipes.columns.get("pipe_id")
        reference, inventory, year = self.breaks.columns.get("pipe_id"), self.inventory, self.events.year
        if reference is None:
            return links
        named = np.array([not _NO_ID.fullmatch(text) for text in reference.distinct_known_texts], dtype=bool)[
            reference.codes
        ]
        claims = Claims.joined()
        if key:
            event, pipe, respelled = matching_rows(key, reference)
            message = f"an id such as {reference.example(respelled)} matches a pipe's but for case or zeros."
            yield from self.breaks.flag_rows(self.events.used, "id_respelled", respelled, message)
            claims = Claims(event, pipe, np.ones(len(pipe))).take(inventory.is_original[pipe])
        # Of the rows with one id, those that were in service on the day come first, and then the longest.
        there = ~(year[claims.event] < inventory.laid[claims.pipe]) & ~(
            year[claims.event] > inventory.gone[claims.pipe]
        )
        preference = 4e6 * there + 1e6 * inventory.used[claims.pipe] + np.nan_to_num(inventory.length_m[claims.pipe])
        pipe = claims.strongest(len(year), preference)
        confidence = np.where(pipe >= 0, 1.0, np.nan)
        found = links.with_rows(named | (pipe >= 0), Method.ID, self._fitted(claims), pipe=pipe, confidence=confidence)
        return replace(found, named=named)

    def _by_place(self, links: Links, rows: Flags) -> Stage[Links]:
        inventory, lines, events = self.inventory, self.inventory.lines, self.events
        points = (yield from read_points(self.breaks, events.used)) if lines and rows.any() else None
        if not lines or not points:
            return links
        from mainshare_client.reading.breaks.link_by_place import DEFAULT_MAX_DISTANCE_M, Candidates, link_by_place
        from mainshare_client.reading.places.geometry import centres_of
        from mainshare_client.reading.places.grid import place_on_grid

        xy = yield from place_on_grid(
            points, self.breaks, events.used, self.pipes, lines.grid, centres_of(lines.metric)
        )
        reach = self.breaks.settings.max_distance_m or DEFAULT_MAX_DISTANCE_M
        yield self.breaks.decision("max_distance_m", reach, "how far a break may lie from its pipe")
        # A valve or a junction among the lines owns no break.
        is_pipe = inventory.is_original & (inventory.is_main | (lines.lengths_m > 0))
        drawn = np.where(is_pipe, lines.metric, None)  # type: ignore[call-overload]
        candidates = Candidates(drawn, inventory.material, inventory.laid, inventory.gone, inventory.is_main)
        found = link_by_place(candidates, np.where(rows[:, None], xy, np.nan), events.year, events.material, reach)
        # A place picks a spot on a pipe, so its rate counts and its length does not.
        unsure = replace(found.unsure, fit=found.unsure.fit / np.fmax(inventory.length_m[found.unsure.pipe], 1))
        values = {"pipe": found.pipe, "distance_m": found.distance_m, "confidence": found.confidence}
        return links.with_rows(rows & np.isfinite(points.xy[:, 0]), Method.PLACE, unsure, **values)

    def _by_address(self, links: Links, rows: Flags) -> Stage[Links]:
        if "street" not in self.breaks.columns or not rows.any() or (blocks := self.blocks()) is None:
            return links
        inventory, year, addresses = self.inventory, self.events.year, whole_addresses(self.breaks.columns)
        rows = rows & addresses.is_filled
        found = link_by_address(addresses, rows, blocks)
        message = f"a street such as {addresses.example(found.respelled)} was taken for one that is spelled otherwise."
        yield from self.breaks.flag_rows(rows, "address_respelled", found.respelled, message)
        yield from self._warn_of_pipes_off_the_streets(blocks)

        claims = self._fitted(found.claims)
        weight = claims.fit * np.nan_to_num(inventory.length_m, nan=USUAL_LENGTH_M)[claims.pipe]
        later = inventory.used[claims.pipe] & (year[claims.event] < inventory.laid[claims.pipe])
        there = self.could_own(claims)
        # Pipes that were laid since took the place of others, unless the file still has those.
        gone = 1.0 * later - (there & np.isfinite(inventory.gone[claims.pipe]))
        gone_m = np.maximum(sum_by(claims.event, weight * gone * found.claims.fit / claims.fit, len(year)), 0)
        chance_gone = gone_m / np.maximum(gone_m + sum_by(claims.event, weight * there, len(year)), 1e-9)
        replaced = _in_turn(chance_gone, found.address, year)[claims.event]
        pipe = claims.strongest(len(year), weight + 1e6 * np.where(replaced, later, there))
        values = {"pipe": pipe, "confidence": np.where(pipe >= 0, 1.0, np.nan), "address": found.address}
        return links.with_rows(rows, Method.ADDRESS, claims, **values, street=found.street)

    def could_own(self, claims: Claims) -> Flags:
        """Mark the claims of pipes that are in the network, and were in service on the day."""
        inventory, year = self.inventory, self.events.year[claims.event]
        return (
            inventory.used[claims.pipe] & ~(year < inventory.laid[claims.pipe]) & ~(year >= inventory.gone[claims.pipe])
        )

    def _fitted(self, claims: Claims) -> Claims:
        """Weaken the claims of pipes of another material or size than the log gives."""
        events, inventory = self.events, self.inventory
        other_material = materials_differ(events.material[claims.event], inventory.material[claims.pipe])
        other_size = sizes_differ(events.diameter_mm[claims.event], inventory.diameter_mm[claims.pipe])
        return replace(claims, fit=claims.fit * MISFIT ** (1 * other_material + other_size))

    def _warn_of_pipes_off_the_streets(self, blocks: Blocks) -> Stage[None]:
        used, length_m = self.inventory.used, np.nan_to_num(self.inventory.length_m)
        off = blocks.roads(len(used)) == ""
        if (km := length_m[off & used].sum() / 1000) > _SHARE_OFF_THE_STREETS * length_m[used].sum() / 1000:
            yield from self.pipes.flag_rows(
                used, "pipe_off_the_streets", off, f"{km:,.1f} km of mains in no named street."
            )

    def _judged(self, links: Links) -> Stage[Links]:
        """Keep the links if enough rows have one."""
        # A row that offers nothing to link by says nothing of whether the two files belong together.
        tried = self.events.used & (links.method != Method.NONE)
        rate, least = float((links.pipe[tried] >= 0).mean()) if tried.any() else 0, self._least_match_rate
        message = f"ONLY {rate:.0%} OF THE BREAKS MATCH A PIPE"
        if rate >= least and rate > 0:
            if rate < LOW_MATCH_RATE:
                yield self.breaks.file_finding("low_match_rate", f"{message}. Only those tell which pipes are worst.")
            return links
        # So few matches are mostly chance: breaks of other pipes that happen to lie beside these.
        nothing, usual = Links.none(len(tried)), np.bincount(links.method[tried], minlength=1).argmax()
        ours = usual in (Method.NONE, Method.ADDRESS) or (usual == Method.ID and rate < _CHANCE_MATCH_RATE)
        unplaced = bool(ours) and self.breaks.settings.count_unlinked is not False
        if tried.any():
            yield self.breaks.decision("least_match_rate", least, "below this share of matches, none is trusted")
            outcome = "so none is linked" if unplaced else "so none is used and the pipes are scored without history"
            remedy = Remedy(Action.LOWER_LEAST_MATCH_RATE, setting=("breaks", "least_match_rate")) if rate else None
            yield self.breaks.file_finding("low_match_rate", Message(f"{message}, {outcome}.", remedy))
        return replace(nothing, method=links.method, named=links.named, unplaced=unplaced)


def _in_turn(chance: Floats, address: Integers, year: Floats) -> Flags:
    """Mark as many of each address's breaks as their chances add up to, spread evenly through time."""
    order = np.argsort(year, kind="stable")
    so_far = pd.Series(chance[order]).groupby(address[order]).cumsum().to_numpy()
    marked = np.empty(len(chance), dtype=bool)
    marked[order] = np.ceil(so_far - 0.5 - 1e-9) > np.ceil(so_far - chance[order] - 0.5 - 1e-9)
    return marked
