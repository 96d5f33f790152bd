"""Every problem row of a utility's files, as a list to mend from."""

import pandas as pd

from mainshare_client.reading.decisions.findings import Notes


def problem_rows(notes: Notes) -> pd.DataFrame:
    """Give one row for each row of a file under each warning or error."""
    problems = [finding for finding in notes.findings if finding.severity != "info"]
    columns = ["file", "row", "pipe_id", "code", "left_out", "problem", "remedy"]
    tables = [
        pd.DataFrame(
            {
                "file": finding.file,
                "row": pd.array(finding.rows if len(finding.rows) else [None], dtype="Int64"),
                "pipe_id": notes.ids_at(finding.file, finding.rows) if len(finding.rows) else "",
                "code": finding.code,
                "left_out": "yes" if finding.dropped else "no",
                "problem": finding.message.partition(": ")[2] if len(finding.rows) else finding.message,
                "remedy": finding.remedy,
            }
        )
        for finding in problems
    ]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=columns)
