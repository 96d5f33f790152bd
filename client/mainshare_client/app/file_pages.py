"""The first step: the utility's files, or the example."""

import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import get_args

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from mainshare_client.app.state import app_state, go_to
from mainshare_client.app.workspace import Side, Uploads, Workspace
from mainshare_client.extras import has_extra
from mainshare_client.output.example import BREAKS, PIPES, write_example
from mainshare_client.reading import Decisions, decisions_in, read_mapping
from mainshare_schemas.errors import DataError

pages = Blueprint("files", __name__)

# Left in force, these would make next year's export pass for this year's.
_OF_ONE_EXPORT = {
    ("breaks", "records_to"): "the last day of the records",
    ("pipes", "age_year"): "the year of the ages",
}


@pages.get("/")
def show() -> ResponseReturnValue:
    """Show the places for files, and what is remembered."""
    return render_template("files.html")


@pages.post("/files")
def take() -> ResponseReturnValue:
    """Keep the files that were given, and the rest of the set-up as it is."""
    app = app_state()
    given = {
        side: [(f.filename, f.stream) for f in request.files.getlist(side) if f.filename] for side in get_args(Side)
    }
    uploads: dict[Side, Uploads] = {side: files for side, files in given.items() if files}
    if uploads:
        app.is_example = False
    workspace = app.workspace
    if "pipes" not in uploads.keys() | workspace.setup.files.keys():
        raise DataError("Choose the file of your pipes first. Breaks alone cannot be scored.")
    mapping = _mapping_given()
    app.activity = "Copying the files"
    workspace.take(uploads)
    if mapping:
        workspace.choose(mapping)
    elif outdated := [d.key for d in workspace.choices if d.key in _OF_ONE_EXPORT and d.key[0] in uploads]:
        workspace.choose(workspace.choices.without(outdated))
        app.add_messages(
            *(f"Your earlier choice of {_OF_ONE_EXPORT[key]} no longer applies." for key in outdated), kind="caution"
        )
    return go_to("check.show")


def _mapping_given() -> Decisions | None:
    if not (given := request.files.get("mapping")):
        return None
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        given.save(path := Path(folder, "The mapping file"))
        return Decisions.of(decisions_in(read_mapping(path)))


@pages.post("/files/remove/<any(breaks, streets):side>")
def remove(side: str) -> ResponseReturnValue:
    """Go on without one of the files."""
    app = app_state()
    app.workspace.change(files={other: stored for other, stored in app.setup.files.items() if other != side})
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
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, ExitStack() as opened:
        write_example(Path(folder), drawn=has_extra("gis"))
        pipes, breaks = ([(name, opened.enter_context(Path(folder, name).open("rb")))] for name in (PIPES, BREAKS))
        workspace.take({"pipes": pipes, "breaks": breaks})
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
