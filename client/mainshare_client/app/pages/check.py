"""The second step: how the files were read, with the doubts first."""

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from mainshare_client.app import controls, preview
from mainshare_client.app.state import app_state, go_to
from mainshare_client.reading import Decisions, Finding
from mainshare_client.utility import Validation

pages = Blueprint("check", __name__)

_SEVERITIES_WORST_FIRST = ("error", "warning", "info")
# Beside each control, the form has a hidden field of this prefix with the value that the page showed.
_SHOWN_VALUE_PREFIX = "was:"
_FILTER_PREFIX = "filter:"
# A column with more values than this is not offered for choosing rows by.
_MOST_VALUES_OF_A_FILTER = 40


@pages.get("/check")
def show() -> ResponseReturnValue:
    """Show the findings, the totals, a few rows, and every decision."""
    app = app_state()
    validation = app.analysis.validation
    findings = sorted(validation.notes.findings, key=_weightiest_first)

    totals = None
    sample_rows = {}
    reading = validation.reading
    if reading and validation.notes.ok:
        totals = preview.totals_by_material(reading.network, app.units)
        sample_rows = {"pipes": preview.pipe_rows(reading, app.units), "breaks": preview.break_rows(reading)}

    groups_by_file = {file_kind: controls.control_groups(validation, file_kind) for file_kind in app.setup.files}
    all_groups = [group for groups in groups_by_file.values() for group in groups]
    keys_with_a_control = {control.key for group in all_groups for control in group.controls}
    return render_template(
        "check.html",
        notes=validation.notes,
        doubts=[finding for finding in findings if finding.severity != "info"],
        remarks=[finding for finding in findings if finding.severity == "info"],
        totals=totals,
        rows=sample_rows,
        groups=groups_by_file,
        filters={file_kind: _headers_to_filter_by(validation, file_kind) for file_kind in validation.sheets},
        other_choices=[choice for choice in app.workspace.choices if choice.key not in keys_with_a_control],
    )


def _weightiest_first(finding: Finding) -> tuple[int, bool, int]:
    """Sort by severity. A finding about a whole file then comes before those about rows, and many rows before few."""
    is_about_rows = len(finding.rows) > 0
    return _SEVERITIES_WORST_FIRST.index(finding.severity), is_about_rows, -finding.count


def _headers_to_filter_by(validation: Validation, file_kind: str) -> list[str]:
    """Name the columns of few values that do not yet decide which rows are used."""
    in_use = controls.filtering_headers(file_kind, validation.notes.decisions)
    columns = [
        column for column in validation.sheets[file_kind].columns if column.header and column.header not in in_use
    ]
    return [column.header for column in columns if column.has_few_values(_MOST_VALUES_OF_A_FILTER)]


@pages.post("/check")
def change() -> ResponseReturnValue:
    """Store what the user has changed on the form. A guess that was only shown there stays a guess."""
    app = app_state()
    form = request.form
    choices = app.workspace.choices
    for name, text in form.items():
        shown_text = form.get(_SHOWN_VALUE_PREFIX + name, text)
        if text != shown_text:
            choices = controls.with_answer(choices, controls.key_of(name), text)
        elif name.startswith(_FILTER_PREFIX) and text:
            file_kind = name.removeprefix(_FILTER_PREFIX)
            choices = _with_filter(choices, app.analysis.validation, file_kind, header=text)
    if "undo" in form:
        choices = choices.without([controls.key_of(form["undo"])])
    app.workspace.save_choices(choices)
    return go_to("check.show")


def _with_filter(choices: Decisions, validation: Validation, file_kind: str, header: str) -> Decisions:
    """Start choosing rows by a column. Keeping its commonest value changes nothing, but brings up all its values."""
    if file_kind not in validation.sheets:
        return choices
    for column in validation.sheets[file_kind].columns:
        if column.header == header:
            return choices.with_override((file_kind, "rows", header, column.commonest_text), "keep")
    return choices
