"""The second step: how the files were read, with the doubts first."""

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from mainshare_client.app import controls, preview
from mainshare_client.app.state import app_state, go_to
from mainshare_client.reading import Decisions
from mainshare_client.utility import Validation

pages = Blueprint("check", __name__)

_SEVERITIES = ("error", "warning", "info")
_WAS = "was:"


@pages.get("/check")
def show() -> ResponseReturnValue:
    """Show the doubts, the totals, a few rows, and every decision."""
    app = app_state()
    validation = app.analysis.validation
    reading = validation.reading if validation.notes.ok else None
    # A doubt about a whole file weighs more than one about some of its rows.
    findings = sorted(
        validation.notes.findings, key=lambda f: (_SEVERITIES.index(f.severity), len(f.rows) > 0, -f.count)
    )
    groups = {side: controls.groups_of(validation, side) for side in app.setup.files}
    shown = {control.key for own in groups.values() for group in own for control in group.controls}
    return render_template(
        "check.html",
        notes=validation.notes,
        doubts=[finding for finding in findings if finding.severity != "info"],
        remarks=[finding for finding in findings if finding.severity == "info"],
        totals=reading and preview.totals_by_material(reading.network, app.units),
        rows={"pipes": preview.pipe_rows(reading, app.units), "breaks": preview.break_rows(reading)} if reading else {},
        groups=groups,
        filters={side: _could_filter(validation, side) for side in validation.sheets},
        other_choices=[choice for choice in app.workspace.choices if choice.key not in shown],
    )


def _could_filter(validation: Validation, side: str) -> list[str]:
    taken = controls.filtered(side, validation.notes.decisions)
    columns = (column for column in validation.sheets[side].columns if column.header and column.header not in taken)
    return [column.header for column in columns if column.has_few_values(controls.MOST_VALUES_OF_A_FILTER)]


@pages.post("/check")
def change() -> ResponseReturnValue:
    """Store what the user has changed on the form, and nothing that was only shown on it."""
    app, form = app_state(), request.form
    choices = app.workspace.choices
    for name, text in form.items():
        if form.get(_WAS + name, text) != text:
            choices = controls.with_answer(choices, controls.key_of(name), text)
        elif name.startswith("filter:") and text:
            choices = _with_filter(choices, app.analysis.validation, name.removeprefix("filter:"), text)
    if "undo" in form:
        choices = choices.without([controls.key_of(form["undo"])])
    app.workspace.choose(choices)
    return go_to("check.show")


def _with_filter(choices: Decisions, validation: Validation, side: str, header: str) -> Decisions:
    """Saying that one value is kept brings up the list of them all."""
    for column in validation.sheets[side].columns if side in validation.sheets else ():
        if column.header == header:
            return choices.edited((side, "rows", header, column.commonest_text), "keep")
    return choices
