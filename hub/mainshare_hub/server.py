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
from mainshare_hub.signing.repository import sign
from mainshare_schemas.errors import SetupError
from mainshare_schemas.messages import MAX_CONTRIBUTION_BYTES, is_loopback

DEFAULT_PORT = 8000
_THREADS = 8
_CONNECTIONS = 500
_RESTART_SECONDS = 5

_log = logging.getLogger(__name__)


def serve(hub: Hub, host: str, port: int | None, *, worker: bool) -> None:
    """Serve until stopped. The server speaks plain HTTP, so beyond loopback it must stand behind a TLS proxy."""
    settings = hub.settings
    address = urlsplit(settings.url)
    proxied = address.scheme == "https"
    if not proxied and not is_loopback(f"http://[{host}]" if ":" in host else f"http://{host}"):
        raise SetupError(
            f"The hub's url is plain HTTP, so it may listen only on this machine, not on {host}. "
            "Set an https:// url in hub.toml, behind a TLS proxy."
        )
    port = port or (None if proxied else address.port) or DEFAULT_PORT
    proxy: dict[str, Any] = {
        "trusted_proxy": os.environ.get("MAINSHARE_HUB_TRUSTED_PROXY") or settings.trusted_proxy,
        "trusted_proxy_headers": "x-forwarded-for",
        "url_scheme": "https",
    }
    sign(hub)
    try:
        server = create_server(
            create_app(hub),
            host=host,
            port=port,
            threads=_THREADS,
            connection_limit=_CONNECTIONS,
            asyncore_use_poll=True,
            max_request_body_size=MAX_CONTRIBUTION_BYTES + 1,
            ident="mainshare",
            **(proxy if proxied else {}),
        )
    except (OSError, ValueError) as error:
        raise SetupError(f"Cannot listen on {host}, port {port}: {error}. Stop what uses it, or give --port.") from None
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with _worker_process(hub) if worker else nullcontext():
        _log.info("serving", extra={"detail": f"{settings.url} on {host}, port {port}"})
        server.run()


@contextmanager
def _worker_process(hub: Hub) -> Iterator[None]:
    """Keep a worker running as a process of its own, so that training does not slow requests."""
    stopping = threading.Event()
    command = [sys.executable, "-m", "mainshare_hub", "worker", "--until-input-ends"]

    def keep_running() -> None:
        while not stopping.is_set():
            with subprocess.Popen(
                command, stdin=subprocess.PIPE, env=os.environ | {"MAINSHARE_HUB_HOME": str(hub.home)}
            ) as process:
                while process.poll() is None and not stopping.wait(0.2):
                    pass
            if not stopping.wait(_RESTART_SECONDS):
                _log.warning("the worker stopped, and is started again")

    keeper = threading.Thread(target=keep_running)
    keeper.start()
    try:
        yield
    finally:
        stopping.set()
        keeper.join()


def exit_when_input_ends() -> None:
    """End this process when its parent does, even if the parent is killed. A run is safe to cut at any step."""

    def wait() -> None:
        while os.read(sys.stdin.fileno(), 1):
            pass
        os._exit(0)

    threading.Thread(target=wait, daemon=True).start()
