"""One attempt at reading opened files: decide how to read them, interpret their rows, and link breaks to pipes.

Every guess is made in the first of these steps.
"""

from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, Self

import numpy as np

from mainshare_client.reading.breaks.deciding import decide_breaks, decide_link
from mainshare_client.reading.breaks.events import BreaksFile, read_events
from mainshare_client.reading.breaks.links import Linker
from mainshare_client.reading.breaks.log import LinkedLog, read_log
from mainshare_client.reading.breaks.period import empty_window
from mainshare_client.reading.columns.detection import decide_columns
from mainshare_client.reading.decisions.decision import Key
from mainshare_client.reading.decisions.input_files import Columns, SourceFile
from mainshare_client.reading.decisions.mapping import BreakSettings, PipeSettings, StreetSettings
from mainshare_client.reading.decisions.notes import Facts, Stage, decisions_of
from mainshare_client.reading.pipes.assembly import UsableBreaks, assemble_network
from mainshare_client.reading.pipes.deciding import decide_pipes
from mainshare_client.reading.pipes.details import Details
from mainshare_client.reading.pipes.inventory import Inventory, PipesFile, read_inventory
from mainshare_client.reading.streets.block_corners import block_corners
from mainshare_client.reading.streets.deciding import decide_streets
from mainshare_client.reading.streets.joining import blocks_of_pipes, blocks_of_streets
from mainshare_schemas.errors import DataError
from mainshare_schemas.network import Network
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy


@dataclass(frozen=True)
class OpenedFiles:
    """The files of one reading, opened but not yet understood. Each is named as its section of the mapping is."""

    pipes: SourceFile[PipeSettings]
    breaks: SourceFile[BreakSettings] | None = None
    streets: SourceFile[StreetSettings] | None = None

    def with_override(self, key: Key, value: Any) -> Self:
        """Give the files as if the mapping had one more setting."""
        file_kind, *setting = key
        changed_file = getattr(self, file_kind).with_override(tuple(setting), value)
        return replace(self, **{file_kind: changed_file})


@dataclass(frozen=True)
class Reading:
    """What the files mean under one set of decisions.

    Attributes:
        pipes: The pipes file, with its decisions.
        inventory: What each of its rows says.
        breaks: The breaks file, with its decisions; None if none was given.
        linked: What each of its rows says, and the pipe that it was linked to; None without a breaks file.
        linker: What linked them; likewise.
        network: The pipes and breaks that are in use, with every gap filled.
        details: What else is known or was assumed of each pipe of the network.
    """

    pipes: PipesFile
    inventory: Inventory
    breaks: BreaksFile | None
    linked: LinkedLog | None
    linker: Linker | None
    network: Network
    details: Details


def attempt_reading(files: OpenedFiles) -> Stage[Reading]:
    """Read opened files into a network, once. Whether the result is plausible is left to `checks`."""
    decisions = yield from decisions_of(_decide(files))
    pipes = files.pipes.with_decisions(decisions)
    breaks = files.breaks.with_decisions(decisions) if files.breaks else None
    streets = files.streets.with_decisions(decisions) if files.streets else None

    inventory = yield from read_inventory(pipes)
    blocks = None
    if streets:
        blocks = yield from blocks_of_streets(streets, pipes, inventory)
    linker = None
    linked = None
    if breaks:
        events = yield from read_events(breaks, pipes.settings.materials)
        linker = Linker(pipes, inventory, breaks, events, lambda: blocks or blocks_of_pipes(pipes, inventory))
        linked = yield from read_log(linker)
    if not inventory.used.any():
        raise DataError(f"{pipes.name}: no pipe in it is in service.", remedy=Remedy(Action.CHECK_STATUS_COLUMN))

    block_of_row = blocks.block_of_each_pipe(len(inventory.used)) if blocks else np.empty(0, dtype=np.int64)
    street_names = blocks.street_names(block_of_row) if blocks else None
    log = linked.log if linked else UsableBreaks(empty_window())
    network, details = yield from assemble_network(pipes, inventory, log, street_names)
    # Only centre lines have corners of their own. A file of address points has a row a house, which is no block.
    if streets and blocks and not blocks.corners_are_of_mains:
        corners = cache(partial(block_corners, blocks, streets))
        details = replace(details, block=block_of_row[inventory.used], block_corners=corners)

    is_in_service = np.isnan(inventory.retire_year[inventory.used])
    length_km = float(network.pipes.length_m[is_in_service].sum()) / 1000
    yield Facts("pipes", {"used": len(network.pipes), "length_km": round(length_km, 3)})
    return Reading(pipes, inventory, breaks, linked, linker, network, details)


def _decide(files: OpenedFiles) -> Stage[None]:
    """Make every decision: first the columns, including those that link breaks to pipes, and then the rest."""
    pipes = files.pipes
    breaks = files.breaks
    pipe_columns = yield from decide_columns(pipes)
    break_columns: Columns = {}
    if breaks:
        break_columns = yield from decide_columns(breaks)
        if len(pipes.sheet) and len(breaks.sheet):
            pipe_columns, break_columns = yield from decide_link(pipes, pipe_columns, breaks, break_columns)

    yield from decide_pipes(pipes, pipe_columns)
    if breaks:
        yield from decide_breaks(breaks, break_columns)
    if files.streets:
        yield from decide_streets(files.streets, pipes, pipe_columns)
