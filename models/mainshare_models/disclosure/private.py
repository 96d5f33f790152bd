"""The sums of a private summary. Each pipe adds a bounded whole number to one cell, and every cell gets noise."""

import secrets
from dataclasses import dataclass
from typing import Any

import numpy as np

from mainshare_models.disclosure.independent_records import IndependentRecords
from mainshare_models.disclosure.noise import Dice, discrete_laplace
from mainshare_models.history.grouping import sum_by
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.defaults import HIGHEST_EPSILON, LOWEST_EPSILON
from mainshare_schemas.errors import DataError
from mainshare_schemas.network import Window
from mainshare_schemas.private_summary import COUNTED_LENGTH_M, FINE_GRID, PARTS_OF_A_BREAK, Grid, Mechanism, NoisySums

# Renewal and late entries change a material's sums by less than this share, and noise by fewer standard deviations.
_SHARE_OF_A_CHANGE = 0.3
_DEVIATIONS_OF_A_CHANGE = 5


@dataclass(frozen=True)
class BoundedSums:
    """The sums of some years before their noise. They never leave the utility.

    Attributes:
        years: The calendar years that they cover.
        mechanism: The bounds that they keep to, and the noise that they are to get.
        sums: The values of each field: one for each cell of the grid, or a single total.
    """

    years: range
    mechanism: Mechanism
    sums: dict[str, list[int]]


def check_epsilon(epsilon: float) -> None:
    """Raise a `DataError` for a privacy budget that is out of range, or not a number."""
    if not LOWEST_EPSILON <= epsilon <= HIGHEST_EPSILON:
        raise DataError(f"Epsilon must be from {LOWEST_EPSILON:g} to {HIGHEST_EPSILON:g}. Lower hides more.")


def cell_of(material: Integers, install_year: Floats, diameter_mm: Floats, grid: Grid = FINE_GRID) -> Integers:
    """Give each pipe's place in a grid."""
    vintage = np.digitize(install_year, grid.vintage_edges)
    size = np.digitize(diameter_mm, grid.diameter_edges_mm)
    return np.ravel_multi_index((material, vintage, size), grid.shape)


def bounded_sums(records: IndependentRecords, years: range, mechanism: Mechanism) -> BoundedSums:
    """Add up the exposure and the breaks of some whole calendar years, within a mechanism's bounds."""
    pipes = records.pipes
    window = Window(start=years.start, end=years.stop, gaps=[gap for gap in records.gaps if gap in years])
    observed_from = np.clip(pipes.install_year, window.start, window.end)
    observed_to = np.clip(pipes.retire_year, observed_from, window.end)
    years_observed = window.years_recorded(observed_from, observed_to) * records.is_main
    is_observed = years_observed > 0

    # A long pipe counts as a part of itself, in both its breaks and its exposure, which leaves its rate as it was.
    counted_share = np.minimum(COUNTED_LENGTH_M / pipes.length_m, 1)
    breaks = records.count_breaks(years, mechanism.most_breaks) * is_observed
    added_to_cell = {
        "break_parts": breaks * np.round(counted_share * PARTS_OF_A_BREAK),
        "metre_years": years_observed * counted_share * pipes.length_m,
    }
    added_to_total = {"metres": pipes.length_m * is_observed, "pipes": is_observed * 1.0}

    def bounded(name: str, values: Floats) -> Floats:
        return np.clip(values.round(), 0, mechanism.sensitivities[name])

    cell = cell_of(pipes.material, pipes.install_year, pipes.diameter_mm, mechanism.grid)
    sums = {}
    for name, values in added_to_cell.items():
        sums[name] = [int(total) for total in sum_by(cell, bounded(name, values), mechanism.grid.cell_count)]
    for name, values in added_to_total.items():
        sums[name] = [int(bounded(name, values).sum())]
    return BoundedSums(years, mechanism, sums)


def with_noise(bounded: BoundedSums, dice: Dice = secrets.randbelow) -> dict[str, Any]:
    """Draw the noise, and give the fields of `NoisySums`. Each draw that leaves the utility spends epsilon again."""
    years = bounded.years
    fields: dict[str, Any] = {"epsilon": bounded.mechanism.epsilon, "first_year": years[0], "last_year": years[-1]}
    for name, scale in bounded.mechanism.noise_scales.items():
        noisy = [exact + discrete_laplace(scale, dice) for exact in bounded.sums[name]]
        is_a_total = len(noisy) == 1
        fields[name] = noisy[0] if is_a_total else noisy
    return fields


def differs_from_records(sent: NoisySums, records: IndependentRecords) -> bool:
    """Tell whether some records differ much, in a material or in length, from sums that were sent before.

    The answer depends on the records with no noise, so it is for the member's eyes alone.
    """
    mechanism = sent.mechanism
    material_count, *_ = mechanism.grid.shape
    sums_now = bounded_sums(records, sent.calendar_years, mechanism).sums
    # A wrong unit shows best in the total length, since the cells count so little of a long pipe.
    for name, row_count in (("metre_years", material_count), ("break_parts", material_count), ("metres", 1)):
        before = np.reshape(getattr(sent, name), (row_count, -1))
        now = np.reshape(sums_now[name], (row_count, -1))
        noise_deviation = float(mechanism.noise_scales[name]) * np.sqrt(2 * before.shape[1])
        margin = _DEVIATIONS_OF_A_CHANGE * noise_deviation + _SHARE_OF_A_CHANGE * now.sum(axis=1)
        if (np.abs(before.sum(axis=1) - now.sum(axis=1)) > margin).any():
            return True
    return False
