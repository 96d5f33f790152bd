"""Writing a table in the format that its file name asks for."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from mainshare_client.extras import require_extra
from mainshare_client.output.csv_text import write_csv
from mainshare_client.output.geopackage import clear_logs
from mainshare_schemas.atomic import replacing
from mainshare_schemas.errors import DataError

if TYPE_CHECKING:
    from mainshare_client.reading import Lines

GIS_DRIVERS = {".geojson": "GeoJSON", ".gpkg": "GPKG"}
SUFFIXES = (".csv", ".xlsx", *GIS_DRIVERS)


def check_output(path: Path) -> None:
    """Refuse, before any work is done, a file name whose format cannot be written."""
    if path.suffix.lower() not in SUFFIXES:
        raise DataError(f"Cannot tell the format of {path.name}. End its name with one of: {', '.join(SUFFIXES)}.")
    if path.suffix.lower() in GIS_DRIVERS:
        require_extra("gis", f"Writing {path.name}")


def write_table(
    table: pd.DataFrame,
    path: Path,
    lines: "Lines | None" = None,
    more_sheets: Mapping[str, pd.DataFrame] | None = None,
    *,
    sheet: str = "pipes",
) -> None:
    """Write a table whole or not at all. Its index picks each row's geometry from `lines`.

    A workbook also gets `more_sheets`.
    """
    check_output(path)
    suffix = path.suffix.lower()
    if suffix in GIS_DRIVERS and lines is None:
        raise DataError(
            f"The pipes file has no geometry to put in {path.name}. "
            "Write CSV or xlsx, and join it on pipe_id in your GIS."
        )
    with replacing(path) as draft:
        if suffix == ".csv":
            write_csv(table, draft)
        elif suffix == ".xlsx":
            from mainshare_client.output.workbook import write_workbook

            write_workbook({sheet: table, **(more_sheets or {})}, draft)
        elif lines is not None:
            from mainshare_client.output.layer import write_layer

            write_layer(table, lines.take(table.index.to_numpy()), draft, GIS_DRIVERS[suffix])
        if suffix == ".gpkg":
            clear_logs(path)
