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


def keep_rows(geometry: Geometries, rows: Flags) -> Geometries:
    """Give the marked geometries, and None in place of the others."""
    kept = geometry.copy()
    kept[~rows] = None
    return kept


def nearest(features: Geometries, targets: Geometries, within_m: float) -> tuple[Integers, Floats]:
    """Give the row of the feature nearest to each target, and its distance; -1 and infinity if none is within reach."""
    (target_row, feature_row), found_distance_m = shapely.STRtree(features).query_nearest(
        targets, max_distance=within_m + _TOUCHING_M, return_distance=True, all_matches=False
    )
    nearest_feature = np.full(len(targets), -1)
    nearest_feature[target_row] = feature_row
    distance_m = np.full(len(targets), np.inf)
    distance_m[target_row] = np.maximum(found_distance_m - _TOUCHING_M, 0)
    return nearest_feature, distance_m
