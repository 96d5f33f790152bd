"""Metric or US units. They are for presentation only: every calculation is metric."""

import re
from dataclasses import dataclass

# Diameters up to this are given to the nearest quarter, as a pipe of 1.25 inches is sold.
_LARGEST_FRACTIONAL_SIZE = 2.5
_DIAMETER = re.compile(r"(?P<mm>\d+) mm\b")
# A length in metres, or the first number of a range such as "10 to 30 m", which has no unit of its own.
_LENGTH = re.compile(r"(?P<metres>\d+)(?P<unit> m\b|(?= to \d+ m\b))")


@dataclass(frozen=True)
class Units:
    """The units in which a reader sees figures.

    Attributes:
        distance: The name of the unit for the length of a network: "km" or "miles".
        per_km: How many of those make a kilometre.
        length: The name of the unit for the length of a pipe: "m" or "ft".
        per_m: How many of those make a metre.
        diameter: The name of the unit for a diameter: "mm" or "in".
        per_mm: How many of those make a millimetre.
    """

    distance: str
    per_km: float
    length: str
    per_m: float
    diameter: str
    per_mm: float

    @property
    def rate(self) -> str:
        """The name of the unit of a break rate."""
        return f"breaks per 100 {self.distance} a year"

    def rate_of(self, per_100_km: float) -> float:
        """Convert a break rate from breaks per 100 km and year to the unit that `rate` names."""
        return per_100_km / self.per_km

    def distance_of(self, length_m: float) -> float:
        """Convert a length of mains from metres to km or miles."""
        return length_m / 1000 * self.per_km

    def size(self, diameter_mm: float) -> str:
        """Write a diameter as it would be ordered, without its unit: 150 mm is a 6 inch pipe."""
        size = diameter_mm * self.per_mm
        nominal_size = round(size) if size > _LARGEST_FRACTIONAL_SIZE else round(size * 4) / 4
        return f"{nominal_size:g}"

    def convert_text(self, text: str) -> str:
        """Convert the diameters and lengths that a text names in metric units, such as the reasons for a score."""
        text = _DIAMETER.sub(self._convert_diameter, text)
        return _LENGTH.sub(self._convert_length, text)

    def _convert_diameter(self, match: re.Match[str]) -> str:
        return f"{self.size(int(match['mm']))} {self.diameter}"

    def _convert_length(self, match: re.Match[str]) -> str:
        length = int(match["metres"]) * self.per_m
        to_two_digits = float(f"{length:.2g}")
        unit = f" {self.length}" if match["unit"] else ""
        return f"{to_two_digits:.0f}{unit}"


UNITS = {
    "metric": Units(distance="km", per_km=1, length="m", per_m=1, diameter="mm", per_mm=1),
    "us": Units(distance="miles", per_km=1 / 1.609344, length="ft", per_m=1 / 0.3048, diameter="in", per_mm=1 / 25.4),
}
