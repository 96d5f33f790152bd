"""The reader's decisions as controls on a form, each with the list of what else it could be."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from mainshare_client.reading import FROM_MAPPING, Column, Decision, Decisions, Key, Sheet
from mainshare_client.utility import Validation
from mainshare_schemas.errors import DataError
from mainshare_schemas.materials import Material
from mainshare_schemas.remedies.messages import Remedy

MOST_VALUES_OF_A_FILTER = 40

_MOST_CODES_SHOWN = 300
# The fields that are always offered, and the words for those that are shown only once they are in use.
_FIELDS = {
    "pipes": {
        **{"pipe_id": "Pipe id", "material": "Material", "diameter": "Diameter", "length": "Length"},
        **{"installed": "Year or date laid", "age": "Age, if there is no year", "retired": "Year or date retired"},
        **{"lined": "Lined", "street": "Street", "zone": "Zone", "consequence": "Consequence of a break"},
        "link": "The id that breaks use, if another",
    },
    "breaks": {
        **{"date": "Date", "year": "Year, if there is no date", "pipe_id": "Pipe id", "street": "Address or street"},
        **{"house_number": "House number", "x": "Easting or longitude", "y": "Northing or latitude"},
        **{"material": "Material", "diameter": "Diameter"},
    },
    "streets": {"street": "Street", "key": "The id that pipes use"},
}
_LISTS = {
    "diameter_unit": {"mm": "millimetres", "in": "inches", "cm": "centimetres", "m": "metres"},
    "length_unit": {"m": "metres", "ft": "feet", "km": "kilometres", "mi": "miles"},
    "date_order": {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"},
    "decimal": {".": "a point, as in 1.5", ",": "a comma, as in 1,5"},
    "separator": {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"},
    "count_unlinked": {"True": "count in the totals", "False": "are on other mains"},
}
_LABELS = {
    **{"diameter_unit": "Unit of diameters", "length_unit": "Unit of lengths", "date_order": "Order of dates"},
    **{"decimal": "Decimal mark", "separator": "Cells are split by", "count_unlinked": "Breaks with no pipe"},
    **{"records_from": "Records start on", "records_to": "Records end on", "gaps": "Years with no records"},
    **{"crs": "Coordinate system", "sheet": "Sheet or layer", "age_year": "Year of the ages"},
    **{"services_up_to_mm": "Size of services, up to, in mm", "max_distance_m": "Farthest link by place, in m"},
    "least_match_rate": "Least share of ids that must match",
}
_ALWAYS = {
    "pipes": ("diameter_unit", "length_unit", "date_order"),
    "breaks": ("date_order", "records_from", "records_to"),
}
_DEPTHS = {"rows": 4, **dict.fromkeys(("columns", "materials", "classes", "covariates", "series"), 3)}
_TECHNICAL = ("encoding", "separator", "header_row")
_MATERIALS = {material.value: material.words for material in Material}
_ROLES = {
    **{"keep": "keep", "exclude": "leave out", "retired": "retired", "service": "service pipe", "private": "private"},
    **{"not_main": "not a main", "not_built": "not built", "cancelled": "cancelled"},
}
_NOT_RECOGNISED = "NOT RECOGNISED"


@dataclass(frozen=True)
class Control:
    """One setting. With no `options` it is typed. `value` is "" where nothing is decided, and `rows` may count it."""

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
        """The key, as a form holds it."""
        return json.dumps(self.key)

    @property
    def is_chosen(self) -> bool:
        """Whether the user made it."""
        return self.reason == FROM_MAPPING


@dataclass(frozen=True)
class Group:
    """Controls under one heading."""

    title: str
    controls: list[Control]


def groups_of(validation: Validation, side: str) -> list[Group]:
    """Give everything that can be changed about one file."""
    sheet, decisions = validation.sheets.get(side), validation.notes.decisions
    own = [decision for decision in decisions if decision.key[0] == side]
    remedies = [finding.remedy for finding in validation.notes.findings if isinstance(finding.remedy, Remedy)]
    asked = [remedy.setting[1] for remedy in remedies if remedy.setting[:1] == (side,)]
    names = [*(_ALWAYS.get(side, ()) if sheet else ()), *(d.key[1] for d in own if len(d.key) == 2), *asked]
    settings = [_setting(_decided(decisions, (side, name))) for name in dict.fromkeys(names)]
    groups = [Group("Units and dates", [control for control in settings if control.key[1] not in _TECHNICAL])]
    if sheet:
        groups += [
            Group("Columns", list(_columns(side, sheet, decisions))),
            Group("Material codes", _materials(side, sheet, decisions)),
            *(
                _filter(side, column, decisions)
                for column in sheet.columns
                if column.header in filtered(side, decisions)
            ),
        ]
    groups.append(Group("Layout of the file", [control for control in settings if control.key[1] in _TECHNICAL]))
    return [group for group in groups if group.controls]


def filtered(side: str, decisions: Decisions) -> set[str]:
    """Give the headers by which rows are sorted already."""
    return {decision.key[2] for decision in decisions if decision.key[:2] == (side, "rows")}


def _decided(decisions: Decisions, key: Key) -> Decision:
    return decisions.by_key.get(key, Decision(key, "", ""))


def _control(decision: Decision, label: str, options: Mapping[str, str] | None, rows: int | None = None) -> Control:
    value = ", ".join(map(str, decision.value)) if isinstance(decision.value, list) else _text(decision.value)
    if options is not None and value not in options:
        options = {value: value or "(not set)", **options}
    is_open = (decision.value is None and decision.key[-1] != "crs") or decision.reason == _NOT_RECOGNISED
    reason = "" if is_open and options else decision.reason
    others = [str(decision.runner_up.value)] if decision.runner_up else re.findall(r'"(.*?)"', decision.reason)
    return Control(decision.key, label, value, reason, options, rows, is_open, others)


def _text(value: object) -> str:
    return "" if value is None else str(value)


def _setting(decision: Decision) -> Control:
    name = decision.key[1]
    return _control(decision, _LABELS.get(name, name.replace("_", " ").capitalize()), _LISTS.get(name))


def _columns(side: str, sheet: Sheet, decisions: Decisions) -> Iterator[Control]:
    headers = {"": "(none)", **{column.header: column.header for column in sheet.columns if column.header}}
    in_use = [decision.key[2] for decision in decisions if decision.key[:2] == (side, "columns")]
    for name in dict.fromkeys([*_FIELDS[side], *in_use]):
        label = _FIELDS[side].get(name, "Geometry" if name == "wkt" else name.replace("_", " ").capitalize())
        yield _control(_decided(decisions, (side, "columns", name)), label, headers)


def _materials(side: str, sheet: Sheet, decisions: Decisions) -> list[Control]:
    header = _decided(decisions, (side, "columns", "material")).value
    counts = next((column.value_counts() for column in sheet.columns if column.header == header), {})
    coded = [d for d in decisions if d.key[:2] == (side, "materials") and d.key[2] in counts]
    controls = [_control(decision, decision.key[2], _MATERIALS, counts[decision.key[2]]) for decision in coded]
    return sorted(controls, key=lambda control: (not control.is_open, -(control.rows or 0)))[:_MOST_CODES_SHOWN]


def _filter(side: str, column: Column, decisions: Decisions) -> Group:
    keys = {
        (side, "rows", column.header, text): count
        for text, count in list(column.value_counts().items())[:_MOST_CODES_SHOWN]
    }
    controls = [
        _control(decisions.by_key.get(key, Decision(key, "keep", "")), key[-1] or "(blank)", _ROLES, count)
        for key, count in keys.items()
    ]
    return Group(f"Which rows are used, by {column.header}", controls)


def key_of(name: str) -> Key:
    """Read a control's name."""
    try:
        key = json.loads(name)
    except (ValueError, RecursionError):
        key = None
    is_words = isinstance(key, list) and len(key) > 1 and all(isinstance(part, str) for part in key)
    if not (is_words and key[0] in (*_FIELDS, "weather") and len(key) == _DEPTHS.get(key[1], 2)):
        raise DataError("That form is not one of this page's. Load the page again.")
    return tuple(key)


def with_answer(choices: Decisions, key: Key, text: str) -> Decisions:
    """Add what the user has picked or typed. Emptying a setting leaves it to be guessed; "" for a column is none."""
    if not text.strip() and text != "\t" and key[1] != "columns":
        return choices.without([key])
    value: Any = re.findall(r"\d+", text) if key[1] == "gaps" else text
    return choices.edited(key, value)
