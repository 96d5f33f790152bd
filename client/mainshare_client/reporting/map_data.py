"""The data of the report's map, packed so that a large network still makes a small file.

Coordinates are whole decimetres, and each is stored as its difference from the one before (delta encoding), which
takes few digits. Each distinct text of reasons is stored once. `unpack` in assets/report.js undoes the packing.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from mainshare_client.reporting.units import Units
from mainshare_client.scoring.scores import Scores
from mainshare_schemas.columns import Floats, Integers

if TYPE_CHECKING:
    from mainshare_client.geometry import Geometries
    from mainshare_client.reading import Lines

# Where each colour but the last ends, as a share of the network's length in order of rank.
_CLASS_END_SHARES = (0.05, 0.15, 0.35)

_MOST_POINTS = 1_200_000
_FIRST_TOLERANCE_M = 0.2
_TOLERANCE_GROWTH = 4
# A pipe keeps its two ends at any tolerance, so the search for one that fits must give up somewhere.
_GIVE_UP_TOLERANCE_M = 500

_DECIMETRES_A_METRE = 10
_SMALLEST_EXTENT_DM = 100
# The map's extent leaves out the furthest points, so that one misplaced pipe does not shrink all the others.
_EXTENT_QUANTILES = (0.001, 0.999)


def map_data(scores: Scores, lines: "Lines", units: Units) -> dict[str, Any]:
    """Give the geometry of the pipes and what is shown when one is clicked, with the pipes in order of rank.

    A pipe is drawn as one or more parts, and a part is a run of points.

    Returns:
        The JSON object that the report's script reads:
        - `size`: the width and height of the map, in decimetres.
        - `stepsAUnit`, `unit`: the decimetres in the reader's unit of length, and the name of that unit.
        - `steps`: x and y of each point in turn, as differences in decimetres from the point before.
        - `partPoints`: the number of points in each part.
        - `partPipe`: each part's pipe, as the difference from the pipe of the part before.
        - `classEnds`: the number of pipes up to the end of each colour.
        - `ids`, `rates`, `rateName`: each pipe's id and expected break rate, and the unit of that rate.
        - `reason`, `reasons`: each pipe's position in the list of distinct reasons, and that list.
    """
    table = scores.table
    geometries = _simplify_to_fit(lines.geometry_m[table.index.to_numpy()])
    parts, pipe_of_part = shapely.get_parts(geometries, return_index=True)
    points_m, part_of_point = shapely.get_coordinates(parts, return_index=True)

    lower_left_m, upper_right_m = np.quantile(points_m, _EXTENT_QUANTILES, axis=0)
    extent_dm = np.maximum((upper_right_m - lower_left_m) * _DECIMETRES_A_METRE, _SMALLEST_EXTENT_DM)
    steps_dm = np.diff(_to_whole_decimetres(points_m - lower_left_m), axis=0, prepend=0)

    cumulative_length_share = table["length_m"].cumsum() / table["length_m"].sum()
    class_ends = np.searchsorted(cumulative_length_share, _CLASS_END_SHARES)
    break_rates = 100 * table["breaks_per_km_year"] / units.per_km
    reason_of_pipe, distinct_reasons = pd.factorize(table["reasons"].to_numpy(dtype=object))
    return {
        "size": extent_dm.tolist(),
        "stepsAUnit": _DECIMETRES_A_METRE / units.per_m,
        "unit": units.length,
        "rateName": units.rate,
        "steps": steps_dm.ravel().tolist(),
        "partPoints": np.bincount(part_of_point, minlength=len(parts)).tolist(),
        "partPipe": np.diff(pipe_of_part, prepend=0).tolist(),
        "classEnds": [*class_ends.tolist(), len(table)],
        "ids": table["pipe_id"].tolist(),
        "rates": break_rates.round(1).tolist(),
        "reason": reason_of_pipe.tolist(),
        "reasons": [units.convert_text(text) for text in distinct_reasons],
    }


def _simplify_to_fit(geometries: "Geometries") -> "Geometries":
    """Drop points from the lines (Douglas-Peucker), ever more coarsely, until the map has few enough."""
    tolerance_m = _FIRST_TOLERANCE_M
    while True:
        geometries = shapely.simplify(geometries, tolerance_m)
        point_count = shapely.get_num_coordinates(geometries).sum()
        if point_count <= _MOST_POINTS or tolerance_m >= _GIVE_UP_TOLERANCE_M:
            return geometries
        tolerance_m *= _TOLERANCE_GROWTH


def _to_whole_decimetres(metres: Floats) -> Integers:
    return (metres * _DECIMETRES_A_METRE).round().astype(np.int64)
