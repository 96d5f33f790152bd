"""Putting the rows that remain together as a `Network`, with every gap filled and flagged."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.pipes import filling
from mainshare_client.reading.pipes.classes import read_classes
from mainshare_client.reading.pipes.details import (
    Assumed,
    Details,
    joined_pipes,
    read_consequence,
    read_covariates,
    read_lined,
    read_nodes,
)
from mainshare_client.reading.pipes.inventory import Inventory, PipesFile
from mainshare_client.reading.raw.normalising import quoted
from mainshare_schemas.columns import Floats, Integers, Texts
from mainshare_schemas.network import NOT_RETIRED, STREET, ZONE, Breaks, Network, Pipes, SharedBreaks, Unlinked, Window

ROAD = "road"


@dataclass(frozen=True)
class Log:
    """What the breaks file comes to. Its pipes are still rows of the pipes file."""

    window: Window
    whole: Breaks = field(default_factory=lambda: Breaks(pipe=np.empty(0, dtype=np.int64), year=np.empty(0)))
    shared: SharedBreaks = field(default_factory=SharedBreaks.none)
    unlinked: Unlinked = field(default_factory=Unlinked.none)


def assemble(file: PipesFile, inventory: Inventory, log: Log, roads: Texts | None) -> Stage[tuple[Network, Details]]:
    """Build the network. `roads` names each row's street, if a file of streets has told that."""
    used, columns = inventory.used, file.columns
    if "diameter" in columns:
        message = f"no usable diameter in {quoted(columns['diameter'].header)}; the median for the material is used."
        yield from file.flag_rows(used, "missing_diameter", np.isnan(inventory.diameter_mm), message)
    yield from file.flag_rows(
        used, "missing_length", np.isnan(inventory.length_m), "no usable length; the median is used."
    )
    number = np.cumsum(used) - 1
    breaks = Breaks(pipe=number[log.whole.pipe], year=log.whole.year)
    shared = log.shared.model_copy(update={"pipe": number[log.shared.pipe]})
    material = inventory.material[used]
    diameter_mm = inventory.diameter_mm[used]
    length_m = inventory.length_m[used]
    lines = inventory.lines.take(used) if inventory.lines else None
    nodes = read_nodes(columns, inventory.lines)
    nodes = None if nodes is None else nodes[used]

    assumed = np.isnan(diameter_mm) * Assumed.DIAMETER.value + np.isnan(length_m) * Assumed.LENGTH.value
    assumed += (yield from read_lined(file, used))[used] * Assumed.LINED.value
    diameter_mm = filling.from_cohort(
        diameter_mm, [[material]], filling.overall_median(diameter_mm, filling.USUAL_DIAMETER_MM)
    )
    length_m = filling.from_cohort(length_m, [], filling.overall_median(length_m, filling.USUAL_LENGTH_M))
    gone = np.nan_to_num(inventory.gone[used], nan=NOT_RETIRED)
    # The break that ended a pipe's life is often dated on or after a retirement that gives only the year.
    np.maximum.at(gone, breaks.pipe, breaks.year + 1 / 365)
    possible = Breaks.joined([breaks, Breaks(pipe=shared.pipe, year=shared.year)])
    laid, how = _years_laid(inventory.laid[used], material, diameter_mm, nodes, possible)

    covariates = {name: values[used] for name, values in read_covariates(file).items()}
    classes = {name: labels[used] for name, labels in read_classes(file, covariates).items()}
    if roads is not None:
        classes = {ROAD if STREET in classes else STREET: roads[used]} | classes
    centres = np.full((len(laid), 2), np.nan)
    if lines:
        from mainshare_client.reading.places.geometry import centres_of

        centres = centres_of(lines.metric)
    pipes = Pipes(
        pipe_id=inventory.pipe_id[used],
        material=material,
        diameter_mm=diameter_mm,
        length_m=length_m,
        install_year=np.minimum(laid, gone),
        retire_year=gone,
        x_m=centres[:, 0],
        y_m=centres[:, 1],
        classes=classes,
        covariates=covariates | ({} if nodes is None else joined_pipes(nodes)),
    )
    consequence = yield from read_consequence(file, used)
    details = Details(
        assumed=assumed + how,
        street=classes.get(STREET),
        zone=classes.get(ZONE),
        consequence=None if consequence is None else consequence[used],
        nodes=nodes,
        lines=lines,
        street_name=_names(classes.get(ROAD, classes.get(STREET))),
    )
    return Network(pipes=pipes, breaks=breaks, shared=shared, unlinked=log.unlinked, window=log.window), details


def _names(streets: Texts | None) -> Texts | None:
    """Keep the labels that are names, and not numbers of road segments."""
    if streets is None:
        return None
    number, labels = pd.factorize(streets)
    names = np.array([label if any(map(str.isalpha, label)) else "" for label in labels], dtype=object)
    return names[number] if names.any() else None


def _years_laid(
    known: Floats, material: Integers, diameter_mm: Floats, nodes: Integers | None, breaks: Breaks
) -> tuple[Floats, Integers]:
    """Give every pipe a year, and the `Assumed` flag that says where it came from."""
    missing = np.isnan(known)
    if not missing.any():
        return known, np.zeros(len(known), dtype=np.int64)
    beside = known if nodes is None else filling.years_from_neighbours(known, material, nodes)
    laid = filling.years_from_cohort(beside, known, material, diameter_mm)
    # An estimate must not disown a break: the pipe was there by then.
    estimated = missing[breaks.pipe]
    np.minimum.at(laid, breaks.pipe[estimated], np.floor(breaks.year[estimated]))
    return laid, missing * np.where(
        np.isnan(beside), Assumed.YEAR_FROM_COHORT.value, Assumed.YEAR_FROM_NEIGHBOURS.value
    )
