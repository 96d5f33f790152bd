"""The materials of a simulated utility: when each was laid, and how often it breaks. The figures are made up."""

from dataclasses import dataclass

import numpy as np

from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.materials import Material


@dataclass(frozen=True)
class SimulatedMaterial:
    """One material's years in fashion, and its true break rate.

    Attributes:
        material: Which it is.
        peak_year: When it was most in fashion.
        spread_years: The standard deviation of that fashion about its peak.
        breaks_per_km_year: The rate of a pipe of 150 mm and 100 m at age 50.
        ageing: The power of age by which the rate grows.
    """

    material: Material
    peak_year: float
    spread_years: float
    breaks_per_km_year: float
    ageing: float


SIMULATED_MATERIALS = (
    SimulatedMaterial(Material.CAST_IRON, peak_year=1935, spread_years=22, breaks_per_km_year=0.26, ageing=0.8),
    SimulatedMaterial(Material.STEEL, peak_year=1950, spread_years=20, breaks_per_km_year=0.16, ageing=1.0),
    SimulatedMaterial(Material.ASBESTOS_CEMENT, peak_year=1962, spread_years=9, breaks_per_km_year=0.15, ageing=1.3),
    SimulatedMaterial(Material.DUCTILE_IRON, peak_year=1981, spread_years=13, breaks_per_km_year=0.08, ageing=1.0),
    SimulatedMaterial(Material.PVC, peak_year=1998, spread_years=14, breaks_per_km_year=0.035, ageing=0.4),
    SimulatedMaterial(Material.POLYETHYLENE, peak_year=2012, spread_years=12, breaks_per_km_year=0.02, ageing=0.3),
)


def draw_materials(install_year: Floats, random: np.random.Generator) -> Integers:
    """Draw a material's code for each year laid, by the fashion of that year and the town's own taste."""
    log_taste = random.normal(0, 1, len(SIMULATED_MATERIALS))
    log_fashion = np.column_stack([_log_fashion(simulated, install_year) for simulated in SIMULATED_MATERIALS])
    # The Gumbel-max trick: with this noise, the largest is each one with a chance in proportion to its weight.
    choice = (log_fashion + log_taste + random.gumbel(size=log_fashion.shape)).argmax(axis=1)
    codes: Integers = np.array([simulated.material.code for simulated in SIMULATED_MATERIALS])[choice]
    return codes


def _log_fashion(simulated: SimulatedMaterial, year: Floats) -> Floats:
    """Give the log of a bell curve about the material's peak year."""
    deviations_from_peak: Floats = (year - simulated.peak_year) / simulated.spread_years
    return -(deviations_from_peak**2) / 2
