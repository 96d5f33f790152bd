"""Building the `Network` from the rows that are in use, with every gap filled and flagged."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.pipes import filling
from mainshare_client.reading.pipes.classes import read_classes
from mainshare_client.reading.pipes.covariates import joined_pipe_counts, read_covariates
from mainshare_client.reading.pipes.details import Assumed, Details, read_consequence, read_nodes
from mainshare_client.reading.pipes.inventory import Inventory, PipesFile
from mainshare_client.reading.pipes.lining import read_linings
from mainshare_client.reading.raw.normalising import quoted
from mainshare_schemas.columns import Flags, Floats, Integers, Texts
from mainshare_schemas.network import NOT_RETIRED, STREET, ZONE, Breaks, Network, Pipes, SharedBreaks, Unlinked, Window

if TYPE_CHECKING:
    from mainshare_client.reading.places.lines import Lines

# The class for the street names from a streets file, if the pipes file has a street column of its own.
_ROAD = "road"
_ONE_DAY_YEARS = 1 / 365


def _no_breaks() -> Breaks:
    return Breaks(pipe=np.empty(0, dtype=np.int64), year=np.empty(0))


@dataclass(frozen=True)
class UsableBreaks:
    """The usable breaks. Each still refers to its pipe by the row of the pipes file, and not that of the network.

    Attributes:
        window: The period in which breaks were recorded.
        on_one_pipe: The breaks that each belong to one pipe.
        shared: The breaks that could each belong to one of several pipes.
        unlinked: The breaks of mains for which no pipe was found.
    """

    window: Window
    on_one_pipe: Breaks = field(default_factory=_no_breaks)
    shared: SharedBreaks = field(default_factory=SharedBreaks.empty)
    unlinked: Unlinked = field(default_factory=Unlinked.empty)


def assemble_network(
    file: PipesFile, inventory: Inventory, log: UsableBreaks, street_names: Texts | None
) -> Stage[tuple[Network, Details]]:
    """Build the network, with one pipe for each row that is in use, and the details that go with it.

    Args:
        file: The pipes file.
        inventory: What its rows say.
        log: The breaks, linked to those rows.
        street_names: The street of each row according to a streets file, or None if there is no such file.
    """
    used = inventory.used
    yield from _flag_missing_dimensions(file, inventory)

    pipe_of_row = np.cumsum(used) - 1
    breaks = Breaks(pipe=pipe_of_row[log.on_one_pipe.pipe], year=log.on_one_pipe.year)
    shared = log.shared.model_copy(update={"pipe": pipe_of_row[log.shared.pipe]})

    material = inventory.material[used]
    diameter_mm = inventory.diameter_mm[used]
    length_m = inventory.length_m[used]
    lines = inventory.lines.take(used) if inventory.lines else None
    nodes = read_nodes(file.columns, inventory.lines)
    if nodes is not None:
        nodes = nodes[used]

    assumed = _flag_where(np.isnan(diameter_mm), Assumed.DIAMETER)
    assumed |= _flag_where(np.isnan(length_m), Assumed.LENGTH)
    length_m = filling.fill_lengths(length_m)
    diameter_mm = filling.fill_diameters(diameter_mm, material, length_m)

    retire_year = np.nan_to_num(inventory.retire_year[used], nan=NOT_RETIRED)
    # The break that ended a pipe's life is often dated on or after a retirement that gives only the year.
    np.maximum.at(retire_year, breaks.pipe, breaks.year + _ONE_DAY_YEARS)
    possible_breaks = Breaks.concatenate([breaks, Breaks(pipe=shared.pipe, year=shared.year)])
    install_year, year_flags = _fill_install_years(
        inventory.install_year[used], material, diameter_mm, nodes, possible_breaks
    )
    assumed |= year_flags
    linings = yield from read_linings(file, used, material, length_m, install_year)
    assumed |= _flag_where(linings.is_lined, Assumed.LINED)
    assumed |= _flag_where(linings.is_rehabilitated, Assumed.REHABILITATED)

    covariates = {name: values[used] for name, values in read_covariates(file).items()}
    classes = {name: labels[used] for name, labels in read_classes(file, numeric_covariates=covariates).items()}
    if nodes is not None:
        covariates |= joined_pipe_counts(nodes)
    if street_names is not None:
        class_name = _ROAD if STREET in classes else STREET
        classes = {class_name: street_names[used]} | classes

    centres_m = _centres_m(lines, len(material))
    pipes = Pipes(
        pipe_id=inventory.pipe_id[used],
        material=material,
        diameter_mm=diameter_mm,
        length_m=length_m,
        install_year=np.minimum(install_year, retire_year),
        retire_year=retire_year,
        x_m=centres_m[:, 0],
        y_m=centres_m[:, 1],
        classes=classes,
        covariates=covariates,
    )
    consequence = yield from read_consequence(file, used, length_m)
    details = Details(
        assumed=assumed,
        street=classes.get(STREET),
        zone=classes.get(ZONE),
        consequence=consequence,
        nodes=nodes,
        lines=lines,
        street_name=_without_segment_numbers(classes.get(_ROAD, classes.get(STREET))),
        lined_year=linings.year if "lined_date" in file.columns else None,
    )
    network = Network(pipes=pipes, breaks=breaks, shared=shared, unlinked=log.unlinked, window=log.window)
    return network, details


def _flag_missing_dimensions(file: PipesFile, inventory: Inventory) -> Stage[None]:
    """Report the pipes whose diameter or length will be estimated."""
    if "diameter" in file.columns:
        header = quoted(file.columns["diameter"].header)
        message = f"no usable diameter in {header}; the median for the material is used."
        yield from file.flag_rows(inventory.used, "missing_diameter", np.isnan(inventory.diameter_mm), message)
    message = "no usable length; the median is used."
    yield from file.flag_rows(inventory.used, "missing_length", np.isnan(inventory.length_m), message)


def _flag_where(applies: Flags, flag: Assumed) -> Integers:
    """Give the flag's bit for each marked pipe, and 0 for the others."""
    return np.where(applies, flag.value, 0)


def _fill_install_years(
    known_year: Floats, material: Integers, diameter_mm: Floats, nodes: Integers | None, possible_breaks: Breaks
) -> tuple[Floats, Integers]:
    """Estimate each missing year of installation from the pipes joined to it, or failing that from its cohort.

    Returns:
        The year of every pipe, and the `Assumed` flag that says where it came from, which is 0 for a known year.
    """
    is_missing = np.isnan(known_year)
    if not is_missing.any():
        return known_year, np.zeros(len(known_year), dtype=np.int64)

    with_neighbours = known_year
    if nodes is not None:
        with_neighbours = filling.years_from_neighbours(known_year, material, nodes)
    is_from_cohort = np.isnan(with_neighbours)
    cohort_year = filling.years_from_cohort(known_year, material, diameter_mm)
    install_year = np.where(is_from_cohort, cohort_year, with_neighbours)

    # A pipe was there by the time it broke, so no estimate may be later than that.
    is_on_estimated_pipe = is_missing[possible_breaks.pipe]
    broken_pipe = possible_breaks.pipe[is_on_estimated_pipe]
    break_year = np.floor(possible_breaks.year[is_on_estimated_pipe])
    np.minimum.at(install_year, broken_pipe, break_year)

    estimate_flag = np.where(is_from_cohort, Assumed.YEAR_FROM_COHORT.value, Assumed.YEAR_FROM_NEIGHBOURS.value)
    return install_year, np.where(is_missing, estimate_flag, 0)


def _centres_m(lines: "Lines | None", pipe_count: int) -> Floats:
    """Give the x and y of each pipe's centre on the grid, or NaN if there is no geometry."""
    if not lines:
        return np.full((pipe_count, 2), np.nan)
    from mainshare_client.reading.places.geometry import centres_of

    return centres_of(lines.geometry_m)


def _without_segment_numbers(streets: Texts | None) -> Texts | None:
    """Blank the labels that have no letter, which number a road segment. Give None if no name is left."""
    if streets is None:
        return None
    codes, labels = pd.factorize(streets)
    names = np.array([label if _has_letter(label) else "" for label in labels], dtype=object)
    return names[codes] if names.any() else None


def _has_letter(text: str) -> bool:
    return any(map(str.isalpha, text))
