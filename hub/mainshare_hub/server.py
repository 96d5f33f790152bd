"""Serving the application with waitress, with a worker beside it unless told otherwise."""

import logging
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any
from urllib.parse import urlsplit

from waitress.server import create_server

from mainshare_hub.app import create_app
from mainshare_hub.home.hub import Hub
from mainshare_hub.home.settings import Settings
from mainshare_hub.signing.repository import sign
from mainshare_schemas.errors import SetupError
from mainshare_schemas.messages import MAX_CONTRIBUTION_BYTES, is_loopback

DEFAULT_PORT = 8000
_THREADS = 8
_MAX_CONNECTIONS = 500
_WORKER_POLL_SECONDS = 0.2
_WORKER_RESTART_SECONDS = 5

_log = logging.getLogger(__name__)


def serve(hub: Hub, host: str, port: int | None, *, with_worker: bool) -> None:
    """Serve until stopped. The server speaks plain HTTP, so beyond loopback it must stand behind a TLS proxy.

    Args:
        hub: The hub to serve. An https:// url in its settings means that it stands behind such a proxy.
        host: The address to listen on.
        port: The port to listen on; by default that of a plain HTTP url, or else `DEFAULT_PORT`.
        with_worker: Whether to keep a worker running too.
    """
    settings = hub.settings
    url = urlsplit(settings.url)
    is_behind_proxy = url.scheme == "https"
    if not is_behind_proxy:
        _require_loopback(host)
        port = port or url.port
    port = port or DEFAULT_PORT
    proxy_options = _proxy_options(settings) if is_behind_proxy else {}

    sign(hub)
    try:
        server = create_server(
            create_app(hub),
            host=host,
            port=port,
            threads=_THREADS,
            connection_limit=_MAX_CONNECTIONS,
            asyncore_use_poll=True,
            max_request_body_size=MAX_CONTRIBUTION_BYTES + 1,
            ident="mainshare",
            **proxy_options,
        )
    except (OSError, ValueError) as error:
        raise SetupError(f"Cannot listen on {host}, port {port}: {error}. Stop what uses it, or give --port.") from None

    # By default the signal would end the process at once, without waiting for the worker to stop.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with _worker_process(hub) if with_worker else nullcontext():
        _log.info("serving", extra={"detail": f"{settings.url} on {host}, port {port}"})
        server.run()


def exit_when_input_ends() -> None:
    """End this process when its parent does, even if the parent is killed. A run is safe to cut at any step.

    The parent holds the other end of this process's standard input, which closes however the parent ends.
    """

    def wait_and_exit() -> None:
        while os.read(sys.stdin.fileno(), 1):
            pass
        os._exit(0)

    threading.Thread(target=wait_and_exit, daemon=True).start()


def _require_loopback(host: str) -> None:
    is_ipv6 = ":" in host
    if not is_loopback(f"http://[{host}]" if is_ipv6 else f"http://{host}"):
        raise SetupError(
            f"The hub's url is plain HTTP, so it may listen only on this machine, not on {host}. "
            "Set an https:// url in hub.toml, behind a TLS proxy."
        )


def _proxy_options(settings: Settings) -> dict[str, Any]:
    """Return the options with which waitress takes a caller's address from the proxy, as the rate limits need."""
    return {
        "trusted_proxy": os.environ.get("MAINSHARE_HUB_TRUSTED_PROXY") or settings.trusted_proxy,
        "trusted_proxy_headers": "x-forwarded-for",
        "url_scheme": "https",
    }


@contextmanager
def _worker_process(hub: Hub) -> Iterator[None]:
    """Keep a worker running as a process of its own, so that training does not slow requests."""
    stopping = threading.Event()
    command = [sys.executable, "-m", "mainshare_hub", "worker", "--until-input-ends"]

    def keep_running() -> None:
        while not stopping.is_set():
            environment = os.environ | {"MAINSHARE_HUB_HOME": str(hub.home)}
            # Leaving this block closes the worker's input, which ends it.
            with subprocess.Popen(command, stdin=subprocess.PIPE, env=environment) as process:
                while process.poll() is None and not stopping.is_set():
                    stopping.wait(_WORKER_POLL_SECONDS)
            if not stopping.wait(_WORKER_RESTART_SECONDS):
                _log.warning("the worker stopped, and is started again")

    supervisor = threading.Thread(target=keep_running)
    supervisor.start()
    try:
        yield
    finally:
        stopping.set()
        supervisor.join()
