"""The map of a simulated utility: a grid of straight streets, each of one year, material and size."""

from typing import NamedTuple

import numpy as np

from mainshare_models.simulator.materials import draw_materials
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.network import NOT_RETIRED, STREET, Pipes

_PIPES_IN_A_STREET = 8
_DIAMETERS_MM = (80, 100, 150, 200, 250, 300, 400, 600)
_DIAMETER_CHANCES = (0.05, 0.2, 0.36, 0.18, 0.07, 0.09, 0.03, 0.02)

# A pipe's length is lognormal, within limits.
_MEDIAN_LENGTH_M = 55
_LOG_LENGTH_SPREAD = 0.8
_SHORTEST_M = 1
_LONGEST_M = 400

# The streets that run east lie in rows and columns. Every second column is shifted north by the stagger.
_COLUMN_SPACING_M = 800.0
_ROW_SPACING_M = 200.0
_STAGGER_M = 50
_FIRST_ROW_M = 75
# The town is square with four times as many rows as columns, and each place holds two streets.
_STREETS_PER_COLUMN_SQUARED = 8
# Below 1, so that more streets are laid in the later years.
_GROWTH_POWER = 0.7


class Layout(NamedTuple):
    """The pipes, and the two ends of each as a row of x, y, x, y in metres."""

    pipes: Pipes
    ends: Floats


def street_of_each_pipe(pipe_count: int) -> Integers:
    """Number the pipes' streets from 0. The pipes of a street come one after another."""
    return np.arange(pipe_count) // _PIPES_IN_A_STREET


def lay_pipes(pipe_count: int, first_year: int, end_year: int, random: np.random.Generator) -> Layout:
    """Lay the pipes of a town that grew outward from its centre, from one year up to another."""
    street = street_of_each_pipe(pipe_count)
    street_count = int(street[-1]) + 1
    length_m = random.lognormal(np.log(_MEDIAN_LENGTH_M), _LOG_LENGTH_SPREAD, pipe_count)
    length_m = length_m.clip(_SHORTEST_M, _LONGEST_M).round(1)

    # Streets come in pairs: one runs east, and its mirror image runs north. All are placed as if they ran east.
    pair, runs_north = np.divmod(np.arange(street_count), 2)
    column_count = int(np.ceil(np.sqrt(street_count / _STREETS_PER_COLUMN_SQUARED)))
    row, column = np.divmod(pair, column_count)
    street_x_m = column * _COLUMN_SPACING_M
    street_y_m = row * _ROW_SPACING_M + column % 2 * _STAGGER_M + _FIRST_ROW_M

    centre_x_m = (column_count - 1) * _COLUMN_SPACING_M / 2
    from_centre_m = np.hypot(street_x_m - centre_x_m, street_y_m - street_y_m.mean())
    install_year = _draw_install_years(from_centre_m, first_year, end_year, random)

    # A street's pipes lie end to end.
    length_before_m = np.cumsum(length_m) - length_m
    along_street_m = length_before_m - length_before_m[street * _PIPES_IN_A_STREET]
    start_x_m = street_x_m[street] + along_street_m
    y_m = street_y_m[street]
    eastward = np.column_stack([start_x_m, y_m, start_x_m + length_m, y_m])
    northward = np.column_stack([y_m, start_x_m, y_m, start_x_m + length_m])
    ends = np.where(runs_north[street, None], northward, eastward)
    x1, y1, x2, y2 = ends.T

    street_names = np.array([f"Simulated Street {number}" for number in range(1, street_count + 1)], dtype=object)
    pipes = Pipes(
        pipe_id=np.array([f"P{number:06d}" for number in range(1, pipe_count + 1)], dtype=object),
        material=draw_materials(install_year, random)[street],
        diameter_mm=random.choice(_DIAMETERS_MM, street_count, p=_DIAMETER_CHANCES)[street],
        length_m=length_m,
        install_year=install_year[street],
        retire_year=np.full(pipe_count, NOT_RETIRED),
        x_m=(x1 + x2) / 2,
        y_m=(y1 + y2) / 2,
        classes={STREET: street_names[street]},
    )
    return Layout(pipes, ends)


def _draw_install_years(from_centre_m: Floats, first_year: int, end_year: int, random: np.random.Generator) -> Floats:
    """Give each street a year laid, roughly in the order of its distance from the centre."""
    street_count = len(from_centre_m)
    blurred_distance_m = from_centre_m + random.normal(0, from_centre_m.std() + 1, street_count)
    rank = np.argsort(np.argsort(blurred_distance_m))
    fraction_built = (rank + 0.5) / street_count
    install_year: Floats = np.floor(first_year + (end_year - first_year) * fraction_built**_GROWTH_POWER)
    return install_year
