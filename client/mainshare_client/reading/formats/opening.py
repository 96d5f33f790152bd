"""Opening any supported file. Its format is told by its first bytes, since its extension may be wrong."""

import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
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
from mainshare_client.reading.formats.delimited import read_delimited
from mainshare_client.reading.formats.geojson import account_for_skipped_features
from mainshare_client.reading.formats.stacking import stack_sheets
from mainshare_client.reading.formats.unsupported import refuse_unsupported_format
from mainshare_client.reading.formats.workbook import read_workbook
from mainshare_client.reading.raw.limits import check_archive, check_file, check_shape
from mainshare_client.reading.raw.sheet import Column, Sheet
from mainshare_schemas.errors import DataError
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy

_Settings = TypeVar("_Settings", bound=FileSettings)
# What a user may give as a table: a path, or a DataFrame.
Table = str | Path | pd.DataFrame
# The sheets or layers that were read from a file, by name. A format that has no such names uses "".
_Sheets = dict[str, Sheet]

_START_BYTES = 8192
# The bytes with which each format starts. A GeoPackage is an SQLite database, and an xlsx file is a zip file.
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_SQLITE_SIGNATURE = b"SQLite format 3"
_ZIP_SIGNATURE = b"PK\x03\x04"
_SHAPEFILE_SIGNATURE = b"\0\0\x27\x0a"
_DBASE_HEADER_BYTES = 32
# What may come before the first brace of JSON: a byte-order mark, the zero bytes of UTF-16, and white space.
_BEFORE_JSON = b"\xef\xbb\xbf\xff\xfe\0 \r\n\t"

# The top-level names by which a zip file is an xlsx or an OpenDocument workbook.
_WORKBOOK_MEMBERS = ("xl", "content.xml")
_TABLE_SUFFIXES = {".shp", ".gpkg", ".geojson", ".json", ".csv", ".tsv", ".xlsx"}
_SET_ASIDE_MESSAGES = {
    "not_data": "totals, units, remarks or repeated headers.",
    "malformed_row": "more cells than there are headers.",
    "malformed_feature": "not GeoJSON features, so GDAL does not read them.",
}


def open_source(tables: Sequence[Table], file_kind: FileKind, overrides: _Settings) -> Stage[SourceFile[_Settings]]:
    """Open files, or take DataFrames, as one table of raw cells.

    Args:
        tables: At least one path or DataFrame. Only breaks may come in several, or in several sheets of one.
        file_kind: What the tables are meant to hold.
        overrides: The user's section of the mapping for them.

    Raises:
        DataError: If a file cannot be read as a table.
    """
    names = [f"The {file_kind} table" if isinstance(table, pd.DataFrame) else Path(table).name for table in tables]
    sheets_by_label: _Sheets = {}
    for number, (table, name) in enumerate(zip(tables, names, strict=True), start=1):
        file_label = f"{name} ({number})" if names.count(name) > 1 else name
        sheets = yield from _open_table(table, FileContext(file_kind, name, overrides))
        for sheet_name, sheet in sheets.items():
            label = f"{file_label}, {sheet_name}" if len(sheets) > 1 else file_label
            sheets_by_label[label] = sheet
    if len(sheets_by_label) > 1 and file_kind != "breaks":
        raise DataError(
            f"{names[0]}: only breaks can be read from several sheets.", remedy=Remedy(Action.NAME_ONE_SHEET)
        )

    yield from _findings_of_rows_set_aside(sheets_by_label, file_kind)
    row_count = sum(len(sheet) + sum(map(len, sheet.set_aside.values())) for sheet in sheets_by_label.values())
    yield Facts(file_kind, {"rows": row_count, "used": 0})
    _refuse_mostly_malformed(sheets_by_label)

    if len(sheets_by_label) > 1:
        sheet = stack_sheets(sheets_by_label)
    else:
        [sheet] = sheets_by_label.values()
    yield RawCells(file_kind, sheet)
    return SourceFile(file_kind, " and ".join(dict.fromkeys(names)), overrides, sheet)


def _findings_of_rows_set_aside(sheets_by_label: _Sheets, file_kind: FileKind) -> Iterator[Finding]:
    for label, sheet in sheets_by_label.items():
        for code, rows in sheet.set_aside.items():
            if len(rows):
                message = f"{row_count_text(len(rows), dropped=True)}: {_SET_ASIDE_MESSAGES[code]}"
                parts = np.full(len(rows), label, dtype=object) if len(sheets_by_label) > 1 else None
                yield Finding(code, file_kind, message, rows, dropped=True, parts=parts)


def _refuse_mostly_malformed(sheets_by_label: _Sheets) -> None:
    for label, sheet in sheets_by_label.items():
        if len(sheet.set_aside.get("malformed_row", ())) > len(sheet):
            raise DataError(
                f"{label}: most rows have more cells than the header. If numbers have decimal commas, "
                "export with semicolons; otherwise give every column a header."
            )


def _open_table(table: Table, context: AnyFileContext) -> Stage[_Sheets]:
    if isinstance(table, pd.DataFrame):
        return {"": _sheet_of_frame(table, context)}
    try:
        return (yield from _open_path(Path(table), context))
    except OSError as error:
        raise DataError(
            f"Cannot read {table}: {error.strerror or error}. Check its permissions, and close it in other programs."
        ) from None


def _open_path(path: Path, context: AnyFileContext) -> Stage[_Sheets]:
    """Hand a file to the reader of its format. What is of no known format is tried as delimited text."""
    check_file(path)
    if path.is_dir():
        if path.suffix.lower() != ".gdb":
            raise DataError(f"{path} is a folder. Give the file inside it.")
        return (yield from _read_gis(str(path.absolute()), context))

    with path.open("rb") as file:
        start = file.read(_START_BYTES)
    if start.startswith(_ZIP_SIGNATURE):
        return (yield from _open_archive(path, context))
    if start.startswith(_XLS_SIGNATURE):
        return (yield from read_workbook(path, context))
    # A dBASE table has no signature, but unlike text it has zero bytes in its header.
    is_dbase = path.suffix.lower() == ".dbf" and b"\0" in start[:_DBASE_HEADER_BYTES]
    if is_dbase or start.startswith((_SQLITE_SIGNATURE, _SHAPEFILE_SIGNATURE)):
        return (yield from _read_gis(str(path.absolute()), context))
    if start.lstrip(_BEFORE_JSON).startswith(b"{"):
        return (yield from _read_json(path, start, context))

    refuse_unsupported_format(context.name, start)
    sheet = yield from read_delimited(path, context)
    return {"": sheet}


def _read_json(path: Path, start: bytes, context: AnyFileContext) -> Stage[_Sheets]:
    """Read GeoJSON or Esri's JSON, which GDAL takes only as UTF-8."""
    # Naming the driver keeps GDAL from treating the text as a pointer to data elsewhere.
    driver = "ESRIJSON" if b"esriGeometry" in start.replace(b"\0", b"") else "GeoJSON"
    encoding = yield from decide_encoding(path, context)
    with as_utf8(path, encoding, context) as utf8_path:
        layers = yield from _read_gis(f"{driver}:{utf8_path.absolute()}", context, is_utf8=True)
        if driver == "ESRIJSON":
            return layers
        return {name: account_for_skipped_features(utf8_path, sheet) for name, sheet in layers.items()}


def _read_gis(dataset: str, context: AnyFileContext, *, is_utf8: bool = False) -> Stage[_Sheets]:
    require_extra("gis", f"Reading {context.name}")
    from mainshare_client.reading.formats.gis import read_gis

    encoding = None if is_utf8 else context.overrides.encoding
    return read_gis(dataset, context, encoding)


def _open_archive(path: Path, context: AnyFileContext) -> Stage[_Sheets]:
    """Read a workbook, or unpack the one table that a zip file holds."""
    members = [PurePosixPath(name) for name in check_archive(path)]
    if any(member.parts and member.parts[0] in _WORKBOOK_MEMBERS for member in members):
        return (yield from read_workbook(path, context))

    geodatabases = {parent for member in members for parent in member.parents if parent.suffix.lower() == ".gdb"}
    tables = geodatabases | {member for member in members if member.suffix.lower() in _TABLE_SUFFIXES}
    if not tables:
        raise DataError(f"{path.name} holds no shapefile, geodatabase or table. Unpack it, and give the right file.")

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        _unpack(path, folder)
        unpacked = [_unpacked_path(folder, table) for table in sorted(tables)]
        shapefile_folders = {table.parent for table in unpacked if table.suffix.lower() == ".shp"}
        if len(shapefile_folders) == 1:
            # GDAL reads a folder of shapefiles as the layers of one dataset.
            return (yield from _read_gis(str(shapefile_folders.pop()), context))
        if len(unpacked) > 1 or _is_nested_archive(unpacked[0]):
            raise DataError(f"{path.name} holds several tables. Unpack it, and give the right file.")
        return (yield from _open_path(unpacked[0], context))


def _unpack(path: Path, folder: str) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            # extractall keeps every member inside the folder, and stops at each one's stated size.
            archive.extractall(folder)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError):
        raise DataError(f"{path.name} cannot be unpacked. Unpack it yourself, and give the file inside.") from None


def _unpacked_path(folder: str, member: PurePosixPath) -> Path:
    """Give the place at which `extractall` puts a member: it drops the parts that would lead out of the folder."""
    return Path(folder, *(part for part in member.parts if part not in ("..", "/")))


def _is_nested_archive(path: Path) -> bool:
    return zipfile.is_zipfile(path) and path.suffix.lower() != ".xlsx"


def _sheet_of_frame(frame: pd.DataFrame, context: AnyFileContext) -> Sheet:
    """Take a DataFrame or a GeoDataFrame. A named index counts as a column, since it often holds the ids."""
    check_shape(context.name, *frame.shape)
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()

    columns = []
    geometry = None
    for header, series in frame.items():
        if series.dtype.name == "geometry":
            geometry = series.to_numpy()
        elif isinstance(series.dtype, np.dtype):
            columns.append(Column(str(header), series.to_numpy()))
        else:
            # One of pandas's own types, such as a category or a nullable integer.
            columns.append(Column(str(header), series.to_numpy(object, na_value="")))
    crs = None if geometry is None else getattr(frame, "crs", None)
    return Sheet(columns, np.arange(1, len(frame) + 1), geometry=geometry, crs=crs and str(crs))
