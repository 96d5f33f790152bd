"""The map's data, small enough for a large network: whole decimetres, as steps from the point before."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from mainshare_client.reporting.units import Units
from mainshare_client.scoring.scores import Scores

if TYPE_CHECKING:
    from mainshare_client.reading import Lines

# Where each class ends, as a share of the network's length in order of rank.
_CLASS_ENDS = (0.05, 0.15, 0.35)
_MOST_POINTS = 1_200_000
_STEPS_A_METRE = 10


def map_data(scores: Scores, lines: "Lines", units: Units) -> dict[str, Any]:
    """Give the geometry and the facts of each pipe, in order of rank."""
    table = scores.table
    geometry, tolerance_m = lines.metric[table.index.to_numpy()], 0.2
    # Lines get coarser until they fit; two points a pipe is as coarse as they can be.
    while (
        shapely.get_num_coordinates(geometry := shapely.simplify(geometry, tolerance_m)).sum() > _MOST_POINTS
        and tolerance_m < 500
    ):
        tolerance_m *= 4
    parts, pipe = shapely.get_parts(geometry, return_index=True)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    low, high = np.quantile(xy, [0.001, 0.999], axis=0)
    steps = np.diff(((xy - low) * _STEPS_A_METRE).round().astype(np.int64), axis=0, prepend=0)
    reason, reasons = pd.factorize(table["reasons"].to_numpy(dtype=object))
    share = table["length_m"].cumsum() / table["length_m"].sum()
    return {
        "size": np.maximum((high - low) * _STEPS_A_METRE, 100).tolist(),
        "stepsAUnit": _STEPS_A_METRE / units.per_m,
        "unit": units.length,
        "rateName": units.rate,
        "steps": steps.ravel().tolist(),
        "partPoints": np.bincount(part, minlength=len(parts)).tolist(),
        "partPipe": np.diff(pipe, prepend=0).tolist(),
        "classEnds": [*np.searchsorted(share, _CLASS_ENDS).tolist(), len(table)],
        "ids": table["pipe_id"].tolist(),
        "rates": (100 * table["breaks_per_km_year"] / units.per_km).round(1).tolist(),
        "reason": reason.tolist(),
        "reasons": [units.words(text) for text in reasons],
    }
