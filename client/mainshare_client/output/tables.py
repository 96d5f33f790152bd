"""Writing a table in the format that its file name asks for."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from mainshare_client.extras import require_extra
from mainshare_client.output.csv_text import write_csv
from mainshare_client.output.geopackage import clear_journals
from mainshare_schemas.atomic import replacing
from mainshare_schemas.errors import DataError

if TYPE_CHECKING:
    from mainshare_client.reading import Lines

# GDAL's name for each format that holds geometry.
GIS_DRIVERS = {".geojson": "GeoJSON", ".gpkg": "GPKG"}
SUFFIXES = (".csv", ".xlsx", *GIS_DRIVERS)


def check_output(path: Path) -> None:
    """Refuse, before any work is done, a file name whose format cannot be written."""
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise DataError(f"Cannot tell the format of {path.name}. End its name with one of: {', '.join(SUFFIXES)}.")
    if suffix in GIS_DRIVERS:
        require_extra("gis", f"Writing {path.name}")


def write_table(
    table: pd.DataFrame,
    path: Path,
    lines: "Lines | None" = None,
    more_sheets: Mapping[str, pd.DataFrame] | None = None,
    *,
    sheet: str = "pipes",
) -> None:
    """Write a table as CSV, xlsx, GeoJSON or a GeoPackage. If that fails, an older file of the name stays as it was.

    Args:
        table: The rows to write. The index is not written, but gives each row's position in `lines`.
        path: The file, whose ending chooses the format.
        lines: The geometry of all the pipes, which only the GIS formats need.
        more_sheets: Further tables by name, which only a workbook has room for.
        sheet: The name of the workbook's first sheet, which holds `table`.

    Raises:
        DataError: If the ending is unknown, a GIS format has no geometry, or a sheet would have too many rows.
        SetupError: If the file cannot be written, or a GIS format needs the `gis` extra.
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

            lines_of_rows = lines.take(table.index.to_numpy())
            write_layer(table, lines_of_rows, draft, GIS_DRIVERS[suffix])
        if suffix == ".gpkg":
            clear_journals(path)
