"""Opening any supported file, by what it holds before what it is called."""

import tempfile
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import TypeVar

import numpy as np
import pandas as pd

from mainshare_client.extras import require_extra
from mainshare_client.reading.decisions.findings import FileKind, Finding
from mainshare_client.reading.decisions.input_files import AnyFileContext, FileContext, SourceFile, row_count_text
from mainshare_client.reading.decisions.mapping import FileSettings
from mainshare_client.reading.decisions.notes import Facts, RawCells, Stage
from mainshare_client.reading.formats.decoding import as_utf8, decide_encoding
from mainshare_client.reading.formats.foreign import refuse_foreign
from mainshare_client.reading.formats.geojson import with_lost_features
from mainshare_client.reading.formats.stacking import stacked
from mainshare_client.reading.formats.text import read_text
from mainshare_client.reading.formats.workbook import read_workbook
from mainshare_client.reading.raw.limits import check_archive, check_file, check_shape
from mainshare_client.reading.raw.sheet import Column, Sheet
from mainshare_schemas.errors import DataError
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy

_Settings = TypeVar("_Settings", bound=FileSettings)
Table = str | Path | pd.DataFrame

_START_BYTES = 8192
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_SQLITE = b"SQLite format 3"
_ZIP = b"PK\x03\x04"
_SHAPEFILE = b"\0\0\x27\x0a"
_MARKS_AND_SPACE = b"\xef\xbb\xbf\xff\xfe\0 \r\n\t"
_TABLES_IN_ARCHIVES = {".shp", ".gpkg", ".geojson", ".json", ".csv", ".tsv", ".xlsx"}
_SET_ASIDE = {
    "not_data": "totals, units, remarks or repeated headers.",
    "malformed_row": "more cells than there are headers.",
    "malformed_feature": "not GeoJSON features, so GDAL does not read them.",
}
_Sheets = dict[str, Sheet]


def open_source(tables: Sequence[Table], side: FileKind, told: _Settings) -> Stage[SourceFile[_Settings]]:
    """Open files or take DataFrames. Several, or the several sheets of one, become one table."""
    sheets: _Sheets = {}
    names = [f"The {side} table" if isinstance(table, pd.DataFrame) else Path(table).name for table in tables]
    for number, (table, name) in enumerate(zip(tables, names, strict=True), start=1):
        label = f"{name} ({number})" if names.count(name) > 1 else name
        found = yield from _open_table(table, FileContext(side, name, told))
        sheets |= {f"{label}, {part}" if len(found) > 1 else label: sheet for part, sheet in found.items()}
    if len(sheets) > 1 and side != "breaks":
        raise DataError(
            f"{names[0]}: only breaks can be read from several sheets.", remedy=Remedy(Action.NAME_ONE_SHEET)
        )
    for label, sheet in sheets.items():
        for code, rows in sheet.set_aside.items():
            if len(rows):
                message = f"{row_count_text(len(rows), dropped=True)}: {_SET_ASIDE[code]}"
                parts = np.full(len(rows), label, dtype=object) if len(sheets) > 1 else None
                yield Finding(code, side, message, rows, dropped=True, parts=parts)
    read = sum(len(sheet) + sum(map(len, sheet.set_aside.values())) for sheet in sheets.values())
    yield Facts(side, {"rows": read, "used": 0})
    for label, sheet in sheets.items():
        if len(sheet.set_aside.get("malformed_row", ())) > len(sheet):
            raise DataError(
                f"{label}: most rows have more cells than the header. If numbers have decimal commas, "
                "export with semicolons; otherwise give every column a header."
            )
    whole = stacked(sheets) if len(sheets) > 1 else sheet
    yield RawCells(side, whole)
    return SourceFile(side, " and ".join(dict.fromkeys(names)), told, whole)


def _open_table(table: Table, context: AnyFileContext) -> Stage[_Sheets]:
    if isinstance(table, pd.DataFrame):
        return {"": _from_frame(table, context)}
    try:
        return (yield from _open(Path(table), context))
    except OSError as error:
        raise DataError(
            f"Cannot read {table}: {error.strerror or error}. Check its permissions, and close it in other programs."
        ) from None


def _open(path: Path, context: AnyFileContext) -> Stage[_Sheets]:
    check_file(path)
    if path.is_dir():
        if path.suffix.lower() != ".gdb":
            raise DataError(f"{path} is a folder. Give the file inside it.")
        return (yield from _read_gis(str(path.absolute()), context))
    with path.open("rb") as file:
        start = file.read(_START_BYTES)
    if start.startswith(_ZIP):
        return (yield from _open_archive(path, context))
    if start.startswith(_OLD_EXCEL):
        return (yield from read_workbook(path, context))
    if start.startswith((_SQLITE, _SHAPEFILE)) or (path.suffix.lower() == ".dbf" and b"\0" in start[:32]):
        return (yield from _read_gis(str(path.absolute()), context))
    if start.lstrip(_MARKS_AND_SPACE)[:1] == b"{":
        return (yield from _read_json(path, start, context))
    refuse_foreign(context.name, start)
    return {"": (yield from read_text(path, context))}


def _read_json(path: Path, start: bytes, context: AnyFileContext) -> Stage[_Sheets]:
    """Read GeoJSON or Esri's JSON, which GDAL takes only as UTF-8."""
    # Naming the driver keeps GDAL from treating the text as a pointer to data elsewhere.
    driver = "ESRIJSON" if b"esriGeometry" in start.replace(b"\0", b"") else "GeoJSON"
    encoding = yield from decide_encoding(path, context)
    with as_utf8(path, encoding, context) as readable:
        layers = yield from _read_gis(f"{driver}:{readable.absolute()}", context, recoded=True)
        if driver == "ESRIJSON":
            return layers
        return {name: with_lost_features(readable, sheet) for name, sheet in layers.items()}


def _read_gis(dataset: str, context: AnyFileContext, *, recoded: bool = False) -> Stage[_Sheets]:
    require_extra("gis", f"Reading {context.name}")
    from mainshare_client.reading.formats.gis import read_gis

    return read_gis(dataset, context, None if recoded else context.overrides.encoding)


def _open_archive(path: Path, context: AnyFileContext) -> Stage[_Sheets]:
    """Read a workbook, or unpack the one table that a zip file holds."""
    members = [PurePosixPath(name) for name in check_archive(path)]
    if any(member.parts[:1] in (("xl",), ("content.xml",)) for member in members):
        return (yield from read_workbook(path, context))
    tables = {parent for member in members for parent in member.parents if parent.suffix.lower() == ".gdb"}
    tables |= {member for member in members if member.suffix.lower() in _TABLES_IN_ARCHIVES}
    if not tables:
        raise DataError(f"{path.name} holds no shapefile, geodatabase or table. Unpack it, and give the right file.")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        try:
            with zipfile.ZipFile(path) as archive:
                # extractall keeps every member inside the folder, and stops at each one's stated size.
                archive.extractall(folder)
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError):
            raise DataError(f"{path.name} cannot be unpacked. Unpack it yourself, and give the file inside.") from None
        paths = [Path(folder, *(part for part in table.parts if part not in ("..", "/"))) for table in sorted(tables)]
        shapefiles = [inside for inside in paths if inside.suffix.lower() == ".shp"]
        if len({shapefile.parent for shapefile in shapefiles}) == 1:
            # GDAL reads a folder of shapefiles as the layers of one dataset.
            return (yield from _read_gis(str(shapefiles[0].parent), context))
        if len(paths) > 1 or (zipfile.is_zipfile(paths[0]) and paths[0].suffix.lower() != ".xlsx"):
            raise DataError(f"{path.name} holds several tables. Unpack it, and give the right file.")
        return (yield from _open(paths[0], context))


def _from_frame(frame: pd.DataFrame, context: AnyFileContext) -> Sheet:
    check_shape(context.name, *frame.shape)
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    columns, geometry = [], None
    for header, series in frame.items():
        if series.dtype.name == "geometry":
            geometry = series.to_numpy()
        else:
            native = isinstance(series.dtype, np.dtype)
            columns.append(Column(str(header), series.to_numpy() if native else series.to_numpy(object, na_value="")))
    crs = None if geometry is None else getattr(frame, "crs", None)
    return Sheet(columns, np.arange(1, len(frame) + 1), geometry=geometry, crs=crs and str(crs))
