"""The Flask application: its pages, its state, and one way of answering errors."""

import logging
import mimetypes
from functools import partial
from http import HTTPStatus
from importlib import resources

from flask import Flask, Response, abort, g, make_response, render_template, request
from jinja2 import ChoiceLoader, PackageLoader
from werkzeug.exceptions import HTTPException

from mainshare_client.app.pages import check, contribute, downloads, files, plan, plan_choices, results, share
from mainshare_client.app.state import AppState, NotReadyError, app_state
from mainshare_client.app.wording import APP
from mainshare_client.reporting.sections import templates
from mainshare_schemas.errors import OUT_OF_MEMORY, MainshareError
from mainshare_schemas.remedies.messages import reword

_SECURITY_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; "
        "form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
# These read nothing of the state, and must answer while another request is at work.
_ENDPOINTS_WITHOUT_LOCK = ("static", "progress", "report_asset")
_REPORT_ASSETS = {"report.css": "text/css", "report.js": "text/javascript"}

_log = logging.getLogger(__name__)


def create_app() -> Flask:
    """Build the application, for the utility in the client's home."""
    app = Flask(__name__)
    # The Check page posts two fields for each of its controls, and a file may have hundreds of material codes.
    app.config.update(MAX_FORM_MEMORY_SIZE=2**24, MAX_FORM_PARTS=20_000)
    app.extensions["mainshare"] = AppState()
    # Windows takes these types from its registry, where other programs often get them wrong.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    _set_up_templates(app)
    for module in (files, check, results, plan, plan_choices, share, contribute, downloads):
        app.register_blueprint(module.pages)
    app.add_url_rule("/progress", view_func=progress)
    app.add_url_rule("/shared/<name>", view_func=report_asset)
    app.before_request(_lock_the_state)
    app.teardown_request(_unlock_the_state)
    app.after_request(_add_security_headers)
    app.register_error_handler(Exception, _answer_error)
    return app


def _set_up_templates(app: Flask) -> None:
    """Let the pages include the report's templates, with the report's filters but the app's wording of remedies."""
    environment = app.jinja_env
    report_environment = templates()
    environment.loader = ChoiceLoader(
        [PackageLoader(__package__), PackageLoader("mainshare_client.reporting", "assets")]
    )
    environment.trim_blocks = True
    environment.lstrip_blocks = True
    environment.policies["json.dumps_kwargs"] = report_environment.policies["json.dumps_kwargs"]
    for name in ("number", "percent", "material", "roughly", "band"):
        environment.filters[name] = report_environment.filters[name]
    environment.filters["worded"] = partial(reword, wording=APP)
    environment.globals["app"] = app.extensions["mainshare"]


def progress() -> dict[str, str]:
    """Say what the app is doing, while a page waits for it."""
    return {"activity": app_state().activity}


def report_asset(name: str) -> Response:
    """Serve the report's own style and script."""
    if name not in _REPORT_ASSETS:
        abort(404)
    content = resources.files("mainshare_client.reporting").joinpath("assets", name).read_bytes()
    return Response(content, mimetype=_REPORT_ASSETS[name])


def _lock_the_state() -> None:
    if request.endpoint not in _ENDPOINTS_WITHOUT_LOCK:
        g.holds_the_lock = app_state().lock.acquire()
        app_state().begin_request()


def _unlock_the_state(_: BaseException | None) -> None:
    if g.pop("holds_the_lock", False):
        app_state().activity = ""
        app_state().lock.release()


def _add_security_headers(response: Response) -> Response:
    response.headers.update(_SECURITY_HEADERS)
    return response


def _answer_error(error: Exception) -> Response:
    """Show any error as a page, and never as a traceback."""
    status, problem = _status_and_problem(error)
    earlier_step = error.step if isinstance(error, NotReadyError) else None
    return make_response(render_template("error.html", problem=problem, step=earlier_step), status)


def _status_and_problem(error: Exception) -> tuple[int, str]:
    if isinstance(error, HTTPException):
        return error.code or HTTPStatus.BAD_REQUEST, error.description or ""
    if isinstance(error, MainshareError):
        return HTTPStatus.UNPROCESSABLE_ENTITY, error.message
    if isinstance(error, OSError):
        return HTTPStatus.UNPROCESSABLE_ENTITY, str(error)
    if isinstance(error, MemoryError):
        return HTTPStatus.UNPROCESSABLE_ENTITY, OUT_OF_MEMORY
    _log.error("Mainshare met a fault of its own.", exc_info=error)
    problem = "Mainshare met a fault of its own. The window that started it has the details."
    return HTTPStatus.INTERNAL_SERVER_ERROR, problem
