"""The reader's decisions as controls on a form, each with the list of what else it could be."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from mainshare_client.app import labels
from mainshare_client.reading import FROM_MAPPING, Column, Decision, Decisions, Key, Sheet
from mainshare_client.utility import Validation
from mainshare_schemas.errors import DataError
from mainshare_schemas.remedies.messages import Remedy

_MOST_VALUES_SHOWN = 300
_SETTINGS_ALWAYS_SHOWN = {
    "pipes": ("diameter_unit", "length_unit", "date_order"),
    "breaks": ("date_order", "records_from", "records_to"),
}
_LAYOUT_SETTINGS = ("encoding", "separator", "header_row")
# The reason that the reader gives for a material code which it does not know.
_NOT_RECOGNISED = "NOT RECOGNISED"

# A key is a file's section of the mapping and then a setting, as in ("pipes", "length_unit"). In these tables of the
# section it is longer, as in ("pipes", "columns", "length") or ("pipes", "rows", "STATUS", "Abandoned").
_PLAIN_KEY_LENGTH = 2
_KEY_LENGTH_BY_TABLE = {"columns": 3, "materials": 3, "classes": 3, "covariates": 3, "series": 3, "rows": 4}
_SECTIONS = ("pipes", "breaks", "streets", "weather")


@dataclass(frozen=True)
class Control:
    """One decision as a field of the form.

    Attributes:
        key: The decision's place in the mapping file.
        label: What the page calls it.
        value: The present value as text, or "" if nothing is decided.
        reason: Why the reader chose that value.
        options: The label of each value that can be picked, or None if the value is typed.
        rows: For a value in a column, how many rows hold it.
        is_open: Whether the reader could not decide, so that the user should.
        suggestions: Values to offer while the user types.
    """

    key: Key
    label: str
    value: str
    reason: str
    options: Mapping[str, str] | None = None
    rows: int | None = None
    is_open: bool = False
    suggestions: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        """The key as the name of a form's field, which `key_of` reads back."""
        return json.dumps(self.key)

    @property
    def is_chosen(self) -> bool:
        """Whether the user made this decision, rather than the reader."""
        return self.reason == FROM_MAPPING


@dataclass(frozen=True)
class ControlGroup:
    """Controls under one heading."""

    title: str
    controls: list[Control]


def control_groups(validation: Validation, file_kind: str) -> list[ControlGroup]:
    """Give everything that can be changed about how the pipes, the breaks or the streets are read."""
    decisions = validation.notes.decisions
    settings = {name: _setting_control(decisions, file_kind, name) for name in _settings_to_show(validation, file_kind)}
    layout = [control for name, control in settings.items() if name in _LAYOUT_SETTINGS]
    units_and_dates = [control for name, control in settings.items() if name not in _LAYOUT_SETTINGS]

    groups = [ControlGroup("Units and dates", units_and_dates)]
    if sheet := validation.sheets.get(file_kind):
        groups.append(ControlGroup("Columns", _column_controls(file_kind, sheet, decisions)))
        groups.append(ControlGroup("Material codes", _material_controls(file_kind, sheet, decisions)))
        headers = filtering_headers(file_kind, decisions)
        groups += [_filter_group(file_kind, column, decisions) for column in sheet.columns if column.header in headers]
    groups.append(ControlGroup("Layout of the file", layout))
    return [group for group in groups if group.controls]


def filtering_headers(file_kind: str, decisions: Decisions) -> set[str]:
    """Give the headers of the columns whose values decide which rows are used."""
    return set(_names_under(decisions, file_kind, "rows"))


def key_of(name: str) -> Key:
    """Read the key from a control's name, and refuse a name that no control could have."""
    try:
        key = json.loads(name)
    except (ValueError, RecursionError):
        key = None
    if not _is_key(key):
        raise DataError("That form is not one of this page's. Load the page again.")
    return tuple(key)


def with_answer(choices: Decisions, key: Key, text: str) -> Decisions:
    """Add what the user has picked or typed to their choices.

    Emptying a setting leaves it to be guessed again, but emptying a column means that the field has none.
    """
    _, setting, *_ = key
    # A tab is a real answer: it is a separator.
    is_empty = not text.strip() and text != "\t"
    if is_empty and setting != "columns":
        return choices.without([key])
    if setting == "gaps":
        return choices.with_override(key, re.findall(r"\d+", text))
    return choices.with_override(key, text)


def _is_key(parsed: Any) -> bool:
    if not (isinstance(parsed, list) and len(parsed) > 1 and all(isinstance(part, str) for part in parsed)):
        return False
    section, setting, *_ = parsed
    return section in _SECTIONS and len(parsed) == _KEY_LENGTH_BY_TABLE.get(setting, _PLAIN_KEY_LENGTH)


def _settings_to_show(validation: Validation, file_kind: str) -> list[str]:
    """Name the usual settings, those that the reader decided, and those that a finding's remedy would change."""
    usual = _SETTINGS_ALWAYS_SHOWN.get(file_kind, ()) if validation.sheets.get(file_kind) else ()
    decided = [decision.key for decision in validation.notes.decisions]
    remedies = [finding.remedy for finding in validation.notes.findings]
    in_remedies = [remedy.setting for remedy in remedies if isinstance(remedy, Remedy)]
    plain_keys = [key for key in (*decided, *in_remedies) if len(key) == _PLAIN_KEY_LENGTH]
    return [*usual, *(name for section, name in plain_keys if section == file_kind)]


def _names_under(decisions: Decisions, file_kind: str, table: str) -> list[str]:
    """Give the names that have a decision in one table of the mapping, such as the fields under [pipes.columns]."""
    return [decision.key[2] for decision in decisions if decision.key[:2] == (file_kind, table)]


def _decision_or(decisions: Decisions, key: Key, default: str = "") -> Decision:
    return decisions.by_key.get(key, Decision(key, default, reason=""))


def _setting_control(decisions: Decisions, file_kind: str, name: str) -> Control:
    label = labels.SETTINGS.get(name, _as_label(name))
    return _control(_decision_or(decisions, (file_kind, name)), label, labels.SETTING_OPTIONS.get(name))


def _column_controls(file_kind: str, sheet: Sheet, decisions: Decisions) -> list[Control]:
    """Give a list of the file's headers for each field."""
    headers = {"": "(none)"} | {column.header: column.header for column in sheet.columns if column.header}
    field_labels = dict(labels.FIELDS[file_kind])
    for name in _names_under(decisions, file_kind, "columns"):
        field_labels.setdefault(name, "Geometry" if name == "wkt" else _as_label(name))
    return [
        _control(_decision_or(decisions, (file_kind, "columns", name)), label, headers)
        for name, label in field_labels.items()
    ]


def _material_controls(file_kind: str, sheet: Sheet, decisions: Decisions) -> list[Control]:
    """Give a list of materials for each code in the file: first those not recognised, and then the commonest."""
    header = _decision_or(decisions, (file_kind, "columns", "material")).value
    rows_by_code = next((column.value_counts() for column in sheet.columns if column.header == header), {})
    controls = [
        _control(decisions.by_key[file_kind, "materials", code], code, labels.MATERIALS, rows_by_code[code])
        for code in _names_under(decisions, file_kind, "materials")
        if code in rows_by_code
    ]
    controls.sort(key=lambda control: (not control.is_open, -(control.rows or 0)))
    return controls[:_MOST_VALUES_SHOWN]


def _filter_group(file_kind: str, column: Column, decisions: Decisions) -> ControlGroup:
    """Give a list of roles for each value of a column that decides which rows are used."""
    controls = []
    for text, rows in islice(column.value_counts().items(), _MOST_VALUES_SHOWN):
        decision = _decision_or(decisions, (file_kind, "rows", column.header, text), default="keep")
        controls.append(_control(decision, text or "(blank)", labels.ROLES, rows))
    return ControlGroup(f"Which rows are used, by {column.header}", controls)


def _control(decision: Decision, label: str, options: Mapping[str, str] | None, rows: int | None = None) -> Control:
    value = _as_text(decision.value)
    if options is not None and value not in options:
        options = {value: value or "(not set)", **options}

    # A file can be used without a coordinate system, so having none is no question.
    is_undecided = decision.value is None and decision.key[-1] != "crs"
    is_open = is_undecided or decision.reason == _NOT_RECOGNISED
    # An open question's reason lists its possible answers, each in quotes. A list of options shows them already.
    reason = "" if is_open and options else decision.reason
    suggestions = [str(decision.runner_up.value)] if decision.runner_up else re.findall(r'"(.*?)"', decision.reason)
    return Control(decision.key, label, value, reason, options, rows, is_open, suggestions)


def _as_text(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return "" if value is None else str(value)


def _as_label(name: str) -> str:
    return name.replace("_", " ").capitalize()
