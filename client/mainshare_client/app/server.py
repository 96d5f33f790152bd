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
    """Lets through only what is asked of this very address, secret and all.

    The secret is in the path and not in a cookie, since a browser sends a cookie to every port of a host.
    """

    inner: WSGIApplication
    port: int
    secret: str

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        host = f"{HOST}:{self.port}".removesuffix(":80")
        first, slash, rest = environ.get("PATH_INFO", "")[1:].partition("/")
        # Another Host is a site that has pointed its own name here, and another Origin is a site's script or form.
        is_own = environ.get("HTTP_HOST") == host and environ.get("HTTP_ORIGIN") in (None, f"http://{host}")
        if not (is_own and hmac.compare_digest(first.encode(errors="replace"), self.secret.encode())):
            return Response(_REFUSAL, 403)(environ, start_response)
        return self.inner(environ | {"SCRIPT_NAME": f"/{self.secret}", "PATH_INFO": slash + rest}, start_response)


def serve(port: int, *, open_browser: bool) -> None:
    """Print the address, and serve until the window is closed."""
    try:
        # waitress would bind with SO_REUSEADDR, which on Windows lets two programs share a port.
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise SetupError(f"Cannot use port {port}: {error.strerror}. Leave --port out, to take a free one.") from None
    guard = Guard(create_app(), listener.getsockname()[1], secrets.token_urlsafe(24))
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
