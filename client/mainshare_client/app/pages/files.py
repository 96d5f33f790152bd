"""The first step: the utility's files, or the example."""

import tempfile
from collections.abc import Collection
from pathlib import Path
from typing import get_args

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from mainshare_client.app.state import AppState, app_state, go_to
from mainshare_client.app.uploads import Upload, uploads_in
from mainshare_client.app.workspace import UploadKind, Workspace
from mainshare_client.extras import has_extra
from mainshare_client.output.example import BREAKS, PIPES, write_example
from mainshare_client.reading import Decisions, decisions_in, read_mapping
from mainshare_schemas.errors import DataError

pages = Blueprint("files", __name__)

# Left in force, these would make next year's export pass for this year's.
_CHOICES_ABOUT_ONE_EXPORT = {
    ("breaks", "records_to"): "the last day of the records",
    ("pipes", "age_year"): "the year of the ages",
}


@pages.get("/")
def show() -> ResponseReturnValue:
    """Show the places for files, and what is remembered."""
    return render_template("files.html")


@pages.post("/files")
def upload() -> ResponseReturnValue:
    """Keep the files that were given in place of the old ones, and leave the rest of the set-up as it is."""
    app = app_state()
    fields = {file_kind: uploads_in(request.files.getlist(file_kind)) for file_kind in get_args(UploadKind)}
    uploads = {file_kind: files for file_kind, files in fields.items() if files}
    if uploads:
        app.is_example = False
    workspace = app.workspace
    if "pipes" not in uploads and "pipes" not in workspace.setup.files:
        raise DataError("Choose the file of your pipes first. Breaks alone cannot be scored.")

    # The mapping is read first, so that nothing is replaced if it is refused.
    mapping = _uploaded_mapping()
    app.activity = "Copying the files"
    workspace.replace_files(uploads)
    if mapping:
        workspace.save_choices(mapping)
    else:
        _drop_outdated_choices(app, replaced_kinds=uploads)
    return go_to("check.show")


def _uploaded_mapping() -> Decisions | None:
    file = request.files.get("mapping")
    if not file:
        return None
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        # An error about the file starts with its name.
        path = Path(folder, "The mapping file")
        file.save(path)
        return Decisions.of(decisions_in(read_mapping(path)))


def _drop_outdated_choices(app: AppState, replaced_kinds: Collection[str]) -> None:
    """Undo the choices that held only for the files that have just been replaced, and say so."""
    choices = app.workspace.choices
    about_one_export = [choice.key for choice in choices if choice.key in _CHOICES_ABOUT_ONE_EXPORT]
    outdated = [(file_kind, name) for file_kind, name in about_one_export if file_kind in replaced_kinds]
    if outdated:
        app.workspace.save_choices(choices.without(outdated))
    for key in outdated:
        app.add_messages(f"Your earlier choice of {_CHOICES_ABOUT_ONE_EXPORT[key]} no longer applies.", kind="caution")


@pages.post("/files/remove/<any(breaks, streets):file_kind>")
def remove(file_kind: str) -> ResponseReturnValue:
    """Go on without one of the files."""
    app = app_state()
    remaining = {name: stored for name, stored in app.setup.files.items() if name != file_kind}
    app.workspace.change(files=remaining)
    return go_to("files.show")


@pages.post("/files/swap")
def swap() -> ResponseReturnValue:
    """Put right two files that were each dropped in the other's place."""
    app = app_state()
    files = app.setup.files
    if "breaks" not in files or len(files["breaks"].tables) > 1:
        raise DataError("Only one table can hold the pipes. Choose the files again.")
    app.workspace.change(files=files | {"pipes": files["breaks"], "breaks": files["pipes"]})
    return go_to("check.show")


@pages.post("/example")
def try_example() -> ResponseReturnValue:
    """Turn to a fresh simulated utility, leaving the user's own as it is."""
    app = app_state()
    app.is_example = True
    _fill_with_the_example(app.workspace)
    return go_to("check.show")


def _fill_with_the_example(workspace: Workspace) -> None:
    workspace.forget()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        write_example(Path(folder), drawn=has_extra("gis"))
        with Path(folder, PIPES).open("rb") as pipes, Path(folder, BREAKS).open("rb") as breaks:
            workspace.replace_files({"pipes": [Upload(PIPES, pipes)], "breaks": [Upload(BREAKS, breaks)]})
    workspace.change(title="A simulated utility's water mains", budget=500_000)


@pages.post("/example/leave")
def leave_example() -> ResponseReturnValue:
    """Turn back to the user's own files."""
    app_state().is_example = False
    return go_to("files.show")


@pages.post("/forget")
def forget() -> ResponseReturnValue:
    """Delete the copies of the files, and every choice."""
    if "sure" not in request.form:
        raise DataError("Tick the box to confirm that the set-up should be forgotten.")
    app_state().workspace.forget()
    app_state().add_messages("The copies of your files, and your choices, are deleted. Your own files are untouched.")
    return go_to("files.show")
