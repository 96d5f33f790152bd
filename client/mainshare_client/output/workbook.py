"""xlsx output, in which text is always stored as text, so that none is run as a formula."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.worksheet import Worksheet

from mainshare_schemas.errors import DataError

# Excel's limit, less the header.
_MOST_ROWS = 1_048_575
# A column's width, in characters, is set by its header and its first rows.
_ROWS_MEASURED = 200
_COLUMN_MARGIN = 3
_WIDEST_COLUMN = 70


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    """Write each table as a sheet of that name, with filters and a header that stays in view.

    Raises:
        DataError: If a table has more rows than a sheet can hold.
        OSError: If the file cannot be written.
    """
    if any(len(table) > _MOST_ROWS for table in sheets.values()):
        raise DataError(f"A sheet holds at most {_MOST_ROWS:,} rows. Write CSV or a GeoPackage instead.")
    try:
        # In constant memory, each row goes to disk when the next is begun, so rows must be written in order.
        with xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": path.parent}) as workbook:
            for name, table in sheets.items():
                sheet = workbook.add_worksheet(name)
                _write_header(workbook, sheet, table)
                _write_rows(sheet, table)
    except FileCreateError as error:
        raise OSError(str(error)) from error


def _write_header(workbook: xlsxwriter.Workbook, sheet: Worksheet, table: pd.DataFrame) -> None:
    bold = workbook.add_format({"bold": True})
    for column_number, (header, column) in enumerate(table.items()):
        longest_text = max(len(str(value)) for value in [header, *column.head(_ROWS_MEASURED)])
        sheet.set_column(column_number, column_number, min(longest_text + _COLUMN_MARGIN, _WIDEST_COLUMN))
        sheet.write_string(0, column_number, str(header), bold)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), len(table.columns) - 1)


def _write_rows(sheet: Worksheet, table: pd.DataFrame) -> None:
    """Write the rows under the header. Empty text and missing numbers leave their cells blank."""
    for row_number, values in enumerate(table.itertuples(index=False), start=1):
        for column_number, value in enumerate(values):
            if isinstance(value, str):
                if value:
                    sheet.write_string(row_number, column_number, value)
            elif pd.notna(value):
                sheet.write_number(row_number, column_number, value)
