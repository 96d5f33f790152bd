"""Where the client and the hub keep their state."""

import os
from pathlib import Path

from platformdirs import user_data_path


def client_home() -> Path:
    """Return the client's folder: `MAINSHARE_HOME`, or else one in the platform's place for a user's data."""
    return _home("MAINSHARE_HOME", "mainshare")


def hub_home() -> Path:
    """Return the hub's folder: `MAINSHARE_HUB_HOME`, or else one in the platform's place for a user's data."""
    return _home("MAINSHARE_HUB_HOME", "mainshare-hub")


def _home(variable: str, application_name: str) -> Path:
    folder = os.environ.get(variable) or user_data_path(application_name, appauthor=False)
    return Path(folder).expanduser().absolute()
