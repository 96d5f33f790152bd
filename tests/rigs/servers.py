"""A stand-in HTTP server on loopback."""

import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer


@contextmanager
def server(statuses, tls=None):
    """Answer with the statuses in turn; None is no answer at all. Yields the port and the requests seen."""
    seen = []
    released = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            megabytes = int(self.headers.get("Content-Length", 0)) // 2**20
            for _ in range(megabytes):
                time.sleep(0.05)
                self.rfile.read(2**20)
            seen.append(f"{self.command} {self.path}" + f" {megabytes} MB" * bool(megabytes))
            if (status := statuses[min(len(seen), len(statuses)) - 1]) is None:
                released.wait()
                return
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            self.wfile.write(b'{"deleted": true}')

        do_GET = do_PUT = do_POST = do_CONNECT = answer  # noqa: N815

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as listener:
        listener.socket = tls.wrap_socket(listener.socket, server_side=True) if tls else listener.socket
        thread = threading.Thread(target=listener.serve_forever, args=(0.02,))
        thread.start()
        try:
            yield listener.server_port, seen
        finally:
            released.set()
            listener.shutdown()
            thread.join()
