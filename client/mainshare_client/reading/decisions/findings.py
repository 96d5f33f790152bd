"""What reading found wrong or noteworthy."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from mainshare_schemas.columns import Integers, Texts
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy

Severity = Literal["info", "warning", "error"]
# What a file holds. All but "layers", which the settings name, are also sections of the mapping file.
FileKind = Literal["pipes", "breaks", "streets", "weather", "layers"]

_EXAMPLE_ROWS = 10

# Each code's severity and remedy. docs/findings.md lists them all, and a test holds it to that.
CODES: dict[str, tuple[Severity, Remedy | str]] = {
    "unreadable": ("error", ""),
    "not_data": ("info", ""),
    "malformed_row": ("warning", "Put quotes round any cell that holds the separator."),
    "malformed_feature": ("warning", 'Give each feature the type "Feature", or export the layer again.'),
    "sheet_unread": ("warning", "If it holds data, delete its stray cells and save it again."),
    "poor_fit": ("warning", ""),
    "close_call": ("warning", ""),
    "second_choice": ("warning", ""),
    "implausible": ("warning", ""),
    "rows_unclear": ("warning", ""),
    "many_left_out": ("warning", Remedy(Action.KEEP_ROWS_LEFT_OUT)),
    "column_missing": ("warning", Remedy(Action.NAME_MISSING_COLUMN)),
    "geometry_unused": ("info", ""),
    "excluded": ("info", ""),
    "service_pipe": ("info", ""),
    "private_pipe": ("info", ""),
    "not_a_main": ("info", ""),
    "not_a_line": ("info", ""),
    "small_pipe": ("warning", Remedy(Action.KEEP_SMALL_PIPES, setting=("pipes", "services_up_to_mm"))),
    "not_built": ("info", ""),
    "retired_pipe": ("info", ""),
    "retired_undated": ("info", "With a date of retirement they would count towards the history."),
    "duplicate_row": ("warning", "Remove the copies."),
    "duplicate_id": ("warning", "Give each pipe its own id."),
    "missing_id": ("warning", "Give each pipe an id."),
    "missing_install_date": ("warning", "Add the year; a decade is better than nothing."),
    "impossible_install_date": ("warning", "Correct the year, or leave it blank."),
    "date_order_unknown": ("warning", Remedy(Action.SET_DATE_ORDER, setting=("pipes", "date_order"))),
    "century_assumed": ("warning", "Export years with four digits."),
    "install_year_from_age": ("warning", Remedy(Action.SET_YEAR_OF_AGES, setting=("pipes", "age_year"))),
    "missing_diameter": ("warning", "Add the diameter."),
    "mixed_units": ("warning", "Use one unit in the column, or write the unit in each cell."),
    "missing_length": ("warning", "Add the length."),
    "length_unit_assumed": ("warning", Remedy(Action.CORRECT_LENGTH_UNIT, setting=("pipes", "length_unit"))),
    "length_disagrees": ("warning", Remedy(Action.USE_LENGTH_COLUMN, setting=("pipes", "length_unit"))),
    "short_pipe": ("info", ""),
    "missing_material": ("warning", "Add the material."),
    "unrecognised_material": ("warning", Remedy(Action.NAME_MATERIALS)),
    "lined_pipe": ("info", ""),
    "lined_in_doubt": ("warning", "If the pipe was lined, say so in that column."),
    "lined_undated": ("warning", "Add a column with the year of lining."),
    "missing_geometry": ("warning", "Draw the pipe, or link its breaks by id."),
    "stray_consequence": ("warning", "It is put in the nearest class, so correct it if it means something else."),
    "missing_consequence": ("warning", "Add the value."),
    "service_break": ("info", ""),
    "cancelled_break": ("info", ""),
    "missing_break_date": ("warning", "Add or correct the date."),
    "impossible_break_date": ("warning", "Correct the date."),
    "coarse_dates": ("info", ""),
    "before_records": ("info", Remedy(Action.START_RECORDS_EARLIER, setting=("breaks", "records_from"))),
    "after_records": ("info", Remedy(Action.END_RECORDS_LATER, setting=("breaks", "records_to"))),
    "recording_gap": ("warning", Remedy(Action.FILL_RECORDING_GAP, setting=("breaks", "gaps"))),
    "no_breaks": ("warning", "Check the findings above, and the dates given for the records."),
    "no_place": ("warning", "Add the coordinates."),
    "swapped_axes": ("warning", "Correct them in the source."),
    "crs_unknown": ("info", Remedy(Action.SET_COORDINATE_SYSTEM)),
    "id_respelled": ("info", ""),
    "linked_by_place": ("info", Remedy(Action.SEE_LINK_DISTANCES)),
    "linked_by_address": ("info", Remedy(Action.SEE_LINK_SHARES)),
    "address_respelled": ("info", Remedy(Action.SEE_LINK_STREETS)),
    "no_address": ("warning", "Add the address, or at least the street."),
    "address_not_found": ("warning", "Correct the street's name, or add the pipe's id."),
    "pipe_off_the_streets": ("warning", "They get no break by address, so their rates may be too low."),
    "uncertain_link": ("warning", Remedy(Action.CHECK_LINKS)),
    "breaks_not_placed": ("warning", Remedy(Action.PLACE_BREAKS, setting=("breaks", "count_unlinked"))),
    "low_match_rate": ("warning", "Check that the pipes file holds all mains, and that ids and coordinates agree."),
    "unlinked_counted": ("warning", Remedy(Action.IGNORE_UNLINKED_BREAKS, setting=("breaks", "count_unlinked"))),
    "pipe_not_found": ("warning", "If those pipes were removed, nothing is wrong; otherwise correct the ids."),
    "no_pipe_nearby": ("warning", Remedy(Action.WIDEN_LINK_DISTANCE, setting=("breaks", "max_distance_m"))),
    "break_on_excluded_pipe": ("info", ""),
    "break_on_replaced_pipe": ("warning", "If the pipe was not replaced, correct its installation date."),
    "break_after_retirement": ("warning", "Correct the id or the date of retirement."),
    "missing_weather_date": ("warning", "Add or correct the date."),
    "duplicate_break": ("info", ""),
    "factor_unknown": ("warning", "Fill the gaps; where a layer is joined by place, a wider within_m may do."),
    "no_number": ("warning", "Fill in the number."),
    "factor_flat": ("warning", "It only dilutes the others, so check its layer, its steps and its within_m."),
    "score_unused": ("warning", "Check the spelling in the settings."),
    "column_overruled": ("warning", "To keep it, make that column one of the factors."),
    "fixture_not_placed": ("warning", "If they belong to these mains, correct them or widen within_m."),
    "works_placed": ("info", ""),
    "works_not_narrowed": ("warning", "If that is too much, correct their ends, or give the works by a key or drawn."),
    "works_not_placed": ("warning", "If they are above these mains, correct their years, names or places."),
    "no_valves": ("warning", "Add a layer under [network.valves]."),
    "few_valves": ("warning", "Check that the layer holds all the valves, and that they lie on their pipes."),
    "not_fed": ("warning", "Add the missing sources, or join the pipes where they should meet."),
}


@dataclass(frozen=True)
class Finding:
    """One kind of problem in one file. The arrays have one item for each row concerned.

    Attributes:
        code: The kind of problem, one of `CODES`.
        file: The kind of file in which it was found.
        message: What is wrong. It may be a `Message`, with a remedy for this very case; the property `remedy` is the
            one that all findings of the code share.
        rows: The rows' numbers, as a spreadsheet or a GIS shows them. Empty for a finding about the whole file.
        dropped: Whether the rows were left out.
        positions: The rows' positions among those that were read, from 0.
        ids: The pipe id that is written in each row, if the file has such a column.
        parts: The file or sheet of each row, if several were read as one.
    """

    code: str
    file: FileKind
    message: str
    rows: Integers = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    dropped: bool = False
    positions: Integers | None = None
    ids: Texts | None = None
    parts: Texts | None = None

    @property
    def severity(self) -> Severity:
        """How much the finding matters."""
        severity, _ = CODES[self.code]
        return severity

    @property
    def remedy(self) -> Remedy | str:
        """What the utility can do about it; "" where nothing is needed."""
        _, remedy = CODES[self.code]
        return remedy

    @property
    def count(self) -> int:
        """The number of rows concerned, or 1 for a finding about the whole file."""
        return len(self.rows) or 1

    def to_json(self) -> dict[str, Any]:
        """Give the finding as `validate --json` shows it."""
        shown = {
            "code": self.code,
            "severity": self.severity,
            "count": self.count,
            "message": f"{self.message} {self.remedy}".strip(),
            "rows": self.rows[:_EXAMPLE_ROWS].tolist(),
            "file": self.file,
            "dropped": self.dropped,
        }
        if self.parts is not None:
            shown["sources"] = self.parts[:_EXAMPLE_ROWS].tolist()
        return shown
