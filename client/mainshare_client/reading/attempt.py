"""One attempt at opened files: decide, interpret, link. Nothing is guessed after the first of these."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mainshare_client.reading.breaks.deciding import decide_breaks, decide_link
from mainshare_client.reading.breaks.events import BreaksFile, read_events
from mainshare_client.reading.breaks.links import Linker
from mainshare_client.reading.breaks.log import Linked, read_log
from mainshare_client.reading.breaks.period import empty_window
from mainshare_client.reading.columns.detection import decide_columns
from mainshare_client.reading.decisions.decision import Key
from mainshare_client.reading.decisions.input_files import SourceFile
from mainshare_client.reading.decisions.mapping import BreakSettings, PipeSettings, StreetSettings
from mainshare_client.reading.decisions.notes import Facts, Stage, decisions_of
from mainshare_client.reading.pipes.assembly import Log, assemble_network
from mainshare_client.reading.pipes.deciding import decide_pipes
from mainshare_client.reading.pipes.details import Details
from mainshare_client.reading.pipes.inventory import Inventory, PipesFile, read_inventory
from mainshare_client.reading.streets.deciding import decide_streets
from mainshare_client.reading.streets.joining import blocks_of_pipes, blocks_of_streets
from mainshare_schemas.errors import DataError
from mainshare_schemas.network import Network
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy


@dataclass(frozen=True)
class Sources:
    """The opened files, by their sections of the mapping."""

    pipes: SourceFile[PipeSettings]
    breaks: SourceFile[BreakSettings] | None = None
    streets: SourceFile[StreetSettings] | None = None

    def with_override(self, key: Key, value: Any) -> Self:
        """Give the files as if the mapping had one more setting."""
        return replace(self, **{key[0]: getattr(self, key[0]).with_override(key[1:], value)})


@dataclass(frozen=True)
class Reading:
    """What the files come to under one set of decisions."""

    pipes: PipesFile
    inventory: Inventory
    breaks: BreaksFile | None
    linked: Linked | None
    network: Network
    details: Details


def attempt(sources: Sources) -> Stage[Reading]:
    """Read opened files into a network."""
    decisions = yield from decisions_of(_decide(sources))
    pipes = sources.pipes.with_decisions(decisions)
    breaks = sources.breaks.with_decisions(decisions) if sources.breaks else None
    streets = sources.streets.with_decisions(decisions) if sources.streets else None

    inventory = yield from read_inventory(pipes)
    blocks = (yield from blocks_of_streets(streets, pipes, inventory)) if streets else None
    linked = None
    if breaks:
        events = yield from read_events(breaks, pipes.settings.materials)
        linker = Linker(pipes, inventory, breaks, events, lambda: blocks or blocks_of_pipes(pipes, inventory))
        linked = yield from read_log(linker)
    if not inventory.used.any():
        raise DataError(f"{pipes.name}: no pipe in it is in service.", remedy=Remedy(Action.CHECK_STATUS_COLUMN))
    roads = blocks.roads(len(inventory.used)) if blocks else None
    network, details = yield from assemble_network(
        pipes, inventory, linked.log if linked else Log(empty_window()), roads
    )
    in_service = network.pipes.length_m[np.isnan(inventory.gone[inventory.used])]
    yield Facts("pipes", {"used": len(network.pipes), "length_km": round(float(in_service.sum()) / 1000, 3)})
    return Reading(pipes, inventory, breaks, linked, network, details)


def _decide(sources: Sources) -> Stage[None]:
    pipes, breaks = sources.pipes, sources.breaks
    columns = yield from decide_columns(pipes)
    break_columns = (yield from decide_columns(breaks)) if breaks else {}
    if breaks and len(pipes.sheet) and len(breaks.sheet):
        columns, break_columns = yield from decide_link(pipes, columns, breaks, break_columns)
    yield from decide_pipes(pipes, columns)
    if breaks:
        yield from decide_breaks(breaks, break_columns)
    if sources.streets:
        yield from decide_streets(sources.streets, pipes, columns)
