"""A small simulated utility, written as the files that a real one would have."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from mainshare_client.output.tables import write_table
from mainshare_models.simulator.towns import SimulatedUtility, Town, simulate
from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.errors import SetupError
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.network import STREET
from mainshare_schemas.years import to_date

PIPES = "pipes.csv"
BREAKS = "breaks.csv"
MAPPING = "mapping.toml"

_PIPE_COUNT = 1600
_YEARS_OF_RECORDS = 15
_SEED = 7
# Materials are written as a utility would abbreviate them. Any other is left blank.
_MATERIAL_ABBREVIATIONS = {
    "cast_iron": "CI",
    "ductile_iron": "DI",
    "steel": "ST",
    "asbestos_cement": "AC",
    "pvc": "PVC",
    "polyethylene": "PE",
}
_MAPPING_TEXT = """\
# The mapping for a SIMULATED utility: no real pipe or break is in these files.
# Mainshare reads them without it. For your own files, `mainshare validate --write-mapping FILE`
# writes one like this, with every decision that was made.

format_version = 1

[pipes.columns]
pipe_id = "pipe_id"
material = "material"
diameter = "diameter_mm"
length = "length_m"
installed = "install_year"
street = "street"

[breaks.columns]
pipe_id = "pipe_id"
date = "break_date"
"""


def write_example(folder: Path, *, drawn: bool = False) -> None:
    """Write the example's pipes, breaks and mapping file, with records up to the start of this year.

    With `drawn`, the pipes have geometry.

    Raises:
        SetupError: If the folder already has a file of one of those names, which may be the user's own.
    """
    existing = [name for name in (PIPES, BREAKS, MAPPING) if (folder / name).exists()]
    if existing:
        raise SetupError(
            f"{folder} already has {' and '.join(existing)}. Choose a new folder, so that nothing is overwritten."
        )
    this_year = date.today().year
    town = Town(pipes=_PIPE_COUNT, records_from=this_year - _YEARS_OF_RECORDS, records_to=this_year)
    write_simulated(simulate(town, _SEED), folder, drawn=drawn)
    write_atomically(folder / MAPPING, _MAPPING_TEXT.encode())


def write_simulated(utility: SimulatedUtility, folder: Path, *, drawn: bool = False) -> None:
    """Write a simulated utility's pipes and breaks as CSV. With `drawn`, the pipes have their geometry as WKT."""
    write_table(_pipes_table(utility, drawn=drawn), folder / PIPES)
    write_table(_breaks_table(utility), folder / BREAKS)


def _pipes_table(utility: SimulatedUtility, *, drawn: bool) -> pd.DataFrame:
    pipes = utility.network.pipes
    abbreviations = np.array([_MATERIAL_ABBREVIATIONS.get(material, "") for material in MATERIALS], dtype=object)
    table = pd.DataFrame(
        {
            "pipe_id": pipes.pipe_id,
            "material": abbreviations[pipes.material],
            "diameter_mm": pipes.diameter_mm.astype(np.int64),
            "length_m": pipes.length_m,
            "install_year": pipes.install_year.astype(np.int64),
            "street": pipes.classes[STREET],
        }
    )
    if drawn:
        table["wkt"] = [
            f"LINESTRING ({x0:.1f} {y0:.1f}, {x1:.1f} {y1:.1f})" for x0, y0, x1, y1 in utility.ends.tolist()
        ]
    return table


def _breaks_table(utility: SimulatedUtility) -> pd.DataFrame:
    """List the breaks in order of date, as a log would."""
    network = utility.network
    breaks = network.breaks.take(np.argsort(network.breaks.year, kind="stable"))
    dates = [to_date(year).isoformat() for year in breaks.year.tolist()]
    return pd.DataFrame({"pipe_id": network.pipes.pipe_id[breaks.pipe], "break_date": dates})
