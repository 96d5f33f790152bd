"""Putting the rows that remain together as a `Network`, with every gap filled and flagged."""

import numpy as np

from mainshare_client.reading.columns.detection import Columns
from mainshare_client.reading.decisions.mapping import PipeSettings
from mainshare_client.reading.decisions.source import Source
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
from mainshare_client.reading.pipes.inventory import Inventory
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.network import NOT_RETIRED, STREET, ZONE, Breaks, Network, Pipes, Window


def assemble(
    source: Source, columns: Columns, settings: PipeSettings, inventory: Inventory, breaks: Breaks, window: Window
) -> tuple[Network, Details]:
    """Build the network; `breaks.pipe` still counts rows of the pipes file."""
    used = source.used
    if "diameter" in columns:
        source.flag(
            "missing_diameter",
            np.isnan(inventory.diameter_mm),
            "no usable diameter; the median for the material is used.",
        )
    source.flag("missing_length", np.isnan(inventory.length_m), "no usable length; the median is used.")
    breaks = Breaks(pipe=(np.cumsum(used) - 1)[breaks.pipe], year=breaks.year)
    material = inventory.material[used]
    diameter_mm = inventory.diameter_mm[used]
    length_m = inventory.length_m[used]
    lines = inventory.lines.take(used) if inventory.lines else None
    nodes = read_nodes(columns, inventory.lines)
    nodes = None if nodes is None else nodes[used]

    assumed = np.isnan(diameter_mm) * Assumed.DIAMETER.value + np.isnan(length_m) * Assumed.LENGTH.value
    assumed += read_lined(source, columns)[used] * Assumed.LINED.value
    diameter_mm = filling.from_cohort(
        diameter_mm, [[material]], filling.overall_median(diameter_mm, filling.USUAL_DIAMETER_MM)
    )
    length_m = filling.from_cohort(length_m, [], filling.overall_median(length_m, filling.USUAL_LENGTH_M))
    gone = np.nan_to_num(inventory.gone[used], nan=NOT_RETIRED)
    # The break that ended a pipe's life is often dated on or after a retirement that gives only the year.
    np.maximum.at(gone, breaks.pipe, breaks.year + 1 / 365)
    laid, how = _years_laid(inventory.laid[used], material, diameter_mm, nodes, breaks)

    covariates = {name: values[used] for name, values in read_covariates(source, columns, settings).items()}
    classes = {name: labels[used] for name, labels in read_classes(source, columns, settings, covariates).items()}
    centres = np.full((len(laid), 2), np.nan)
    if lines:
        from mainshare_client.reading.places.lines import centres as centres_of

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
    consequence = read_consequence(source, columns)
    details = Details(
        assumed=assumed + how,
        street=classes.get(STREET),
        zone=classes.get(ZONE),
        consequence=None if consequence is None else consequence[used],
        nodes=nodes,
        lines=lines,
    )
    return Network(pipes=pipes, breaks=breaks, window=window), details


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
