"""Reading tables that a test writes out as text."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from mainshare_client.api import read
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.years import to_date

PIPES = """\
pipe_id,material,diameter_mm,length_m,install_year
A,CI,150,100.5,1950
B,DI,200,250.25,1980
C,PVC,100,50.75,2001
"""


def written(name, text, encoding="utf-8"):
    if text is None:
        return None
    Path(name).write_bytes(text.encode(encoding))
    return name


def read_text(pipes=PIPES, breaks=None, mapping=None, **more):
    return read(
        written("pipes.csv", pipes), written("breaks.csv", breaks), mapping=written("mapping.toml", mapping), **more
    )


def pipes_with(header, cells, *, instead_of):
    """The text of a pipes file in which one column has the given header and cells."""
    usual = {"material": "CI", "diameter_mm": "150", "length_m": "100.5", "install_year": "1950"}
    usual.pop(instead_of, None)
    rows = [[f"P{n}", *usual.values(), '"{}"'.format(cell.replace('"', '""'))] for n, cell in enumerate(cells)]
    return "".join(",".join(row) + "\n" for row in [["pipe_id", *usual, header], *rows])


def counts(notes):
    """The findings of a `Notes`, or of its JSON, as code and count."""
    findings = (notes if isinstance(notes, dict) else notes.to_json())["findings"]
    return {finding["code"]: sum(f["count"] for f in findings if f["code"] == finding["code"]) for finding in findings}


def materials(utility):
    return [MATERIALS[code].value for code in utility.network.pipes.material]


def utility_with(count, breaks, mapping=None, **columns):
    """`count` like pipes but for the columns given, with records of 2000 to 2019. A break's pipe may be an id."""
    usual = {"pipe_id": [f"P{n}" for n in range(count)], "material": "CI", "length_m": 100, "laid": 1960}
    rows = [(pipe if isinstance(pipe, str) else f"P{pipe}", f"{to_date(year)}") for pipe, year in breaks]
    dates = {"records_from": date(2000, 1, 1), "records_to": date(2019, 12, 31)}
    tables = pd.DataFrame(usual | columns), pd.DataFrame(rows, columns=["pipe_id", "date"])
    return read(*tables, mapping=written("mapping.toml", mapping), **dates)


def frame(count=24, **columns):
    """A believable inventory, but for the columns given. A list is repeated to fill its column, and None drops one."""
    usual = {
        "pipe_id": [f"P{7 * n}" for n in range(count)],
        "material": ["CI", "AC", "DI", "PVC"],
        "diameter_mm": [100, 150, 200],
        "length_m": [40.5, 95.0, 130.25, 61.0, 77.5],
        "install_year": [1931, 1962, 1984, 1999, 1950, 1971, 1993, 2012],
    }
    return pd.DataFrame(
        {name: np.resize(np.array(v, dtype=object), count) for name, v in (usual | columns).items() if v is not None}
    )


def warnings_in(notes):
    """The messages of the warnings, by code."""
    found = {}
    for finding in notes.findings:
        if finding.severity == "warning":
            found[finding.code] = f"{found.get(finding.code, '')} {finding.message}".strip()
    return found


def chosen(utility, field, file_kind="pipes"):
    return utility.notes.facts[file_kind]["columns"].get(field)
