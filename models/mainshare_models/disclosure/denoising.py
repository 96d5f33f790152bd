"""Reading a private summary: which cells hold pipes, and how many breaks they had.

The estimates here are our own. None of them can cost privacy, since they start from the noisy sums.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mainshare_models.history.grouping import sum_by
from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.private_summary import (
    COARSE_GRID,
    MAX_LENGTH_IN_TOTAL_M,
    PARTS_OF_A_BREAK,
    Period,
    PrivateSummary,
)

Periods = Sequence[Period] | Sequence[PrivateSummary]

# These are in scales of the noise. On the coarse grid, a material that a member lacks seems present once in 240 times.
# An empty cell of a material that it has then seems filled once in 100 times, or in 15 beside a cell that surely is.
# The fine grid has nearly six times the cells, so each of its limits is higher by the log of that.
_LEAST_FOR_A_MATERIAL = 7.5
_LEAST_FOR_A_CELL = 4
_LEAST_FOR_A_NEIGHBOUR = 2
_DOUBT_OF_AN_UNCLEAR_CELL = 1000

# A metre of main lies on a pipe about this many times as long as the mean pipe: 1 if all are alike, and 2 if their
# lengths are exponential.
_LENGTH_BIAS = 1.6
_MEAN_LENGTH_BOUNDS_M = (10, MAX_LENGTH_IN_TOTAL_M)
# How many breaks a first guess at a rate is worth, when a material's or a cell's own count is drawn towards it.
_PRIOR_BREAKS = 2.0
# However many of its pipes broke, a cell is not taken to have had more than this many times the breaks counted.
_MOST_TIMES_COUNTED = 2.5
_FIXED_POINT_STEPS = 8
_LEAST_KM_YEARS = 0.001
# In breaks per km and year. A cell that shows fewer may be one that holds no pipe.
_LEAST_LIKELY_RATE = 0.02
# The variance of the noise in a count of breaks, which rises from 1.5 for a count of 0 to 2 for a large one.
_VARIANCE_IN_SQUARED_SCALES = 1.6


@dataclass(frozen=True)
class DenoisedCells:
    """The cells of the grid that are taken to hold pipes, with all periods together.

    Attributes:
        cell: The position of each in the grid.
        km_years: Its exposure.
        breaks: An estimate of all its breaks, with those that the bound on one pipe left out. It may be negative.
        noise: The variance of that estimate, beyond that of a Poisson count.
    """

    cell: Integers
    km_years: Floats
    breaks: Floats
    noise: Floats


def network_size(periods: Periods) -> tuple[float, float, float]:
    """Give the number of pipes, their metres, and the scale of the noise in those metres, as means over the periods."""
    weights = _weights_by_precision([float(period.mechanism.noise_scales["metres"]) for period in periods])
    scales = np.array([float(period.mechanism.noise_scales["metres"]) for period in periods])
    pipes = weights @ [period.pipes for period in periods]
    metres = weights @ [period.metres for period in periods]
    return float(pipes), float(metres), float(np.hypot.reduce(weights * scales))


def denoise(periods: Periods) -> DenoisedCells:
    """Add up a summary's periods, in the cells whose exposure stands clear of the noise.

    The breaks play no part in which cells are kept, so their counts stay unbiased. A rough, smoothed rate says how
    many breaks the bound left out and how much each period weighs. The rate that is given is then the cell's own.
    """
    cell, length_km, length_error_km = _cells_with_pipes(periods)
    # From here on, an array has one row a period and one column a cell.
    years = np.array([[period.years] for period in periods])
    km_years = np.maximum(years * length_km, _LEAST_KM_YEARS)
    counted, noise = _counted_breaks(periods, cell)

    material, _, _ = np.unravel_index(cell, periods[-1].mechanism.grid.shape)
    counted_rate = _smoothed_rates(material, km_years, counted, noise)
    rough_rate, share_counted = _allow_for_the_bound(periods, counted_rate, km_years)
    rate, rate_variance = _rate_over_periods(counted, noise, km_years * share_counted, rough_rate)

    total_km_years = km_years.sum(axis=0)
    # A model allows for chance itself, so it is told only of the variance beyond that.
    poisson_variance = rough_rate * total_km_years
    added_variance = np.maximum(rate_variance * total_km_years**2 - poisson_variance, noise.min())
    # The exposure has noise too, which to a model is the same as that much more noise in the breaks.
    added_variance += (np.maximum(rough_rate, _LEAST_LIKELY_RATE) * years.sum() * length_error_km) ** 2
    return DenoisedCells(cell, total_km_years, rate * total_km_years, added_variance)


def _counted_breaks(periods: Periods, cell: Integers) -> tuple[Floats, Floats]:
    """Give the breaks that each period counted in some cells, and the variance of that period's noise."""
    counted = np.array([period.break_parts[cell] for period in periods]) / PARTS_OF_A_BREAK
    scale = np.array([[float(period.mechanism.noise_scales["break_parts"])] for period in periods]) / PARTS_OF_A_BREAK
    # No true count is negative, and Laplace noise has no memory. So every negative count says the same thing, and
    # their mean is minus the scale. Putting that in their place adds no bias, and takes a quarter off the variance.
    counted = np.where(counted < 0, -scale, counted)
    return counted, _VARIANCE_IN_SQUARED_SCALES * scale**2


def _rate_over_periods(
    counted: Floats, noise: Floats, effective_km_years: Floats, rough_rate: Floats
) -> tuple[Floats, Floats]:
    """Give each cell's breaks per km and year over all periods, and the variance of that rate.

    One year has as much noise as five and a fifth of the breaks, so each period weighs by the inverse of its variance.

    Args:
        counted: The breaks that each period counted, with one row a period and one column a cell.
        noise: The variance of their noise.
        effective_km_years: The exposure, times the share of its breaks that the bound lets through.
        rough_rate: A positive rate for each cell, which sets the variance that is due to chance.
    """
    variance = rough_rate * effective_km_years + noise
    weight = effective_km_years / variance
    precision = (weight * effective_km_years).sum(axis=0)
    rate = (weight * counted).sum(axis=0) / precision
    return rate, 1 / precision


def _weights_by_precision(scales: Sequence[float]) -> Floats:
    precision = 1 / np.square(scales)
    weights: Floats = precision / precision.sum()
    return weights


def _cells_with_pipes(periods: Periods) -> tuple[Integers, Floats, float]:
    """Give the cells that are taken to hold pipes, the mean length of each, and the standard error of that, in km.

    A network changes little from year to year, so every period measures nearly the same lengths.
    """
    scales_m = np.array([float(period.mechanism.noise_scales["metre_years"]) / period.years for period in periods])
    weights = _weights_by_precision(scales_m.tolist())
    length_m = weights @ [period.metre_years / period.years for period in periods]
    scale_m = np.hypot.reduce(weights * scales_m)

    grid = periods[-1].mechanism.grid
    first_year_laid = np.array([-np.inf, *grid.vintage_edges])
    could_be_laid = first_year_laid[:, None] <= periods[-1].last_year
    length_m = length_m.reshape(grid.shape) * could_be_laid
    height = length_m / scale_m - np.log(grid.cell_count / COARSE_GRID.cell_count)

    is_material_present = (height >= _LEAST_FOR_A_MATERIAL).any(axis=(1, 2), keepdims=True)
    is_clear = is_material_present & (height >= _LEAST_FOR_A_CELL)
    is_kept = is_clear | (_neighbours_of(is_clear) & (height >= _LEAST_FOR_A_NEIGHBOUR))
    error_km = float(np.sqrt(2) * scale_m / 1000)
    if is_kept.any():
        cell = np.flatnonzero(is_kept)
    else:
        # The largest cell stands for the member, but it is probably empty, and must teach a model nothing.
        cell = np.array([length_m.argmax()])
        error_km *= _DOUBT_OF_AN_UNCLEAR_CELL
    return cell, length_m.ravel()[cell] / 1000, error_km


def _neighbours_of(is_marked: Flags) -> Flags:
    """Mark the cells that have the material and vintage of a marked one, or its size and the next vintage."""
    is_neighbour: Flags = np.broadcast_to(is_marked.any(axis=2, keepdims=True), is_marked.shape).copy()
    is_neighbour[:, 1:] |= is_marked[:, :-1]
    is_neighbour[:, :-1] |= is_marked[:, 1:]
    return is_neighbour


def _smoothed_rates(material: Integers, km_years: Floats, counted: Floats, noise: Floats) -> Floats:
    """Give a positive rate of counted breaks for each cell: its own, drawn towards its material's and the network's."""
    rate = np.full(len(material), max(counted.sum(), 1) / km_years.sum())
    for group in (material, np.arange(len(material))):
        expected = rate * km_years
        signal_share = expected / (expected + noise)
        observed_by_group = np.maximum(sum_by(group, (signal_share * counted).sum(axis=0)), 0)
        expected_by_group = sum_by(group, (signal_share * expected).sum(axis=0))
        rate = rate * ((_PRIOR_BREAKS + observed_by_group) / (_PRIOR_BREAKS + expected_by_group))[group]
    return rate


def _allow_for_the_bound(periods: Periods, counted_rate: Floats, km_years: Floats) -> tuple[Floats, Floats]:
    """Give each cell's true break rate, and the share of its breaks that each period's bound lets through.

    A pipe's count is taken to be geometric, as it is if pipes differ by a gamma multiplier of shape 1. With a mean of
    m, and at most b counted, the share that is counted is then 1 - (m / (1 + m))^b.

    A break that is known by address or place goes to a neighbour if its pipe is full, so nearly all of those count.
    """
    pipes, metres, _ = network_size(periods)
    mean_length_m = np.clip(metres / max(pipes, 1), *_MEAN_LENGTH_BOUNDS_M)
    pipe_km_years = np.array([[_LENGTH_BIAS * mean_length_m / 1000 * period.years] for period in periods])
    most_breaks = np.array([[period.mechanism.most_breaks] for period in periods])
    is_passed_on = np.array([[isinstance(period, Period) and not period.linked_by_id] for period in periods])

    true_rate = counted_rate
    for _ in range(_FIXED_POINT_STEPS):
        mean_count = true_rate * pipe_km_years
        share_counted = np.maximum(1 - (mean_count / (1 + mean_count)) ** most_breaks, 1 / _MOST_TIMES_COUNTED)
        share_counted = np.where(is_passed_on, 1.0, share_counted)
        true_rate = counted_rate / np.average(share_counted, axis=0, weights=km_years)
    return true_rate, share_counted
