"""`mainshare-hub serve` as a process of its own."""

import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass
class Served:
    url: str
    port: int
    password: str


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def serve_process(port, *options):
    with subprocess.Popen(
        [sys.executable, "-m", "mainshare_hub", "serve", *options], stderr=subprocess.DEVNULL
    ) as process:
        try:
            wait_until(lambda: listening(port))
            yield
        finally:
            process.terminate()


def new_hub(mainshare_hub):
    url = f"http://127.0.0.1:{(port := free_port())}"
    return Served(url, port, mainshare_hub("init", "--url", url).out.split()[-1])


@contextmanager
def hub_process(mainshare_hub, *options):
    hub = new_hub(mainshare_hub)
    with serve_process(hub.port, *options):
        yield hub
