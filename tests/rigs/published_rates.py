"""Breaks per 100 km and year of mains of 3 to 8 inches, from Barfuss (2023), and what the starter says of the same."""

from mainshare_client.models.loading import load_model
from mainshare_models.forecasting.forecast import make_forecast
from mainshare_schemas.materials import Material
from tests.rigs.networks import network

# The years laid are ours: the middle of each material's time in North America.
SURVEYED = {
    Material.CAST_IRON: (1950, 22.2),
    Material.DUCTILE_IRON: (1985, 3.6),
    Material.ASBESTOS_CEMENT: (1965, 8.8),
    Material.PVC: (1995, 2.0),
    Material.STEEL: (1965, 8.0),
}


def starter_rate(material, laid):
    pipe = network(1, material=material.code, install_year=float(laid), diameter_mm=150.0)
    return 100 * make_forecast(load_model("starter").artifact, pipe, 2020, 1, adapted=False).breaks_per_km_year[0]
