"""The app: behind its guard without a browser, and as the command that a user starts."""

import html
import json
import re
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

from werkzeug.test import Client

from mainshare_client.app.application import create_app
from mainshare_client.app.server import Guard

HOME = "http://127.0.0.1:8123"
FOR_A_TERMINAL = re.compile(r"mainshare [a-z]| --[a-z]|`|in the mapping file|\[pipes|[a-z]_[a-z]+ (?:=|on the)")


class Engineer:
    """Someone who has just started the app."""

    def __init__(self):
        self.app = create_app()
        self.client = Client(Guard(self.app, 8123, "secret"))

    def get(self, path):
        return self.client.get(f"/secret{path}", base_url=HOME, buffered=True)

    def post(self, path, form=None, **more):
        data = {**(form or {}), **more}
        return self.client.post(f"/secret{path}", base_url=HOME, data=data, follow_redirects=True, buffered=True)

    def give(self, **paths_by_kind):
        with ExitStack() as opened:
            files = {
                file_kind: [
                    (opened.enter_context(Path(path).open("rb")), Path(path).name) for path in str(paths).split("|")
                ]
                for file_kind, paths in paths_by_kind.items()
            }
            return self.post("/files", files)

    def choose(self, *key, value):
        return self.post("/check", {json.dumps(key): value, f"was:{json.dumps(key)}": "something else"})


def words(response):
    """The text of a page's main part."""
    main = re.search(r"<main.*</main>", response.text, re.S)[0]
    return " ".join(html.unescape(re.sub(r"<script.*?</script>|<.*?>", " ", main, flags=re.S)).split())


@contextmanager
def running_app():
    """Yields the address that `mainshare app` prints."""
    command = [sys.executable, "-m", "mainshare_client", "app", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.terminate()
