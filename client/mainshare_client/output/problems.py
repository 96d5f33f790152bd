"""Every problem row of a utility's files, as a list to mend from."""

import pandas as pd

from mainshare_client.reading import Notes


def problem_rows(notes: Notes) -> pd.DataFrame:
    """Give one row for each row of a file under each warning or error."""
    problems = [finding for finding in notes.findings if finding.severity != "info"]
    columns = ["file", "row", "pipe_id", "code", "left_out", "problem", "remedy"]
    tables = [
        pd.DataFrame(
            {
                "file": finding.file if finding.parts is None else finding.parts,
                "row": pd.array(finding.rows if len(finding.rows) else [None], dtype="Int64"),
                "pipe_id": "" if finding.ids is None else finding.ids,
                "code": finding.code,
                "left_out": "yes" if finding.dropped else "no",
                "problem": finding.message.partition(": ")[2] if len(finding.rows) else str(finding.message),
                "remedy": str(finding.remedy),
            }
        )
        for finding in problems
    ]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=columns)
