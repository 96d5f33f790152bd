"""Serving the app to one browser on this machine. Other users of it, and other sites in that browser, are kept out."""

import gc
import hmac
import logging
import secrets
import socket
import sys
import threading
import webbrowser
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from http import HTTPStatus
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from waitress.server import create_server
from werkzeug.wrappers import Response

from mainshare_client.app.application import create_app
from mainshare_client.reading import MAX_FILE_BYTES
from mainshare_schemas.errors import SetupError

HOST = "127.0.0.1"

_REFUSAL = "This is not the address that Mainshare printed when it started, which is new each time. Use that one."


@dataclass(frozen=True)
class Guard:
    """WSGI middleware that lets through only requests for the printed address, with its secret.

    The secret is in the path and not in a cookie, since a browser sends a cookie to every port of a host.
    """

    inner: WSGIApplication
    port: int
    secret: str

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        # The path is /SECRET/PAGE.
        given_secret, slash, page = environ.get("PATH_INFO", "")[1:].partition("/")
        has_the_secret = hmac.compare_digest(given_secret.encode(errors="replace"), self.secret.encode())
        if not (has_the_secret and self._is_from_own_site(environ)):
            return Response(_REFUSAL, HTTPStatus.FORBIDDEN)(environ, start_response)
        # With the secret as its root, the application puts it into every link.
        return self.inner(environ | {"SCRIPT_NAME": f"/{self.secret}", "PATH_INFO": slash + page}, start_response)

    def _is_from_own_site(self, environ: WSGIEnvironment) -> bool:
        """Another Host is a site that has pointed its own name here, and another Origin is a site's script or form."""
        # A browser leaves out the default port.
        host = f"{HOST}:{self.port}".removesuffix(":80")
        return environ.get("HTTP_HOST") == host and environ.get("HTTP_ORIGIN") in (None, f"http://{host}")


def serve(port: int, *, open_browser: bool) -> None:
    """Print the address, and serve until the window is closed."""
    try:
        # waitress would bind with SO_REUSEADDR, which on Windows lets two programs share a port.
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise SetupError(f"Cannot use port {port}: {error.strerror}. Leave --port out, to take a free one.") from None
    _, bound_port = listener.getsockname()
    guard = Guard(create_app(), bound_port, secrets.token_urlsafe(24))
    # Pages wait their turn for the app's one lock, and each holds a thread meanwhile.
    server = create_server(guard, sockets=[listener], threads=12, max_request_body_size=MAX_FILE_BYTES)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    address = f"http://{HOST}:{guard.port}/{guard.secret}/"
    print(address, flush=True)
    print(
        "Mainshare is running at that address. Keep this window open while you work, and close it to stop.",
        file=sys.stderr,
    )
    if open_browser:
        # Some browsers do not return until they are closed.
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    # Unlike a command, the app lives long enough for its charts' cycles to pile up.
    gc.set_threshold(100_000)
    with suppress(KeyboardInterrupt):
        server.run()
