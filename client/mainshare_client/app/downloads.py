"""The files that a user takes away, written by the commands' own functions."""

import io
import tempfile
from collections.abc import Callable
from pathlib import Path

from flask import Blueprint, Response, abort, send_file

from mainshare_client.app.desk import Desk, current_desk
from mainshare_client.output.problems import problem_rows
from mainshare_client.output.tables import write_table
from mainshare_client.reading import mapping_text
from mainshare_client.reporting.page import write_report
from mainshare_client.settings.settings_file import placeholder_text
from mainshare_schemas.errors import DataError

pages = Blueprint("downloads", __name__)


def _report(desk: Desk, path: Path) -> None:
    plan = desk.plan()
    write_report(desk.sections(), path, plan, desk.ahead(), desk.setup.title)


def _scores(desk: Desk, path: Path) -> None:
    scores = desk.scores()
    desk.stage = "Writing the file"
    write_table(scores.table, path, scores.details.lines, {"forecast": scores.by_year()})


def _plan(desk: Desk, path: Path) -> None:
    if (plan := desk.plan()) is None:
        raise DataError("There is no plan yet. Give a budget on the Plan page.")
    write_table(plan.pipes, path, desk.scores().details.lines, plan.sheets)


def _outlook(desk: Desk, path: Path) -> None:
    result = desk.ahead().outlook
    write_table(result.by_year, path, None, result.sheets, sheet="years")


def _settings(desk: Desk, path: Path) -> None:
    path.write_bytes(placeholder_text().encode())


def _links(desk: Desk, path: Path) -> None:
    if (links := desk.utility().links) is None:
        raise DataError("There is no file of breaks.")
    write_table(links, path)


def _mapping(desk: Desk, path: Path) -> None:
    path.write_bytes(mapping_text(desk.examined().notes.decisions).encode())


_WRITERS: dict[str, Callable[[Desk, Path], None]] = {
    "report.html": _report,
    **dict.fromkeys(("scores.xlsx", "scores.csv", "scores.gpkg"), _scores),
    **dict.fromkeys(("plan.xlsx", "plan.gpkg"), _plan),
    "outlook.xlsx": _outlook,
    "settings.toml": _settings,
    "problems.xlsx": lambda desk, path: write_table(problem_rows(desk.examined().notes), path),
    "links.xlsx": _links,
    "mapping.toml": _mapping,
}


@pages.get("/download/<name>")
def download(name: str) -> Response:
    """Write a file, and hand it to the browser."""
    if name not in _WRITERS:
        abort(404)
    desk = current_desk()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        _WRITERS[name](desk, path := Path(folder, name))
        content = io.BytesIO(path.read_bytes())
    return send_file(content, as_attachment=True, download_name=f"simulated-{name}" if desk.is_example else name)
