"""Every row of a utility's files that has a problem, as a list from which to correct them."""

import pandas as pd

from mainshare_client.reading import Finding, Notes

_COLUMNS = ["file", "row", "pipe_id", "code", "left_out", "problem", "remedy"]


def problem_rows(notes: Notes) -> pd.DataFrame:
    """List each warning and error once for every row that it is about, or just once if it is about no row."""
    tables = [_rows_of_finding(finding) for finding in notes.findings if finding.severity != "info"]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=_COLUMNS)


def _rows_of_finding(finding: Finding) -> pd.DataFrame:
    is_about_rows = len(finding.rows) > 0
    # Such a message starts with the number of rows and a colon, which would be wrong beside a single row.
    _, _, without_count = finding.message.partition(": ")
    return pd.DataFrame(
        {
            "file": finding.file if finding.parts is None else finding.parts,
            "row": pd.array(finding.rows if is_about_rows else [None], dtype="Int64"),
            "pipe_id": "" if finding.ids is None else finding.ids,
            "code": finding.code,
            "left_out": "yes" if finding.dropped else "no",
            "problem": without_count if is_about_rows else str(finding.message),
            "remedy": str(finding.remedy),
        }
    )
