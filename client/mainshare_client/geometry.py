"""Operations on arrays of shapes that the reader and the analyses share. This needs the `gis` extra."""

import numpy as np
import shapely
from numpy.typing import NDArray

from mainshare_schemas.columns import Flags, Floats, Integers

# One shapely geometry a row, or None.
Geometries = NDArray[np.object_]

# Ends of pipes that lie this close together are taken to be joined.
JOINT_M = 0.1
# GEOS takes no distance of zero, and a change of system moves a point by less than this.
_TOUCHING_M = 0.001


def only(geometry: Geometries, rows: Flags) -> Geometries:
    """Give the marked geometries, and None in place of the others."""
    kept = geometry.copy()
    kept[~rows] = None
    return kept


def nearest(features: Geometries, to: Geometries, within_m: float) -> tuple[Integers, Floats]:
    """Give the nearest feature to each geometry and its distance, or -1 and infinity if none is that near."""
    feature, distance_m = np.full(len(to), -1), np.full(len(to), np.inf)
    (row, found), apart = shapely.STRtree(features).query_nearest(
        to, max_distance=within_m + _TOUCHING_M, return_distance=True, all_matches=False
    )
    feature[row], distance_m[row] = found, np.maximum(apart - _TOUCHING_M, 0)
    return feature, distance_m
