"""Consequence, and the five-by-five matrix of likelihood and consequence."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mainshare_client.reading import Details, runs_from_one_to_five
from mainshare_client.settings.joins import USUAL_STEPS
from mainshare_models.history.grouping import sum_by
from mainshare_schemas.columns import Floats, Integers

CLASSES = 5
# Breaks per 100 km and year. The usual main in North America has 7, and the usual cast iron 18 (Barfuss 2023).
LIKELIHOOD_STEPS = (3, 10, 30, 100)
# Each band starts at this product of the two classes.
BANDS = {"low": 1, "medium": 4, "high": 8, "very high": 15}


def consequence_of(details: Details, diameter_mm: Floats) -> Floats:
    """Give how much a break of each pipe matters: the utility's own measure, or else 1 to 5 by the diameter."""
    if details.consequence is None:
        return 1.0 + np.digitize(diameter_mm, USUAL_STEPS["diameter_mm"])
    return details.consequence


def consequence_class(consequence: Floats, length_m: Floats) -> Integers:
    """Put each pipe in a class of consequence from 1 to 5.

    A measure that runs from 1 to 5 is rounded. Any other is cut into fifths of the network's length, and pipes with the
    same value stay together, in the class in which that value starts.
    """
    if runs_from_one_to_five(consequence):
        # Halves round up, which NumPy's own rounding would not always do.
        return np.asarray(np.clip(consequence, 1, CLASSES) + 0.5, dtype=np.int64)
    _, value_of_pipe = np.unique(consequence, return_inverse=True)
    length_share = np.bincount(value_of_pipe, length_m) / length_m.sum()
    share_below = np.cumsum(length_share) - length_share
    # The small addition keeps a value that starts at exactly a fifth from being rounded into the class below.
    fifths_below = np.minimum(CLASSES * share_below + 1e-9, CLASSES - 1).astype(np.int64)
    classes: Integers = 1 + fifths_below[value_of_pipe]
    return classes


def likelihood_class(breaks_per_km_year: Floats) -> Integers:
    """Put each pipe in a class of likelihood from 1 to 5, by its break rate.

    The chance of a break would not do, since it depends on where a GIS happens to cut its lines.
    """
    return 1 + np.digitize(100 * breaks_per_km_year, LIKELIHOOD_STEPS)


def band_of(product: int) -> str:
    """Name the band of risk, from "low" to "very high", for a class of likelihood times a class of consequence."""
    bands_reached = [name for name, start in BANDS.items() if product >= start]
    return bands_reached[-1]


@dataclass(frozen=True)
class RiskMatrix:
    """Metres of main, with one row a class of likelihood and one column a class of consequence."""

    length_m: Floats

    @classmethod
    def of(cls, likelihood: Integers, consequence: Integers, length_m: Floats) -> Self:
        """Add up the pipes' lengths by their two classes, each of which runs from 1 to 5."""
        cell = np.ravel_multi_index((likelihood - 1, consequence - 1), (CLASSES, CLASSES))
        return cls(sum_by(cell, length_m, CLASSES**2).reshape(CLASSES, CLASSES))

    def length_from_m(self, band: str) -> float:
        """Give the metres of main in a band of risk and in the bands above it."""
        classes = np.arange(1, CLASSES + 1)
        products = np.outer(classes, classes)
        return float(self.length_m[products >= BANDS[band]].sum())
