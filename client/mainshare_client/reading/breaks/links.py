"""Giving each break its pipe, by id where it names one and by place where it does not."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mainshare_client.reading.breaks.events import Events
from mainshare_client.reading.breaks.link_by_id import link_by_id
from mainshare_client.reading.columns.detection import Columns
from mainshare_client.reading.decisions.mapping import BreakSettings
from mainshare_client.reading.decisions.source import Source
from mainshare_client.reading.pipes.inventory import Inventory
from mainshare_client.reading.places.coordinates import Points
from mainshare_client.reading.places.points import read_points
from mainshare_client.reading.values.meanings import read_materials
from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.materials import Material

LOW_MATCH_RATE = 0.7
_LEAST_MATCH_RATE = 0.25
_LOW_CONFIDENCE = 0.6
_NO_ID = re.compile(r"|0+(\.0+)?|-[\d.]+|\?+|unk\w*", re.I)


@dataclass
class Links:
    """For each row of the breaks file: its row in the pipes file or -1, and how that was found."""

    pipe: Integers
    by_place: Flags
    distance_m: Floats
    confidence: Floats


@dataclass(frozen=True)
class Linker:
    """The two opened files, and what has been read from each."""

    pipes: Source
    pipe_columns: Columns
    inventory: Inventory
    breaks: Source
    break_columns: Columns
    events: Events
    settings: BreakSettings

    @cached_property
    def named(self) -> Flags:
        """The breaks whose row gives an id, and not a blank or a placeholder."""
        reference = self.break_columns.get("pipe_id")
        if reference is None:
            return np.zeros(len(self.breaks.sheet), dtype=bool)
        named: Flags = np.array([not _NO_ID.fullmatch(text) for text in reference.distinct_texts], dtype=bool)
        return named[reference.codes]

    @cached_property
    def stated_material(self) -> Integers:
        """The material that each break's row names."""
        if "material" not in self.break_columns:
            return np.full(len(self.breaks.sheet), Material.UNKNOWN.code)
        return read_materials(self.break_columns["material"], self.breaks, self.inventory.material_meanings)[0]

    def link(self) -> Links:
        """Link every break that can be linked, and say so loudly if few can."""
        rows, inventory = len(self.breaks.sheet), self.inventory
        links = Links(np.full(rows, -1), np.zeros(rows, dtype=bool), np.full(rows, np.nan), np.full(rows, np.nan))
        if not self.breaks.used.any():
            return links
        key = self.pipe_columns.get("link") or self.pipe_columns.get("pipe_id")
        reference = self.break_columns.get("pipe_id")
        if key and reference:
            preference = np.nan_to_num(inventory.length_m) + 1e6 * self.pipes.used
            links.pipe, shared = link_by_id(
                key, reference, self.breaks, self.events.year, inventory.laid, inventory.gone, preference
            )
            links.confidence[links.pipe >= 0] = np.where(shared, 0.5, 1.0)[links.pipe >= 0]
        unlinked = self.breaks.used & (links.pipe < 0)
        points = read_points(self.breaks, self.break_columns) if inventory.lines and unlinked.any() else None
        if points:
            self._link_by_place(links, points, np.flatnonzero(unlinked))
        elif not (links.pipe >= 0).any():
            self.breaks.ask(
                ("columns", "pipe_id"),
                f"no column holds ids of pipes in {self.pipes.name}, and linking by place needs coordinates here, "
                "geometry there and the `gis` extra.",
                f"one of {self.breaks.headers}, with link under [pipes.columns] if it is not the pipes' own id",
            )
        self._judge_match_rate(links)
        links.pipe = np.where(links.pipe >= 0, inventory.copy_of[links.pipe], -1)
        return links

    def _link_by_place(self, links: Links, points: Points, rows: Integers) -> None:
        from mainshare_client.reading.breaks.link_by_place import DEFAULT_MAX_DISTANCE_M, Candidates, link_by_place
        from mainshare_client.reading.places.grid import place_on_grid
        from mainshare_client.reading.places.lines import centres

        inventory, lines = self.inventory, self.inventory.lines
        assert lines is not None  # noqa: S101
        xy = place_on_grid(points, self.breaks, self.pipes, lines.grid, centres(lines.metric))
        reach = self.settings.max_distance_m or DEFAULT_MAX_DISTANCE_M
        self.breaks.decide("max_distance_m", reach, "how far a break may lie from its pipe")
        originals = np.where(inventory.copy_of == np.arange(len(lines.metric)), lines.metric, None)  # type: ignore[call-overload]
        candidates = Candidates(originals, inventory.material, inventory.laid, inventory.gone, inventory.is_main)
        found = link_by_place(candidates, xy[rows], self.events.year[rows], self.stated_material[rows], reach)
        links.pipe[rows] = found.pipe
        links.distance_m[rows] = found.distance_m
        links.confidence[rows] = found.confidence
        links.by_place[rows] = np.isfinite(points.xy[rows, 0])

    def _judge_match_rate(self, links: Links) -> None:
        # A row with neither id nor place says nothing of whether the two files belong together.
        tried = self.breaks.used & (self.named | links.by_place | (links.pipe >= 0))
        rate = float((links.pipe >= 0)[tried].mean()) if tried.any() else 0
        least = _LEAST_MATCH_RATE if self.settings.least_match_rate is None else self.settings.least_match_rate
        message = f"ONLY {rate:.0%} OF THE BREAKS MATCH A PIPE"
        if rate < least:
            # So few matches are mostly chance: breaks of other pipes that happen to lie beside these.
            links.pipe[:], links.distance_m[:], links.confidence[:] = -1, np.nan, np.nan
            self.breaks.decide("least_match_rate", least, "below this share of matches, none is trusted")
            message += (
                ", so none is used and the pipes are scored without history. "
                "To use them, lower least_match_rate in the mapping file."
            )
            self.breaks.remark("low_match_rate", message)
        elif rate < LOW_MATCH_RATE:
            self.breaks.remark("low_match_rate", f"{message}. Only those tell which pipes are worst.")

    def drop_unusable(self, links: Links) -> None:
        """Leave out the breaks that cannot count against a pipe of the network."""
        breaks, year, found = self.breaks, self.events.year, links.pipe >= 0
        if (placed := links.by_place & found & breaks.used).any():
            breaks.flag(
                "linked_by_place",
                placed,
                f"linked by place, at a median of {np.median(links.distance_m[placed]):.1f} m from the pipe.",
            )
        breaks.drop("no_pipe_nearby", ~found & ~self.named & links.by_place, "no pipe was matched to the place.")
        breaks.drop("pipe_not_found", ~found, "breaks whose pipe is not named, or is no longer in the pipes file.")
        breaks.drop("break_on_excluded_pipe", ~self.pipes.used[links.pipe], "breaks on pipes that were left out.")
        earlier = year < self.inventory.laid[links.pipe]
        replaced = len(np.unique(links.pipe[earlier & breaks.used]))
        breaks.drop(
            "break_on_replaced_pipe",
            earlier,
            f"breaks that predate their pipe's installation, and so belong to {replaced:,} earlier pipes that have "
            "been replaced.",
        )
        breaks.drop(
            "break_after_retirement",
            year >= np.floor(self.inventory.gone[links.pipe]) + 1,
            "breaks dated after their pipe was retired.",
        )
        rows = np.flatnonzero(breaks.used & ~self.events.coarse)
        repeated = np.isin(
            np.arange(len(year)),
            rows[pd.DataFrame({"pipe": links.pipe[rows], "year": year[rows]}).duplicated().to_numpy()],
        )
        breaks.drop("duplicate_break", repeated, "further reports for one pipe on one day, which count as one break.")
        breaks.flag(
            "uncertain_link",
            links.confidence < _LOW_CONFIDENCE,
            "another pipe fits the break nearly as well as the one chosen.",
        )
