"""What reading found wrong or noteworthy, and what it decided."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from mainshare_schemas.columns import Integers

Severity = Literal["info", "warning", "error"]
Side = Literal["pipes", "breaks", "weather"]

_EXAMPLE_ROWS = 10

# Each code's severity and remedy. docs/findings.md lists them all, and a test holds it to that.
CODES: dict[str, tuple[Severity, str]] = {
    "unreadable": ("error", ""),
    "not_data": ("info", ""),
    "malformed_row": ("warning", "Put quotes round any cell that holds the separator."),
    "column_missing": ("warning", "Add the column to the export, or name it in the mapping file."),
    "geometry_unused": ("info", ""),
    "excluded": ("info", ""),
    "service_pipe": ("info", ""),
    "private_pipe": ("info", ""),
    "not_a_main": ("info", ""),
    "not_built": ("info", ""),
    "retired_pipe": ("info", ""),
    "retired_undated": ("info", "With a date of retirement they would count towards the history."),
    "duplicate_row": ("warning", "Remove the copies."),
    "duplicate_id": ("warning", "Give each pipe its own id."),
    "missing_id": ("warning", "Give each pipe an id."),
    "missing_install_date": ("warning", "Add the year; a decade is better than nothing."),
    "impossible_install_date": ("warning", "Correct the year, or leave it blank."),
    "date_order_unknown": ("warning", "Set date_order under [pipes] in the mapping file."),
    "century_assumed": ("warning", "Export years with four digits."),
    "install_year_from_age": ("warning", "If the ages are from another year, set age_year in the mapping file."),
    "missing_diameter": ("warning", "Add the diameter."),
    "mixed_units": ("warning", "Use one unit in the column, or write the unit in each cell."),
    "missing_length": ("warning", "Add the length."),
    "length_unit_assumed": ("warning", "If that is wrong, set length_unit in the mapping file."),
    "length_disagrees": ("warning", "To use the column, set length_unit in the mapping file."),
    "short_pipe": ("info", ""),
    "missing_material": ("warning", "Add the material."),
    "unrecognised_material": ("warning", "Say what each code means under [pipes.materials] in the mapping file."),
    "lined_pipe": ("info", ""),
    "missing_geometry": ("warning", "Draw the pipe, or link its breaks by id."),
    "missing_consequence": ("warning", "Add the value."),
    "service_break": ("info", ""),
    "cancelled_break": ("info", ""),
    "missing_break_date": ("warning", "Add or correct the date."),
    "impossible_break_date": ("warning", "Correct the date."),
    "coarse_dates": ("info", ""),
    "before_records": ("info", "If recording began earlier, give --records-from."),
    "after_records": ("info", "If recording went on later, give --records-to."),
    "recording_gap": ("warning", "Add the missing records, or set gaps in the mapping file."),
    "no_breaks": ("warning", "Check the findings above, and the dates given for the records."),
    "no_place": ("warning", "Add the coordinates."),
    "swapped_axes": ("warning", "Correct them in the source."),
    "crs_unknown": ("info", 'Set crs in the mapping file, such as "EPSG:27700".'),
    "id_respelled": ("info", ""),
    "linked_by_place": ("info", "`validate --links FILE` lists each link with its distance and confidence."),
    "uncertain_link": ("warning", "Check them with `validate --links FILE`, and add the pipe's id."),
    "low_match_rate": ("warning", "Check that the pipes file holds all mains, and that ids and coordinates agree."),
    "unlinked_counted": ("warning", "If they are on mains that the pipes file lacks, set count_unlinked = false."),
    "pipe_not_found": ("warning", "If those pipes were removed, nothing is wrong; otherwise correct the ids."),
    "no_pipe_nearby": ("warning", "Add the pipe's id, correct the place, or raise max_distance_m in the mapping file."),
    "break_on_excluded_pipe": ("info", ""),
    "break_on_replaced_pipe": ("warning", "If the pipe was not replaced, correct its installation date."),
    "break_after_retirement": ("warning", "Correct the id or the date of retirement."),
    "missing_weather_date": ("warning", "Add or correct the date."),
    "duplicate_break": ("info", ""),
}


@dataclass(frozen=True)
class Finding:
    """One kind of problem in one file. `dropped` says whether its rows were left out."""

    code: str
    file: Side
    message: str
    rows: Integers = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    dropped: bool = False

    @property
    def severity(self) -> Severity:
        """How much the finding matters."""
        return CODES[self.code][0]

    @property
    def remedy(self) -> str:
        """What the utility can do about it; "" where nothing is needed."""
        return CODES[self.code][1]

    @property
    def count(self) -> int:
        """The rows concerned, or 1 for a finding about the whole file."""
        return len(self.rows) or 1

    def to_json(self) -> dict[str, Any]:
        """Give the finding as `validate --json` shows it."""
        return {
            "code": self.code,
            "severity": self.severity,
            "count": self.count,
            "message": f"{self.message} {self.remedy}".strip(),
            "rows": self.rows[:_EXAMPLE_ROWS].tolist(),
            "file": self.file,
            "dropped": self.dropped,
        }


@dataclass(frozen=True)
class Decision:
    """A guess or a setting, by its place in the mapping file.

    One that belongs to this very export (its encoding, its last date) is not `lasting`. A `value` of None
    marks a question that the files left open.
    """

    key: tuple[str, ...]
    value: Any
    reason: str
    lasting: bool = True


@dataclass
class Notes:
    """Everything that reading has found and decided so far. It outlives an error, so that it can be shown."""

    findings: list[Finding] = field(default_factory=list)
    decisions: dict[tuple[str, ...], Decision] = field(default_factory=dict)
    facts: dict[str, Any] = field(
        default_factory=lambda: {"pipes": None, "breaks": None, "records_from": None, "records_to": None}
    )
    ids: dict[Side, "pd.Series[Any]"] = field(default_factory=dict)

    def ids_at(self, side: Side, rows: Integers) -> list[str]:
        """Give the pipe id written in each of a file's rows."""
        return self.ids[side].reindex(rows, fill_value="").tolist() if side in self.ids else [""] * len(rows)

    def decide(self, key: tuple[str, ...], value: Any, reason: str, *, lasting: bool = True) -> None:
        """Record a decision."""
        self.decisions[key] = Decision(key, value, reason, lasting)

    @property
    def ok(self) -> bool:
        """Whether the files can be scored."""
        return all(finding.severity != "error" for finding in self.findings)

    def to_json(self) -> dict[str, Any]:
        """Give the whole of `validate --json`."""
        decisions = self.decisions.values()
        return {
            "ok": self.ok,
            **self.facts,
            "findings": [finding.to_json() for finding in self.findings],
            "decisions": [{"setting": ".".join(d.key), "value": d.value, "reason": d.reason} for d in decisions],
        }
