"""Reading a utility's pipes and breaks, from opening the files to the checked network."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from mainshare_client.reading.breaks.events import apply_window, empty_window, read_events
from mainshare_client.reading.breaks.link_by_id import find_link
from mainshare_client.reading.breaks.links import Linker, Links
from mainshare_client.reading.breaks.unlinked import unlinked_breaks
from mainshare_client.reading.columns.detection import detect_columns
from mainshare_client.reading.decisions.findings import Finding, Notes, Side
from mainshare_client.reading.decisions.mapping import BreakSettings, Mapping, read_mapping
from mainshare_client.reading.decisions.source import Source
from mainshare_client.reading.formats.opening import Table, open_source
from mainshare_client.reading.pipes.assembly import assemble
from mainshare_client.reading.pipes.details import Details
from mainshare_client.reading.pipes.inventory import read_inventory
from mainshare_client.reading.places.coordinates import unswap
from mainshare_client.reading.places.points import read_points
from mainshare_client.reading.weather import read_weather
from mainshare_schemas.errors import DataError
from mainshare_schemas.network import Breaks, Network, Unlinked


@dataclass(frozen=True)
class Files:
    """What the user pointed at, and the dates that they gave for the records."""

    pipes: Table | None
    breaks: Table | None = None
    mapping: str | Path | None = None
    records_from: date | None = None
    records_to: date | None = None
    weather: Table | None = None

    def settings(self) -> Mapping:
        """Give the mapping, in which the dates given here overrule the file's."""
        mapping = read_mapping(Path(self.mapping)) if self.mapping else Mapping()
        dates = {name: day for name in ("records_from", "records_to") if (day := getattr(self, name))}
        return mapping.model_copy(update={"breaks": mapping.breaks.model_copy(update=dates)})


@dataclass(frozen=True)
class Utility:
    """A utility's files, read and checked. `links` has one row for each row of the breaks file."""

    network: Network
    details: Details
    notes: Notes
    links: pd.DataFrame | None


def read_utility(files: Files, notes: Notes | None = None) -> Utility:
    """Read, link and check. Pass `notes` to keep what was found even if reading fails."""
    if files.pipes is None:
        raise DataError("There is no pipes file. Give one.")
    notes, mapping = notes or Notes(), files.settings()
    pipes = open_source(files.pipes, "pipes", mapping.pipes, notes)
    columns = detect_columns(pipes, mapping.pipes.columns)
    usable = Breaks(pipe=np.empty(0, dtype=np.int64), year=np.empty(0))
    window = empty_window()
    table = None
    unlinked = Unlinked.none()
    if files.breaks is None:
        inventory = read_inventory(pipes, columns, mapping.pipes)
    else:
        breaks = open_source(files.breaks, "breaks", mapping.breaks, notes)
        break_columns = detect_columns(breaks, mapping.breaks.columns)
        if len(pipes.sheet) and len(breaks.sheet):
            find_link(pipes, columns, breaks, break_columns, ("link" in columns, "pipe_id" in mapping.breaks.columns))
        inventory = read_inventory(pipes, columns, mapping.pipes)
        events = read_events(breaks, break_columns)
        linker = Linker(pipes, columns, inventory, breaks, break_columns, events, mapping.breaks)
        links = linker.link()
        window = apply_window(breaks, mapping.breaks, events, links.pipe >= 0)
        recorded = breaks.used & (window.end > window.start)
        linker.drop_unusable(links)
        unlinked = unlinked_breaks(linker, links, recorded)
        _close(breaks)
        usable = Breaks(pipe=links.pipe[breaks.used], year=events.year[breaks.used])
        table = _link_table(linker, links)
    if not pipes.used.any():
        raise DataError(
            f"{pipes.name}: no pipe in it is in service. "
            "Check the status column under [pipes.rows] in the mapping file."
        )
    network, details = assemble(pipes, columns, mapping.pipes, inventory, usable, window)
    network = network.model_copy(update={"unlinked": unlinked})
    if files.weather is not None:
        network = network.model_copy(update={"series": read_weather(files.weather, mapping.weather, notes)})
    in_service = network.pipes.length_m[np.isnan(inventory.gone[pipes.used])]
    notes.facts["pipes"] |= {"used": len(network.pipes), "length_km": round(float(in_service.sum()) / 1000, 3)}
    return Utility(network, details, notes, table)


def validate(files: Files) -> tuple[Notes, Utility | None]:
    """Check either file or both. What stops the reading becomes a finding, not an error."""
    notes = Notes()
    try:
        if files.pipes is None and files.breaks is not None:
            _check_breaks_alone(files.breaks, files.settings().breaks, notes)
            return notes, None
        return notes, read_utility(files, notes)
    except DataError as error:
        at_fault: Side = (
            "breaks" if isinstance(files.breaks, str | Path) and Path(files.breaks).name in str(error) else "pipes"
        )
        notes.findings.append(Finding("unreadable", at_fault, str(error)))
        return notes, None


def _check_breaks_alone(table: Table, settings: BreakSettings, notes: Notes) -> None:
    breaks = open_source(table, "breaks", settings, notes)
    columns = detect_columns(breaks, settings.columns)
    events = read_events(breaks, columns)
    if points := read_points(breaks, columns):
        unswap(breaks, points, np.asarray, points.xy)
        breaks.decide(
            "crs",
            points.crs,
            "from the file" if points.crs else "needed only if it is not that of the pipes",
            lasting=False,
        )
    apply_window(breaks, settings, events, breaks.used)
    _close(breaks)


def _close(breaks: Source) -> None:
    breaks.notes.facts["breaks"]["used"] = int(breaks.used.sum())
    if not breaks.used.any():
        breaks.remark("no_breaks", f"No break in {breaks.name} can be used.")


def _link_table(linker: Linker, links: Links) -> pd.DataFrame:
    breaks, found = linker.breaks, links.pipe >= 0
    outcome = np.full(len(found), "used", dtype=object)
    for finding in breaks.notes.findings:
        if finding.file == "breaks" and finding.dropped:
            outcome[np.isin(breaks.sheet.rows, finding.rows)] = finding.code
    return pd.DataFrame(
        {
            "row": breaks.sheet.rows,
            "pipe_id": np.where(found, linker.inventory.pipe_id[links.pipe], ""),
            "method": np.where(found, np.where(links.by_place, "place", "id"), ""),
            "distance_m": links.distance_m.round(2),
            "confidence": links.confidence.round(2),
            "outcome": outcome,
        }
    )
