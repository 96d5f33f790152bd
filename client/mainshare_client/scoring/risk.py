"""Consequence, and the five-by-five matrix of likelihood and consequence."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mainshare_client.reading import Details
from mainshare_client.settings.joins import USUAL_STEPS
from mainshare_models.history.grouping import sum_by
from mainshare_schemas.columns import Floats, Integers

CLASSES = 5
# Breaks per 100 km and year. The usual main in North America has 7, and the usual cast iron 18 (Barfuss 2023).
LIKELIHOOD_STEPS = (3, 10, 30, 100)
# Each band starts at this product of the two classes.
BANDS = {"low": 1, "medium": 4, "high": 8, "very high": 15}


def consequence_of(details: Details, diameter_mm: Floats) -> Floats:
    """Give the utility's own measure of how much a break matters, or else the default by diameter."""
    if details.consequence is None:
        return 1.0 + np.digitize(diameter_mm, USUAL_STEPS["diameter_mm"])
    return details.consequence


def is_in_classes(consequence: Floats) -> bool:
    """Tell whether a consequence already runs from 1 to 5."""
    return bool(((consequence >= 1) & (consequence <= CLASSES)).all())


def consequence_class(consequence: Floats, length_m: Floats) -> Integers:
    """Round a consequence that runs from 1 to 5. Any other is cut into fifths of the length, and ties stay together."""
    if is_in_classes(consequence):
        return np.asarray(consequence + 0.5, dtype=np.int64)
    level = np.unique(consequence, return_inverse=True)[1]
    share = np.bincount(level, length_m) / length_m.sum()
    below = np.cumsum(share) - share
    classes: Integers = 1 + np.minimum(CLASSES * below + 1e-9, CLASSES - 1).astype(np.int64)[level]
    return classes


def likelihood_class(breaks_per_km_year: Floats) -> Integers:
    """Class the rate, and not the chance of a break, which depends on where a GIS happens to cut its lines."""
    return 1 + np.digitize(100 * breaks_per_km_year, LIKELIHOOD_STEPS)


def band_of(product: int) -> str:
    """Name the band of likelihood times consequence."""
    return [name for name, start in BANDS.items() if product >= start][-1]


@dataclass(frozen=True)
class RiskMatrix:
    """Metres of main, with one row a class of likelihood and one column a class of consequence."""

    length_m: Floats

    @classmethod
    def of(cls, likelihood: Integers, consequence: Integers, length_m: Floats) -> Self:
        """Add up the pipes."""
        cell = (likelihood - 1) * CLASSES + consequence - 1
        return cls(sum_by(cell, length_m, CLASSES**2).reshape(CLASSES, CLASSES))

    def length_from_m(self, band: str) -> float:
        """Give the length in a band and those above it."""
        classes = np.arange(1, CLASSES + 1)
        return float(self.length_m[np.outer(classes, classes) >= BANDS[band]].sum())
