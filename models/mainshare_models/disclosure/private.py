"""The differentially private summary. Each pipe adds a bounded whole number to one cell, and every cell gets noise."""

import hashlib
import json
import math
import secrets
from dataclasses import asdict, dataclass

import numpy as np

from mainshare_models.disclosure.noise import Dice, discrete_laplace
from mainshare_models.history.grouping import sum_by
from mainshare_models.history.ownership import assign_shared_breaks_independently
from mainshare_models.history.weather import usual_freezing_index
from mainshare_schemas import private_summary as grid
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.defaults import HIGHEST_EPSILON, LOWEST_EPSILON
from mainshare_schemas.errors import DataError
from mainshare_schemas.network import BreakHistory
from mainshare_schemas.private_summary import PrivateSummary


@dataclass(frozen=True)
class BoundedSums:
    """A private summary before its noise. It never leaves the utility."""

    first_year: int
    last_year: int
    freezing_index: float | None
    sums: dict[str, list[int]]

    @property
    def digest(self) -> str:
        """The same for any files that give the same sums."""
        return hashlib.sha256(json.dumps(asdict(self)).encode()).hexdigest()


def cell_of(material: Integers, install_year: Floats, diameter_mm: Floats) -> Integers:
    """Give each pipe's place in the grid."""
    classes = material, np.digitize(install_year, grid.VINTAGE_EDGES), np.digitize(diameter_mm, grid.DIAMETER_EDGES_MM)
    return np.ravel_multi_index(classes, grid.GRID)


def bounded_sums(history: BreakHistory) -> BoundedSums:
    """Add up the latest years of the records. What a pipe adds depends on no other pipe."""
    last_year = math.ceil(history.window.end) - 1
    first_year = max(math.floor(history.window.start), last_year + 1 - grid.MOST_YEARS)
    history = assign_shared_breaks_independently(history).since(first_year)
    pipes, is_observed = history.pipes, history.km_years > 0
    counted_share = np.minimum(grid.COUNTED_LENGTH_M / pipes.length_m, 1)
    breaks = np.bincount(history.breaks.pipe, minlength=len(pipes))
    in_grid = cell_of(pipes.material, pipes.install_year, pipes.diameter_mm), math.prod(grid.GRID)
    in_one_total = np.zeros(len(pipes), dtype=np.int64), 1
    added = {
        "break_parts": (breaks * counted_share * grid.PARTS_OF_A_BREAK, *in_grid),
        "metre_years": (history.km_years * counted_share * 1000, *in_grid),
        "metres": (pipes.length_m * is_observed, *in_one_total),
        "pipes": (is_observed * 1.0, *in_one_total),
    }
    bounds = grid.sensitivities(last_year - first_year + 1)
    sums = {
        name: [*map(int, sum_by(cell, np.clip(values.round(), 0, bounds[name]), cells))]
        for name, (values, cell, cells) in added.items()
    }
    return BoundedSums(first_year, last_year, usual_freezing_index(history.series), sums)


def with_noise(bounded: BoundedSums, epsilon: float, dice: Dice = secrets.randbelow) -> PrivateSummary:
    """Draw the noise. Each draw that leaves the utility spends `epsilon` again."""
    if not LOWEST_EPSILON <= epsilon <= HIGHEST_EPSILON:
        raise DataError(f"Epsilon must be from {LOWEST_EPSILON:g} to {HIGHEST_EPSILON:g}. Lower hides more.")
    scales = grid.noise_scales(epsilon, bounded.last_year - bounded.first_year + 1)
    noisy = {
        name: [exact + discrete_laplace(scales[name], dice) for exact in sums] for name, sums in bounded.sums.items()
    }
    return PrivateSummary(
        epsilon=epsilon,
        first_year=bounded.first_year,
        last_year=bounded.last_year,
        freezing_index=bounded.freezing_index,
        pipes=noisy["pipes"][0],
        metres=noisy["metres"][0],
        metre_years=np.array(noisy["metre_years"]),
        break_parts=np.array(noisy["break_parts"]),
    )
