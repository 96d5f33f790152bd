from pathlib import Path

import pandas as pd
import pytest

from mainshare_client.api import read, validate
from mainshare_schemas.errors import DataError
from tests.rigs.tables import PIPES, counts, warnings_in, written

OLD = "Main ID;Break date\nA;14.03.2018\nB;20.11.2018\nA;02.01.2019\n"
NEW = "Reported,asset_no,Crew\n2019-01-02,A,red\n2019-06-07,C,blue\nsoon,C,red\n"


def workbook(**sheets):
    """Write a log with a sheet for each keyword, from its first year and the pipe of each break."""
    with pd.ExcelWriter("log.xlsx", engine="xlsxwriter") as book:
        for name, (year, pipes) in sheets.items():
            dates = pd.date_range(f"{year}-02-13", periods=len(pipes), freq="61D")
            table = pd.DataFrame({"Date": dates, "Pipe": list(pipes)})
            table.to_excel(book, sheet_name=name.replace("_", " ").strip(), index=False)
    return "log.xlsx"


def test_files_with_other_headers_and_formats_are_one_log_and_each_row_names_its_file(mainshare):
    arguments = [
        written("pipes.csv", PIPES),
        "--breaks",
        written("old.csv", OLD, "utf-16"),
        "--breaks",
        written("new.csv", NEW),
    ]
    shown = mainshare("validate", *arguments, "--links", "links.csv", "--problems", "problems.csv").out
    assert "4 of 6 rows used" in shown
    assert "new.csv: 4" in " ".join(shown.split())
    links = pd.read_csv("links.csv").set_index(["source", "row"])
    assert links.loc["new.csv", "outcome"].to_dict() == {2: "duplicate_break", 3: "used", 4: "missing_break_date"}
    assert pd.read_csv("problems.csv")[["file", "row", "pipe_id"]].to_numpy().tolist() == [["new.csv", 4, "C"]]
    mainshare("validate", *arguments, "--links", "new.csv", code=1)
    assert Path("new.csv").read_text() == NEW


def test_exports_that_overlap_count_each_row_once_even_without_pipes():
    first = pd.DataFrame({"OBJECTID": [1, 2, 3], "year": [2018, 2019, 2019]})
    second = pd.DataFrame({"OBJECTID": [7, 8, 9, 10], "year": [2019, 2019, 2019, 2020]})
    result = validate(breaks=[first, second])
    assert result["breaks"]["used"] == 5
    assert counts(result)["duplicate_break"] == 2


def test_a_workbook_with_one_sheet_a_year_is_one_log():
    book = workbook(Breaks_2018=(2018, "AB"), Breaks_2019=(2019, "CAB"), _2020=(2020, "A"))
    utility = read(written("pipes.csv", PIPES), book)
    assert utility.network.breaks.pipe.tolist() == [0, 1, 2, 0, 1, 0]
    assert utility.notes.facts["records_to"] == "2020-12-31"


def test_other_sheets_with_the_same_headers_are_not_taken_in_unasked():
    book = workbook(Main_breaks=(2018, "AB"), Hydrants=(2019, "CAB"))
    pipes = written("pipes.csv", PIPES)
    assert '"Hydrants" has the same headers' in warnings_in(read(pipes, book).notes)["close_call"]
    with pytest.raises(DataError, match="or a list of them"):
        read(pipes, workbook(North=(2018, "AB"), South=(2019, "CAB")))
    mapping = written("m.toml", '[breaks]\nsheet = ["North", "South"]')
    assert len(read(pipes, book, mapping=mapping).network.breaks) == 5
