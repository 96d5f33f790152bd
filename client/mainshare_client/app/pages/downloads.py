"""The files that a user takes away, written by the commands' own functions."""

import io
import tempfile
from collections.abc import Callable
from pathlib import Path

from flask import Blueprint, Response, abort, send_file

from mainshare_client.app.state import AppState, app_state
from mainshare_client.output.problems import problem_rows
from mainshare_client.output.tables import write_table
from mainshare_client.reading import mapping_text
from mainshare_client.settings.settings_file import placeholder_text
from mainshare_schemas.errors import DataError

pages = Blueprint("downloads", __name__)


def _write_report(app: AppState, path: Path) -> None:
    app.analysis.write_report(path, app.units, app.setup.title)


def _write_scores(app: AppState, path: Path) -> None:
    app.analysis.write_scores(path, with_yearly_sheet=path.suffix == ".xlsx")


def _write_links(app: AppState, path: Path) -> None:
    links = app.analysis.utility.links
    if links is None:
        raise DataError("There is no file of breaks.")
    write_table(links, path)


def _write_problems(app: AppState, path: Path) -> None:
    write_table(problem_rows(app.analysis.validation.notes), path)


def _write_mapping(app: AppState, path: Path) -> None:
    path.write_bytes(mapping_text(app.analysis.validation.notes.decisions).encode())


_WRITERS: dict[str, Callable[[AppState, Path], object]] = {
    "report.html": _write_report,
    "scores.xlsx": _write_scores,
    "scores.csv": _write_scores,
    "scores.gpkg": _write_scores,
    "plan.xlsx": lambda app, path: app.analysis.write_plan(path),
    "plan.gpkg": lambda app, path: app.analysis.write_plan(path),
    "outlook.xlsx": lambda app, path: app.analysis.write_outlook(path),
    "settings.toml": lambda _, path: path.write_bytes(placeholder_text().encode()),
    "problems.xlsx": _write_problems,
    "links.xlsx": _write_links,
    "mapping.toml": _write_mapping,
}


@pages.get("/download/<name>")
def download(name: str) -> Response:
    """Write a file, and hand it to the browser."""
    if name not in _WRITERS:
        abort(404)
    app = app_state()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, name)
        _WRITERS[name](app, path)
        content = io.BytesIO(path.read_bytes())
    download_name = f"simulated-{name}" if app.is_example else name
    return send_file(content, as_attachment=True, download_name=download_name)
