import json
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mainshare_client.api import read, score, validate
from mainshare_client.reading.raw import limits
from mainshare_schemas.errors import DataError
from tests.rigs.tables import PIPES, counts, read_text, written

ACCENTED = PIPES.replace("A,", "Allée-1,")


def contents(utility):
    pipes = utility.network.pipes
    return [
        getattr(pipes, name).tolist() for name in ("pipe_id", "material", "diameter_mm", "length_m", "install_year")
    ]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac-roman"]
)
@pytest.mark.parametrize(("separator", "line_end"), [(",", "\n"), (";", "\r\n"), ("\t", "\r"), ("|", "\n")])
def test_any_usual_encoding_separator_and_line_end(encoding, separator, line_end):
    text = ACCENTED.replace(",", separator).replace(".", "," if separator == ";" else ".").replace("\n", line_end)
    assert contents(read(written("variant.txt", text, encoding))) == contents(read_text(ACCENTED))


def test_titles_blank_rows_units_repeated_headers_and_totals_are_not_pipes():
    header, *rows = PIPES.replace("diameter_mm,length_m", "diameter,length").splitlines()
    lines = [
        "sep=,",
        "Water mains,,,,",
        "Printed,2024-01-02",
        "",
        header,
        ",,mm,m,",
        rows[0],
        ",,,,",
        rows[1],
        header,
        rows[2],
        "Total,,,401.5,",
        "Page 1 of 1",
    ]
    utility = read_text("\n".join(lines))
    assert contents(utility) == contents(read_text())
    assert counts(utility.notes) == {"not_data": 4}


def test_a_row_with_a_stray_separator_is_counted_not_misread():
    utility = read_text(PIPES + "D,CI,150,1,200.5,1950\n")
    assert (len(utility.network.pipes), [f.rows.tolist() for f in utility.notes.findings]) == (3, [[5]])


def test_a_quote_that_swallows_rows_is_refused():
    with pytest.raises(DataError, match="quote that opens in row 2 is not closed"):
        read_text('id,material,length_m,note\nA,CI,5,"old\nB,CI,6,x\nC,CI,7,6" main\n')


def test_one_workbook_can_hold_both_tables(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Exported from the asset system"])
    book.create_sheet("Repairs").append(["Pipe ID", "Date"])
    book["Repairs"].append([12, pd.Timestamp("2019-03-04")])
    mains = book.create_sheet("Mains")
    for row in (
        ["Mains of the town"],
        [],
        [None, "Pipe ID", "Material", "Length (m)", "Laid"],
        [None, 12, "CI", 1.234, 1950],
        [None, "007", "DI", "12,5", None],
    ):
        mains.append(row)
    book.save("both.xlsx")
    network = read("both.xlsx", "both.xlsx").network
    assert (network.pipes.pipe_id.tolist(), network.pipes.length_m.tolist(), len(network.breaks)) == (
        ["12", "007"],
        [1.234, 12.5],
        1,
    )

    book.copy_worksheet(mains)
    book.save("both.xlsx")
    with pytest.raises(DataError, match=r"several of its sheets.*sheet under \[pipes\]"):
        read("both.xlsx")


def test_dataframes_and_a_zipped_csv_read_like_the_file():
    expected = contents(read_text())
    with zipfile.ZipFile("pipes.zip", "w") as archive:
        archive.write("pipes.csv", "export/pipes.csv")
    assert contents(read("pipes.zip")) == contents(read(pd.read_csv("pipes.csv").convert_dtypes())) == expected
    assert contents(read(pd.read_csv("pipes.csv", index_col="pipe_id"))) == expected


@pytest.mark.parametrize(("limit", "message"), [("MAX_ROWS", "limit of 2 rows"), ("MAX_COLUMNS", "limit of 2 columns")])
def test_a_table_past_a_limit_is_refused(monkeypatch, limit, message):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(DataError, match=message):
        read_text()


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\n\n",
        b"PK\x03\x04junk",
        b"%PDF-1.7",
        b"\x89PNG\0\0\0\rIHDR",
        b'{"type": 1',
        b"\xd0\xcf\x11\xe0junk",
        b"SQLite format 3\0",
    ],
)
def test_a_file_that_is_no_table_is_named(content):
    Path("odd.csv").write_bytes(content)
    with pytest.raises(DataError, match=r"odd\.csv"):
        read("odd.csv")


HEADERS = st.sampled_from(
    [
        "id",
        "material",
        "diameter",
        "length",
        "installed",
        "age",
        "retired",
        "status",
        "wkt",
        "date",
        "year",
        "month",
        "x",
        "y",
        "pipe_id",
        "",
    ]
)
CELLS = st.sampled_from(
    [
        *["A", "B", "1", "2", "6", "150", "0", "-1", "1e308", "nan", "inf", "1.234", "12,5"],
        *["1950", "2019-03-04", "03/04/05", "2026-12-31", "1800", "43000", "CI", "AC", "FD", "abandoned"],
        "",
        " ",
        '"',
        "POINT (1 2)",
        "LINESTRING (0 0, 9 9)",
        "LINESTRING EMPTY",
    ]
) | st.text(max_size=4)


@st.composite
def tables(draw, usual):
    headers = [*usual, *draw(st.lists(HEADERS, max_size=4))]
    rows = [
        [draw(st.just(usual[h]) | CELLS if h in usual else CELLS) for h in headers]
        for _ in range(draw(st.integers(0, 5)))
    ]
    return pd.DataFrame(rows, columns=headers).to_csv(index=False, sep=draw(st.sampled_from(",;")))


@settings(max_examples=150)
@given(
    tables({"id": "A", "material": "CI", "length": "50", "installed": "1950"}),
    tables({"pipe_id": "A", "date": "2019-03-04"}),
)
def test_any_two_tables_give_scores_or_a_clear_error_and_no_row_goes_missing(pipes, breaks):
    for name, text in (("pipes.csv", pipes), ("breaks.csv", breaks)):
        Path(name).write_bytes(text.encode(errors="replace"))
    result = json.loads(json.dumps(validate("pipes.csv", "breaks.csv"), default=str, allow_nan=False))
    if result["ok"]:
        for side in ("pipes", "breaks"):
            dropped = sum(f["count"] for f in result["findings"] if f["file"] == side and f["dropped"])
            assert result[side]["rows"] == result[side]["used"] + dropped
        try:
            table = score(read("pipes.csv", "breaks.csv"), "starter").table
        except DataError:
            assert result["pipes"]["length_km"] == 0
        else:
            assert np.isfinite(table.select_dtypes("number")).all(axis=None)
    else:
        assert result["findings"][-1]["severity"] == "error"


@given(st.binary(max_size=200))
def test_any_bytes_give_a_result_or_a_clear_error(content):
    Path("odd.csv").write_bytes(PIPES[:50].encode() + content)
    result = validate("odd.csv")
    assert result["pipes"]["used"] > 0 if result["ok"] else result["findings"][-1]["code"] == "unreadable"
