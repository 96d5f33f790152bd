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

PIPES, BREAKS, MAPPING = "pipes.csv", "breaks.csv", "mapping.toml"

_PIPES, _YEARS_OF_RECORDS, _SEED = 1600, 15, 7
_CODES = {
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
    """Write the example's three files, and never over files of the user's."""
    taken = [name for name in (PIPES, BREAKS, MAPPING) if (folder / name).exists()]
    if taken:
        raise SetupError(
            f"{folder} already has {' and '.join(taken)}. Choose a new folder, so that nothing is overwritten."
        )
    year = date.today().year
    write_simulated(
        simulate(Town(pipes=_PIPES, records_from=year - _YEARS_OF_RECORDS, records_to=year), _SEED), folder, drawn=drawn
    )
    write_atomically(folder / MAPPING, _MAPPING_TEXT.encode())


def write_simulated(utility: SimulatedUtility, folder: Path, *, drawn: bool = False) -> None:
    """Write a simulated utility's pipes and breaks as CSV; `drawn` adds its geometry as WKT."""
    pipes, breaks = utility.network.pipes, utility.network.breaks
    table = pd.DataFrame(
        {
            "pipe_id": pipes.pipe_id,
            "material": np.array([_CODES.get(material, "") for material in MATERIALS], dtype=object)[pipes.material],
            "diameter_mm": pipes.diameter_mm.astype(np.int64),
            "length_m": pipes.length_m,
            "install_year": pipes.install_year.astype(np.int64),
            "street": pipes.classes[STREET],
        }
    )
    if drawn:
        table["wkt"] = ["LINESTRING ({:.1f} {:.1f}, {:.1f} {:.1f})".format(*ends) for ends in utility.ends.tolist()]
    write_table(table, folder / PIPES)
    breaks = breaks.take(np.argsort(breaks.year, kind="stable"))
    dates = [to_date(year).isoformat() for year in breaks.year.tolist()]
    write_table(pd.DataFrame({"pipe_id": pipes.pipe_id[breaks.pipe], "break_date": dates}), folder / BREAKS)
