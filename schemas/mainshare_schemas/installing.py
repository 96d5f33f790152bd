"""Saying how to add an extra, in the way that this copy of Mainshare was installed."""

import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

# An extra is taken to be installed if this library of it is.
_LIBRARY_BY_EXTRA = {"app": "waitress", "gis": "pyogrio", "models": "sksurv", "hub": "huey", "cluster": "psycopg"}
# uv and pipx each leave a file in the environments that they manage. Plain pip would install into another.
_COMMAND_BY_MARKER_FILE = {
    "uv-receipt.toml": "uv tool install --reinstall",
    "pipx_metadata.json": "pipx install --force",
}


def how_to_install(*extras: str) -> str:
    """Give a sentence with the command that adds these extras, such as "gis" or "models"."""
    environment = Path(sys.prefix)
    for marker_file, command in _COMMAND_BY_MARKER_FILE.items():
        if (environment / marker_file).exists():
            # These tools may drop an extra that is not named again, so the installed ones are named too.
            all_extras = [
                extra for extra, library in _LIBRARY_BY_EXTRA.items() if extra in extras or find_spec(library)
            ]
            return f"In Mainshare's folder, run: {command} {_requirement(all_extras)}"

    pip_command = f"pip install {_requirement(extras)}"
    # The zip for Windows holds Python's embeddable package, which has a ._pth file and no pip.
    is_windows_zip = any(environment.glob("python3*._pth"))
    if is_windows_zip:
        return f"The zip for Windows cannot take it. Install Python, and in a clone of Mainshare run: {pip_command}"
    return f"In Mainshare's folder, run: {pip_command}"


def _requirement(extras: Sequence[str]) -> str:
    """Name the project in the current folder with some extras, quoted for a shell."""
    return f'".[{",".join(extras)}]"'
