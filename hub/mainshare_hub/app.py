"""The web application: the API, the repository and the portal, with one way of answering errors."""

import logging
from datetime import timedelta
from http import HTTPStatus

from flask import Flask, Response, make_response, render_template, request
from flask_wtf.csrf import CSRFProtect
from sqlalchemy.exc import IntegrityError, OperationalError
from werkzeug.exceptions import HTTPException

from mainshare_hub.api.monitoring import add_monitoring
from mainshare_hub.api.routes import api
from mainshare_hub.home import vault
from mainshare_hub.home.hub import Hub
from mainshare_hub.portal import presentation
from mainshare_hub.portal.access import CONTENT_SECURITY_POLICY
from mainshare_hub.portal.pages import portal
from mainshare_hub.refusals import RefusalError
from mainshare_hub.worker import Queue
from mainshare_schemas.errors import DataError, SetupError
from mainshare_schemas.messages import Problem

# The limit on a request's body. The route for contributions raises it for itself.
_MAX_BODY_BYTES = 2**16
# Programs call these paths, and get their errors as JSON. All others get a page.
_PATHS_FOR_PROGRAMS = ("/api/", "/repository/", "/healthz", "/readyz", "/metrics")
_SECURITY_HEADERS = {
    "Content-Security-Policy": CONTENT_SECURITY_POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
# This tells a browser to use nothing but HTTPS here for a year.
_HTTPS_HEADERS = {"Strict-Transport-Security": "max-age=31536000"}

_log = logging.getLogger(__name__)


def create_app(hub: Hub | None = None) -> Flask:
    """Build the WSGI application, by default for the hub in `MAINSHARE_HUB_HOME`."""
    hub = hub or Hub.open()
    is_https = hub.settings.url.startswith("https:")
    app = Flask(__name__, static_folder="portal/static", template_folder="portal/templates")
    app.config.update(
        SECRET_KEY=vault.read_secret(hub.home, "session.key"),
        MAX_CONTENT_LENGTH=_MAX_BODY_BYTES,
        SESSION_COOKIE_NAME="mainshare_session",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_SECURE=is_https,
        PERMANENT_SESSION_LIFETIME=timedelta(hours=8),
        # A form's token is then good for as long as its session.
        WTF_CSRF_TIME_LIMIT=None,
    )
    app.extensions.update(hub=hub, queue=Queue(hub))

    add_monitoring(app, hub)
    presentation.configure_templates_and_routes(app)
    # The API takes a bearer token, which a browser never sends by itself.
    CSRFProtect(app).exempt(api)
    app.register_blueprint(api)
    app.register_blueprint(portal)
    app.register_error_handler(Exception, _error_response)

    headers = (_SECURITY_HEADERS | _HTTPS_HEADERS) if is_https else _SECURITY_HEADERS

    @app.after_request
    def add_security_headers(response: Response) -> Response:
        for name, value in headers.items():
            response.headers.setdefault(name, value)
        return response

    return app


def _error_response(error: Exception) -> Response:
    """Answer any error: with JSON to a program, and with a page to a person."""
    status, detail = _status_and_detail(error)
    if status >= HTTPStatus.INTERNAL_SERVER_ERROR:
        _log.error("request failed", exc_info=error)

    problem = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail)
    if not request.path.startswith(_PATHS_FOR_PROGRAMS):
        return make_response(render_template("error.html", problem=problem), status)
    headers = {"WWW-Authenticate": "Bearer"} if status == HTTPStatus.UNAUTHORIZED else {}
    return Response(problem.model_dump_json(), status, headers, mimetype="application/problem+json")


def _status_and_detail(error: Exception) -> tuple[int, str]:
    """Choose the HTTP status and the message for an error. The text of the hub's own faults is never shown."""
    if isinstance(error, RefusalError):
        return error.status, str(error)
    if isinstance(error, DataError):
        return HTTPStatus.UNPROCESSABLE_ENTITY, str(error)
    if isinstance(error, HTTPException):
        return error.code or HTTPStatus.BAD_REQUEST, error.description or ""
    if isinstance(error, IntegrityError):
        return HTTPStatus.CONFLICT, "Another request changed the same thing at the same time. Try again."
    if isinstance(error, OperationalError | SetupError | OSError):
        return (
            HTTPStatus.SERVICE_UNAVAILABLE,
            "The hub cannot use its database, disk or settings just now. Try again later, or tell its administrator.",
        )
    return (
        HTTPStatus.INTERNAL_SERVER_ERROR,
        "The hub met a fault of its own. Tell its administrator; its log has the details.",
    )
